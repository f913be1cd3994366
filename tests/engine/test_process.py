"""How the engine behaves as a guest in someone's program."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from engine import Asian, Basket, BestOf, greeks, price


@pytest.mark.parametrize("method", ["MC", "QMC+CS+CV", "RQMC+NS", "auto"])
def test_the_number_of_threads_changes_no_bit(market, method):
    option, model = Asian(100, [0.25, 0.5, 1]), market()
    results = [price(option, model, method, points=300_001, seed=0, threads=n) for n in (1, 2, 5)]
    assert len({(one.value, repr(one.error)) for one in results}) == 1


def test_calls_from_several_threads_give_what_they_give_alone(market):
    model = market()

    def job(k):
        option = (Basket(90 + k, 1 + k / 7), BestOf(100 + k, 1), Asian(90 + k, [0.5, 1]))[k % 3]
        method = ("auto", "MC+CS+CV", "RQMC+NS+IS", "aSG+CS")[k % 4 if k % 3 == 0 else k % 4 % 3]
        found = price(option, model, method, rtol=1e-2, seed=k, threads=1 + k % 2)
        return found.value, found.error, greeks(option, model, points=4096).gamma.tolist()

    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(job, range(36)))
    assert together == [job(k) for k in range(36)]


def python(code, checkout, **environment):
    return subprocess.Popen(
        [sys.executable, "-c", code],
        cwd=checkout,
        env=os.environ | environment,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )


ENDLESS = """
import signal
import threading
import numpy as np
from engine import Basket, BlackScholes, price

signal.signal(signal.SIGINT, signal.default_int_handler)
problem = Basket(100, 1), BlackScholes(np.full(60, 100), 0.5, 0.2)
for method, threads in [("MC", 1), ("RQMC+NS", 2), ("aSG+NS", 1), ("auto", 1)]:
    before = price(*problem, method, rtol=0.1, seed=0).value
    try:
        print("started", flush=True)
        price(*problem, method, rtol=1e-13, max_points=10**12, threads=threads)
    except KeyboardInterrupt:
        same = price(*problem, method, rtol=0.1, seed=0).value == before
        print("stopped", same, threading.active_count(), flush=True)
"""


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_long_call_and_leaves_the_engine_usable(checkout):
    with python(ENDLESS, checkout) as child:
        watchdog = threading.Timer(300, child.kill)
        watchdog.start()
        try:
            for _ in range(4):
                assert child.stdout.readline() == "started\n"
                time.sleep(0.3)
                child.send_signal(signal.SIGINT)
                assert child.stdout.readline() == "stopped True 1\n"
        finally:
            watchdog.cancel()
            child.kill()


def test_the_engine_imports_nothing_of_the_pipeline(checkout):
    code = """
import sys, engine
engine.price(engine.Basket(1, 1), engine.BlackScholes([1, 1], 0.2, 0.5))
print(*sys.modules)
"""
    loaded = {name.split(".")[0] for name in python(code, checkout).communicate()[0].split()}
    assert "engine" in loaded
    assert not loaded & {"dask", "distributed", "xarray", "matplotlib", "pipeline", "pandas"}


def test_one_call_compiles_every_callback(checkout):
    """In a process of its own, since other tests compile them too."""
    code = """
import gc, engine
from engine.kernels.binding import Callback
engine.compile_kernels()
callbacks = [one for one in gc.get_objects() if type(one) is Callback]
print(len(callbacks), *(one.function.__module__ for one in callbacks if not one.compiled))
"""
    count, *missed = python(code, checkout).communicate()[0].split()
    assert int(count) > 20
    assert missed == []


def test_the_engine_works_with_nowhere_to_keep_its_kernels(checkout, tmp_path):
    blocked = tmp_path / "file"  # not even root can make a folder inside a file
    blocked.touch()
    code = "import engine as e; print(e.price(e.Basket(1, 0), e.BlackScholes(3, 0.2, 0)).value)"
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    out, errors = python(code, checkout, **homes).communicate()
    assert out == "2.0\n"
    assert errors.count("set NUMBA_CACHE_DIR") == 1
