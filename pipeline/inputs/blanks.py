"""The ways in which a cell says that it holds nothing."""

import re
from functools import lru_cache

from pipeline.inputs.sheets import label
from pipeline.inputs.workbooks import Cell

# Excel's bare #N/A is left out: it is a look-up that failed, and so no word that nothing applies.
_BLANK = re.compile(
    r"n ?[./]? ?a\.?|none|nil|null|nan|nat|<na>|not applicable|#n/a (n/a|field not applicable)"
    r"|[-\u2010-\u2015\u2212]*"
)


@lru_cache(maxsize=4096)
def _says_nothing(text: str) -> bool:
    return _BLANK.fullmatch(label(text)) is not None


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell[-1:].isdigit() and _says_nothing(cell)
