"""A table as LaTeX that fits a page: long text wraps, and a wide or long table comes in parts."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from pipeline.report.tables.table import Entry, Number, Table
from pipeline.report.tables.tex_text import GLYPH, LONGEST_WORD, tex

# Widths are in ems of \footnotesize type. The line is that of LaTeX's article class, 345 pt.
_LINE, _GAP = 40.5, 0.95
_STRETCH = 1.2  # a table that is this much too wide is scaled, and still reads well
_STEP = 0.5  # by which a column narrows
_MOST_LINES = 44  # leaves room for the heading and a caption on that class's page

_OPENING = [
    r"% Needs \usepackage{booktabs,graphicx}.",
    r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}%",
    r"\providecommand{\resizebox}[3]{#3}%",
]
_FIT = r"\noindent\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


@lru_cache(maxsize=4096)
def _text_width(text: str) -> float:
    """Roughly, in Computer Modern. A character of another script may be given by its number."""
    narrow = sum(char in " .,:;()[]'fijlrt" for char in text)
    wide = sum(char.isupper() or char in "+=%mw" for char in text)
    foreign = sum(ord(char) > 0x3FF and char.isalpha() for char in text)
    return 0.51 * len(text) - 0.19 * narrow + 0.29 * wide + 3.6 * foreign


def _width(entry: Entry) -> float:
    power = isinstance(entry, Number) and "e" in entry.digits
    return _text_width(str(entry)) + 1.9 * power


def _widest_word(entries: list[Entry]) -> float:
    words = {word for entry in entries for word in str(entry).split()}
    return max((_text_width(word) for word in words if len(word) <= LONGEST_WORD), default=_GAP)


def _narrowed(cells: np.ndarray, least: np.ndarray) -> np.ndarray:
    """The widths of these columns, narrowed where that adds the fewest lines, until they fit."""
    widths: np.ndarray = cells.max(axis=0)
    sample = cells[:: len(cells) // 100 + 1]
    while (widths + _GAP).sum() - _GAP > _LINE * _STRETCH:
        if not len(loose := np.flatnonzero(widths - _STEP >= least)):
            break
        # A huge cell is first brought to the width of the line, which no column can exceed.
        trials = np.minimum(widths - _STEP * np.eye(len(widths))[loose], np.maximum(least, _LINE))
        widths = min(trials, key=lambda trial: (sample / trial).max(axis=1).clip(1).sum())
    return widths


def _column_sets(table: Table, natural: np.ndarray) -> list[list[int]]:
    """Where all columns but the first are in groups, those that do not fit go below."""
    (_, leading), *groups = table.groups
    if not groups or not all(name for name, _ in groups):
        return [list(range(len(natural)))]
    sets = [leading + groups[0][1]]
    for _, columns in groups[1:]:
        if (natural[sets[-1] + columns] + _GAP).sum() - _GAP > _LINE * _STRETCH:
            sets.append(list(leading))
        sets[-1] += columns
    return sets


def _row_sets(table: Table, shares: np.ndarray) -> Iterator[list[list[Entry]]]:
    """`shares` is each cell's width over its column's. Wrapped lines are four fifths full."""
    lines = np.where(shares > 1, np.ceil(shares / 0.8), 1).max(axis=1)
    start, used = 0, 0
    for k, count in enumerate(lines):
        if used and used + count > _MOST_LINES:
            yield table.rows[start:k]
            start, used = k, 0
        used += count
    yield table.rows[start:]


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \tabularnewline"


def _heading(table: Table, columns: list[int]) -> list[str]:
    spans, rules = [], []
    for group, members in table.groups:
        if group and members[0] in columns:
            first = columns.index(members[0]) + 1
            spans.append(rf"\multicolumn{{{len(members)}}}{{c}}{{{tex(group)}}}")
            rules.append(rf"\cmidrule(lr){{{first}-{first + len(members) - 1}}}")
        elif not group:
            spans += [""] * len(members)
    names = _line([tex(table.headings[k].name) for k in columns])
    return [_line(spans), " ".join(rules), names] if rules else [names]


def _tabulars(table: Table) -> Iterator[str]:
    grid, numeric = [[heading.name for heading in table.headings], *table.rows], table.numeric
    cells = np.array([list(map(_width, row)) for row in grid]).clip(_STEP)
    natural = cells.max(axis=0)
    least = np.array(
        [
            natural[k] if numeric[k] else _widest_word([row[k] for row in grid]) + _STEP
            for k in range(len(natural))
        ]
    )
    for columns in _column_sets(table, natural):
        widths = _narrowed(cells[:, columns], least[columns])
        wrap = {
            k: r"\raggedright " * bool(w < natural[k]) for k, w in zip(columns, widths, strict=True)
        }
        kinds = "".join(
            f"p{{{width:.1f}em}}" if wrap[k] else "lr"[numeric[k]]
            for k, width in zip(columns, widths, strict=True)
        )
        for rows in _row_sets(table, cells[1:, columns] / widths):
            yield "\n".join(
                [
                    _FIT,
                    rf"\begin{{tabular}}{{@{{}}{kinds}@{{}}}}",
                    r"\toprule",
                    *_heading(table, columns),
                    r"\midrule",
                    *(_line([wrap[k] + tex(row[k]) for k in columns]) for row in rows),
                    r"\bottomrule",
                    r"\end{tabular}}\par",
                ]
            )


def as_latex(table: Table) -> str:
    """The float and its caption are the author's. Ours is offered in a comment."""
    body = "\n\\medskip\n".join(_tabulars(table))
    glyphs = [GLYPH] * (r"\glyph" in body)
    return "\n".join([f"% {tex(table.caption)}", *_OPENING, *glyphs, body, r"\endgroup", ""])
