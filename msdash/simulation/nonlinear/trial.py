"""A short trial of a nonlinear equation's own paths, which a local verdict cannot see."""

from dataclasses import dataclass

import numpy as np

from msdash.analysis.horizon import reported_steps
from msdash.models.problem import Problem
from msdash.simulation.curves import wanted_steps
from msdash.simulation.nonlinear.run import NonlinearRun

_PATHS, _MOST_STEPS = 200, 2000
#: Estimated seconds for the whole trial.
_SECONDS = 0.3


@dataclass(frozen=True)
class Escapes:
    """Of `count` paths up to the time `t_end`, `lost` have escaped in the way that `how` says."""

    lost: int
    count: int
    t_end: float
    how: str


def trial_escapes(problem: Problem) -> Escapes | None:
    """None if no path escapes, which does not show that none would in a longer or larger run."""
    trial = problem.at(paths=_PATHS, seed=0)
    affordable = int(_SECONDS / NonlinearRun(trial, np.arange(2)).step_cost)
    steps = max(min(wanted_steps(problem), _MOST_STEPS, affordable), 2)
    run = NonlinearRun(trial, reported_steps(steps))
    tally = run.tally(0)
    lost = tally.count - int(tally.remaining[-1])
    return Escapes(lost, tally.count, steps * problem.dt, run.how_escaped(tally)) if lost else None
