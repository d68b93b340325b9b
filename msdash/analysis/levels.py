"""A ladder of levels, as in multilevel Monte Carlo, where one unstable level spoils the sum."""

from dataclasses import dataclass, replace
from typing import Any

from msdash.analysis.verdict import rho_beside, scheme_top
from msdash.core.errors import ConvergenceError, InputError
from msdash.core.fields import Number
from msdash.models.parameters import NUMBERS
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


def ladder(problem: Problem, levels: Any, refine: Any) -> list[Problem]:
    count, ratio = round(LEVELS.read(levels)), REFINE.read(refine)
    sizes = [
        problem.system.size if problem.system else (problem.n_h + 1) * 2**k - 1
        for k in range(count)
    ]
    if sizes[-1] > NUMBERS["n_h"].high or problem.dt / ratio ** (count - 1) < NUMBERS["dt"].low:
        raise InputError(
            f"levels: {count} levels end at n_h = {sizes[-1]} and dt = "
            f"{problem.dt / ratio ** (count - 1):.3g}; the limits are n_h = "
            f"{NUMBERS['n_h'].high} and dt = {NUMBERS['dt'].low}. Take fewer levels.",
            "levels",
        )
    return [replace(problem, n_h=n, dt=problem.dt / ratio**k) for k, n in enumerate(sizes)]


def check_levels(rungs: list[Problem]) -> list[Level]:
    tops = list(map(scheme_top, rungs))
    if not all(top.is_decided for top in tops):
        raise ConvergenceError("There is no verdict on some level, whose bounds stay apart.")
    return [
        Level(k, rung.n_h, rung.dt, rho_beside(top.rho, top.excess), top.excess, top.excess < 0)
        for k, (rung, top) in enumerate(zip(rungs, tops, strict=True))
    ]
