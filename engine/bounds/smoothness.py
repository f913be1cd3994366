"""When a preintegrated payoff is smooth enough for a sparse grid to be believed.

Preintegration spreads the payoff's kink over one deviation of the integrated factor. The
*roughness* is how far the other variables move that kink, in units of this width (see
`factors.directions.roughness`). Near 0 the integrand is almost a polynomial. Far above 1 it is as
good as kinked, and a grid can settle on a wrong value.
"""

from engine.arrays import Floats

GENTLE = 0.5  # up to this roughness a grid's bound stands as it is
BLACK_BOX_ROUGHNESS = 0.6  # it is not known. This gives a grid seven times its usual least size
ROUGH = 1.0  # from this roughness on, sampling has to confirm a grid
# From this roughness on a smoothed kink is as sharp as a raw one, to any integrator. A grid can
# then settle between two kinks with a tiny error, and equal values are no evidence.
# Test: test_equal_values_along_a_direction_that_hardly_smooths_are_no_evidence
NEARLY_NONSMOOTH = 8.0
MERGING_ROOTS = 0.75  # of roughness, for each singularity where two roots merge
TILTED = 0.25  # and for a tilted direction, since the roots that it avoids still merge not far off
UNTILTED_SHARE = 0.99  # of the sum's variance, which a direction explains unless it is tilted
# From this many variables on, their joint convexity may not pass this share of the integrated
# factor's deviation, or sampling has to confirm the grid.
# Test: test_a_grid_in_many_weak_variables_is_checked_by_sampling
_MANY_VARIABLES, _MOST_CONVEXITY = 8, 0.5


def is_diffuse(forwards: Floats, covariance: Floats, loadings: Floats, variables: int) -> bool:
    """Whether many weak variables together move a sum by much of the integrated factor's deviation.

    A grid moves few variables at a time, so it does not see that.
    """
    if variables < _MANY_VARIABLES:
        return False
    convexity = deviation = 0.0
    for i in range(len(loadings)):
        convexity += abs(forwards[i]) * (covariance[i, i] - loadings[i] ** 2) / 2
        deviation += forwards[i] * loadings[i]
    return bool(convexity > _MOST_CONVEXITY * abs(deviation))
