"""The Monte Carlo estimate of a nonlinear equation's mean square, beside its linearisation's."""

from dataclasses import replace
from typing import Any

import numpy as np

from msdash.analysis.horizon import reported_steps, steps_to_reach
from msdash.core.arrays import exp
from msdash.core.errors import ConvergenceError, InputError
from msdash.core.parallel import WORKERS, Progress, one_blas_thread, ordered_map
from msdash.models.problem import Problem
from msdash.schemes.catalogue import LIBRARIES
from msdash.simulation import curves
from msdash.simulation.curves import Simulation
from msdash.simulation.nonlinear.run import NonlinearRun, Survivors

#: Without a linearisation there is no rate that could suggest a horizon.
USUAL_STEPS = 200
_FEWEST_STEPS = 20
#: Estimated seconds for all paths, up to which the usual horizon is kept.
_USUAL_WORK = 60


def simulate(
    problem: Problem,
    workers: Any = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """For any problem. Only a local one has paths that its `LinearSDE` does not give."""
    if not (problem.is_local and problem.paths):
        return curves.simulate(problem, workers, scheduler, progress)
    if workers is not None:
        WORKERS.read(workers)
    with one_blas_thread():
        steps, notes = _plan(problem)
        run = NonlinearRun(problem, reported_steps(steps))
        total: Survivors | None = None
        for tally in ordered_map(run.tally, run.batches, workers, scheduler):
            total = total.merged(tally) if total else tally
            if progress:
                progress(total.count, problem.paths)
        assert total is not None
        linear = _linearised(problem.at(paths=0, t_end=problem.t_end or steps * problem.dt), run)
    assessment = run.assess(total)
    if problem.choice.name in LIBRARIES:
        notes.append(
            f"The paths are those of {problem.scheme.label}, whose step is that of "
            f"{problem.choice.name} on linear equations."
        )
    return replace(
        linear,
        parameters=linear.parameters | {"paths": problem.paths},
        estimate=exp(total.log_mean),
        std_error=exp(assessment.log_error),
        reliable=assessment.reliable,
        log10_estimate=total.log_mean / np.log(10),
        log10_std_error=assessment.log_error / np.log(10),
        std_error_source=assessment.source,
        escaped=total.escaped,
        notes=[*filter(None, [assessment.warning]), *notes, *linear.notes],
    )


def _plan(problem: Problem) -> tuple[int, list[str]]:
    trial = NonlinearRun(problem, np.arange(2))
    with np.errstate(all="ignore"):  # Refuses what cannot be stepped before work is handed out.
        list(trial.walk(trial.algebra(1, 0), 1))
    cost = trial.path_cost * problem.paths
    if problem.t_end is not None:
        steps = steps_to_reach(problem.t_end, problem.dt)
        if steps > (most := int(min(curves.MAX_STEPS, curves.MAX_SAMPLING_WORK / cost))):
            raise InputError(
                f"t_end: {problem.t_end:g} takes {steps:,} steps of dt = {problem.dt:g}. Accepted "
                f"for {problem.paths:,} paths of this equation: up to {most:,} steps.",
                "t_end",
            )
        return steps, []
    try:
        wanted = curves.wanted_steps(problem)
    except (InputError, ConvergenceError):
        wanted = USUAL_STEPS
    steps = min(wanted, curves.MAX_DEFAULT_STEPS, max(int(_USUAL_WORK / cost), _FEWEST_STEPS))
    return steps, [curves.shortened(wanted, steps, problem.dt)] if steps < wanted else []


def _linearised(problem: Problem, run: NonlinearRun) -> Simulation:
    """The linearisation's exact curve, or NaN with the reason."""
    try:
        linear = curves.simulate(problem)
    except (InputError, ConvergenceError) as error:
        nothing, reason = np.full(len(run.steps), np.nan), str(error).removeprefix("equation: ")
        columns = ("exact", "estimate", "std_error", "log10_exact", "log10_estimate")
        arrays: dict[str, Any] = dict.fromkeys((*columns, "log10_std_error", "reliable"), nothing)
        return Simulation(
            parameters=problem.parameters(),
            steps=int(run.steps[-1]),
            t=run.steps * problem.dt,
            **arrays,
            std_error_source=None,
            notes=[*problem.scheme_notes, f"There is no exact curve beside the paths: {reason}"],
            local=True,
        )
    own = (
        "The estimate is that of the nonlinear steps, and the exact curve is their linearisation's."
    )
    return replace(linear, notes=[own, *linear.notes])
