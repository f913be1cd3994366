"""Derive the engine's numerical constants in high precision, and print them as a module.

python tools/derive_constants.py > engine/kernels/constants.py
"""

from collections.abc import Callable, Iterable
from typing import Any

import mpmath as mp

mp.mp.dps = 120
CENTRE = mp.mpf(15) / 64
Real = Any  # mpmath has no type annotations

# Each Genz-Keister rule as (Kronrod-Patterson extension it draws on, positive nodes it adds).
# The rules of 7, 17, 31 and 33 nodes take part of an extension; the positions count from zero.
EXTENSIONS = (2, 6, 10, 16)
STAGES = (
    (0, (0,)),
    (1, (0, 2)),
    (1, (1,)),
    (2, (0, 1, 3, 4)),
    (2, (2,)),
    (3, (0, 1, 2, 5, 6, 7)),
    (3, (4,)),
    (3, (3,)),
)


def fit(function: Callable[[Real], Real], low: Real, high: Real, degree: int) -> list[Real]:
    """The Chebyshev interpolant on [low, high], as coefficients of rising powers."""
    count = degree + 1
    nodes = chebyshev(low, high, count)
    powers = mp.matrix([[x**k for k in range(count)] for x in nodes])
    return list(mp.lu_solve(powers, mp.matrix([function(x) for x in nodes])))


def fit_ratio(function: Callable[[Real], Real], nodes: list[Real]) -> tuple[list[Real], list[Real]]:
    """The numerator and denominator of the rational interpolant at an odd number of nodes."""
    degree, values = len(nodes) // 2, [function(x) for x in nodes]
    system = [
        [x**k for k in range(degree + 1)] + [-y * x**k for k in range(1, degree + 1)]
        for x, y in zip(nodes, values, strict=True)
    ]
    solution = list(mp.lu_solve(mp.matrix(system), mp.matrix(values)))
    return solution[: degree + 1], [mp.mpf(1), *solution[degree + 1 :]]


def chebyshev(low: Real, high: Real, count: int) -> list[Real]:
    angles = [mp.pi * (k + mp.mpf(1) / 2) / count for k in range(count)]
    return [(low + high) / 2 + (high - low) / 2 * mp.cos(angle) for angle in angles]


def moment(power: int) -> Real:
    """E[Z^(2 power)] for a standard normal Z."""
    return mp.fac2(2 * power - 1)


def extension(squares: list[Real], added: int) -> list[Real]:
    """The positive nodes that raise a symmetric rule's degree the most, given its squared nodes."""
    product = [mp.mpf(1)]
    for square in squares:
        product = [a - square * b for a, b in zip([0, *product], [*product, 0], strict=True)]

    def mixed(power: int) -> Real:
        return sum(c * moment(k + power + 1) for k, c in enumerate(product))

    half = added // 2
    system = mp.matrix([[mixed(i + j) for j in range(half)] for i in range(half)])
    lower = mp.lu_solve(system, mp.matrix([-mixed(i + half) for i in range(half)]))
    companion = mp.zeros(half)
    for i in range(half):
        companion[i, half - 1] = -lower[i]
        if i:
            companion[i, i - 1] = 1
    return sorted(mp.sqrt(root.real) for root in mp.eig(companion)[0])


def interpolatory_weights(nodes: list[Real]) -> list[Real]:
    """The weight of the centre, and of each node of every pair."""
    count = len(nodes)
    system = mp.matrix([[(2 if x else 1) * x ** (2 * k) for x in nodes] for k in range(count)])
    return list(mp.lu_solve(system, mp.matrix([moment(k) for k in range(count)])))


def genz_keister() -> tuple[list[Real], list[list[Real]]]:
    extensions: list[list[Real]] = []
    for added in EXTENSIONS:
        extensions.append(extension([x * x for nodes in extensions for x in nodes], added))
    nodes, weights = [mp.mpf(0)], [[mp.mpf(1)]]
    for source, positions in STAGES:
        nodes += [extensions[source][position] for position in positions]
        weights.append(interpolatory_weights(nodes))
    return nodes, weights


def exp_remainder(r: Real) -> Real:
    return (mp.exp(r) - 1 - r) / r**2


def log_remainder(square: Real) -> Real:
    s = mp.sqrt(square)
    return (2 * mp.atanh(s) / s - 2) / square


def scaled_tail(t: Real) -> Real:
    x = 5 * (1 + t) / (1 - t)
    return (x + 5) * mp.ncdf(-x) * mp.exp(x * x / 2)


def centre_quantile(r: Real) -> Real:
    q = mp.sqrt(CENTRE - r)
    return mp.sqrt(2) * mp.erfinv(2 * q) / q


def tail_quantile(s: Real) -> Real:
    return mp.sqrt(2) * mp.erfinv(1 - 2 * mp.exp(-((s + 2) ** 2)))


def rows(values: Iterable[Real], indent: str) -> str:
    words = [f"{float(value)!r}," for value in values]
    return "\n".join(indent + " ".join(words[i : i + 3]) for i in range(0, len(words), 3))


def print_rules(name: str, rules: Iterable[Iterable[Real]]) -> None:
    print(f"{name} = (")
    for rule in rules:
        print(f"    (\n{rows(rule, ' ' * 8)}\n    ),")
    print(")")


def main() -> None:
    nodes, weights = genz_keister()
    half = mp.log(2) / 2
    # Rational interpolants do best on nodes that are spread evenly in the log of the distance to
    # the singularity.
    gap = 1 / 4 - CENTRE
    logs = chebyshev(mp.log(gap), mp.log(1 / 4), 21)
    centre = fit_ratio(centre_quantile, [mp.exp(x) - gap for x in logs])
    tail = fit_ratio(tail_quantile, [mp.exp(x) - 2 for x in chebyshev(mp.log(2), mp.log(6.1), 15)])
    tables = {
        "EXP": ("(e^r - 1 - r) / r^2 in r", fit(exp_remainder, -half, half, 9)),
        "LOG": ("(2 atanh(s) / s - 2) / s^2 in s^2", fit(log_remainder, 0, mp.mpf("0.02944"), 6)),
        "NORMAL_TAIL": (
            "(x + 5) Phi(-x) exp(x^2 / 2) in (x - 5) / (x + 5)",
            fit(scaled_tail, mp.mpf(-1), mp.mpf(34) / 44, 20),
        ),
        "CENTRE_ABOVE": ("Phi^-1(1/2 + q) / q in 15/64 - q^2 >= 0: the numerator", centre[0]),
        "CENTRE_BELOW": ("and the denominator", centre[1]),
        "TAIL_ABOVE": ("-Phi^-1(u) in sqrt(-log u) - 2, for all lesser u >= 2^-53", tail[0]),
        "TAIL_BELOW": ("and the denominator", tail[1]),
        "GENZ_KEISTER_NODES": ("The nodes x >= 0, in the order in which the rules add them", nodes),
    }
    print('"""Written by tools/derive_constants.py. Polynomials list rising powers."""\n')
    print("# fmt: off")
    for name, (meaning, values) in tables.items():
        print(f"# {meaning}\n{name} = (\n{rows(values, ' ' * 4)}\n)")
    print("# For each rule, the weight of each of its nodes x >= 0")
    print_rules("GENZ_KEISTER_WEIGHTS", weights)


if __name__ == "__main__":
    main()
