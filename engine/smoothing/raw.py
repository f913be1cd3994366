"""No smoothing: the payoff itself, with its kink.

The only choice left is the factor of the covariance. Cholesky's is the paper's. Principal
components, or a Brownian bridge for many dates, put the most variance in the first variables, which
is where Sobol points are most even.
"""

import numpy as np

from engine.factors.factorisation import cholesky, principal_components
from engine.integration.method import Method
from engine.smoothing.problem import Problem, Smoothed
from engine.validation import MAX_TERMS

# Terms up to which principal components cost less than the rest of a point. A bridge is next best.
FEW_TERMS = 64


def unsmoothed(problem: Problem, method: Method) -> Smoothed:
    """With all loadings at 0."""
    paths, payoff, still = problem.paths, problem.contract.raw(), np.zeros(len(problem.weights))
    # The paper's options keep its factor. A user's payoff gets the order that suits Sobol points.
    factor = method.factor or ("ordered" if problem.contract.black_box else "cholesky")
    if not method.factor and len(still) > MAX_TERMS:  # no dense factor is affordable
        factor = "ordered"
    elif method.integrator == "auto":
        factor = "ordered" if problem.contract.prone_to_rare_events else "pca"
    if not paths.factorisable and method.factor:
        raise ValueError(f"factor is {factor!r}, but {type(paths.model).__name__} takes none")
    if len(still) and (not paths.factorisable or (factor == "ordered" and len(still) > FEW_TERMS)):
        return Smoothed(still, None, paths.by_bridge(still), payoff)
    triangular = factor == "cholesky"
    residual_loadings = (cholesky if triangular else principal_components)(paths.covariance)
    return Smoothed(
        still, residual_loadings, paths.factored(still, residual_loadings, triangular), payoff
    )
