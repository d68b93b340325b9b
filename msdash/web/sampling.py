"""Monte Carlo in short callbacks. The page carries the tally, so any worker will do."""

import base64
import binascii
from dataclasses import astuple
from functools import reduce

import numpy as np

from msdash.simulation.batches import Run, batch_size
from msdash.simulation.reliability import Assessment, assess
from msdash.simulation.statistics import Tally
from msdash.simulation.steppers import path_cost
from msdash.web.view import View

_CHUNK_SECONDS = 0.1


def _packed(tally: Tally) -> str:
    return base64.b64encode(np.array(astuple(tally)[1:], dtype="<f8").tobytes()).decode()


def _unpacked(text: str, run: Run, first: int, last: int) -> Tally:
    size = batch_size(run.problem)
    arrays = np.frombuffer(base64.b64decode(text), dtype="<f8").reshape(5, len(run.steps))
    return Tally(min(last * size, run.problem.paths) - first * size, *arrays)


def _carried(view: View, run: Run) -> tuple[int, Tally | None]:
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
    except (KeyError, TypeError, ValueError, binascii.Error):
        pass
    return 0, None


def sampled(view: View, run: Run, goes_on: bool) -> tuple[Tally, Assessment] | None:
    """What the page carries, with a further chunk of paths if the run `goes_on`."""
    problem, (done, tally) = run.problem, _carried(view, run)
    if goes_on and done < run.batches:
        seconds = batch_size(problem) * path_cost(problem) * run.steps[-1]
        first, done = done, min(done + int(np.clip(_CHUNK_SECONDS / seconds, 1, 100)), run.batches)

        def chunk() -> str:
            return _packed(reduce(Tally.merged, map(run.tally, range(first, done))))

        fresh = _unpacked(view.cached("chunk", problem, chunk, first, without=()), run, first, done)
        tally = tally.merged(fresh) if tally else fresh
    view.reply.more = done < run.batches
    if tally is None:
        return None
    view.reply.carry = {
        "run": view.key("run", problem, ()),
        "batches": done,
        "tally": _packed(tally),
    }

    def variance() -> np.ndarray:
        tails = view.cached("tails", problem, lambda: run.relative_variance, without=("seed",))
        return np.nan_to_num(np.array(tails, dtype=float), nan=np.inf)

    return tally, assess(run, tally, variance)
