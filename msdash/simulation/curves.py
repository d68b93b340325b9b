"""Mean-square curves: the exact one, with a Monte Carlo estimate beside it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from msdash.analysis.horizon import reported_steps, steps_to_reach, suitable_steps
from msdash.analysis.local import Located, located
from msdash.analysis.moments import cost_per_step, log_mean_square
from msdash.analysis.rounding import rounding_notes
from msdash.analysis.stationary.curves import curve_reduction
from msdash.core.arrays import Array, exp
from msdash.core.display import Pictured
from msdash.core.errors import InputError
from msdash.core.parallel import WORKERS, Progress, one_blas_thread, ordered_map
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator
from msdash.moments.projected.operator import ProjectedOperator
from msdash.simulation.batches import Run, batch_size
from msdash.simulation.reliability import assess
from msdash.simulation.statistics import Tally
from msdash.simulation.steppers import path_cost

MAX_STEPS = 10**7
MAX_DEFAULT_STEPS = 5000
#: In estimated seconds on one core.
MAX_EXACT_WORK, MAX_SAMPLING_WORK = 3600, 10**7


@dataclass(frozen=True)
class Simulation(Located, Pictured):
    """Arrays of one length. A value out of floating-point range survives in its logarithm."""

    parameters: dict[str, Any]
    steps: int
    t: Array
    exact: Array
    #: NaN where there are no paths.
    estimate: Array
    std_error: Array
    reliable: Array
    log10_exact: Array
    log10_estimate: Array
    log10_std_error: Array
    #: "closed form" or "sample".
    std_error_source: str | None
    #: Sentences on a shortened horizon and on where the estimate is unreliable.
    notes: list[str]
    #: The share of paths that have overflowed, or left the equation's domain. NaN without paths.
    escaped: Array = field(default_factory=lambda: np.empty(0))


def wanted_steps(problem: Problem) -> int:
    if problem.t_end is None:
        return suitable_steps(problem)
    return steps_to_reach(problem.t_end, problem.dt)


def affordable_steps(problem: Problem, exact_seconds: float, batch_seconds: float) -> int:
    """As many as keep the exact curve, and one batch of paths, within their estimated times."""
    steps = min(MAX_STEPS, exact_seconds / max(cost_per_step(problem), 1e-12))
    if problem.paths:
        batch = min(problem.paths, batch_size(problem)) * path_cost(problem) + 3e-5
        steps = min(steps, batch_seconds / batch)
    return max(int(float(f"{steps:.2g}")), 2)


def shortened(wanted: int, steps: int, dt: float) -> str:
    return (
        f"The horizon is shortened to t = {steps * dt:.3g} ({steps:,} steps): reaching "
        f"t = {wanted * dt:.3g} would take {wanted:,} steps."
    )


def curve_notes(problem: Problem, steps: int) -> list[str]:
    """On the accuracy of the exact curve, where that is not rounding alone."""
    if problem.sde.has_constant_terms:
        reduction = curve_reduction(problem, steps)
        accuracy = reduction.accuracy
        return [] if accuracy is None else _rank_notes(reduction.problem.size, accuracy)
    if not isinstance(operator := moment_operator(problem), ProjectedOperator):
        return []
    curve = operator.curve(steps)
    return _rank_notes(curve.space.rank, curve.accuracy)


def _rank_notes(rank: int, accuracy: float) -> list[str]:
    return [
        f"The exact curve is computed in rank {rank}, to a relative accuracy of about "
        f"{accuracy:.0e}." + " It has not settled, and may be far off." * (accuracy > 1e-3)
    ]


def _plan(problem: Problem) -> tuple[int, list[str]]:
    wanted = wanted_steps(problem)
    if problem.t_end is None:
        steps = min(wanted, MAX_DEFAULT_STEPS, affordable_steps(problem, 10, 2))
    else:
        steps, most = wanted, affordable_steps(problem, MAX_EXACT_WORK, np.inf)
        if steps > most:
            raise InputError(
                f"t_end: {problem.t_end:g} takes {steps:,} steps of dt = {problem.dt:g}. Accepted "
                f"at this size: up to {most:,} steps, or t_end = {most * problem.dt:g}.",
                "t_end",
            )
    most = int(MAX_SAMPLING_WORK / (steps * path_cost(problem)))
    if problem.paths > most:
        raise InputError(
            f"paths: {problem.paths} paths of {steps:,} steps would take months. Accepted for "
            f"this run: up to {most:,}.",
            "paths",
        )
    return steps, [shortened(wanted, steps, problem.dt)] if steps < wanted else []


def simulate(
    problem: Problem,
    workers: Any = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Simulation:
    if workers is not None:
        WORKERS.read(workers)
    with one_blas_thread():
        steps, notes = _plan(problem)
        run = Run(problem, reported_steps(steps))
        tally = sample(run, workers, scheduler, progress) if problem.paths else None
        exact = log_mean_square(problem, run.steps)
    notes += problem.model.run_notes(problem.values) + problem.scheme_notes
    notes += curve_notes(problem, steps) + rounding_notes(run.steps, exact, problem.dt)
    estimate = error = np.full(len(exact), np.nan)
    reliable, source = np.zeros(len(exact), dtype=bool), None
    if tally:
        assessment = assess(run, tally)
        # At the start both curves are one number, which rounding should not tell apart.
        estimate, error = np.r_[exact[0], tally.log_mean[1:]], assessment.log_error
        reliable, source = assessment.reliable, assessment.source
        notes += filter(None, [assessment.warning])
    return Simulation(
        parameters=problem.parameters() | {"t_end": problem.t_end or steps * problem.dt},
        steps=steps,
        t=run.steps * problem.dt,
        exact=exp(exact),
        estimate=exp(estimate),
        std_error=exp(error),
        reliable=reliable,
        log10_exact=exact / np.log(10),
        log10_estimate=estimate / np.log(10),
        log10_std_error=error / np.log(10),
        std_error_source=source,
        notes=notes,
        # A linear path is rescaled as it grows, and so never overflows.
        escaped=np.full(len(exact), 0.0 if tally else np.nan),
        **located(problem),
    )


def sample(run: Run, workers: Any, scheduler: str | None, progress: Progress | None) -> Tally:
    _ = run.stepper  # Refuses a scheme that cannot be sampled before any work is handed out.
    total: Tally | None = None
    for tally in ordered_map(run.tally, run.batches, workers, scheduler):
        total = total.merged(tally) if total else tally
        if progress:
            progress(total.count, run.problem.paths)
    assert total is not None
    return total
