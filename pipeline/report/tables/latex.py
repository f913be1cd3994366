"""A table as LaTeX that fits a page: long text wraps, and a wide or long table comes in parts."""

import math
import textwrap
from collections.abc import Iterator

from pipeline.report.tables.table import Entry, Number, Table
from pipeline.report.tables.tex_text import GLYPH, tex

# Widths are in characters of \footnotesize type, on the 345 pt line of LaTeX's article class.
_LINE, _GAP = 84, 2
_STRETCH = 1.15  # a table that is this much too wide is scaled, and still reads well
_NARROWEST = 10  # text wraps no further than this
_MOST_LINES = 44  # leaves room for the heading and a caption on that class's page

_OPENING = [
    r"% Needs \usepackage{booktabs}. With graphicx too, it is scaled to a narrower line.",
    r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}%",
    r"\providecommand{\resizebox}[3]{#3}%",
]
_FIT = r"\noindent\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


def _length(entry: Entry) -> int:
    power = isinstance(entry, Number) and "e" in entry.digits
    return len(str(entry)) + 3 * power + sum(map(str.isupper, str(entry))) // 2


def _natural_widths(table: Table) -> list[int]:
    return [
        max(map(_length, [heading.name, *(row[k] for row in table.rows)]))
        for k, heading in enumerate(table.headings)
    ]


def _wrapped(table: Table, widths: dict[int, int]) -> dict[int, int]:
    """The columns' widths once the widest text has been narrowed, until they fit or it cannot."""
    widths, numeric = dict(widths), table.numeric
    least = {
        k: max(
            _NARROWEST,
            *(min(_length(w), 20) for row in table.rows for w in str(row[k]).split() or [""]),
        )
        for k in widths
        if not numeric[k] and table.rows
    }
    while sum(widths.values()) + _GAP * len(widths) > _LINE * _STRETCH:
        if not (loose := [k for k in least if widths[k] > least[k]]):
            break
        widths[max(loose, key=widths.__getitem__)] -= 1
    return widths


def _column_sets(table: Table, natural: list[int]) -> list[list[int]]:
    """Where all columns but the first are in groups, those that do not fit go below."""
    (_, leading), *groups = table.groups
    if not groups or not all(name for name, _ in groups):
        return [list(range(len(natural)))]
    sets = [leading + groups[0][1]]
    for _, columns in groups[1:]:
        if sum(natural[k] + _GAP for k in sets[-1] + columns) > _LINE * _STRETCH * _STRETCH:
            sets.append(list(leading))
        sets[-1] += columns
    return sets


def _row_sets(table: Table, widths: dict[int, int]) -> Iterator[list[list[Entry]]]:
    rows: list[list[Entry]] = []
    used = 0
    for row in table.rows:
        lines = max(
            1 if _length(row[k]) <= width else len(textwrap.wrap(str(row[k]), width))
            for k, width in widths.items()
        )
        if rows and used + lines > _MOST_LINES:
            yield rows
            rows, used = [], 0
        rows.append(row)
        used += lines
    yield rows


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
    natural, numeric = _natural_widths(table), table.numeric
    for columns in _column_sets(table, natural):
        widths = _wrapped(table, {k: natural[k] for k in columns})
        wrap = {k: r"\raggedright " * (widths[k] < natural[k]) for k in columns}
        kinds = "".join(
            f"p{{{math.ceil(widths[k] * 4.8) / 10}em}}" if wrap[k] else "lr"[numeric[k]]
            for k in columns
        )
        for rows in _row_sets(table, widths):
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
