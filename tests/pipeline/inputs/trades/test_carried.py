from datetime import date

import pytest

from pipeline.base.errors import InputError
from pipeline.inputs.trades.sheet import read_trades

SHEET = (
    "name;strike;Expiry;Desk;Trade Date;MTM;Account;Desk\n"
    "a;1,5;1Y;EQ;46374;-1.250,5;007;x\n"
    "b;2;2Y;;2026-01-05 00:00:00;;12;y\n"
)


@pytest.fixture
def trades(tmp_path):
    (tmp_path / "t.csv").write_text(SHEET)
    return read_trades(tmp_path, "t.csv", ["basket"], [], [], date(2026, 12, 18))


def test_columns_that_are_not_read_are_carried_as_numbers_dates_or_text(trades):
    assert trades.carried() == {
        "Desk": ["EQ", ""],
        "Trade Date": ["2026-12-18", "2026-01-05"],
        "MTM": [-1250.5, ""],
        "Account": ["007", "12"],
        "Desk.1": ["x", "y"],
    }


def test_any_column_is_found_by_its_heading_or_its_term(trades):
    assert trades.column("desk") == ["EQ", ""]
    assert trades.column("expiry") == trades.column("maturity") == ["1Y", "2Y"]
    with pytest.raises(InputError, match="has no column 'Acount'; did you mean 'Account'"):
        trades.column("Acount")
