"""Methods that solve with the drift, or take its exponential."""

from functools import lru_cache
from typing import Any

from msdash.schemes.rational import NAMED_SCHEMES, Scheme
from msdash.schemes.step import Exponential, Kit, Ratio, Stepwise

SOLVE = Ratio((1.0,), NAMED_SCHEMES["backward-euler"])


@lru_cache(maxsize=64)
def rational_step(scheme: Scheme, milstein: bool) -> Stepwise:
    """The paper's schemes. They have faster solvers of their own, but only for Itô equations."""

    def step(k: Kit, x: Any) -> Any:
        added = k.forcing(x) + k.noise(x)
        added = added + k.iterated(x) if milstein else added
        return k.of(Ratio(scheme.numerator, scheme), x) + k.of(Ratio((1.0,), scheme), added)

    evaluations = max(len(scheme.numerator) - 1, len(scheme.denominator) - 1) + 1 + milstein
    return Stepwise(scheme.label, "", step, evaluations, is_explicit=False, takes_any_driver=True)


def _split_step(k: Kit, x: Any) -> Any:
    y = k.stage(k.of(SOLVE, x))
    return y + k.forcing(y) + k.noise(y)


def _lawson(k: Kit, x: Any) -> Any:
    return k.of(Exponential(), x + k.forcing(x) + k.noise(x))


def _etd(k: Kit, x: Any) -> Any:
    return k.of(Exponential(), x) + k.of(Exponential(is_phi=True), k.forcing(x) + k.noise(x))


def _method(label: str, about: str, step: Any) -> Stepwise:
    return Stepwise(label, about, step, 2, is_explicit=False, takes_any_driver=True)


METHODS = {
    "split-step": _method(
        "split-step backward Euler", "An implicit drift step, then the noise.", _split_step
    ),
    "lawson": _method(
        "Lawson's exponential Euler", "The drift's exact flow, after the noise.", _lawson
    ),
    "etd": _method(
        "ETD exponential Euler",
        "The drift's exact flow, with the noise spread over the step.",
        _etd,
    ),
}
