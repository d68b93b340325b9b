"""Runge–Kutta methods for additive noise alone, with space-time Lévy areas.

The coefficients are those of diffrax 0.7.2's SRA1, ShARK and SEA. That library refuses noise that
depends on the state, and so do we. For additive noise, Itô's and Stratonovich's equations agree.
"""

from functools import partial
from typing import Any

from msdash.schemes.scheme import Scheme, StepAlgebra, advanced


def tableau(
    label: str, about: str, drift: list[list[float]], noise: list[float], area: list[float]
) -> Scheme:
    """An entry for each stage, the first included, and one for the step."""

    def step(k: StepAlgebra, x: Any) -> Any:
        stages: list[Any] = []
        for row, of_noise, of_area in zip(drift, noise, area, strict=True):
            kicks = (k.noise, [of_noise]), (partial(k.noise, kind="H"), [of_area])
            stages.append(k.stage(advanced(advanced(x, stages, (k.drift, row)), [x], *kicks)))
        return stages[-1]

    return Scheme(label, about, step, len(drift), needs_additive_noise=True)


# fmt: off
METHODS = {
    "sra1": tableau("SRA1", "Rößler's method of strong order 1.5, for additive noise alone.",
                    [[], [3 / 4], [1 / 3, 2 / 3]], noise=[0, 3 / 4, 1], area=[0, 3 / 2, 0]),
    "shark": tableau("ShARK", "Shifted stages of strong order 1.5, for additive noise alone.",
                     [[], [5 / 6], [2 / 5, 3 / 5]], noise=[0, 5 / 6, 1], area=[1, 1, 0]),
    "sea": tableau("SEA", "Euler's step from a shifted point, for additive noise alone.",
                   [[], [1]], noise=[1 / 2, 1], area=[1, 0]),
}
# fmt: on
