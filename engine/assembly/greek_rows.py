"""The outputs of an integrand for the Greeks of a user's payoff or model.

First come the Greeks, and then a price, which tells how large an unseen event may be. Blocks of the
Greeks follow, each off by one of their errors: that of quadrature and rounding, and then each check
of a difference's bias. `GreeksGuard` adds the means of those to the bounds.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Integers
from engine.assembly.stencil import Stencil
from engine.bounds.guard import GreeksGuard
from engine.bounds.rounding import NEGLIGIBLE_GREEK, ROUNDING
from engine.integration.integrand import Integrand


def greek_rows(greeks: Floats, price: Floats, *errors: Floats) -> Floats:
    """All have a column for each point."""
    return np.vstack([greeks, price, *(greeks + error for error in errors)])


def differenced_rows(
    stencil: Stencil,
    paid: Floats,
    errors: Floats,
    added: Floats | float = 0.0,
    added_errors: Floats | float = 0.0,
) -> Floats:
    """From the prices on the stencil's markets and their errors, and what is to be added."""
    inner = np.abs(stencil.weights) @ (errors + ROUNDING * np.abs(paid)) + added_errors
    changes = paid - paid[0]  # so that equal prices give exactly 0
    return greek_rows(
        stencil.weights @ changes + added, paid[0], inner, *(stencil.checks @ changes)
    )


def black_box_greeks(
    integrand: Integrand, groups: Integers, checks: int, missed: Floats, steepness: Floats
) -> Integrand:
    """Describe the outputs of an integrand that gives such rows. The last two are its guard's."""
    size = groups[-1] + 1
    blocks = [groups + 1 + size * block for block in range(1, checks + 2)]
    every = np.concatenate([groups, [size], *blocks])
    return replace(
        integrand,
        groups=every,
        diagnostics=len(every) - len(groups),
        guard=GreeksGuard(missed, steepness),
        floors=NEGLIGIBLE_GREEK * np.where(steepness > 0, steepness, 1.0),
    )
