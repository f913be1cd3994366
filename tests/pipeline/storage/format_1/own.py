from pipeline import Decline


def price(option, model, points, offset):
    if points == 16:
        raise Decline("too few")
    if points == 64:
        raise ArithmeticError("on purpose")
    return 1 + offset, 0.25
