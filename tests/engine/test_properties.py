"""What must hold for any input, on seeded random problems."""

from dataclasses import replace

import numpy as np
import pytest

from engine import Asian, Basket, BestOf, BlackScholes, VarianceGamma, price

pytestmark = pytest.mark.parametrize("seed", range(12))


def draw(seed):
    """Cycles through baskets, spreads and Asians, in both models."""
    random = np.random.default_rng(seed)
    assets = random.integers(2, 5)
    root = random.normal(size=(assets, assets + 3)) + 0.5
    root /= np.linalg.norm(root, axis=1)[:, None]
    spots, vols, dividends = random.uniform([[50], [0.1], [0]], [[150], [0.5], [0.05]], (3, assets))
    market = spots, vols, root @ root.T, random.uniform(-0.01, 0.08), dividends
    model = BlackScholes(*market)
    if seed % 2:
        model = VarianceGamma(
            *market, nu=random.uniform(0.1, 0.6), theta=random.uniform(-0.3, 0.1, assets)
        )
    weights, maturity = random.uniform(0.2, 1, assets), random.uniform(0.3, 2)
    weights[0] *= -1 if seed % 3 == 1 else 1
    strike = weights @ spots * random.uniform(0.9, 1.1)
    if seed % 3 == 2:
        return Asian(strike, [0, maturity / 3, maturity], weights=weights, past=[strike]), model
    return Basket(strike, maturity, weights), model


def quote(option, model):
    sampled = isinstance(option, BestOf) or (isinstance(option, Asian) and hasattr(model, "nu"))
    return price(option, model, rtol=1e-3 if sampled else 1e-5)


def combine(*parts):
    """The value and the error of a portfolio of (amount, result) pairs."""
    return sum(a * one.value for a, one in parts), sum(abs(a) * one.error for a, one in parts)


def test_a_call_less_a_put_is_the_forward(seed):
    option, model = draw(seed)
    times, past = getattr(option, "fixings", [option.maturity]), getattr(option, "past", [])
    forwards = model.spots * np.exp(np.outer(times, model.rate - model.dividends)) @ option.weights
    discount = np.exp(-model.rate * option.maturity)
    value, error = combine(
        (1, quote(option, model)), (-1, quote(replace(option, side="put"), model))
    )
    assert abs(value - discount * (np.mean([*forwards, *past]) - option.strike)) <= error


def test_a_digital_call_and_put_add_up_to_a_bond(seed):
    option, model = draw(seed)
    both = [(1, quote(replace(option, digital=True, side=side), model)) for side in ("call", "put")]
    value, error = combine(*both)
    assert abs(value - np.exp(-model.rate * option.maturity)) <= error


@pytest.mark.parametrize("scale", [1e-70, 3.7, 1e70])
def test_the_price_scales_with_the_unit_of_money(seed, scale):
    option, model = draw(seed)
    scaled = replace(option, strike=option.strike * scale)
    scaled = replace(scaled, past=option.past * scale) if isinstance(option, Asian) else scaled
    other = quote(scaled, replace(model, spots=model.spots * scale))
    value, error = combine((1, quote(option, model)), (-1 / scale, other))
    assert abs(value) <= error


def test_the_order_of_the_assets_does_not_matter(seed):
    option, model = draw(seed)
    order = np.roll(np.arange(len(model.spots)), 1)
    names = [name for name in ("spots", "vols", "dividends", "theta") if hasattr(model, name)]
    changes = {name: getattr(model, name)[order] for name in names}
    shuffled = replace(model, correlation=model.correlation[order][:, order], **changes)
    best = BestOf(110, option.maturity)
    for one, other in ((option, replace(option, weights=option.weights[order])), (best, best)):
        value, error = combine((1, quote(one, model)), (-1, quote(other, shuffled)))
        assert abs(value) <= error


def test_a_call_falls_and_is_convex_in_the_strike(seed):
    option, model = draw(seed)
    calls = [
        quote(replace(option, strike=option.strike + step), model) for step in range(-10, 11, 5)
    ]
    for low, middle, high in zip(calls, calls[1:], calls[2:], strict=False):
        spread, error = combine((1, low), (-1, middle))
        assert error < spread < 5 * np.exp(-model.rate * option.maturity) + error
        butterfly, error = combine((1, low), (-2, middle), (1, high))
        assert butterfly > error


def test_variance_gamma_tends_to_black_scholes(seed):
    option, model = draw(seed)
    market = model.spots, model.vols, model.correlation, model.rate, model.dividends
    limit = quote(option, BlackScholes(*market))
    for nu in (1e-2, 1e-4, 1e-8):
        value, error = combine(
            (1, quote(option, VarianceGamma(*market, nu=nu, theta=-0.1))), (-1, limit)
        )
        assert abs(value) <= error + nu / option.maturity * limit.value
