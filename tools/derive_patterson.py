"""Derive the Gauss-Patterson rules in high precision, and print them as a module.

python -m tools.derive_patterson > engine/integration/laws/patterson.py

Each rule keeps the n nodes of the one before, and adds the n + 1 that raise its degree the most
(Patterson 1968). They are the roots of the polynomial whose product with that of the old nodes is
orthogonal to all lower powers. The rules are symmetric, so all is done in the squares of the nodes.
"""

from itertools import pairwise
from typing import Any

import mpmath as mp

from tools.derive_constants import print_rules, rows

Real = Any  # mpmath has no type annotations
LEVELS = 8  # the last rule has 255 nodes
DIGITS = 400  # the systems in powers lose about 200


def moment(power: int) -> Real:
    """E[X^(2 power)] for X uniform on (-1, 1)."""
    return mp.mpf(1) / (2 * power + 1)


def with_roots(roots: list[Real]) -> list[Real]:
    """The monic polynomial, in rising powers."""
    product = [mp.mpf(1)]
    for root in roots:
        product = [a - root * b for a, b in zip([0, *product], [*product, 0], strict=True)]
    return product


def added_squares(squares: list[Real]) -> list[Real]:
    """Those of the next rule's new nodes. One lies above each old one, of which the first is 0."""
    old, count = with_roots(squares), len(squares)
    mixed = [
        mp.fsum(c * moment(k + power) for k, c in enumerate(old)) for power in range(2 * count)
    ]
    system = mp.matrix([mixed[i : i + count] for i in range(count)])
    falling = [1, *list(mp.lu_solve(system, -mp.matrix(mixed[count:])))[::-1]]

    def root(low: Real, high: Real) -> Real:
        sign = mp.sign(mp.polyval(falling, low))
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if sign * mp.polyval(falling, middle) > 0 else (low, middle)
        for _ in range(7):  # each of Newton's steps doubles the digits
            value, slope = mp.polyval(falling, low, derivative=True)
            low -= value / slope
        return low

    return [root(*ends) for ends in pairwise([*sorted(squares), mp.mpf(1)])]


def weights(squares: list[Real]) -> list[Real]:
    """That of the centre, and of each node of every pair: the means of Lagrange's polynomials."""
    found = []
    for square in squares:
        lagrange = with_roots([other for other in squares if other != square])
        mean = mp.fsum(c * moment(k) for k, c in enumerate(lagrange))
        found.append(mean / mp.polyval(lagrange[::-1], square) / (2 if square else 1))
    return found


def main() -> None:
    mp.mp.dps = DIGITS
    squares, rules = [mp.mpf(0)], [[mp.mpf(1)]]
    for _ in range(1, LEVELS):
        squares = squares + added_squares(squares)
        rules.append(weights(squares))
    print('"""Written by tools/derive_patterson.py: the Gauss-Patterson rules on (0, 1)."""\n')
    print("# fmt: off\n# The nodes u <= 1/2, in the order in which the rules add them")
    print(f"NODES = (\n{rows(((1 - mp.sqrt(x)) / 2 for x in squares), ' ' * 4)}\n)")
    print("# For each rule, the weight of each of those nodes, and so of 1 - u")
    print_rules("WEIGHTS", rules)


if __name__ == "__main__":
    main()
