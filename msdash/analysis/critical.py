"""The stable step sizes and the critical noise intensity."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from msdash.analysis.bounded.steps import UNKNOWN, bounded_steps
from msdash.analysis.bounds import bound_margin, has_bound, paper_bound
from msdash.analysis.intensities import own_intensities
from msdash.analysis.large_ranges import projected_intensities
from msdash.analysis.local import Located, located
from msdash.analysis.resolution import unresolved
from msdash.analysis.scan import Interval, intersection
from msdash.analysis.steps import find_steps, proof_of, scan_steps, time_grid
from msdash.core.display import Explained
from msdash.core.errors import ConvergenceError, InputError
from msdash.models.parameters import RUN_PARAMETERS
from msdash.models.problem import Problem
from msdash.moments.forms import generator, moment_operator
from msdash.moments.operator import MomentOperator
from msdash.moments.projected.operator import ProjectedOperator

StepRange = tuple[float, float | None]


@dataclass(frozen=True)
class Critical(Located, Explained):
    """Ranges are open intervals (low, high), with None for no upper end."""

    parameters: dict[str, Any]
    #: At this dt the scheme is stable for smaller c_mu. None if for every c_mu, or for none.
    critical_c_mu: float | None
    #: Tells those two cases apart.
    stable_without_noise: bool
    #: At this c_mu.
    stable_dt: list[StepRange]
    #: What the paper's sufficient condition guarantees. None where it does not apply.
    guaranteed_c_mu: float | None
    guaranteed_dt: list[StepRange] | None
    #: The semi-discrete equation's own critical c_mu.
    equation_c_mu: float | None
    #: At this dt. Only for the paper's schemes is it always one range that starts at zero.
    stable_c_mu: list[StepRange] = field(default_factory=list)
    #: Whether the check confirms `stable_dt` on both sides of each end. None if there is no check.
    certified: bool | None = None
    system: dict[str, Any] | None = None
    notes: list[str] = field(default_factory=list)
    #: "range" if every step inside `stable_dt` is proved stable and every other unstable. "ends" if
    #: that is proved on both sides of each end, and the rest was scanned. Otherwise None.
    proved: str | None = None
    #: For a nonlinear equation with an initial value: `stable_dt` with the Jacobians there.
    stable_dt_at_start: list[StepRange] | None = None
    #: Where the mean square stays bounded. It is `stable_dt` unless the scheme conserves a
    #: quantity, and then it is not proved. None if it could not be found.
    bounded_dt: list[StepRange] | None = None


def critical(problem: Problem) -> Critical:
    operator, notes = moment_operator(problem), problem.notes
    intensities, doubts = _intensities(operator)
    c_mu, found = _first_loss(intensities), find_steps(problem)
    steps, certified = found.intervals, found.is_confirmed
    if not found.is_resolved:
        notes.append(unresolved("Δt"))
    guaranteed_c_mu, guaranteed_dt = None, None
    if has_bound(problem):
        # Where the bound is sharp, rounding must not carry it past the exact limit.
        guaranteed_c_mu = _proper(min(paper_bound(problem).critical_c_mu[0], c_mu))
        bounded = scan_steps(lambda dt: bound_margin(problem, {"dt": dt}), time_grid(problem, 8))
        guaranteed_dt = step_ranges_of(intersection(bounded, steps))
    not_growing = bounded_steps(problem, steps)
    if operator.conserves:
        notes.append("The drift conserves a quantity, so no step size is asymptotically stable.")
    elif certified is False and (steps or not not_growing):
        notes.append("The check could not confirm all of the stable range of Δt.")
    if not_growing is None:
        notes.append(UNKNOWN)
    try:
        of_equation, further = _intensities(generator(problem))
    except ConvergenceError:
        of_equation, further = [], ["The equation's critical C_μ could not be computed reliably."]
    at_start, remarks = _steps_at_start(problem)
    return Critical(
        parameters=problem.parameters(without=RUN_PARAMETERS),
        critical_c_mu=_proper(c_mu),
        stable_without_noise=bool(c_mu > 0),
        stable_dt=step_ranges_of(steps),
        guaranteed_c_mu=guaranteed_c_mu,
        guaranteed_dt=guaranteed_dt,
        equation_c_mu=_proper(_first_loss(of_equation)),
        stable_c_mu=step_ranges_of(intensities),
        certified=certified,
        proved=proof_of(problem, found),
        system=problem.sde.stored_as,
        stable_dt_at_start=at_start,
        bounded_dt=None if not_growing is None else step_ranges_of(not_growing),
        notes=[*notes, *doubts, *further, *remarks],
        **located(problem),
    )


def _intensities(operator: MomentOperator) -> tuple[list[Interval], list[str]]:
    if not isinstance(operator, ProjectedOperator):
        return own_intensities(operator)
    operator.require_step()
    return projected_intensities(operator)


def _steps_at_start(problem: Problem) -> tuple[list[StepRange] | None, list[str]]:
    """Many runs blow up in their first steps, where the equation is stiffer than at rest."""
    if not problem.model.is_nonlinear:
        return None, []
    if not (model := problem.model.at_start()):
        return None, ["Type an initial value, as in x(0) = 1, for the stable steps at the start."]
    frozen = replace(problem, model=model)
    try:
        steps = step_ranges_of(find_steps(frozen).intervals)
        is_growing = not steps and not generator(frozen).spectral_radius().margin < 0
    except (InputError, ConvergenceError) as error:
        reason = str(error).removeprefix("equation: ")
        return None, [f"The stable steps at the start are left out: {reason}"]
    if is_growing:
        return steps, [
            "At the start the equation itself does not draw nearby paths together, so no step is "
            "stable there. That need not last, and is no fault of the scheme."
        ]
    return steps, []


def _first_loss(intervals: list[Interval]) -> float:
    return intervals[0][1] if intervals and intervals[0][0] == 0 else 0.0


def _proper(value: float) -> float | None:
    return float(value) if 0 < value < np.inf else None


def step_ranges_of(intervals: list[Interval]) -> list[StepRange]:
    return [(float(low), float(high) if high < np.inf else None) for low, high in intervals]
