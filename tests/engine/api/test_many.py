from dataclasses import replace

import numpy as np
import pytest

from benchmarks.coverage.kinds import draw
from engine import (
    Asian,
    Basket,
    BlackScholes,
    ConvergenceWarning,
    Curve,
    Quanto,
    VarianceGamma,
    WorstOf,
    price,
    price_many,
)

MODEL = BlackScholes([95, 100, 110], [0.2, 0.25, 0.3], 0.4, rate=0.03)
CURVED = BlackScholes(
    [95, 100, 110],
    [Curve([0.5, 2], [0.3, 0.2]), 0.25, 0.3],
    0.4,
    Curve([0.2, 1], [0.01, 0.05]),
    quanto=Quanto(0.02, 0.1, 0.5),
)
BOOK = [
    *(
        Basket(
            60 + 9 * k,
            0.5 + k / 8,
            [0.5, 0.5 * (k % 2), 0.3],
            ("call", "put")[k % 3 == 0],
            k % 4 == 0,
        )
        for k in range(9)
    ),
    Basket(100, 1, [0, 1, 0]),
    Basket(5, 1, [1, -1, 0]),
    Basket(100, 0),
    Basket(400, 1),
    Asian(100, [0.5, 1]),
    WorstOf(90, 1, "put"),
]


def general(option, model, **settings):
    """A budget in points keeps a call from the compiled way."""
    return price(option, model, max_points=10**7, **settings)


@pytest.mark.parametrize(
    "models",
    [
        MODEL,
        CURVED,
        [MODEL, CURVED, VarianceGamma([95, 100, 110], 0.2, 0.4, nu=0.2, theta=-0.1)] * 5,
    ],
)
def test_the_compiled_way_gives_the_numbers_of_the_general_one(models):
    each = models if isinstance(models, list) else [models] * len(BOOK)
    results = price_many(BOOK, models, rtol=1e-3)
    for option, model, result in zip(BOOK, each, results, strict=True):
        for other in (price(option, model, rtol=1e-3), general(option, model, rtol=1e-3)):
            assert (result.method, result.points) == (other.method, other.points)
            assert (result.value, result.error) == pytest.approx(
                (other.value, other.error), rel=1e-12, abs=1e-13
            )


@pytest.mark.parametrize("model", [MODEL, CURVED])
def test_the_papers_method_is_the_same_compiled_whole(model):
    for option, same in zip(BOOK[:9], price_many(BOOK[:9], model, "aSG+CS"), strict=True):
        one, other = price(option, model, "aSG+CS"), general(option, model, method="aSG+CS")
        assert replace(one, seconds=0) == replace(same, seconds=0) == replace(other, seconds=0)
        assert np.array_equal(one.grid.nodes, other.grid.nodes)


@pytest.mark.parametrize("kind", ["basket, 2 to 6 assets", "digital", "negative correlation"])
def test_each_option_keeps_a_bound_that_holds(kind):
    cases = [draw(kind, 0, number)[:3] for number in range(4)]
    options, models, references = zip(*cases, strict=True)
    for find, result in zip(references, price_many(options, models, rtol=1e-4), strict=True):
        exact, uncertainty = find()
        assert result.converged and abs(result.value - exact) <= result.error + uncertainty


def scenarios(count, move=0.03):
    random, spots, vols = (
        np.random.default_rng(0),
        np.linspace(80, 120, 8),
        np.linspace(0.2, 0.4, 8),
    )
    return [
        BlackScholes(*np.exp(move * random.normal(size=(2, 8))) * [spots, vols], 0.5)
        for _ in range(count)
    ]


@pytest.mark.parametrize("move", [0, 0.03, 0.07])
def test_scenarios_share_a_grid_and_keep_their_bounds(move):
    option, models = Basket(100, 1), scenarios(24, move)
    shared, alone = price_many([option] * 24, models), [price(option, model) for model in models]
    assert sum(one.evaluations for one in shared) < sum(one.evaluations for one in alone) * (
        0.6 if move < 0.05 else 1
    )
    for model, result in zip(models, shared, strict=True):
        tight = general(option, model, rtol=1e-8)
        assert result.converged and abs(result.value - tight.value) <= result.error + tight.error


def test_many_scenarios_lean_on_a_mix_of_some_and_keep_their_bounds():
    option, models = Basket(100, 1), scenarios(300)
    few, many = (price_many([option] * count, models[:count]) for count in (100, 300))
    assert sum(x.evaluations for x in many) / 300 < 0.8 * sum(x.evaluations for x in few) / 100
    for model, result in list(zip(models, many, strict=True))[::10]:
        tight = general(option, model, rtol=1e-8)
        assert result.converged and abs(result.value - tight.value) <= result.error + tight.error


def test_threads_change_no_bit():
    options, models = [*BOOK, *[Basket(100, 1)] * 300], [*[MODEL] * len(BOOK), *scenarios(300)]
    one, two = (price_many(options, models, rtol=1e-5, threads=n) for n in (1, 2))
    assert [(r.value, r.error) for r in one] == [(r.value, r.error) for r in two]


def test_threads_share_a_large_grid_and_change_no_bit():
    model = BlackScholes(np.linspace(80, 120, 12), np.linspace(0.2, 0.4, 12), 0.4)
    one, two = (price(Basket(100, 1), model, rtol=1e-9, threads=n) for n in (1, 2))
    assert one.method == "aSG+NS" and one.evaluations > 50_000
    assert (one.value, one.error, one.points) == (two.value, two.error, two.points)


def test_a_named_method_gives_what_single_calls_give():
    found = price_many(BOOK[:3], MODEL, "RQMC+NS", rtol=1e-3, seed=4)
    assert [r.value for r in found] == [
        price(o, MODEL, "RQMC+NS", rtol=1e-3, seed=4).value for o in BOOK[:3]
    ]


def test_a_fault_or_a_miss_names_its_option():
    assert price_many([], MODEL) == []
    with pytest.raises(ValueError, match=r"options\[1\]: lengths differ"):
        price_many([BOOK[0], Basket(1, 1, [1, 1])], MODEL)
    with pytest.raises(ValueError, match="models has 1 entries for 2 options"):
        price_many(BOOK[:2], [MODEL])
    with pytest.warns(ConvergenceWarning, match=r"options\[1\]"):
        assert not price_many([BOOK[9], BOOK[1]], MODEL, max_points=20)[1].converged
