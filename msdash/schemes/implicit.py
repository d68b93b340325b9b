"""Methods that solve with the drift, or take its exponential."""

from functools import lru_cache
from typing import Any

from msdash.linalg.matrix_functions import Exponential, Ratio
from msdash.linalg.rational import RationalFunction
from msdash.schemes.rational import NAMED_SCHEMES
from msdash.schemes.scheme import Scheme, StepAlgebra

SOLVE = Ratio((1.0,), NAMED_SCHEMES["backward-euler"])


@lru_cache(maxsize=64)
def rational_scheme(function: RationalFunction, milstein: bool) -> Scheme:
    """The paper's X⁺ = R(Z)X + r_d(Z)⁻¹(Δt·FX + noise), with Z = Δt·A and R = r_n / r_d."""

    def step(k: StepAlgebra, x: Any) -> Any:
        added = k.explicit_drift(x) + k.noise(x)
        added = added + k.iterated(x) if milstein else added
        return k.of(Ratio(function.numerator, function), x) + k.of(Ratio((1.0,), function), added)

    evaluations = max(len(function.numerator) - 1, len(function.denominator) - 1) + 1 + milstein
    return Scheme(
        function.label,
        "",
        step,
        evaluations,
        is_explicit=False,
        takes_any_driver=True,
        rational=function,
        milstein=milstein,
    )


def _split_step(k: StepAlgebra, x: Any) -> Any:
    y = k.stage(k.of(SOLVE, x))
    return y + k.explicit_drift(y) + k.noise(y)


def _lawson(k: StepAlgebra, x: Any) -> Any:
    return k.of(Exponential(), x + k.explicit_drift(x) + k.noise(x))


def _etd(k: StepAlgebra, x: Any) -> Any:
    return k.of(Exponential(), x) + k.of(Exponential(is_phi=True), k.explicit_drift(x) + k.noise(x))


def _method(label: str, about: str, step: Any) -> Scheme:
    return Scheme(label, about, step, 2, is_explicit=False, takes_any_driver=True)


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
