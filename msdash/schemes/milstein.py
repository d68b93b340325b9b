"""Explicit methods with Milstein's term, or a difference quotient in its place."""

import math
from typing import Any

import numpy as np

from msdash.schemes.scheme import STRATONOVICH, Scheme, StepAlgebra

#: By default sdeint sums five terms of Kloeden, Platen and Wright's series for a Lévy area. This is
#: the share of the area's standard deviation that those terms hold.
_KEPT_AREA = math.sqrt(6 * sum(1 / k**2 for k in range(1, 6))) / math.pi


def _commuting(k: StepAlgebra, x: Any) -> Any:
    return x + k.drift(x) + k.noise(x) + 0.5 * k.noise(k.noise(x))


def _commuting_ito(k: StepAlgebra, x: Any) -> Any:
    return _commuting(k, x) - 0.5 * k.squares(x)


def _platen(k: StepAlgebra, x: Any) -> Any:
    support = k.stage(k.drift(x) + k.noise(x, "Q"))
    return x + k.drift(x) + k.noise(x) + 0.5 * k.noise(support, "N_2")


def _platen_stratonovich(k: StepAlgebra, x: Any) -> Any:
    support = k.stage(k.noise(x, "Q"))
    return x + k.drift(x) + k.noise(x) + 0.5 * (k.noise(support, "N_2") + k.noise(support, "Q"))


def _sri2(k: StepAlgebra, x: Any) -> Any:
    return x + k.drift(x + 0.5 * k.drift(x)) + k.noise(x) + k.iterated(x)


def _sdeint_sri2(k: StepAlgebra, x: Any) -> Any:
    """Only the variance of the Lévy areas enters S, so a cut series acts as a smaller area."""
    symmetric = 0.5 * (k.noise(k.noise(x)) - k.squares(x))
    iterated = _KEPT_AREA * k.iterated(x) + (1 - _KEPT_AREA) * symmetric
    return x + k.drift(x + 0.5 * k.drift(x)) + k.noise(x) + iterated


def _sdeint_srs2(k: StepAlgebra, x: Any) -> Any:
    return _sdeint_sri2(k, x) + 0.5 * k.squares(x)


def _transposed(is_ito: bool) -> Any:
    """torchsde's Milstein for one noise term, which has GᵀG where G² belongs."""

    def step(f: Any, g: Any, x: Any, dt: float, dw: Any) -> Any:
        column = g(x)[:, 0]
        back = np.array([(g(unit) - g(0 * x))[:, 0] @ column for unit in np.eye(len(x))])
        return x + dt * f(x) + g(x) @ dw + back * (dw[0] ** 2 - is_ito * dt) / 2

    return step


_NO_AREAS = "It leaves out the Lévy areas, and so has order 1 only where the noise commutes."
_PLATEN = "Milstein's method with a difference quotient, for scalar or diagonal noise."
_TRANSPOSED = "Milstein's method for diagonal noise. With one noise term it takes GᵀG for G²."
METHODS = {
    "platen": Scheme("Platen's Milstein", _PLATEN, _platen, 3, needs_diagonal_noise=True),
    "sri2": Scheme("SRI2", "Strong order 1 for any noise, with Heun's drift.", _sri2, 5),
}
SDEINT_SRI2 = Scheme("SRI2", "SRI2 with five terms of each Lévy area's series.", _sdeint_sri2, 5)
SDEINT_SRS2 = Scheme(
    "SRS2", "sdeint's SRI2 with Stratonovich's double integrals.", _sdeint_srs2, 5, STRATONOVICH
)
PLATEN_STRATONOVICH = Scheme(
    "Platen's Milstein", _PLATEN, _platen_stratonovich, 3, STRATONOVICH, needs_diagonal_noise=True
)
COMMUTING = Scheme("Milstein", _NO_AREAS, _commuting_ito, 3)
COMMUTING_STRATONOVICH = Scheme("Milstein", _NO_AREAS, _commuting, 3, STRATONOVICH)
TRANSPOSED = Scheme(
    "Milstein", _TRANSPOSED, _commuting_ito, 3, needs_diagonal_noise=True, written=_transposed(True)
)
TRANSPOSED_STRATONOVICH = Scheme(
    "Milstein",
    _TRANSPOSED,
    _commuting,
    3,
    STRATONOVICH,
    needs_diagonal_noise=True,
    written=_transposed(False),
)
