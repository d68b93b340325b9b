"""Exact mean-square stability of numerical schemes for stochastic differential equations.

After Lang, Petersson and Thalhammer, *Mean-square stability analysis of approximations of
stochastic differential equations in infinite dimensions*. Only the names below are public.
"""

from msdash.api import (
    analyze,
    analyze_recursion,
    analyze_steps,
    compare,
    criteria,
    critical,
    lyapunov,
    multilevel,
    region,
    simulate,
    spectrum,
    stationary,
    sweep,
)
from msdash.core.errors import ConvergenceError, InputError
from msdash.files.saving import save_system
from msdash.files.systems import load_system
from msdash.models.system import System
from msdash.models.typed.equation import Equation
from msdash.schemes.own import Method

__all__ = [
    "ConvergenceError",
    "Equation",
    "InputError",
    "Method",
    "System",
    "analyze",
    "analyze_recursion",
    "analyze_steps",
    "compare",
    "criteria",
    "critical",
    "load_system",
    "lyapunov",
    "multilevel",
    "region",
    "save_system",
    "simulate",
    "spectrum",
    "stationary",
    "sweep",
]
