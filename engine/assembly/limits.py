"""What a problem's prices must obey, by any route. `bounds.judge` holds them to it."""

import numpy as np

from engine.arrays import Floats
from engine.bounds.judge import Limits
from engine.bounds.tails import POWERS, likely_ranges, price_ceilings
from engine.smoothing.problem import Problem


def price_limits(problem: Problem) -> list[Limits] | None:
    """From no arbitrage, for each strike. Forwards on given steps are biased, or unknown."""
    contract, forwards, discount = problem.contract, problem.forwards.tolist(), problem.discount
    if contract.black_box or not forwards:
        return None
    if problem.paths.time_steps or problem.paths.black_box:
        return [(0.0, discount if contract.digital else np.inf)] * len(contract.strikes)
    limits = (contract.limits(forwards, strike) for strike in contract.strikes.tolist())
    return [(discount * low, discount * high) for low, high in limits]


def exercise_ceilings(problem: Problem) -> Floats:
    """The most that each price can be, from how far the terms must move before it pays."""
    contract, forwards = problem.contract, problem.forwards
    log_moments = problem.paths.log_moments(POWERS)
    ends = forwards * np.array(likely_ranges(log_moments))
    may_pay = contract.may_pay(ends.min(axis=0), ends.max(axis=0))
    cash = np.ones(len(contract.strikes)) if contract.digital else np.maximum(-contract.strikes, 0)
    paid = forwards * contract.paid_terms * (not contract.digital)
    return problem.discount * price_ceilings(may_pay, log_moments, paid.clip(0), cash)


def narrower_limits(problem: Problem, limits: list[Limits]) -> list[Limits]:
    """The limits under `exercise_ceilings`, which take too long to be worked out for every call."""
    ceilings = exercise_ceilings(problem).tolist()
    return [(low, min(high, x)) for (low, high), x in zip(limits, ceilings, strict=True)]


def payoff_sizes(problem: Problem) -> Floats:
    """About the most that each strike pays, discounted, on any but the rarest paths."""
    contract = problem.contract
    if contract.digital:
        return np.full(len(contract.strikes), problem.discount)
    paid = (problem.forwards * contract.paid_terms).clip(0).sum()
    return np.asarray(problem.discount * (paid + np.abs(contract.strikes)))
