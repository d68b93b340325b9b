"""The scheme's stationary mean and covariance beside the equation's, and the accurate steps."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from msdash.analysis.local import Located, located
from msdash.analysis.stationary.limits import (
    Limit,
)
from msdash.analysis.stationary.long_run import LEAST_SHARE, LongRun
from msdash.core.arrays import Array
from msdash.core.display import Pictured
from msdash.core.fields import Number
from msdash.models.parameters import RUN_PARAMETERS
from msdash.models.problem import Problem
from msdash.moments.forms import generator

TOLERANCE = Number(
    "tolerance",
    "Tolerance",
    0.01,
    "The relative error of a stationary variance that counts as accurate.",
    1e-8,
    100,
)


@dataclass(frozen=True)
class Stationary(Located, Pictured):
    """Means and covariances are in the user's coordinates. Where one is None, `notes` says why."""

    parameters: dict[str, Any]
    mean: Array | None = None
    #: E[(X − mean)(X − mean)ᴴ]. None for a large system.
    covariance: Array | None = None
    #: E‖X − mean‖², in the model's norm.
    variance: float | None = None
    equation_mean: Array | None = None
    equation_covariance: Array | None = None
    equation_variance: float | None = None
    #: The largest relative error of the variance of any linear functional.
    variance_error: float | None = None
    #: The same with its sign: positive where that variance is too large.
    signed_variance_error: float | None = None
    #: Every step below it has a `variance_error` under `tolerance`. None if every step has, or if
    #: the equation has no variance to compare with.
    accurate_dt: float | None = None
    #: None if no accurate step was sought.
    tolerance: float | None = None
    #: How many independent functionals `variance_error` covers.
    directions: int = 0
    #: Whether the equation conserves a quantity, whose first value the limits then depend on.
    depends_on_start: bool = False
    #: E‖X‖² in the limit, which the curves tend to.
    mean_square: float | None = None
    equation_mean_square: float | None = None
    #: "eigenmodes" of A, the slowest first, or "principal axes" of the equation's covariance.
    mode_kind: str | None = None
    #: The modes in which the equation has a variance, counted from 1, that variance, and the
    #: scheme's over it.
    modes: Array | None = None
    mode_variances: Array | None = None
    variance_ratios: Array | None = None
    #: The larger relative residual of the equations of the two covariances.
    residual: float | None = None
    system: dict[str, Any] | None = None
    notes: list[str] = field(default_factory=list)


def stationary(problem: Problem, tolerance: Any = None) -> Stationary:
    tolerance = TOLERANCE.default if tolerance is None else TOLERANCE.read(tolerance)
    long_run = LongRun(problem)
    result, step = _result(problem, long_run), long_run.accurate_dt(tolerance)
    if step is None:
        return result
    return replace(result, tolerance=tolerance, accurate_dt=step if step < math.inf else None)


def stationary_limits(problem: Problem) -> Stationary:
    """Without `accurate_dt`, which takes most of the time."""
    return _result(problem, LongRun(problem))


def _result(problem: Problem, long_run: LongRun) -> Stationary:
    found: dict[str, Any] = {}
    for prefix, limit in (("", long_run.scheme), ("equation_", long_run.equation)):
        if isinstance(limit, Limit):
            found |= {prefix + k: x for k, x in _as_given(limit, problem, long_run).items()}
            found["residual"] = max(found.get("residual", 0.0), limit.residual)
            found["depends_on_start"] = limit.depends_on_start
    if (ratios := long_run.ratios) and isinstance(long_run.scheme, Limit):
        error, dense = ratios.worst_error(long_run.scheme), long_run.dense
        has_modes = dense.accuracy is None and generator(dense.problem).self_adjoint is not None
        modes, variances, quotients = ratios.by_mode(long_run.scheme, has_modes)
        found |= {
            "variance_error": abs(error),
            "signed_variance_error": error,
            "directions": ratios.rank,
            "mode_kind": "eigenmodes" if has_modes else "principal axes",
            "modes": modes,
            "mode_variances": variances,
            "variance_ratios": quotients,
        }
    return Stationary(
        parameters=problem.parameters(without=RUN_PARAMETERS),
        system=problem.sde.stored_as,
        notes=[*_notes(problem, long_run), *problem.notes],
        **located(problem),
        **found,
    )


def _as_given(limit: Limit, problem: Problem, long_run: LongRun) -> dict[str, Any]:
    n, dense = problem.sde.unknowns, long_run.dense
    mean_square = limit.variance + float(limit.mean @ limit.mean)
    found: dict[str, Any] = {"variance": limit.variance, "mean_square": mean_square}
    if not limit.mean.size:
        covariance = None if problem.sde.is_sparse else np.zeros((n, n))
        return found | {"mean": np.zeros(n), "covariance": covariance}
    frame = generator(dense.problem).start.basis
    assert frame is not None
    found["mean"] = dense.problem.sde.as_given(frame @ limit.mean)
    if dense.accuracy is None:
        frame = dense.problem.sde.as_given(frame)
        covariance = frame @ limit.covariance @ frame.T.conj()
        found["covariance"] = (covariance + covariance.T.conj()) / 2
    return found


def _notes(problem: Problem, long_run: LongRun) -> list[str]:
    named = {"scheme": long_run.scheme, "equation": long_run.equation}
    notes = [f"The {k} {x}." for k, x in named.items() if isinstance(x, str)]
    limits = [x for x in named.values() if isinstance(x, Limit)]
    if any(limit.depends_on_start for limit in limits):
        notes.append(
            "The equation conserves a quantity that nothing feeds, so the limit depends on the "
            "start. It is given for this start."
        )
    elif limits and not problem.sde.has_constant_terms:
        notes.append("With no source and no additive noise, the limit of a stable run is zero.")
    if (
        any(limit.mean.size for limit in limits)
        and (accuracy := long_run.dense.accuracy) is not None
    ):
        notes.append(
            f"The limits are computed in rank {long_run.dense.problem.size}, to a relative "
            f"accuracy of about {accuracy:.0e}. The covariance matrices are too large to be given."
        )
    if isinstance(long_run.equation, str):
        notes.append("Without the equation's variance there is no error and no accurate step.")
    elif long_run.ratios is None:
        notes.append("The equation's variance is zero, so it has no relative error.")
    elif (rank := long_run.ratios.rank) < problem.size:
        is_exact = long_run.dense.accuracy is None
        rest = "zero, or too small to be told from zero"
        rest = rest if is_exact else f"below {LEAST_SHARE:g} of the largest"
        notes.append(
            f"The error of the variance is taken over {rank:,} of {problem.size:,} directions. In "
            f"the others the equation's variance is {rest}."
        )
    return notes
