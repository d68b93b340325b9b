"""Explicit Runge–Kutta methods for Stratonovich equations, some with space-time Lévy areas."""

from functools import partial
from math import sqrt
from typing import Any

from msdash.schemes.scheme import STRATONOVICH, Scheme, StepAlgebra, advanced, used

Rows = list[list[float]]


def tableau(
    label: str, about: str, drift: Rows, noise: Rows | None = None, area: Rows | None = None
) -> Scheme:
    """A row for each stage after the first, and one for the step. `noise` defaults to `drift`."""
    noise, area = noise or drift, area or [[]] * len(drift)

    def step(k: StepAlgebra, x: Any) -> Any:
        stages = [x]
        maps: list[Any] = [k.drift, k.noise, partial(k.noise, kind="H")]
        for rows in zip(drift, noise, area, strict=True):
            stages.append(k.stage(advanced(x, stages, *zip(maps, rows, strict=True))))
        return stages[-1]

    return Scheme(label, about, step, used(*drift) + used(*noise, *area), STRATONOVICH)


_C = (3 - sqrt(3)) / 6
# fmt: off
METHODS = {
    "heun": tableau("Heun", "The trapezoidal predictor–corrector, for drift and noise alike.",
                    [[1], [1 / 2, 1 / 2]]),
    "euler-heun": tableau("Euler–Heun", "Euler's step for the drift, Heun's for the noise.",
                          [[], [1]], noise=[[1], [1 / 2, 1 / 2]]),
    "spark": tableau("SPaRK", "Three stages with Lévy areas, for any noise.",
                     [[1 / 2], [0, 1], [_C, sqrt(3) / 3, _C]], area=[[sqrt(3)], [], [1, 0, -1]]),
    "slowrk": tableau(
        "SlowRK", "Strong order 1.5 where the noise commutes, with two drift evaluations.",
        [[1 / 2], [1 / 2], [1 / 2], [1 / 2], [3 / 4], [1], [1 / 3, 0, 0, 0, 0, 2 / 3]],
        noise=[[], [0, 1 / 2], [0, 0, 1 / 2], [0, 0, 0, 1], [0, 0, 0, 3 / 4], [0, 0, 1 / 2],
               [0, 1 / 6, 1 / 3, 1 / 3, 1 / 6]],
        area=[[], [], [], [], [0, 0, 0, 3 / 2], [], [0, 0, 0, 2, 0, 0, -2]]),
    "general-shark": tableau("GeneralShARK", "Shifted stages with Lévy areas, for any noise.",
                             [[], [0, 5 / 6], [0, 2 / 5, 3 / 5]],
                             area=[[1], [1], [0, 6 / 5, -6 / 5]]),
}
MIDPOINT = tableau("explicit midpoint", "On a linear equation, the same as Heun.",
                   [[1 / 2], [0, 1]])
RALSTON = tableau("Ralston", "On a linear equation, the same as Heun.", [[2 / 3], [1 / 4, 3 / 4]])
# fmt: on
