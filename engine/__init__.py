"""Prices of options on several assets, and means of any function of normal variables."""

from engine.inputs.correlation import doust_correlation, nearest_correlation
from engine.inputs.curves import Curve, Quanto
from engine.inputs.heston import Heston
from engine.inputs.models import BlackScholes, VarianceGamma
from engine.inputs.options import Asian, AverageStrike, Barrier, Basket, BestOf, Payoff, WorstOf
from engine.inputs.units import InputWarning, query_units
from engine.integration.integrate import integrate
from engine.integration.method import Method
from engine.integration.result import Result
from engine.integration.review import AccuracyWarning, ConvergenceWarning
from engine.integration.sparse.grid import Grid
from engine.pricing.greeks import Greeks, greeks
from engine.pricing.ladder import ladder
from engine.pricing.many import price_many
from engine.pricing.precompile import compile_kernels
from engine.pricing.price import integrand, price
from engine.pricing.problems import covariance
from engine.smoothing.factorisation import Factorisation, best_binary_vector, factorise

__all__ = [
    "AccuracyWarning",
    "Asian",
    "AverageStrike",
    "Barrier",
    "Basket",
    "BestOf",
    "BlackScholes",
    "ConvergenceWarning",
    "Curve",
    "Factorisation",
    "Greeks",
    "Grid",
    "Heston",
    "InputWarning",
    "Method",
    "Payoff",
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
    "price_many",
    "query_units",
]
