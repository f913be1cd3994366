"""The paths of each model. A new model is one line here."""

from collections.abc import Callable
from typing import Any

from engine.arrays import Floats, Integers
from engine.inputs.heston import Heston
from engine.inputs.models import BlackScholes, VarianceGamma
from engine.inputs.process import Process
from engine.models.black_scholes import black_scholes_paths
from engine.models.heston.paths import heston_paths
from engine.models.paths import Paths
from engine.models.process.paths import process_paths
from engine.models.variance_gamma import variance_gamma_paths

PATHS: dict[type, Callable[[Any, Integers, Floats], Paths]] = {
    BlackScholes: black_scholes_paths,
    VarianceGamma: variance_gamma_paths,
    Heston: heston_paths,
    Process: process_paths,
}
