"""Prices of basket options, and of anything else that is a sum of log-normals."""

from engine.correlation import doust_correlation, nearest_correlation
from engine.factorisation import Factorisation, best_binary_vector, factorise
from engine.integrators.grid import Grid
from engine.method import Method
from engine.models import BlackScholes, VarianceGamma
from engine.options import Asian, Basket, BestOf
from engine.pricing import integrand, price
from engine.result import ConvergenceWarning, Result
from engine.sensitivities import Greeks, greeks
from engine.strikes import ladder
from engine.units import InputWarning, query_units

__all__ = [
    "Asian",
    "Basket",
    "BestOf",
    "BlackScholes",
    "ConvergenceWarning",
    "Factorisation",
    "Greeks",
    "Grid",
    "InputWarning",
    "Method",
    "Result",
    "VarianceGamma",
    "best_binary_vector",
    "doust_correlation",
    "factorise",
    "greeks",
    "integrand",
    "ladder",
    "nearest_correlation",
    "price",
    "query_units",
]
