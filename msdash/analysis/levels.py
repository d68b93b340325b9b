"""A ladder of levels, as in multilevel Monte Carlo, where one unstable level spoils the sum."""

from dataclasses import dataclass
from typing import Any

from msdash.analysis.verdict import rho_beside, scheme_radius
from msdash.core.errors import ConvergenceError, InputError
from msdash.core.fields import Number
from msdash.models.problem import Problem

LEVELS = Number(
    "levels", "Levels", 5, "How many levels, from the current setting up.", 1, 11, whole=True
)
REFINE = Number(
    "refine",
    "Δt ratio",
    2.0,
    "Each level halves h and divides Δt by this; 4 keeps Δt/h² fixed.",
    1,
    16,
)


@dataclass(frozen=True)
class Level:
    level: int
    n_h: int
    dt: float
    rho: float
    rho_minus_one: float
    stable: bool
    #: Whether the verdict is that of a linearisation.
    local: bool = False


def ladder(problem: Problem, levels: Any, refine: Any) -> list[Problem]:
    count, ratio, model = round(LEVELS.read(levels)), REFINE.read(refine), problem.model
    rungs = [
        {**model.refined(problem.values, k), "dt": problem.dt / ratio**k} for k in range(count)
    ]
    for name, value in rungs[-1].items():
        parameter = model.every[name]
        assert isinstance(parameter, Number)
        if not parameter.low <= value <= parameter.high:
            limit = parameter.low if value < parameter.low else parameter.high
            raise InputError(
                f"levels: {count} levels end at {name} = {value:.7g}; the limit is {limit:g}. "
                "Take fewer levels.",
                "levels",
            )
    return [problem.at(**changes) for changes in rungs]


def resolution(problem: Problem) -> int:
    """N_h, or the number of unknowns of a model that has no mesh."""
    return problem[problem.model.mesh] if problem.model.mesh else problem.sde.unknowns


def check_levels(rungs: list[Problem]) -> list[Level]:
    tops = list(map(scheme_radius, rungs))
    for level, (rung, top) in enumerate(zip(rungs, tops, strict=True)):
        if not top.is_decided:
            raise ConvergenceError(
                f"There is no verdict on level {level}, with dt = {rung.dt:g}: the bounds on ρ(S) "
                "lie on both sides of 1, since rounding has too large an effect there. Take fewer "
                "levels, or start from another dt."
            )
    return [
        Level(
            k,
            resolution(rung),
            rung.dt,
            rho_beside(top.rho, top.margin),
            top.margin,
            top.margin < 0,
            rung.is_local,
        )
        for k, (rung, top) in enumerate(zip(rungs, tops, strict=True))
    ]
