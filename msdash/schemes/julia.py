"""The solvers of Julia's StochasticDiffEq that differ from the methods whose names they bear.

Each is the step on dX = AX dt + Σ G_k X dW_k of the solver as its constructor makes it without
arguments. The source is StochasticDiffEq 7.1.4. Julia has one drift function, so no solver here
treats F apart from A.
"""

import math
from bisect import bisect
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate
from typing import Any

from msdash.linalg.matrix_functions import Chebyshev
from msdash.schemes.chebyshev import s_rock, shift_of
from msdash.schemes.implicit import SOLVE
from msdash.schemes.scheme import STRATONOVICH, Scheme, StepAlgebra

FEWEST_STAGES, MOST_STAGES = 3, 200
#: The library enlarges its estimate of the drift's spectral radius by this factor.
SAFETY = 1.2
#: From this many stages on, SROCK1 takes that damping.
_DAMPING = {
    3: 2.2, 5: 12, 7: 13, 10: 14.3, 25: 20.3, 50: 27.2, 75: 32.1, 100: 36, 150: 42.1, 200: 46.7,
}  # fmt: skip


@dataclass(frozen=True)
class StageRule:
    """How a solver chooses its stages from the stiffness, Δt times the drift's spectral radius."""

    #: The stiffnesses, rising, at each of which the solver takes one more stage.
    jumps: tuple[float, ...]

    def stages(self, stiffness: float) -> int:
        return FEWEST_STAGES + bisect(self.jumps, stiffness)


def _srock1_limit(stages: int) -> float:
    """SROCK1 takes the least s with ⌊√(2·SAFETY·stiffness)⌋ + 1 ≤ s²·(131.97 − 0.45·s)/197."""
    # Rounded as in the library, since at 70 stages the bound is a whole number.
    return math.floor(stages**2 * (131.97 / 197 - 0.45 * stages / 197)) ** 2 / (2 * SAFETY)


def _sksrock_limit(stages: int) -> float:
    """SKSROCK takes s = ⌊√((SAFETY·stiffness + 1.5)/(2 − 4η/3))⌋ + 1, with the damping η = 0.05."""
    return (stages**2 * (2 - 0.05 * 4 / 3) - 1.5) / SAFETY


_COUNTS = range(FEWEST_STAGES, MOST_STAGES)
# SROCK1's limit falls again after 196 stages, and the library then goes straight to 200.
SROCK1_RULE = StageRule(tuple(accumulate(map(_srock1_limit, _COUNTS), max)))
SKSROCK_RULE = StageRule(tuple(map(_sksrock_limit, _COUNTS)))


def _srock1_damping(stages: int, damping: float | None) -> float:
    usual = list(_DAMPING.values())[max(bisect(list(_DAMPING), stages) - 1, 0)]
    return usual if damping is None else damping


@lru_cache(maxsize=MOST_STAGES)
def srock1(stages: int, damping: float | None) -> Scheme:
    """S-ROCK, with a derivative-free Milstein term where the noise is scalar or diagonal."""
    damping = _srock1_damping(stages, damping)
    shift = shift_of(stages, damping)

    def step(k: StepAlgebra, x: Any) -> Any:
        before = k.stage(k.of(Chebyshev(stages - 1, *shift), x))
        correction = 0.5 * k.noise(k.noise(before, "Q"), "N_2")
        return k.of(Chebyshev(stages, *shift), x) + k.noise(before) + correction

    about = "Chebyshev stages, as many as the solver chooses for the step, and a Milstein term."
    return Scheme(
        "S-ROCK",
        about,
        step,
        stages + 3,
        needs_diagonal_noise=True,
        for_general_noise=s_rock(stages, damping),
    )


@lru_cache(maxsize=MOST_STAGES)
def srock1_stratonovich(stages: int, damping: float | None) -> Scheme:
    """Abdulle and Cirilli's S-ROCK, in which the noise enters the last two stages."""
    centre, slope = shift_of(stages, _srock1_damping(stages, damping))
    angle = math.acosh(centre)
    weight = math.cosh(stages * angle) / (2 * centre * math.cosh((stages - 1) * angle))

    def step(k: StepAlgebra, x: Any) -> Any:
        def without_noise(degree: int) -> Any:
            return k.of(Chebyshev(degree, centre, slope), x) if degree else x

        earlier = k.stage(without_noise(stages - 2))
        kick = k.stage(k.noise(earlier))
        later = k.stage(without_noise(stages - 1) + weight * kick)
        carried = kick + slope / centre * k.drift(kick)
        return without_noise(stages) + carried + 0.5 / weight * k.noise(later - earlier)

    about = "Chebyshev stages for the drift, with the noise at the last two."
    return Scheme("S-ROCK", about, step, stages + 2, STRATONOVICH)


def _split_euler(k: StepAlgebra, x: Any) -> Any:
    moved = k.stage(x + k.drift(x))
    return moved + k.noise(moved)


def _implicit_euler(k: StepAlgebra, x: Any) -> Any:
    return k.of(SOLVE, x + k.noise(x))


def _noise_at_the_old_state(k: StepAlgebra, x: Any) -> Any:
    return k.of(SOLVE, x) + k.noise(x)


SPLIT_EULER = Scheme(
    "split-step forward Euler",
    "An explicit drift step, then the noise at the new state.",
    _split_euler,
    2,
    takes_any_driver=True,
)
IMPLICIT_EULER = Scheme(
    "backward Euler",
    "Implicit in the whole drift.",
    _implicit_euler,
    2,
    is_explicit=False,
    solves_with_whole_drift=True,
    takes_any_driver=True,
)
ISSEM = replace(
    IMPLICIT_EULER,
    label="ISSEM",
    about="A backward Euler step in the whole drift, plus the noise at the old state.",
    step=_noise_at_the_old_state,
)
