"""Results that several panels share, through the cache."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from msdash.analysis.critical import Critical, critical
from msdash.analysis.horizon import reported_steps
from msdash.analysis.moments import log_mean_square
from msdash.analysis.shapes import deciding_shape
from msdash.analysis.spectrum import Spectrum, spectrum
from msdash.analysis.verdict import Analysis, analyze
from msdash.core.arrays import Array, log, thinned_out
from msdash.core.errors import InputError
from msdash.models.parameters import RUN_PARAMETERS
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator
from msdash.simulation.batches import Run
from msdash.simulation.curves import affordable_steps, wanted_steps
from msdash.web import nonlinear
from msdash.web.view import View

_DEFAULT_STEPS, _SINGLE_PATHS = 2000, 16
#: Estimated seconds for the exact curve and for one batch of paths: by default, and if asked for.
USUAL_SECONDS, _MOST_SECONDS = (0.6, 1.3), (3.0, 2.5)
NOT_EXACT = ("t_end", "paths", "seed", "driver", "jump_rate")
#: The random stream of single paths, far from any batch of the estimate.
STREAM = 2**40


def logs_from_json(values: Any) -> Array:
    """JSON has no −∞, so a mean square of exactly zero comes back as null."""
    return np.nan_to_num(np.array(values, dtype=float), nan=-np.inf, neginf=-np.inf)


def analysis_with_shape(view: View) -> tuple[Analysis, list[float]]:
    """The verdict, and the deciding mode's values if there is one."""

    def compute() -> list[Any]:
        result = analyze(view.problem)
        shape = None if moment_operator(view.problem).is_projected else deciding_shape(view.problem)
        values = thinned_out(shape[1]) / (abs(shape[1]).max() or 1) if shape else np.empty(0)
        return [result, values.round(2)]

    # The driver leaves S as it is, but not the exponent of the paths.
    result, values = view.cached("analysis", view.problem, compute, without=RUN_PARAMETERS)
    return Analysis(**result), values


def analysis(view: View) -> Analysis:
    return analysis_with_shape(view)[0]


def cached_critical(view: View) -> Critical:
    return Critical(**view.cached("critical", view.problem, lambda: critical(view.problem)))


def cached_spectrum(view: View) -> Spectrum:
    def parts() -> dict[str, Any]:
        fields = vars(spectrum(view.problem)).items()
        arrays = [(k, v) for k, v in fields if isinstance(v, np.ndarray)]
        return {k: [v.real, v.imag if v.imag.any() else 0] for k, v in arrays}

    stored = view.cached("spectrum", view.problem, parts).items()
    return Spectrum(
        **{k: np.array(x, float) + (1j * np.array(y, float) if y else 0) for k, (x, y) in stored}
    )


@dataclass(frozen=True)
class Exact:
    steps: Array
    t: Array
    logs: Array


def planned_steps(view: View) -> tuple[int, int]:
    """The steps that the page takes, and those that the horizon would need."""
    problem = view.problem

    def plan() -> list[float]:
        seconds = _MOST_SECONDS if problem.t_end else USUAL_SECONDS
        if nonlinear.why_not_linearised(problem):
            wanted = most = nonlinear.steps_without_linearisation(problem)
        else:
            wanted, most = wanted_steps(problem), affordable_steps(problem, *seconds)
        if problem.is_local:
            with suppress(InputError):  # The panels say why there are no paths.
                most = min(most, nonlinear.affordable_path_steps(problem, seconds[1]))
        return [
            float(min(wanted, most, math.inf if problem.t_end else _DEFAULT_STEPS)),
            float(wanted),
        ]

    steps, wanted = view.cached("plan", problem, plan, without=("seed",))
    return round(steps), round(wanted)


def exact_curve(view: View, problem: Problem, count: int) -> Exact:
    """It ends early where rounding errors would decide it, and is NaN with no linearisation."""
    steps = reported_steps(count)
    if nonlinear.why_not_linearised(problem):
        return Exact(steps, steps * problem.dt, np.full(len(steps), np.nan))

    def compute() -> Array:
        logs = log_mean_square(problem, steps)
        return logs[: max(np.count_nonzero(~np.isnan(logs)), 2)]

    logs = logs_from_json(view.cached("exact", problem, compute, count, without=NOT_EXACT))
    return Exact(steps[: len(logs)], steps[: len(logs)] * problem.dt, logs)


def own_curve(view: View) -> Exact:
    return exact_curve(view, view.problem, planned_steps(view)[0])


def _nonlinear_paths(view: View) -> Array:
    def walk() -> list[Array]:
        logs = nonlinear.log_squares(view.problem, own_curve(view).steps, _SINGLE_PATHS, STREAM)
        return [row[~np.isnan(row)].round(9) for row in logs]

    paths = np.full((_SINGLE_PATHS, len(own_curve(view).steps)), np.nan)
    for path, logs in zip(paths, view.cached("paths", view.problem, walk, without=()), strict=True):
        path[: len(logs)] = logs_from_json(logs)
    return paths


def single_paths(view: View) -> Array:
    """log ‖X‖² of a few paths, one in each row. It is NaN from a path's escape on."""
    if view.problem.is_local:
        return _nonlinear_paths(view)
    run = Run(view.problem, own_curve(view).steps)

    def walk() -> Array:
        return np.round(
            [log(squares) + 2 * scale for _, squares, scale in run.walk(_SINGLE_PATHS, STREAM)], 9
        ).T

    return logs_from_json(view.cached("paths", view.problem, walk, without=()))
