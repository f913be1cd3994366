"""Prices of options on several assets, and means of functions of normal or uniform variables.

Build a model and an option, and call `price`, `greeks`, `ladder` or `price_many`. Each result comes
with an error bound. Only the names in `__all__` are public. docs/architecture.md maps the rest.
"""

from engine.api.changes import price_changes
from engine.api.greeks import Greeks, greeks
from engine.api.integrand import covariance, integrand
from engine.api.integrate import integrate
from engine.api.ladder import ladder
from engine.api.many import price_many
from engine.api.precompile import compile_kernels
from engine.api.price import price
from engine.bounds.estimate import Correction
from engine.bounds.review import AccuracyWarning, ConvergenceWarning
from engine.factors.factorisation import Factorisation, best_binary_vector, factorise
from engine.inputs.autocallable import Autocallable
from engine.inputs.correlation import doust_correlation, nearest_correlation
from engine.inputs.curves import Curve, Quanto
from engine.inputs.dividends import CashDividends
from engine.inputs.heston import Heston
from engine.inputs.models import BlackScholes, VarianceGamma
from engine.inputs.options import Asian, AverageStrike, Barrier, Basket, BestOf, Payoff, WorstOf
from engine.inputs.process import Process
from engine.inputs.units import InputWarning, query_units
from engine.integration.method import Method
from engine.integration.result import Result
from engine.integration.sparse.grid import Grid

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
    "Factorisation",
    "Greeks",
    "Grid",
    "Heston",
    "InputWarning",
    "Method",
    "Payoff",
    "Process",
    "Quanto",
    "Result",
    "VarianceGamma",
    "WorstOf",
    "best_binary_vector",
    "compile_kernels",
    "covariance",
    "doust_correlation",
    "factorise",
    "greeks",
    "integrand",
    "integrate",
    "ladder",
    "nearest_correlation",
    "price",
    "price_changes",
    "price_many",
    "query_units",
]
