"""Where a run settles, and whether single paths decay or escape, through the cache.

These results can take far longer than ρ(S). So a panel first answers with what is at hand, and asks
the page to come back for `more`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msdash.analysis.stationary.result import Stationary, stationary, stationary_limits
from msdash.analysis.verdict import Analysis
from msdash.core.budget import OverBudgetError, budget, check_budget, time_left
from msdash.core.errors import ConvergenceError, InputError
from msdash.models.problem import Problem
from msdash.reporting.answer import sampled_decay
from msdash.simulation.lyapunov import Estimate
from msdash.simulation.nonlinear.trial import Escapes, trial_escapes
from msdash.web.results import analysis
from msdash.web.view import SAMPLING, View

#: The processor seconds that a first answer may spend on a result. A large system gets none, since
#: a single solve would overrun them.
_AT_ONCE, _FEW_UNKNOWNS = 0.05, 64
_TOO_SLOW = "It takes too long here. The command “msdash stationary” has no time limit."
_BY_MODE = ("modes", "variance_ratios")
_UNUSED = ("mean", "covariance", "equation_mean", "equation_covariance", "mode_variances")


@dataclass(frozen=True)
class Settling:
    """`result` is None where a run does not settle, while it is awaited, or with a `fault`."""

    result: Stationary | None = None
    #: Whether a request for `more` would add the result, or its accurate step.
    is_awaited: bool = False
    #: A sentence on what is missing, and why.
    fault: str | None = None


def has_variance(problem: Problem) -> bool:
    """Whether noise goes on for ever: it is additive, or it multiplies what a source holds up."""
    sde = problem.sde
    is_noisy = sde.additive is not None or sde.has_multiplicative_noise
    return bool(problem.c_mu) and sde.has_constant_terms and is_noisy


def limits(view: View, waits: bool = True) -> Settling:
    """Without the accurate step, and without the means and covariances, which no panel shows."""
    if not (view.problem.sde.has_constant_terms or _conserves(view)):
        return Settling()

    def compute() -> dict[str, Any]:
        return vars(stationary_limits(view.problem)) | dict.fromkeys(_UNUSED)

    found = _fetched(view, "stationary", compute, SAMPLING, _patience(view, waits))
    if found is None:
        return Settling(is_awaited=True)
    if isinstance(found, str):
        return Settling(fault=f"The limit of the mean square is left out. {found}")
    arrays: dict[str, Any] = {
        name: np.array(found[name]) for name in _BY_MODE if found[name] is not None
    }
    return Settling(Stationary(**found | arrays))


def _conserves(view: View) -> bool:
    """Such a run settles at what it keeps of its start. That is sought only where it is quick."""
    result, problem = analysis(view), view.problem
    is_neutral = bool(result.bounded) and not result.stable and result.growth_rate == 0
    return is_neutral and problem.sde.is_dense and problem.size <= _FEW_UNKNOWNS


def with_accurate_step(view: View, waits: bool) -> Settling:
    """The accurate step is kept across step sizes, so a drag of Δt finds it at hand."""
    known = limits(view, waits)
    if not known.result or not known.result.equation_variance:
        return known

    def compute() -> dict[str, Any]:
        result = stationary(view.problem)
        return {"accurate_dt": result.accurate_dt, "tolerance": result.tolerance}

    found = _fetched(view, "accurate step", compute, (*SAMPLING, "dt"), _patience(view, waits))
    if found is None:
        return replace(known, is_awaited=True)
    if isinstance(found, str):
        return replace(known, fault=f"The step for an accurate variance is left out. {found}")
    return Settling(replace(known.result, **found))


def decaying_paths(view: View, result: Analysis) -> Estimate | None:
    """A first answer takes this only from the cache, so that no verdict waits for a sample."""

    def compute() -> dict[str, Any]:
        found = sampled_decay(view.problem, result)
        return vars(found) if found else {}

    unused = ("t_end", "paths", "initial")
    found = _fetched(view, "path decay", compute, unused, math.inf if view.request.more else 0)
    view.reply.more = found is None
    if not found or isinstance(found, str):
        return None
    return replace(Estimate(**found), exponent=found["exponent"] or -math.inf)  # JSON has no −∞.


def escaping_paths(view: View) -> tuple[Escapes | None, bool]:
    """With whether the trial failed. Like `decaying_paths`, it comes with a second answer."""

    def compute() -> dict[str, Any]:
        found = trial_escapes(view.problem)
        return vars(found) if found else {}

    found = _fetched(
        view, "escapes", compute, ("paths", "seed"), math.inf if view.request.more else 0
    )
    view.reply.more = view.reply.more or found is None
    return Escapes(**found) if isinstance(found, dict) and found else None, isinstance(found, str)


def _patience(view: View, waits: bool) -> float:
    return math.inf if waits else _AT_ONCE * (view.problem.size <= _FEW_UNKNOWNS)


def _fetched(
    view: View,
    kind: str,
    compute: Callable[[], dict[str, Any]],
    without: tuple[str, ...],
    seconds: float,
) -> dict[str, Any] | str | None:
    """The result, or the reason why there is none. None if it cannot be had in these seconds."""

    def attempt() -> dict[str, Any] | str:
        try:
            with budget(min(time_left(), view.settings.time_limit / 3)):
                return compute()
        except (InputError, ConvergenceError) as error:
            return str(error).removeprefix("scheme: ")
        except OverBudgetError:
            check_budget()
            return _TOO_SLOW

    try:
        with budget(min(time_left(), seconds)):
            return view.cached(kind, view.problem, attempt, without=without)
    except OverBudgetError:
        if seconds == math.inf:
            raise
        return None
