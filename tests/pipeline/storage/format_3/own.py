import helper


def paths(spots, times, dw):
    return spots * (1 + helper.VOL * dw).cumprod(axis=1)


def integrand(u):
    return u[:, 0] - 0.5


def exact():
    return 0.0
