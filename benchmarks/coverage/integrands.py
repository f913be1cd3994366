"""Seeded functions for `integrate`, each with its mean in closed form."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special, stats

import engine
from benchmarks.coverage.case import Case, Figure, Kind, any_of, between, figures
from engine.arrays import Floats
from studies import genz

Part = tuple[Callable[[Floats], Any], float]  # a function and its mean


def _ask(f: Any, variables: int, **settings: Any) -> list[Figure]:
    found = engine.integrate(f, variables, **settings)
    return figures(*found) if isinstance(found, list) else figures(found)


def _direction(random: Generator, variables: int) -> Floats:
    """A unit vector with equal, random or falling entries."""
    falling = random.permutation(1 / np.arange(1, variables + 1) ** random.uniform(0.5, 2))
    entries = any_of(random, np.ones(variables), random.normal(size=variables), falling)
    return np.asarray(entries / np.linalg.norm(entries))


def _smooth(random: Generator, variables: int) -> Part:
    a = _direction(random, variables) * between(random, 0.2, 1.5)
    phase, centre = random.uniform(-1, 1), random.uniform(-1, 1, variables)
    peak = np.exp(-((a * centre) ** 2) / (1 + 2 * a * a)) / np.sqrt(1 + 2 * a * a)
    parts: list[Part] = [
        (lambda z: np.exp(z @ a - a @ a / 2), 1.0),
        (lambda z: np.cos(phase + z @ a), np.cos(phase) * np.exp(-a @ a / 2)),
        (lambda z: np.exp(-((z - centre) ** 2) @ a**2), peak.prod()),
        (lambda z: special.ndtr(phase + z @ a), special.ndtr(phase / np.sqrt(1 + a @ a))),
        (lambda z: 1 + (z @ a) ** 2, 1 + float(a @ a)),
    ]
    return parts[random.integers(len(parts))]


def _ridge(random: Generator, variables: int) -> Part:
    """A jump, a kink, a bend or a smooth step, across a plane that is up to 5.5 deviations away."""
    a, c, width = _direction(random, variables), random.uniform(1, 5.5), between(random, 0.03, 0.5)
    tail = special.ndtr(-c)
    above = stats.norm.pdf(c) - c * tail
    parts: list[Part] = [
        (lambda z: z @ a > c, tail),
        (lambda z: (z @ a - c).clip(0), above),
        (lambda z: (z @ a - c).clip(0) ** 2, tail - c * above),
        (lambda z: special.ndtr((z @ a - c) / width), special.ndtr(-c / np.hypot(1, width))),
    ]
    return parts[random.integers(len(parts))]


def _interaction(random: Generator, variables: int) -> Part:
    """It vanishes unless several variables have all moved."""
    chosen = random.permutation(variables)[: random.integers(3, 9)]
    count, c = len(chosen), random.uniform(0, 1)
    signs = any_of(random, 1, random.choice([-1, 1], count))
    parts: list[Part] = [
        (lambda z: z[:, chosen].prod(axis=1) ** 2, 1.0),
        (lambda z: np.sin(z[:, chosen]).prod(axis=1) ** 2, ((1 - np.exp(-2)) / 2) ** count),
        (lambda z: np.abs(z[:, chosen].prod(axis=1)), (2 / np.pi) ** (count / 2)),
        (lambda z: (z[:, chosen] * signs > c).all(axis=1), special.ndtr(-c) ** count),
    ]
    return parts[random.integers(len(parts))]


def _heavy(random: Generator, variables: int) -> Part:
    a, growth = _direction(random, variables), random.uniform(0.3, 0.9)
    if random.random() < 0.25:
        return lambda z: np.exp(growth * (z @ a) ** 2 / 2), (1 - growth) ** -0.5
    deviation = random.uniform(2, 7)
    return lambda z: np.exp(deviation * (z @ a) - deviation**2 / 2), 1.0


def _alone(draw: Any, sizes: tuple[int, int], random: Generator) -> Case:
    variables = round(between(random, sizes[0] - 0.49, sizes[1] + 0.49))
    f, mean = draw(random, variables)
    return Case(f, variables, lambda: (mean, 1e-14 * abs(mean)), _ask, 1.0)


def _hidden(draw: Any, random: Generator, variables: int) -> Part:
    """On top of a constant or a smooth function."""
    base, mean = any_of(random, (lambda z: 1.0, 1.0), _smooth(random, variables))
    (feature, extra), size = (
        draw(random, variables),
        any_of(random, -1, 1) * between(random, 0.003, 0.5) * mean,
    )
    return lambda z: base(z) + size * feature(z), mean + size * extra


def _smooth_interaction(random: Generator, variables: int) -> Part:
    chosen = random.permutation(variables)[: random.integers(3, 7)]
    if random.random() < 0.5:
        return lambda z: z[:, chosen].prod(axis=1) ** 2, 1.0
    return lambda z: np.sin(z[:, chosen]).prod(axis=1) ** 2, ((1 - np.exp(-2)) / 2) ** len(chosen)


def _declared_smooth(random: Generator) -> Case:
    draw = any_of(random, _smooth, _smooth, partial(_hidden, _smooth_interaction))
    return _alone(draw, (3, 12), random)._replace(ask=partial(_ask, smooth=True))


def _on_the_cube(families: tuple[str, ...], smooth: bool, random: Generator) -> Case:
    variables, family = int(random.integers(1, 11)), any_of(random, *families)
    difficulty = between(random, 0.5, 3 if family == "corner peak" else 15)
    f = partial(genz.integrand, family=family, difficulty=difficulty)
    mean, ask = (
        genz.exact(variables, family, difficulty),
        partial(_ask, domain="unit", smooth=smooth),
    )
    return Case(f, variables, lambda: (mean, 1e-13 * abs(mean) + 1e-16), ask, abs(mean))


def _columns(random: Generator) -> Case:
    """Of very different sizes, and some with a kink."""
    variables, scales = int(random.integers(1, 9)), 10.0 ** random.uniform(-20, 20, 3)
    parts = [
        any_of(random, _smooth, _smooth, partial(_hidden, _ridge))(random, variables)
        for _ in scales
    ]
    means = scales * [mean for _, mean in parts]

    def f(z: Floats) -> Floats:
        return np.asarray(scales * np.column_stack([one(z) for one, _ in parts]))

    return Case(f, variables, lambda: np.transpose([means, 1e-14 * abs(means)]), _ask, scales[0])


_SMOOTH_FAMILIES = "oscillatory", "product peak", "corner peak", "Gaussian"
_KIND = partial(Kind, tolerances=(1e-2, 1e-5, 1e-9), max_points=500_000)
KINDS = {
    "smooth functions": _KIND(partial(_alone, _smooth, (1, 12))),
    "a kink or a step far out": _KIND(partial(_alone, partial(_hidden, _ridge), (1, 40)), share=2),
    "a hidden interaction": _KIND(partial(_alone, partial(_hidden, _interaction), (3, 20))),
    "a rare event alone": _KIND(partial(_alone, _ridge, (1, 20)), tolerances=(3e-2, 1e-3)),
    "a heavy tail": _KIND(partial(_alone, _heavy, (1, 100)), tolerances=(1e-1, 1e-3)),
}
DECLARED = {
    "Genz's families": _KIND(
        partial(_on_the_cube, (*_SMOOTH_FAMILIES, "continuous", "discontinuous"), False)
    ),
    "Genz's smooth families, declared": _KIND(partial(_on_the_cube, _SMOOTH_FAMILIES, True)),
    "normal variables, declared smooth": _KIND(_declared_smooth),
    "three columns": _KIND(_columns, share=0.5),
}
