"""Explicit methods whose stable interval grows as the square of their stages."""

import math
from functools import lru_cache
from typing import Any

from msdash.linalg.matrix_functions import Chebyshev
from msdash.schemes.scheme import Scheme, StepAlgebra


def shift_of(stages: int, damping: float) -> tuple[float, float]:
    """ω₀ and ω₁ = T_s(ω₀)/T_s′(ω₀)."""
    centre = 1 + damping / stages**2
    angle = math.acosh(centre)
    return centre, math.sinh(angle) / math.tanh(stages * angle) / stages if angle else stages**-2


def damping_of(name: str, stages: int, given: float | None) -> float:
    # S-ROCK's is close to the one that gives the longest mean-square stable interval.
    usual = 2.4 * math.log(stages) + 0.55 if name == "s-rock" else 0.05
    return usual if given is None else given


@lru_cache(maxsize=200)
def s_rock(stages: int, damping: float | None) -> Scheme:
    shift = shift_of(stages, damping_of("s-rock", stages, damping))

    def step(k: StepAlgebra, x: Any) -> Any:
        before = k.stage(k.of(Chebyshev(stages - 1, *shift), x))
        return k.of(Chebyshev(stages, *shift), x) + k.noise(before)

    about = "Chebyshev stages for the drift, with the noise at the last but one."
    return Scheme("S-ROCK", about, step, stages + 1, takes_any_driver=True)


@lru_cache(maxsize=200)
def sk_rock(stages: int, damping: float | None) -> Scheme:
    centre, slope = shift_of(stages, damping_of("sk-rock", stages, damping))

    def step(k: StepAlgebra, x: Any) -> Any:
        kick = k.stage(k.noise(x))
        carried = k.of(Chebyshev(stages, centre, slope, True), kick + slope / 2 * k.drift(kick))
        return k.of(Chebyshev(stages, centre, slope), x) + carried

    about = "Chebyshev stages that carry the noise along with the drift."
    return Scheme("SK-ROCK", about, step, stages + 1, takes_any_driver=True)


METHODS = {"s-rock": s_rock, "sk-rock": sk_rock}
