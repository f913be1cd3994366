def integrand(z, power):
    return z[:, 0] ** power


def payoff(prices, strike):
    return prices[:, -1, 0] - strike


def exact(dimension):
    return 1.0


def price(option, model, points, offset):
    return {"value": 1 + offset, "rule": "none"}
