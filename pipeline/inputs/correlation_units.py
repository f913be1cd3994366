"""Whether a sheet's correlations are fractions or per cent."""

from collections import Counter
from collections.abc import Iterable
from itertools import islice

from pipeline.inputs.quantities import Verdict, bare_numbers, judge, scaled
from pipeline.inputs.sheets import Sheet
from pipeline.inputs.stated_units import FRACTION, PERCENT, scale_of, split_scale
from pipeline.inputs.workbooks import Cell

_SAMPLE = 5000  # entries enough to tell, so that a large matrix is still read only where it is used


class Scale:
    """The diagonal says, or else the heading, or else all the numbers that have no unit."""

    def __init__(
        self,
        sheet: Sheet,
        heading: Cell,
        diagonal: list[Cell],
        others: Iterable[Cell],
        notes: list[str],
    ) -> None:
        self.sheet = sheet
        ones = Counter(bare_numbers(sheet, diagonal))
        sizes = bare_numbers(sheet, islice(others, _SAMPLE))
        said = scale_of(heading)
        if ones[1] > ones[100] or said == FRACTION:
            self.verdict = Verdict.FRACTIONS
        elif ones[100] or said == PERCENT:
            self.verdict = Verdict.PERCENT if max(sizes, default=100) > 1 else Verdict.OPEN
        else:
            self.verdict = judge("correlation", sizes) if said is None else Verdict.OPEN
            if self.verdict is Verdict.PERCENT:
                notes.append(f"{sheet.name}: is read in per cent, to judge by its numbers")

    def read(self, number: int, cell: Cell, what: str) -> float:
        digits, power = split_scale(cell)
        value = self.sheet.number(number, digits, what)
        if power is None and self.verdict is Verdict.OPEN and value not in (0, 100):
            cure = "write 60% as 60%, or all of them as 0.6"
            raise self.sheet.error(number, f"{what} is {value:g}, in a unit that is open: {cure}")
        if power is None and self.verdict in (Verdict.PERCENT, Verdict.OPEN):
            power = PERCENT
        if abs(value := scaled(value, power or FRACTION)) > 1 + 1e-10:
            raise self.sheet.error(number, f"{cell} is no correlation: write 60% as 60% or 0.6")
        return float(value)
