"""Whether the mean square stays bounded from every start, at one step size.

Where ρ(S) is plainly off 1, it decides. Otherwise the equation's own neutral modes are removed,
and if that does not settle it, the step's matrices are examined. A conservation law that holds to
within the rounding of the equation's entries is taken as meant. One of the scheme is accepted only
if it holds at a larger step too, where a slow gain could not hide in the rounding.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from msdash.analysis.bounded.constant_terms import with_constant_coordinate
from msdash.analysis.bounded.invariants import (
    ADDITIVE,
    JORDAN_BLOCK,
    NOISE,
    SLOW_GAIN,
    SOURCE,
    Finding,
    Step,
    examine,
    is_off_one,
    robust_margin,
)
from msdash.analysis.bounded.large import large_finding
from msdash.analysis.bounded.modes import norm_of
from msdash.analysis.bounded.reduction import Reduction, reduced
from msdash.analysis.bounded.waves import wave_gain
from msdash.analysis.standard_form import standard_form
from msdash.core.errors import ConvergenceError, InputError
from msdash.models.problem import Problem
from msdash.moments.dense.wiener_chaos import DenseChaosOperator
from msdash.moments.forms import moment_operator, scheme_taken
from msdash.moments.solvers.solver import PerronRoot
from msdash.schemes.chaos import ChaosAlgebra
from msdash.schemes.probing import ACCURACY

#: Δt times the fastest rate, at a step that is neither tiny nor near a limit. It is no round
#: number, since the limits of textbook cases are.
MODERATE = 0.2917
UNDECIDED = (
    "ρ(S) is 1 to within rounding, and rounding cannot tell whether the mean square stays bounded."
)
TOO_LARGE = (
    "ρ(S) is 1 to within rounding, and it is not known whether the mean square stays bounded. For "
    "a large system that is decided only for a few steady states or conserved sums. Try a coarser "
    "mesh."
)


@dataclass(frozen=True)
class Boundedness:
    is_bounded: bool | None
    #: ρ − 1 once the conserved directions are removed. None if that is ρ(S) − 1 itself.
    rest_margin: float | None = None
    #: Why the mean square grows, where ρ(S) is 1 to within rounding.
    cause: str | None = None
    #: ρ(S) − 1, where that is known though it is below the rounding of ρ(S).
    margin: float | None = None
    note: str | None = None


def boundedness(problem: Problem, root: PerronRoot) -> Boundedness:
    """`root` is the problem's ρ(S)."""
    if is_off_one(root):
        return Boundedness(root.margin < 0)
    if not root.is_decided:
        return Boundedness(None)
    try:
        found = large_finding(problem) if problem.sde.is_sparse else _dense_finding(problem)
    except InputError as error:  # Such as a step with too many matrices to be written out.
        reason = str(error).removeprefix("scheme: ")
        return Boundedness(None, note=f"Whether the mean square is bounded is left out: {reason}")
    if found.is_bounded is None:
        return Boundedness(None, note=TOO_LARGE if problem.sde.is_sparse else UNDECIDED)
    is_conserving = found.neutral and (found.is_bounded or found.cause in (SOURCE, ADDITIVE))
    is_slow = not is_conserving and found.cause in (SLOW_GAIN, None)
    return Boundedness(
        found.is_bounded,
        rest_margin=found.margin if is_conserving else None,
        cause=found.cause,
        margin=found.margin if is_slow else 0.0,
    )


def growth_rate_of(problem: Problem, root: PerronRoot, found: Boundedness) -> float | None:
    """ln ρ(S)/Δt."""
    if not root.is_decided:
        return None
    margin = root.margin if found.margin is None else found.margin
    if abs(margin) < 0.5:
        return math.log1p(margin) / problem.dt
    return math.log(root.rho) / problem.dt if root.rho > 0 else -math.inf


def _dense_finding(problem: Problem) -> Finding:
    found = homogeneous_finding(problem)
    is_exposed = found.is_bounded and found.neutral and problem.sde.has_constant_terms
    return _with_constant_terms(problem, found) if is_exposed else found


def homogeneous_finding(problem: Problem) -> Finding:
    reduction = reduced(problem)
    return (reduction and _by_reduction(problem, reduction)) or _at_every_step(problem)


def fastest_rate(problem: Problem) -> float:
    form = standard_form(problem)
    noise = problem.c_mu * sum(norm_of(term) ** 2 for term in form.noise)
    return norm_of(form.drift) + norm_of(form.explicit_drift) + noise or 1.0


def rest_margin(problem: Problem, rest: Problem | None) -> float:
    """ρ − 1 of what a reduction leaves. Zero if it is within the rounding of that reduction."""
    if rest is None:
        return -1.0
    try:
        margin = robust_margin(moment_operator(rest).spectral_radius())
    except ConvergenceError:
        return 0.0
    form = standard_form(problem)
    pace = 0.0 if form.is_self_adjoint else problem.dt * fastest_rate(problem)
    return margin if abs(margin) > form.rounding * pace else 0.0


def _by_reduction(problem: Problem, reduction: Reduction) -> Finding | None:
    """None if the rest is neutral too, so that the two may feed each other."""
    gains = wave_gain(scheme_taken(problem))(problem.dt * reduction.frequencies)
    if (gains > 0).any():
        return Finding(False, float(np.nanmax(gains)), cause=SLOW_GAIN)
    margin = rest_margin(problem, reduction.rest)
    if margin == 0:
        return None
    if margin > 0:
        return Finding(False, margin, cause=SLOW_GAIN)
    if np.isnan(gains).any():
        return Finding(None)
    kept = reduction.removed if (gains == 0).any() else 0
    return Finding(True, float(gains[gains < 0].max(initial=margin)), kept)


def step_of(problem: Problem) -> Step:
    form, operator = standard_form(problem), moment_operator(problem)
    if operator.scheme.written:
        if not isinstance(operator, DenseChaosOperator):
            operator = DenseChaosOperator(problem)
        terms = operator.coefficients
        rounding = form.rounding + ACCURACY / min(norm_of(terms.i_minus_d) or 1.0, 1.0)
    else:
        point = replace(operator.at(problem.dt, problem.c_mu), reaction=0.0)
        given = form.drift, form.explicit_drift, form.noise, np.eye(form.size)
        terms = ChaosAlgebra.at(point, *given).expand(operator.scheme)
        # A solve with I − Z loses as many digits as Z is large, unless Z is diagonal.
        is_exact = form.is_self_adjoint or operator.scheme.is_explicit
        rounding = form.rounding * (1 + (not is_exact) * problem.dt * norm_of(form.drift))
    return Step(-terms.i_minus_d, terms.noise, rounding)


def finding_at(problem: Problem, dt: float) -> Finding:
    """From the matrices of this one step, so that a gain below their rounding goes unseen."""
    with np.errstate(all="ignore"):
        try:
            step = step_of(problem.at(dt=dt))
        except np.linalg.LinAlgError:
            return Finding(None)
        if not norm_of(step.change) + norm_of(step.noise) < 1e30:
            return Finding(False, np.inf)
        return examine(step) if step.resolution < 1e-4 else Finding(None)


def _at_every_step(problem: Problem) -> Finding:
    dt, found = problem.dt, finding_at(problem, problem.dt)
    if found.is_bounded is False and found.cause is None:
        return replace(found, cause=SLOW_GAIN)
    if found.is_bounded and not found.neutral:
        return found
    nearby = finding_at(problem, 0.83 * dt)
    if nearby.is_bounded is not None and nearby.neutral < max(found.neutral, 1):
        return Finding(None)  # At the very end of a range of steps.
    moderate = MODERATE * (dt / found.turn if found.turn else 1 / fastest_rate(problem))
    if found.is_bounded is not None and (
        moderate < 2 * dt or finding_at(problem, moderate).neutral >= found.neutral
    ):
        return found
    # The sign of the gain is that at the smallest step where it shows, and its size a power law.
    larger = dt
    while (larger := 4 * larger) < 4 * moderate:
        shown = finding_at(problem, larger)
        if shown.is_bounded is None or shown.neutral >= found.neutral > 0:
            continue
        if shown.cause or abs(shown.margin) > 1e-5:
            return shown if shown.cause == found.cause is not None else Finding(None)
        power = round(np.log2(abs(finding_at(problem, 2 * larger).margin / shown.margin) or 1))
        margin = shown.margin * (dt / larger) ** power
        return replace(shown, margin=margin, cause=None if shown.is_bounded else SLOW_GAIN)
    return Finding(None)


def _with_constant_terms(problem: Problem, found: Finding) -> Finding:
    def driven(has_noise: bool) -> Finding:
        extended = with_constant_coordinate(problem, fastest_rate(problem), has_noise)
        return found if extended is None else homogeneous_finding(extended)

    whole = driven(has_noise=True)
    if whole.cause not in (JORDAN_BLOCK, NOISE):
        return found if whole.is_bounded else Finding(None)
    is_source = whole.cause == JORDAN_BLOCK or not driven(has_noise=False).is_bounded
    return replace(found, is_bounded=False, cause=SOURCE if is_source else ADDITIVE)
