"""Methods whose state is a pair. The first half is X."""

from typing import Any

from msdash.linalg.matrix_functions import Ratio
from msdash.linalg.rational import RationalFunction
from msdash.schemes.implicit import SOLVE
from msdash.schemes.scheme import STRATONOVICH, Scheme, StepAlgebra

_TWO_THIRDS = Ratio((1.0,), RationalFunction("", (1.0,), (1.0, -2 / 3)))


def _bdf2(k: StepAlgebra, x: Any, past: Any) -> Any:
    """`past` is what the step before contributes, its noise included. F is extrapolated."""
    now = k.of(_TWO_THIRDS, 4 / 3 * (x + k.explicit_drift(x)) + k.noise(x)) + past
    return now, k.of(_TWO_THIRDS, -1 / 3 * (x + 2 * k.explicit_drift(x) + k.noise(x)))


def _bdf2_start(k: StepAlgebra, x: Any) -> Any:
    """So that the mean of the first step is backward Euler's."""
    forced = x + k.explicit_drift(x)
    return k.of(SOLVE, forced) - k.of(_TWO_THIRDS, 4 / 3 * forced)


def _reversible_heun(k: StepAlgebra, x: Any, twin: Any) -> Any:
    ahead = k.stage(2 * x - twin + k.drift(twin) + k.noise(twin))
    middle = k.stage(0.5 * (twin + ahead))
    return x + k.drift(middle) + k.noise(middle), ahead


METHODS = {
    "bdf2": Scheme(
        "BDF2",
        "The two-step backward difference, with Maruyama's noise.",
        _bdf2,
        2,
        is_explicit=False,
        start=_bdf2_start,
        takes_any_driver=True,
    ),
    "reversible-heun": Scheme(
        "reversible Heun",
        "Exactly reversible, and therefore never stable.",
        _reversible_heun,
        2,
        STRATONOVICH,
        start=lambda k, x: x,
    ),
}
