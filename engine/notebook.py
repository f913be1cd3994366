"""Results as small HTML tables, which a notebook shows in place of their `repr`."""

import math
from collections.abc import Iterable, Sequence
from html import escape

_MOST_DIGITS = 15  # that a float holds


def with_error(value: float, error: float) -> str:
    """The value down to the second digit of its error, such as "10.45058 ± 0.00012"."""
    if not 0 < error < math.inf:
        return f"{value:.{_MOST_DIGITS}g}{' ± ∞' if error == math.inf else ''}"
    size = math.floor(math.log10(abs(value))) if value else -math.inf
    digits = int(min(max(size - math.floor(math.log10(error)) + 2, 1), _MOST_DIGITS))
    return f"{value:#.{digits}g}".replace(".e", "e").removesuffix(".") + f" ± {error:.2g}"


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """Each row opens with its own heading. Whatever a label holds is shown as text."""

    def line(cells: Sequence[object], tag: str) -> str:
        first, *others = (escape(str(cell)) for cell in cells)
        return f"<tr><th>{first}</th>{''.join(f'<{tag}>{x}</{tag}>' for x in others)}</tr>"

    head = f"<thead>{line(header, 'th')}</thead>" if header else ""
    return f"<table>{head}<tbody>{''.join(line(row, 'td') for row in rows)}</tbody></table>"


def verdict(converged: bool, bounded: bool) -> str:
    words = "tolerance met" if converged else "tolerance not met"
    return words if bounded else f"{words}; the error is no bound"
