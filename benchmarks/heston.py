"""Heston: the schemes' bias on baskets, and auto's time beside NumPy's and QuantLib's."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import ndtri
from scipy.stats.qmc import Sobol

from benchmarks.heston_peers import Scheme, andersen, euler, payoffs, quantlib_asian
from benchmarks.timing import least_times, show
from engine import Asian, Basket, ConvergenceWarning, Heston, Method, price

_LEVELS = [0.04, 0.06, 0.05]
_MARKET = partial(Heston, [100] * 3, _LEVELS, 0.6, 0.02, theta=_LEVELS)
CASES = {
    "one year": (
        Basket(100, 1),
        _MARKET(kappa=[1.5, 2, 1.2], xi=[0.5, 0.6, 0.55], rho=[-0.7, -0.6, -0.5]),
    ),
    "five years": (
        Basket(100, 5),
        _MARKET(kappa=[0.5, 1, 0.6], xi=[1, 0.8, 0.9], rho=[-0.8, -0.6, -0.7]),
    ),
}
STEPS = (4, 8, 16, 32, 64)
_SCRAMBLES, _POINTS = 16, 2**14
_RTOL, _QUANTILE = 1e-3, 2.58  # the peers get a 99% interval of that width, and no charge for bias


def _sobol_price(scheme: Scheme, option: Basket, model: Heston, steps: int) -> tuple[float, float]:
    """With principal components in time; and its standard error."""
    times, assets, means = np.arange(1, steps + 1), len(model.spots), []
    values, vectors = np.linalg.eigh(np.minimum.outer(times, times))
    increments = np.diff((vectors * np.sqrt(values))[:, ::-1], axis=0, prepend=0)
    for seed in range(_SCRAMBLES):
        z = ndtri(Sobol(2 * assets * steps, bits=52, seed=seed).random(_POINTS))
        normals = np.tensordot(increments, z.reshape(_POINTS, steps, 2, assets), (1, 1))
        means.append(payoffs(scheme, option, model, steps, normals.transpose(0, 2, 1, 3)).mean())
    return float(np.mean(means)), float(np.std(means) / np.sqrt(_SCRAMBLES - 1))


def _biases() -> Iterator[list[object]]:
    for name, (option, model) in CASES.items():
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            limit = price(option, model, rtol=1e-4)
        methods = (Method("RQMC+NS", steps=n) for n in STEPS)
        ours = (price(option, model, method, points=2**19, seed=1) for method in methods)
        found = {
            "Euler": [_sobol_price(euler, option, model, n) for n in STEPS],
            "QE": [_sobol_price(andersen, option, model, n) for n in STEPS],
            "basketlab": [(result.value, result.error / 3.5) for result in ours],
        }
        for scheme, prices in found.items():
            noise = max(_QUANTILE * error for _, error in prices) + limit.error
            biases = (f"{100 * (value / limit.value - 1):+.2f}" for value, _ in prices)
            yield [name, scheme, *biases, f"{100 * noise / limit.value:.2f}"]


def _times() -> Iterator[list[object]]:
    (option, model), paths = CASES["one year"], 20_000

    def numpy_euler() -> tuple[float, float]:
        random = np.random.default_rng(1)
        normals = (random.standard_normal((2, paths, 3)) for _ in range(128))
        values = payoffs(euler, option, model, 128, normals)
        return values.mean(), values.std() / np.sqrt(paths)

    days = [round(365 * month / 12) for month in range(1, 13)]
    single = Heston([100], 0.04, 1, 0.02, kappa=1.5, theta=0.04, xi=0.5, rho=-0.7)
    asian, quantlib = (
        Asian(100, np.divide(days, 365)),
        partial(quantlib_asian, single, days, 48, paths),
    )
    for name, peer, theirs, ours in (
        ("basket of three", "NumPy Euler, 128 steps", numpy_euler, (option, model)),
        ("monthly Asian", "QuantLib QE with a control, 48 steps", quantlib, (asian, single)),
    ):
        result, (value, error) = price(*ours, rtol=_RTOL), theirs()
        assert result.converged and abs(value - result.value) < 4 * error + 0.01 * value
        their_time, our_time = least_times([theirs, partial(price, *ours, rtol=_RTOL)])
        their_time *= (_QUANTILE * error / (_RTOL * value)) ** 2
        yield [name, peer, their_time, our_time, their_time / our_time]


def main() -> None:
    show(["Option, to 1e-3", "Peer", "Peer's seconds", "auto's seconds", "Ratio"], _times())
    show(["Market", "Scheme", *(f"{n} steps, %" for n in STEPS), "Uncertainty, %"], _biases())


if __name__ == "__main__":
    main()
