"""Monte Carlo in short requests. The browser carries the tally, so any worker will do."""

import base64
import binascii
from dataclasses import astuple, dataclass
from functools import reduce
from typing import Any

import numpy as np

from msdash.core.arrays import Array, exp
from msdash.core.errors import InputError
from msdash.model.problem import Problem
from msdash.simulation.batches import Run, batch_size
from msdash.simulation.reliability import Assessment, assess
from msdash.simulation.statistics import Tally
from msdash.simulation.steppers import path_cost
from msdash.web import plots
from msdash.web.context import Context
from msdash.web.markup import h, note
from msdash.web.panels.curve import Exact, own_curve
from msdash.web.panels.realisations import single_paths, typical_path_note
from msdash.web.plots import Figure
from msdash.web.scales import LogScale

_CHUNK_SECONDS = 0.1
_MOST_MARKERS = 31


@dataclass(frozen=True)
class Carried:
    batches: int
    tally: Tally


def _packed(tally: Tally) -> str:
    return base64.b64encode(np.array(astuple(tally)[1:], dtype="<f8").tobytes()).decode()


def _unpacked(text: str, run: Run, first: int, last: int) -> Tally:
    size = batch_size(run.problem)
    arrays = np.frombuffer(base64.b64decode(text), dtype="<f8").reshape(5, len(run.steps))
    return Tally(min(last * size, run.problem.paths) - first * size, *arrays)


def _run_key(context: Context) -> str:
    return context.key("run", context.problem, ())


def carried(context: Context, run: Run) -> Carried | None:
    """The tally so far, unless it is faulty, or from other parameters or other numerics."""
    state = context.body.get("carry")
    try:
        if (
            isinstance(state, dict)
            and state["run"] == _run_key(context)
            and 0 < state["batches"] <= run.batches
        ):
            batches = int(state["batches"])
            return Carried(batches, _unpacked(state["tally"], run, 0, batches))
    except (KeyError, TypeError, ValueError, binascii.Error):
        pass
    return None


def sampling_panel(context: Context) -> dict[str, Any]:
    problem = context.problem
    if not problem.paths:
        return _finished_without(None)
    exact = own_curve(context)
    run = Run(problem, exact.steps)
    so_far = carried(context, run)
    first = so_far.batches if so_far else 0
    seconds = batch_size(problem) * path_cost(problem) * exact.steps[-1]
    last = min(first + int(np.clip(_CHUNK_SECONDS / seconds, 1, 100)), run.batches)
    if so_far and first == last:
        tally = so_far.tally
    else:

        def chunk() -> str:
            return _packed(reduce(Tally.merged, map(run.tally, range(first, last))))

        try:
            fresh = _unpacked(
                context.cached("chunk", problem, chunk, first, without=()), run, first, last
            )
        except InputError as error:
            return _finished_without(str(error))
        tally = so_far.tally.merged(fresh) if so_far else fresh
    assessment, done = assess(run, tally), last == run.batches
    notes = [assessment.warning, typical_path_note(single_paths(context), exact) if done else None]
    scale = _scale(context.body.get("scale"), exact, tally.log_mean)
    source = "true" if assessment.source == "closed form" else "sample"
    return {
        "html": {
            "sampling-notes": [note(text) for text in notes if text],
            "progress-text": [f"{tally.count:,} of {problem.paths:,} paths · band ±2 {source} SE"],
        },
        "data": {
            "traces": estimate_traces(exact.t, tally.log_mean, assessment, scale, problem),
            "shapes": _doubtful_stretches(exact.t, assessment.reliable),
            "axis": scale.axis(),
            "progress": tally.count / problem.paths,
            "carry": {"run": _run_key(context), "batches": last, "tally": _packed(tally)},
            "done": done,
        },
    }


def _finished_without(reason: str | None) -> dict[str, Any]:
    notes = [h("p", reason, cls="note")] if reason else []
    html = {"sampling-notes": notes, "progress-text": ["Exact curves only, with no paths"]}
    return {"html": html, "data": {"traces": [], "progress": 0, "done": True}}


def _scale(given: Any, exact: Exact, estimate: Array) -> LogScale:
    """The exact curves' axis, stretched where the estimate leaves it."""
    is_pair = isinstance(given, list) and len(given) == 2
    if not (
        is_pair
        and all(isinstance(x, int | float) and abs(x) < 1e12 for x in given)
        and given[0] < given[1]
    ):
        return LogScale.around([exact.logs], [estimate])
    scale, wanted = LogScale(*given), LogScale.around([exact.logs], [estimate])
    exponents = estimate / np.log(10)
    stretched = LogScale(
        min(wanted.low, scale.low) if exponents.min() < scale.low else scale.low,
        max(wanted.high, scale.high) if exponents.max() > scale.high else scale.high,
    )
    return stretched if stretched.is_native == scale.is_native else scale


def estimate_traces(
    t: Array, logs: Array, assessment: Assessment, scale: LogScale, problem: Problem
) -> list[Figure]:
    """The band, then the estimate: filled markers where it is reliable, hollow ones elsewhere."""
    with np.errstate(invalid="ignore"):
        width = 2 * exp(assessment.log_error - logs)
    # The band ends where it reaches zero, since on a log scale it would then fill the plot.
    shown = plots.evenly(int(np.argmin(np.r_[width < 1, False])), 200)
    upper, lower = logs[shown] + np.log1p(width[shown]), logs[shown] + np.log1p(-width[shown])
    faint, tint = plots.colour(problem, faint=True), plots.colour(problem)
    band = scale.line(np.r_[t[shown], t[shown][::-1]], np.r_[upper, lower[::-1]], "band", faint, 0)
    style = {"fill": "toself", "fillcolor": faint, "showlegend": False}
    traces = [band | style | {"hoverinfo": "skip", "hovertemplate": ""}]
    marked = plots.evenly(len(t), _MOST_MARKERS)
    for reliable, name, marker in (
        (True, "Monte Carlo", plots.dot(tint, 7.5)),
        (False, "unreliable", plots.dot(plots.PANEL, 6.5, tint)),
    ):
        if len(at := marked[assessment.reliable[marked] == reliable]):
            traces.append(scale.points(t[at], logs[at], name, marker))
    return traces


def _doubtful_stretches(t: Array, reliable: Array) -> list[dict[str, Any]]:
    edges = np.r_[t[0], (t[1:] + t[:-1]) / 2, t[-1]]
    changes = np.flatnonzero(np.diff(np.r_[True, reliable, True]))
    style = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "layer": "below",
        "line": {"width": 0},
    }
    return [
        style | {"x0": edges[start], "x1": edges[end], "fillcolor": "var(--doubt)"}
        for start, end in changes.reshape(-1, 2)[:20]
    ]
