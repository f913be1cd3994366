"""A user's payoff on moved markets, all on the same points.

The parameters are each spot, as a share of itself, and then the `Move`s. The model builds its paths
once, and they are moved here. Only a vega under Heston has them built again.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.assembly.payoff_greeks.moves import Move, by_date, handing, increments_of
from engine.models.sensitivities import Sensitivities
from engine.smoothing.problem import Problem, Smoothed

Market = tuple[Problem, Floats, Floats]  # with its rows as `handing` gives them, and its discounts


class MovedMarkets:
    """`shifts` has a row for each market, with either some spots moved or one other parameter."""

    def __init__(
        self,
        problem: Problem,
        smoothed: Smoothed,
        sensitivities: Sensitivities,
        moves: list[Move],
        shifts: Floats,
    ) -> None:
        self.problem, self.sensitivities, self.moves = problem, sensitivities, moves
        self.spots, self.others = np.split(shifts, [len(sensitivities.spots)], axis=1)
        self.handing, self.discounts, self.rebuilt = (
            handing(problem, smoothed),
            problem.discounts,
            {},
        )
        if moved := sensitivities.moved_vols:  # vega is the first of the moves
            for market, a in np.argwhere(self.others[:, : len(moved.vols)]).tolist():
                paths, _ = moved.paths(problem.paths, a, moved.vols[a] + self.others[market, a])
                construction = paths.by_bridge(smoothed.loadings)
                self.rebuilt[market] = handing(
                    problem, smoothed._replace(construction=construction)
                )

    @property
    def cost(self) -> float:
        """Of one point, without the payoff's."""
        moving = 3.0 * len(self.handing.groups) * len(self.spots)
        return self.handing.work(self.handing.variables) * (1 + len(self.rebuilt)) + moving

    def tangents(self, handed: Floats, variates: Floats) -> Iterator[Floats]:
        """Of each move: on the logs and then on any loadings, by date, moved asset and path."""
        problem, count = self.problem, len(self.problem.weights)
        noise: tuple[Floats, Floats | float] = handed[:0], 1.0  # which mere drifts do not read
        if any(move.regression is not None for move in self.moves):
            noise = increments_of(problem, self.sensitivities, handed[:count], variates)
        for move in self.moves:
            found = [move.increments(*noise)]
            if len(handed) > count and move.regression is not None:
                along = np.diff(by_date(problem, handed[count:]), axis=0, prepend=0)
                found.append(move.regression @ along)
            yield np.cumsum(found, axis=1)

    def at(self, z: Floats, variates: Floats) -> Iterator[Market]:
        """Each market in turn. The rows are its own, since a payoff may overwrite them."""
        problem, handed = self.problem, self.handing.values(z, variates)
        tangents, shape = (
            list(self.tangents(handed, variates)),
            self.sensitivities.elasticities.shape,
        )
        for market, (spots, others) in enumerate(zip(self.spots, self.others, strict=True)):
            if market in self.rebuilt:
                yield problem, self.rebuilt[market].values(z, variates), self.discounts
                continue
            rows, discounts = handed.copy(), self.discounts
            table = rows.reshape(-1, *shape, rows.shape[1])
            for a in np.flatnonzero(spots).tolist():
                table[0, :, a] *= 1 + spots[a] * self.sensitivities.elasticities[:, a, None]
            for k in np.flatnonzero(others).tolist():
                move = self.moves[k]
                logs, *loadings = (shift := move.compounded(others[k])) * tangents[k]
                table[0, :, move.assets] *= np.exp(logs)
                table[1:, :, move.assets] += loadings[0] if loadings else 0.0
                discounts = discounts * np.exp(shift * move.discounting)
            yield replace(problem, contract=problem.contract.on_spots(1 + spots)), rows, discounts

    def paid(self, z: Floats, variates: Floats) -> Floats:
        """By market and path, without smoothing."""
        markets = self.at(z, variates)
        return np.vstack(
            [one.contract.payments(rows, discounts) for one, rows, discounts in markets]
        )
