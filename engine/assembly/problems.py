"""From an option and a model to a `Problem`: a contract on paths.

The contract comes first, and says which assets and dates matter. The model then gives their law.
Neither learns the other's type.
"""

from functools import partial
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.inputs.models import Model
from engine.inputs.options import Option, strike_of
from engine.kernels.jit import formula
from engine.models import forwards
from engine.models.kinds import PATHS
from engine.payoffs.contract import Today
from engine.payoffs.kinds import CONTRACTS
from engine.smoothing.problem import Problem

MAX_SCALE = 1e80  # of the forwards, and its inverse: error bounds take their squares and cubes


@formula
def has_usable_scale(gross: float) -> bool:
    return 1 / MAX_SCALE < gross < MAX_SCALE


def _row(table: dict[type, Any], value: object) -> Any:
    return table.get(type(value)) or next((table[k] for k in table if isinstance(value, k)), None)


def problem_of(
    option: Option, model: Model, steps: int | None = None, strikes: Floats | None = None
) -> Problem:
    """The problem of an option, or of a copy of it for each of `strikes`."""
    contract_of, paths_of = _row(CONTRACTS, option), _row(PATHS, model)
    if not (contract_of and paths_of):
        options, models = (", ".join(kind.__name__ for kind in x) for x in (CONTRACTS, PATHS))
        raise ValueError(
            f"option and model are a {type(option).__name__} and a {type(model).__name__}: "
            f"give one of {options}, and then one of {models}"
        )
    if strikes is None:
        strikes = np.array([strike_of(option) or 0.0])
    today = Today(
        model.spots, model.labels, partial(forwards.discount, model), model.stays_positive
    )
    contract = contract_of(option, today, strikes)
    paths = paths_of(model, contract.assets, contract.dates)
    if steps is not None:
        paths = paths.with_steps(steps)
    discount, coefficients = paths.discount(contract.maturity), contract.coefficients
    problem = Problem(
        paths, contract, coefficients * paths.bases, coefficients * paths.forwards, discount
    )
    if len(coefficients) and not has_usable_scale(gross := problem.gross):
        raise ValueError(
            f"the weighted forwards have size {gross:.3g}, outside {1 / MAX_SCALE:g} to "
            f"{MAX_SCALE:g}: check spots, weights, rate and dividends, or use another unit of money"
        )
    return problem
