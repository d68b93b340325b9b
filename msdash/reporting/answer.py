"""The whole verdict: ρ(S), and what else decides whether a run can be trusted."""

from contextlib import suppress
from dataclasses import dataclass, replace

from msdash.analysis.lyapunov.scheme import noise_could_offset
from msdash.analysis.stationary.result import Stationary, stationary
from msdash.analysis.verdict import Analysis
from msdash.core.budget import OverBudgetError, budget
from msdash.core.errors import ConvergenceError, InputError
from msdash.core.notation import number
from msdash.models.problem import Problem
from msdash.reporting import wording
from msdash.reporting.long_run import calm_paths
from msdash.reporting.stationary import accurate_steps, is_accurate, settled_values, variance_state
from msdash.simulation.lyapunov import Estimate, decay_of_paths
from msdash.simulation.nonlinear.trial import Escapes, trial_escapes

STATES = {True: "stable", False: "unstable", None: "undecided"}
#: Up to this size, and for at most these seconds, a printed verdict waits for its additions.
_MOST_UNKNOWNS, _MOST_SECONDS = 64, 5
_ASK_STATIONARY = "“stationary” gives the mean and variance at which it settles."
_UNTRIED = "No trial of the nonlinear paths could be made here; “simulate” shows if they blow up."


@dataclass(frozen=True)
class Answer:
    #: "stable", "bounded", "misleading", "unstable" or "undecided".
    tone: str
    headline: str
    #: The rest of the headline's sentence, which gives the steps for an accurate variance.
    remedy: str = ""
    reasons: str = ""
    proof: str = ""

    @property
    def why(self) -> str:
        return f"{self.reasons} {self.proof}".strip()


def worded(
    result: Analysis,
    limits: Stationary | None = None,
    is_awaited: bool = False,
    paths: Estimate | None = None,
    escapes: Escapes | None = None,
    is_untried: bool = False,
) -> Answer:
    """`limits` are None if they cannot be had or are still awaited. `paths` are ones that decay.

    `is_untried` says that the trial which would have found `escapes` could not be made.
    """
    tone, headline, remedy = _tone(result), wording.headline(result), ""
    if limits and limits.variance_error is not None:
        headline, remedy = variance_state(limits), accurate_steps(limits)
        tone = tone if is_accurate(limits) else "misleading"
    elif is_awaited and not limits and tone == "stable":
        tone, remedy = "undecided", "; computing where it settles…"
    reasons = [
        wording.explanation(result),
        settled_values(limits) if limits else None,
        calm_paths(paths.exponent, paths.std_error) if paths else None,
        _UNTRIED if is_untried else None,
    ]
    if escapes:
        share = "all" if escapes.lost == escapes.count else "some"
        tone, headline, remedy = "misleading", f"Locally stable, but {share} trial paths fail", ""
        reasons = [
            f"Of {escapes.count} paths of the nonlinear steps from the start, {escapes.lost} "
            f"{escapes.how} by t = {number(escapes.t_end, 3)}. ρ(S) is only the linearisation's."
        ]
    proof = wording.proof(result) or ""
    return Answer(tone, headline, remedy, " ".join(filter(None, reasons)), proof)


def may_settle(result: Analysis) -> bool:
    return bool(result.bounded) and result.has_constant_terms


def may_escape(result: Analysis) -> bool:
    """Whether the paths of the nonlinear steps could contradict a reassuring verdict."""
    return result.local and bool(result.stable)


def may_look_calm(problem: Problem, result: Analysis) -> bool:
    """Whether only a sample of paths could still show that they decay as the mean square grows."""
    if result.stable is not False or not result.rho_minus_one or result.path_exponent is not None:
        return False
    sde = problem.sde
    is_covered = sde.is_diagonal or sde.is_sparse or sde.has_constant_terms
    return bool(problem.c_mu) and not is_covered and sde.has_multiplicative_noise


def sampled_decay(problem: Problem, result: Analysis) -> Estimate | None:
    is_close = noise_could_offset(problem, result.rho_minus_one or 0)
    return decay_of_paths(problem) if is_close else None


def in_full(problem: Problem, result: Analysis) -> Answer:
    """For the command line and notebooks, which cannot come back for more as the page does."""
    limits, paths, escapes, settles = None, None, None, may_settle(result)
    is_untried = may_escape(result)
    if problem.size <= _MOST_UNKNOWNS:
        with suppress(InputError, ConvergenceError, OverBudgetError), budget(_MOST_SECONDS):
            limits = stationary(problem) if settles else None
            paths = sampled_decay(problem, result) if may_look_calm(problem, result) else None
        with suppress(InputError, ConvergenceError, OverBudgetError), budget(_MOST_SECONDS):
            escapes, is_untried = trial_escapes(problem) if may_escape(result) else None, False
    said = worded(result, limits, paths=paths, escapes=escapes, is_untried=is_untried)
    if settles and result.stable and not (limits or escapes):
        return replace(said, reasons=f"{said.reasons} {_ASK_STATIONARY}")
    return said


def _tone(result: Analysis) -> str:
    if wording.is_misleading(result) or wording.is_left_open(result):
        return "misleading"
    if result.bounded and result.stable is False:
        return "bounded" if result.growth_rate == 0 else "misleading"
    return STATES[result.stable]
