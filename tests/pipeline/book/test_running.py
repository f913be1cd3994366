"""Where a book is priced, which changes none of its values."""

import os
import re
from pathlib import Path

import pytest

import engine
from pipeline.book import running
from pipeline.execution import cluster as clusters

WHO = """import os, warnings
def payoff(prices, tag):
    warnings.warn(f"trade {tag:g} in process {os.getpid()}")
    return prices[:, -1, 0]
"""
OWN = "option,assets,expiry,settings tag,method,points\n" + "".join(
    f"who.py,A,1,{k},QMC,64\n" for k in range(40)
)
MARKET = "ticker,spot,vol\n" + "".join(f"{x},{90 + k},{20 + k}%\n" for k, x in enumerate("ABCDE"))
MATRIX = ",A,B,C,D,E\nA,1\nB,.5,1\nC,.5,.5,1\nD,.4,.4,.4,1\nE,.3,.3,.3,.3,1\n"


def processes(done):
    """Each trade has its own warning and no other's."""
    notes = [re.fullmatch(r"trade (\d+) in process (\d+)", *row["notes"]) for row in done.rows]
    assert [int(note[1]) for note in notes] == list(range(len(notes)))
    return {int(note[2]) for note in notes}


def test_a_short_book_stays_here_and_a_named_cluster_is_obeyed(price, cluster):
    assert processes(price(OWN, "--json", who_py=WHO)) == {os.getpid()}
    there = price(OWN, "--json", "--scheduler", cluster.address)
    assert processes(there) == set(cluster.client.run(os.getpid).values())


def test_a_value_depends_neither_on_the_workers_nor_on_the_other_trades(price, cluster):
    trades = "assets,strike,expiry\n" + "".join(f"A;B;C;D;E,{90 + k / 4},1\n" for k in range(20))
    here = price(trades, "--json", "--greeks", m_csv=MARKET, c_csv=MATRIX).rows
    flags = "--json", "--greeks", "--scheduler", cluster.address
    there = price(trades, *flags, m_csv=MARKET, c_csv=MATRIX).rows
    assert [row | {"seconds": 0} for row in here] == [row | {"seconds": 0} for row in there]
    rows = [1, 0.5, 0.5, 0.4, 0.3]
    matrix = [[rows[max(i, j) * (i != j)] for j in range(5)] for i in range(5)]
    model = engine.BlackScholes(range(90, 95), [0.2, 0.21, 0.22, 0.23, 0.24], matrix, 0.03)
    alone = [engine.price(engine.Basket(90 + k / 4, 1), model, rtol=1e-5).value for k in range(20)]
    assert [row["price"] for row in here] == alone


@pytest.fixture
def long(monkeypatch):
    """Makes any book look long, on a machine of two cores."""
    monkeypatch.setattr(running, "_GUESS", 1.0)
    monkeypatch.setattr(running, "_cores", lambda: 2)


def test_a_long_book_takes_all_cores_unless_the_file_limits_them(price, long, monkeypatch):
    real, asked = clusters.start_processes, []
    monkeypatch.setattr(clusters, "start_processes", lambda n, x: asked.append(n) or real(1, x))
    assert processes(price(OWN, "--json", who_py=WHO, more="threads = 1")) == {os.getpid()}
    assert os.getpid() not in processes(price(OWN, "--json")) and asked == [2]


def test_a_long_book_is_priced_here_if_no_worker_can_start(price, long, monkeypatch):
    def refuse(*_):
        raise PermissionError("no sockets")

    monkeypatch.setattr(clusters, "start_processes", refuse)
    done = price(OWN, "--json", who_py=WHO)
    assert processes(done) == {os.getpid()} and "no workers could be started" in done.err


def test_a_cluster_that_cannot_be_used_leaves_an_earlier_output_alone(price):
    Path("o.csv").write_text("yesterday")
    done = price(OWN, "--output", "o.csv", "--scheduler", "word", who_py=WHO, status=2)
    assert "give tcp://host:port" in done.err and Path("o.csv").read_text() == "yesterday"


def test_the_flag_replaces_the_files_rtol_and_not_a_trades_own(price):
    done = price(
        "assets,strike,expiry,rtol\nA;B;C,100,1\nA;B;C,100,1,1e-11", "--json", "--rtol", ".1"
    )
    matrix = [[1, 0.4, 0.2], [0.4, 1, 0.6], [0.2, 0.6, 1]]
    problem = (
        engine.Basket(100, 1),
        engine.BlackScholes([95, 100, 110], [0.2, 0.25, 0.3], matrix, 0.03),
    )
    loose, files, tight = (engine.price(*problem, rtol=x).error for x in (0.1, 1e-5, 1e-11))
    assert [row["error"] for row in done.rows] == [loose, tight] and loose >= files > tight
    assert "not one that an entry gives" in done.err
