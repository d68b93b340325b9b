"""Explicit methods whose stable interval grows as the square of their stages."""

import math
from bisect import bisect
from functools import lru_cache
from typing import Any

from msdash.schemes.step import Chebyshev, Kit, Stepwise

#: From this many stages on, Julia's SROCK1 takes that damping.
_JULIA = {
    3: 2.2,
    5: 12,
    7: 13,
    10: 14.3,
    25: 20.3,
    50: 27.2,
    75: 32.1,
    100: 36,
    150: 42.1,
    200: 46.7,
}


def _shift(stages: int, damping: float) -> tuple[float, float]:
    """ω₀ and ω₁ = T_s(ω₀)/T_s′(ω₀)."""
    centre = 1 + damping / stages**2
    angle = math.acosh(centre)
    return centre, math.sinh(angle) / math.tanh(stages * angle) / stages if angle else stages**-2


@lru_cache(maxsize=16)
def s_rock(stages: int, damping: float | None, is_julias: bool = False) -> Stepwise:
    # The usual damping is close to the one that gives the longest mean-square stable interval.
    usual = 2.4 * math.log(stages) + 0.55
    if is_julias:
        usual = list(_JULIA.values())[max(bisect(list(_JULIA), stages) - 1, 0)]
    shift = _shift(stages, usual if damping is None else damping)

    def step(k: Kit, x: Any) -> Any:
        before = k.stage(k.of(Chebyshev(stages - 1, *shift), x))
        new = k.of(Chebyshev(stages, *shift), x) + k.noise(before)
        return new + 0.5 * k.noise(k.noise(before, "Q"), "N_2") if is_julias else new

    about = "Chebyshev stages for the drift, with the noise at the last but one."
    kind = {"takes_any_driver": not is_julias, "needs_diagonal_noise": is_julias}
    return Stepwise("S-ROCK", about, step, stages + 1 + 2 * is_julias, **kind)  # type: ignore[arg-type]


@lru_cache(maxsize=16)
def sk_rock(stages: int, damping: float | None) -> Stepwise:
    centre, slope = _shift(stages, 0.05 if damping is None else damping)

    def step(k: Kit, x: Any) -> Any:
        kick = k.stage(k.noise(x))
        carried = k.of(Chebyshev(stages, centre, slope, True), kick + slope / 2 * k.drift(kick))
        return k.of(Chebyshev(stages, centre, slope), x) + carried

    about = "Chebyshev stages that carry the noise, stable over their whole interval."
    return Stepwise("SK-ROCK", about, step, stages + 1, takes_any_driver=True)
