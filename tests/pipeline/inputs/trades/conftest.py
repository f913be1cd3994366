from datetime import date

import pytest

from pipeline.inputs.trades.sheet import read_trades

OPTIONS = ("basket", "asian", "average_strike", "worst_of", "autocallable")


@pytest.fixture
def read(tmp_path):
    """The trades of a sheet, on 18 December 2026."""

    def read(content, notes=None, name="t.csv", **file):
        if content:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        notes, more = [] if notes is None else notes, ("rtol", "quanto_fx_vol")
        trades = read_trades(tmp_path, name, OPTIONS, more, notes, date(2026, 12, 18), **file)
        return [trades.read(*trade) for trade in trades.names()]

    return read


@pytest.fixture
def one(read):
    """The trade of a row with these cells. None leaves a column out."""

    def one(columns=None, **cells):
        cells = {
            k: x for k, x in ({"assets": "A;B", "expiry": "1Y"} | cells).items() if x is not None
        }
        return read("\t".join(cells) + "\n" + "\t".join(cells.values()), columns=columns)[0]

    return one
