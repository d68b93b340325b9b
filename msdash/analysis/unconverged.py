"""What can be said of a large system whose ρ(S) did not converge: its bounds, and no value."""

from dataclasses import dataclass

from msdash.analysis.local import located
from msdash.analysis.verdict import Analysis, analyze, outwards
from msdash.models.parameters import RUN_PARAMETERS
from msdash.models.problem import Problem
from msdash.moments.projected.obstacles import UnconvergedError


@dataclass(frozen=True)
class BoundsOnly(Analysis):
    """`stable` is given only if the proved bounds decide it. The notes say what went wrong."""

    rho: None  # type: ignore[assignment]
    rho_minus_one: None  # type: ignore[assignment]


def analyze_or_bound(problem: Problem) -> Analysis:
    try:
        return analyze(problem)
    except UnconvergedError as error:
        root, reason = error.root, str(error)
    if problem.choice.stage_rule:  # The bounds hold for the assumed stages only.
        reason += f" That is for the stages which {problem.choice.name} is assumed to take."
    is_stable = bool(root.high is not None and root.high <= 1) if root.certified else None
    return BoundsOnly(
        parameters=problem.parameters(without=RUN_PARAMETERS),
        rho=None,
        rho_minus_one=None,
        stable=is_stable,
        growth_rate=None,
        equation_stable=None,
        bound=None,
        bound_proves_stability=False,
        stability_parameter=None,
        deciding_mode=None,
        cause=None,
        norm=None,
        rho_low=outwards(root.low, -1),
        rho_high=outwards(root.high, 1),
        certified=None if problem.choice.stage_rule else root.certified,
        check="randomised",
        bounded=is_stable or None,
        system=problem.sde.stored_as,
        notes=[*problem.notes, reason],
        **located(problem),
    )
