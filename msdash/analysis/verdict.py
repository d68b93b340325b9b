"""Is the scheme mean-square stable, and why?"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from msdash.analysis.bounds import has_bound, paper_bound, stability_parameter
from msdash.model.parameters import RUN_PARAMETERS
from msdash.model.problem import Problem
from msdash.operators.assemble import operator_of
from msdash.operators.operator import Top


@dataclass(frozen=True)
class Analysis:
    """The verdict on a scheme. `stable` means ρ(S) < 1, decided on `rho_minus_one`."""

    parameters: dict[str, Any]
    rho: float
    #: Free of cancellation, and exactly zero on the boundary to within rounding.
    rho_minus_one: float
    stable: bool
    #: Of the semi-discrete equation's second moment.
    growth_rate: float
    equation_stable: bool
    #: The paper's upper bound on ρ(S). None unless −A is symmetric positive definite.
    bound: float | None
    bound_proves_stability: bool
    #: The paper's Table 2, for its three schemes with Euler–Maruyama and no reaction.
    stability_parameter: float | None
    #: Counted from 1. None for a system without symmetric structure.
    deciding_mode: int | None
    #: What makes it unstable: "step size", "noise" or "drift". None if it is stable.
    cause: str | None
    #: ‖S‖, for a system of matrices. For the heat equation `criteria` computes it.
    norm: float | None


@lru_cache(maxsize=16)
def scheme_top(problem: Problem) -> Top:
    return operator_of(problem).top()


def equation_top(problem: Problem) -> Top:
    """Remembered across step sizes, which the equation does not have."""
    return _equation_top(replace(problem, dt=1.0))


@lru_cache(maxsize=16)
def _equation_top(problem: Problem) -> Top:
    return operator_of(problem, continuous=True).top()


def norm_of(problem: Problem) -> tuple[float, float]:
    """‖S‖ and ‖S‖² − 1."""
    excess = operator_of(problem, norms=True).norm_excess()
    return max(float(np.sqrt(max(1 + excess, 0))), scheme_top(problem).rho), excess


def rho_beside(rho: float, excess: float) -> float:
    """Near 1, ρ is taken from the excess so that the two never contradict each other."""
    return 1 + excess if abs(excess) < 0.5 else rho


def analyze(problem: Problem) -> Analysis:
    top, growth = scheme_top(problem), equation_top(problem).excess
    bound = paper_bound(problem) if has_bound(problem) else None
    return Analysis(
        parameters=problem.parameters(without=RUN_PARAMETERS),
        rho=rho_beside(top.rho, top.excess),
        rho_minus_one=top.excess,
        stable=top.excess < 0,
        growth_rate=growth,
        equation_stable=growth < 0,
        bound=float(bound.value[0]) if bound else None,
        bound_proves_stability=bool(bound and bound.excess[0] < 0),
        stability_parameter=stability_parameter(problem, bound),
        deciding_mode=None if top.mode is None else top.mode + 1,
        cause=None if top.excess < 0 else _cause(problem),
        norm=norm_of(problem)[0] if problem.system else None,
    )


def _cause(problem: Problem) -> str:
    if operator_of(problem).drift_excess()[0] < 0:
        return "noise"
    return "step size" if operator_of(problem, continuous=True).drift_excess()[0] < 0 else "drift"
