"""The schemes' steps on nonlinear equations.

On such an equation a map of the `StepAlgebra` is applied to each stage of a combination in turn:
drift(a·y₁ + b·y₂) is a·f(y₁) + b·f(y₂). Runge–Kutta tableaus then hold as they are written. Other
steps are written here again, since their linear form merges stages. On a linear equation each of
them is the scheme's own step.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from msdash.linalg.matrix_functions import Ratio
from msdash.linalg.rational import RationalFunction
from msdash.schemes import (
    additive,
    chebyshev,
    implicit,
    julia,
    milstein,
    roessler,
    runge_kutta,
    two_step,
)
from msdash.schemes.choice import SchemeChoice
from msdash.schemes.scheme import Scheme, StepAlgebra


class NonlinearAlgebra(StepAlgebra, Protocol):
    """Its `of` solves y − θ·drift(y) = x for 1/(1 − θZ), and needs a linear drift for the rest."""

    def tamed(self, increment: Any) -> Any:
        """increment / (1 + ‖increment‖)."""


Step = Callable[..., Any]


def _noise(k: StepAlgebra, x: Any, has_milstein_term: bool) -> Any:
    return k.noise(x) + k.iterated(x) if has_milstein_term else k.noise(x)


def _theta(function: RationalFunction, has_milstein_term: bool, k: StepAlgebra, x: Any) -> Any:
    known = x + (*function.numerator, 0.0)[1] * k.drift(x) + k.explicit_drift(x)
    return k.of(Ratio((1.0,), function), known + _noise(k, x, has_milstein_term))


def _tamed(has_milstein_term: bool, k: NonlinearAlgebra, x: Any) -> Any:
    return x + k.tamed(k.drift(x) + k.explicit_drift(x)) + _noise(k, x, has_milstein_term)


def _milstein(share: float, k: StepAlgebra, x: Any) -> Any:
    """Stratonovich's double integrals are Itô's plus ½ on the diagonal."""
    return x + k.drift(x) + k.noise(x) + k.iterated(x) + share * k.squares(x)


def _platen(k: StepAlgebra, x: Any) -> Any:
    support = k.stage(x + k.drift(x) + k.noise(x, "Q"))
    return x + k.drift(x) + k.noise(x) + 0.5 * k.noise(support - x, "N_2")


def _reversible_heun(k: StepAlgebra, x: Any, twin: Any) -> Any:
    ahead = k.stage(2 * x - twin + k.drift(twin) + k.noise(twin))
    both = 0.5 * (twin + ahead)
    return x + k.drift(both) + k.noise(both), ahead


def _chebyshev_stages(
    k: StepAlgebra, before: Any, latest: Any, stages: int, centre: float, slope: float
) -> tuple[Any, Any]:
    """From stages 0 and 1 to the last two, by the recurrence of T_j(centre + slope·Z)."""
    ratio = 1 / centre  # T_(j−1)(centre) / T_j(centre)
    for _ in range(stages - 1):
        earlier, ratio = ratio, 1 / (2 * centre - ratio)
        new = 2 * ratio * (slope * k.drift(latest) + centre * latest) - earlier * ratio * before
        before, latest = latest, k.stage(new)
    return before, latest


def _s_rock(stages: int, centre: float, slope: float, k: StepAlgebra, x: Any) -> Any:
    first = k.stage(x + slope / centre * k.drift(x))
    before, last = _chebyshev_stages(k, x, first, stages, centre, slope)
    return last + k.noise(before)


def _sk_rock(stages: int, centre: float, slope: float, k: StepAlgebra, x: Any) -> Any:
    kick, share = k.noise(x), stages * slope
    first = x + slope / centre * k.drift(k.stage(x + share / 2 * kick)) + share / centre * kick
    return _chebyshev_stages(k, x, k.stage(first), stages, centre, slope)[1]


_AS_WRITTEN = [
    *runge_kutta.METHODS.values(),
    *roessler.METHODS.values(),
    *additive.METHODS.values(),
    *(runge_kutta.MIDPOINT, runge_kutta.RALSTON, julia.SPLIT_EULER, julia.IMPLICIT_EULER),
    implicit.METHODS["split-step"],
]
_STEPS: dict[Scheme, Step] = {scheme: scheme.step for scheme in _AS_WRITTEN} | {
    milstein.COMMUTING: partial(_milstein, 0.0),
    milstein.COMMUTING_STRATONOVICH: partial(_milstein, 0.5),
    milstein.METHODS["platen"]: _platen,
    two_step.METHODS["reversible-heun"]: _reversible_heun,
}


def nonlinear_step(choice: SchemeChoice, scheme: Scheme, is_semilinear: bool) -> Step | None:
    """None if there is none. A semilinear equation is nonlinear only in F and in its noise."""
    function = scheme.rational
    if choice.is_tamed:
        return partial(_tamed, scheme.milstein)
    if function and len(function.numerator) <= 2 and len(function.denominator) <= 2:
        return partial(_theta, function, scheme.milstein)
    if choice.name in ("s-rock", "sk-rock") and (stages := choice.fixed_stages):
        shift = chebyshev.shift_of(
            stages, chebyshev.damping_of(choice.name, stages, choice.damping)
        )
        return partial(_s_rock if choice.name == "s-rock" else _sk_rock, stages, *shift)
    if is_semilinear and not scheme.takes_whole_drift and not choice.is_own:
        return scheme.step
    return _STEPS.get(scheme)
