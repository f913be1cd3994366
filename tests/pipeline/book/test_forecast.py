import re

import pytest

from pipeline.book import running
from pipeline.book.forecast import Trial, advice

HEAD = "option,side,assets,weights,strike,expiry,barrier,barrier kind,barrier dates\n"
NOTES = HEAD + "worst-of,put,A;B;C,1/spot,100%,1,70%,DI,12\n" * 3


def test_a_book_that_will_miss_is_told_so_first_and_the_rtol_that_is_named_will_do(
    price, monkeypatch
):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(running.Run, "price", interrupt)
        said = price(NOTES + "basket,call,A,1,100,1\n", "--rtol", "1e-7", status=130).err
    assert "of 4 trades, about 3 will be sampled until the budget ends" in said
    done = price(NOTES, "--json", "--rtol", re.search(r"--rtol (\S+) should do", said)[1])
    assert all(row["converged"] for row in done.rows) and "will be sampled" not in done.err


def test_nothing_is_foretold_where_the_user_has_set_the_size(price):
    assert "will be sampled" not in price(NOTES, more="max_points = 1000").err


@pytest.mark.parametrize(
    ("error", "words"),
    [(4e-4, "--rtol 2e-4 should do"), (float("inf"), "give an atol")],
)
def test_the_advice_counts_every_entry_of_a_kind(error, words):
    missing = Trial(seconds=0.15, error=error, shortfall=error / 1e-6)
    said = advice([(24, [missing]), (1000, [])], cores=2, every_kind=True)
    assert "about 24 will" in said and "36.0 s to 2.0 min on 2 cores" in said and words in said
