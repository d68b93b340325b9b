"""Monte Carlo in short callbacks. The page carries the tally, so any worker will do."""

import base64
import binascii
from functools import reduce
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.models.problem import Problem
from msdash.simulation.batches import Run, batch_size
from msdash.simulation.nonlinear.run import NonlinearRun, Survivors
from msdash.simulation.reliability import Assessment, assess
from msdash.simulation.statistics import Tally
from msdash.simulation.steppers import path_cost
from msdash.web.view import View

_CHUNK_SECONDS = 0.1

AnyRun = Run | NonlinearRun
AnyTally = Tally | Survivors


def run_of(problem: Problem, steps: Array) -> AnyRun:
    """The paths are always those of the equation itself, and never its linearisation's."""
    return NonlinearRun(problem, steps) if problem.is_local else Run(problem, steps)


def _batch(run: AnyRun) -> tuple[int, float]:
    """Its number of paths, and the rough seconds for one step of one of them."""
    if isinstance(run, NonlinearRun):
        return run.batch_size, run.path_cost
    return batch_size(run.problem), path_cost(run.problem)


def _packed(tally: AnyTally) -> str:
    """As five rows. The count is left out, since the batches give it."""
    rows = np.broadcast_arrays(*list(vars(tally).values())[1:])
    return base64.b64encode(np.array(rows, dtype="<f8").tobytes()).decode()


def _unpacked(text: str, run: AnyRun, first: int, last: int) -> AnyTally:
    size = _batch(run)[0]
    count = min(last * size, run.problem.paths) - first * size
    rows = np.frombuffer(base64.b64decode(text), dtype="<f8").reshape(5, len(run.steps))
    if isinstance(run, NonlinearRun):
        return Survivors(count, rows[0], rows[1], rows[2], rows[3], int(rows[4, 0]))
    return Tally(count, *rows)


def _merged(first: Any, second: Any) -> AnyTally:
    return first.merged(second)


def _carried(view: View, run: AnyRun) -> tuple[int, AnyTally | None]:
    """The batches and the tally so far, unless faulty, or from other parameters or numerics."""
    state = view.request.carry
    try:
        is_ours = isinstance(state, dict) and state["run"] == view.key("run", run.problem, ())
        if (
            is_ours
            and isinstance(state, dict)
            and 0 < (batches := int(state["batches"])) <= run.batches
        ):
            return batches, _unpacked(state["tally"], run, 0, batches)
    except (KeyError, TypeError, ValueError, OverflowError, binascii.Error):
        pass
    return 0, None


def sampled(view: View, steps: Array, goes_on: bool) -> tuple[AnyTally, Assessment] | None:
    """What the page carries, with a further chunk of paths if the run `goes_on`."""
    problem, run = view.problem, run_of(view.problem, steps)
    done, tally = _carried(view, run)
    if goes_on and done < run.batches:
        size, cost = _batch(run)
        wanted = int(np.clip(_CHUNK_SECONDS / (size * cost * run.steps[-1]), 1, 100))
        first, done = done, min(done + wanted, run.batches)

        def chunk() -> str:
            tallies: list[AnyTally] = [run.tally(index) for index in range(first, done)]
            return _packed(reduce(_merged, tallies))

        fresh = _unpacked(view.cached("chunk", problem, chunk, first, without=()), run, first, done)
        tally = _merged(tally, fresh) if tally else fresh
    view.reply.more = done < run.batches
    if tally is None:
        return None
    view.reply.carry = {
        "run": view.key("run", problem, ()),
        "batches": done,
        "tally": _packed(tally),
    }
    return tally, _assessed(view, run, tally)


def _assessed(view: View, run: AnyRun, tally: Any) -> Assessment:
    if isinstance(run, NonlinearRun):
        return run.assess(tally)

    def variance() -> Array:
        tails = view.cached("tails", run.problem, lambda: run.relative_variance, without=("seed",))
        return np.nan_to_num(np.array(tails, dtype=float), nan=np.inf)

    return assess(run, tally, variance)
