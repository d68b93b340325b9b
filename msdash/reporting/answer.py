"""The verdict as the page gives it: ρ(S), and what else decides whether a run can be trusted."""

from dataclasses import dataclass

from msdash.analysis.stationary.result import Stationary
from msdash.analysis.verdict import Analysis
from msdash.reporting import stationary, wording

STATES = {True: "stable", False: "unstable", None: "undecided"}


@dataclass(frozen=True)
class Answer:
    #: "stable", "bounded", "misleading", "unstable" or "undecided".
    tone: str
    headline: str
    #: The rest of the headline's sentence, which gives the steps for an accurate variance.
    remedy: str = ""
    why: str = ""


def worded(result: Analysis, limits: Stationary | None = None, is_awaited: bool = False) -> Answer:
    """`limits` are None if they could not be had, or if they are still awaited."""
    tone, headline, remedy = _tone(result), wording.headline(result), ""
    if limits and limits.variance_error is not None:
        headline, remedy = stationary.variance_state(limits), stationary.accurate_steps(limits)
        headline = wording.qualified(headline, result)
        tone = tone if stationary.is_accurate(limits) else "misleading"
    elif is_awaited and not limits and tone == "stable":
        tone, remedy = "undecided", "; computing where it settles…"
    parts = [
        wording.explanation(result),
        stationary.settled_values(limits) if limits else None,
        wording.proof(result),
    ]
    return Answer(tone, headline, remedy, " ".join(filter(None, parts)))


def _tone(result: Analysis) -> str:
    if wording.is_misleading(result):
        return "misleading"
    if result.bounded and result.stable is False:
        # On the edge of stability, a linearisation says nothing of the nonlinear equation.
        return "bounded" if result.growth_rate == 0 and not result.local else "misleading"
    return STATES[result.stable]
