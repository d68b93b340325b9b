"""Is the scheme mean-square stable, and why?"""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from msdash.analysis.bounded.verdict import boundedness, growth_rate_of
from msdash.analysis.bounds import has_bound, paper_bound, stability_parameter
from msdash.analysis.local import Located, located
from msdash.analysis.lyapunov.scheme import decaying_exponent
from msdash.core.display import Explained
from msdash.core.errors import ConvergenceError
from msdash.models.parameters import RUN_PARAMETERS
from msdash.models.problem import Problem
from msdash.moments.dense.bracket import attempt
from msdash.moments.forms import generator, moment_operator
from msdash.moments.solvers.solver import PerronRoot


@dataclass(frozen=True)
class Analysis(Located, Explained):
    """The verdict on a scheme. `stable` means ρ(S) < 1, decided on `rho_minus_one`."""

    parameters: dict[str, Any]
    rho: float
    #: Free of cancellation, and exactly zero on the boundary to within rounding.
    rho_minus_one: float
    #: None only for a large system whose bounds stay apart, on both sides of 1.
    stable: bool | None
    #: Of the semi-discrete equation's second moment.
    growth_rate: float | None
    equation_stable: bool | None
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
    #: Checked bounds on ρ(S), and whether they decide. None where nothing is checked.
    rho_low: float | None = None
    rho_high: float | None = None
    certified: bool | None = None
    #: "deterministic", or "randomised" for a large system, where a false bound passes with a chance
    #: below 1e-9.
    check: str | None = None
    #: Whether ρ = 1 because the equation conserves a quantity.
    conserved: bool = False
    #: Whether the mean square stays bounded from every start. None if that could not be decided.
    bounded: bool | None = None
    #: Why it does not, where ρ(S) is 1 to within rounding: "jordan block", "noise", "source",
    #: "additive noise" or "slow gain".
    unbounded_by: str | None = None
    #: ρ(S) once the conserved directions are removed: ρ(S) if there are none, 0 if nothing is left.
    rho_rest: float | None = None
    #: ln ρ(S)/Δt, the scheme's counterpart of `growth_rate`.
    scheme_growth_rate: float | None = None
    #: The paths' Lyapunov exponent, if a quadrature shows that they decay though ρ(S) > 1.
    path_exponent: float | None = None
    #: Whether there is a source or additive noise. A stable run then settles, and does not decay.
    has_constant_terms: bool = False
    #: For a system from files: the stored name of each matrix, and the "unused" names.
    system: dict[str, Any] | None = None
    #: What was made of the input, and why a value is missing or inexact.
    notes: list[str] = field(default_factory=list)


@lru_cache(maxsize=16)
def scheme_radius(problem: Problem) -> PerronRoot:
    return moment_operator(problem).spectral_radius()


def equation_radius(problem: Problem) -> PerronRoot:
    """Remembered across step sizes, which the equation does not have."""
    return _equation_radius(replace(problem, dt=1.0))


@lru_cache(maxsize=16)
def _equation_radius(problem: Problem) -> PerronRoot:
    return generator(problem).spectral_radius()


def known_growth_rate(problem: Problem) -> float | None:
    try:
        return root.margin if (root := equation_radius(problem)).is_decided else None
    except ConvergenceError:
        return None


def norm_of(problem: Problem) -> tuple[float, float] | None:
    """‖S‖ and ‖S‖² − 1, or None if they cannot be computed."""
    # The state of a two-step method has no natural norm, and a projection does not bound it.
    if problem.scheme.memory > 1 or problem.sde.is_sparse:
        return None
    solver, rho = moment_operator(problem).euclidean_solver(), scheme_radius(problem).rho
    with attempt():
        excess = solver.norm_squared_minus_one()
        norm = float(np.sqrt(max(1 + excess, 0)))
        if rho * (1 - 1e-6) - 1e-7 <= norm < np.inf:
            return max(norm, rho), excess
    return None


def rho_beside(rho: float, excess: float) -> float:
    """Near 1, ρ is taken from the excess so that the two never contradict each other."""
    return 1 + excess if abs(excess) < 0.5 else rho


def outwards(bound: Fraction | None, way: int) -> float | None:
    """A float that is still a bound: rounded down if `way` is −1, and up if it is 1."""
    if bound is None:
        return None
    value = float(bound)
    return value if (Fraction(value) - bound) * way >= 0 else math.nextafter(value, way * np.inf)


def bounds_of(root: PerronRoot) -> tuple[float | None, float | None]:
    """The checked bounds as floats that still hold, and hold the rounded ρ too."""
    rho, low, high = (
        rho_beside(root.rho, root.margin),
        outwards(root.low, -1),
        outwards(root.high, 1),
    )
    return None if low is None else min(low, rho), None if high is None else max(high, rho)


def analyze(problem: Problem) -> Analysis:
    root, growth, notes = scheme_radius(problem), known_growth_rate(problem), problem.notes
    long_run = boundedness(problem, root)
    if long_run.margin == 0:  # Whatever the solver found beyond that is rounding.
        root = replace(root, rho=1.0, margin=0.0)
    bound = paper_bound(problem) if has_bound(problem) else None
    has_norm = problem.sde.is_dense and problem.scheme.memory == 1
    norm = norm_of(problem) if has_norm else None
    (low, high), rho, certified = bounds_of(root), rho_beside(root.rho, root.margin), root.certified
    if problem.choice.stage_rule:
        # The check holds for the assumed stages, and not for the library.
        low = high = certified = None
        (stages,) = moment_operator(problem).stages_at({})
        notes.append(f"At this Δt, {problem.choice.name} is assumed to take {stages} stages.")
    notes += _doubts("ρ(S)", root, 0, max(rho, 1e-3))
    if growth is None:
        notes.append("The equation's growth rate could not be computed reliably, and is left out.")
    elif growth:
        notes += _doubts("The growth rate", equation_radius(problem), 1, abs(growth))
    if has_norm and norm is None:
        notes.append("‖S‖ could not be computed, and is left out. The verdict does not need it.")
    notes += [long_run.note] if long_run.note else []
    rest, is_growing = long_run.rest_margin, root.is_decided and root.margin > 0
    return Analysis(
        parameters=problem.parameters(without=RUN_PARAMETERS),
        rho=rho,
        rho_minus_one=root.margin,
        stable=root.margin < 0 if root.is_decided else None,  # The paper's Corollary 2.6.
        growth_rate=growth,
        equation_stable=None if growth is None else growth < 0,
        bound=float(bound.value[0]) if bound else None,
        bound_proves_stability=bool(bound and bound.margin[0] < 0 and root.margin < 0),
        stability_parameter=stability_parameter(problem, bound),
        deciding_mode=None if root.mode is None else root.mode + 1,
        cause=None if root.margin < 0 or not root.is_decided else _cause(problem, root),
        norm=norm[0] if norm else None,
        rho_low=low,
        rho_high=high,
        certified=certified,
        check=None if certified is None else _kind_of_check(problem),
        conserved=root.margin == 0 and moment_operator(problem).conserves,
        bounded=long_run.is_bounded,
        unbounded_by=long_run.cause,
        rho_rest=None if long_run.is_bounded is None else rho if rest is None else 1 + rest,
        scheme_growth_rate=growth_rate_of(problem, root, long_run),
        path_exponent=decaying_exponent(problem, root.margin) if is_growing else None,
        has_constant_terms=problem.sde.has_constant_terms,
        system=problem.sde.stored_as,
        notes=notes,
        **located(problem),
    )


def _kind_of_check(problem: Problem) -> str:
    return "randomised" if moment_operator(problem).is_projected else "deterministic"


def _doubts(name: str, root: PerronRoot, origin: int, size: float) -> list[str]:
    """Where the bounds do not pin the digits that are shown."""
    is_projected = root.shape is not None and root.mode is None and root.certified is not None
    if root.low is None and root.high is None and not is_projected:
        return []
    low = -math.inf if root.low is None else float(root.low - origin)
    high = math.inf if root.high is None else float(root.high - origin)
    unit = root.scale if origin else min(root.scale, root.rho)
    if high - low <= 1e-6 * size + (1e-2 * unit if is_projected else 1e-6 * root.scale):
        return []
    if is_projected:
        sides = [f"at least {low:.7g}"] * (low > 0 or (low > -math.inf and origin == 1))
        known = " and ".join(sides + [f"below {high:.7g}"] * (high < math.inf))
        proved = f"it is only proved to be {known}" if known else "no bound on it is proved"
        return [f"{name} is an estimate that has converged, but {proved}."]
    return [f"{name} is only known to lie from {low:.7g} to {high:.7g}."]


def _cause(problem: Problem, root: PerronRoot) -> str:
    problem = problem if problem.is_classical else replace(problem, c_mu=0.0)
    scheme, equation = (of(problem).deterministic_margin() for of in (moment_operator, generator))
    if scheme < 0 or scheme == 0 < root.margin:
        return "noise"
    return "step size" if equation < 0 or equation == 0 < scheme else "drift"
