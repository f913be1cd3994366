"""Basket option prices with error bounds, books of trades, and convergence studies of methods.

Build a model and an option, and call `price`, `greeks`, `ladder` or `price_many`. `price_book`
prices a trade sheet, `run` a study, and `load` opens its results. The names are those of the
packages `engine` and `pipeline`, which hold the code.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from engine import (
    AccuracyWarning,
    Asian,
    Autocallable,
    AverageStrike,
    Barrier,
    Basket,
    BestOf,
    BlackScholes,
    CashDividends,
    ConvergenceWarning,
    Correction,
    Curve,
    Factorisation,
    Greeks,
    Grid,
    Heston,
    InputWarning,
    Method,
    Payoff,
    Process,
    Quanto,
    Result,
    VarianceGamma,
    WorstOf,
    best_binary_vector,
    compile_kernels,
    covariance,
    doust_correlation,
    factorise,
    greeks,
    integrand,
    integrate,
    ladder,
    nearest_correlation,
    price,
    price_changes,
    price_many,
    query_units,
)
from pipeline import Decline, InputError, RunError

if TYPE_CHECKING:
    from pipeline import load, run
    from pipeline.commands.frames import price_book

__all__ = [
    "AccuracyWarning",
    "Asian",
    "Autocallable",
    "AverageStrike",
    "Barrier",
    "Basket",
    "BestOf",
    "BlackScholes",
    "CashDividends",
    "ConvergenceWarning",
    "Correction",
    "Curve",
    "Decline",
    "Factorisation",
    "Greeks",
    "Grid",
    "Heston",
    "InputError",
    "InputWarning",
    "Method",
    "Payoff",
    "Process",
    "Quanto",
    "Result",
    "RunError",
    "VarianceGamma",
    "WorstOf",
    "__version__",
    "best_binary_vector",
    "compile_kernels",
    "covariance",
    "doust_correlation",
    "factorise",
    "greeks",
    "integrand",
    "integrate",
    "ladder",
    "load",
    "nearest_correlation",
    "price",
    "price_book",
    "price_changes",
    "price_many",
    "query_units",
    "run",
]

__version__ = "0.1.0"

# Imported on first use, so that a price does not wait for Dask, pandas, xarray or matplotlib.
_LAZY = {"load": "pipeline", "run": "pipeline", "price_book": "pipeline.commands.frames"}


def _lazy(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'basketlab' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


if not TYPE_CHECKING:  # or a type checker would let any misspelt name pass
    __getattr__ = _lazy


def __dir__() -> list[str]:
    return list(__all__)
