"""What is said where ρ(S) of a large system does not converge: the bounds, why, and what to try."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from typing import Any

from msdash.core.errors import ConvergenceError
from msdash.models.limits import limits
from msdash.moments.solvers.solver import PerronRoot

NOT_LOW_RANK = (
    "The deciding second moment does not have a low rank, as happens with noise that is rough in "
    "space, or with a crowd of modes that are damped alike."
)
NOT_NORMAL = (
    "The drift is so far from normal that rounding moves its eigenvalues, as with strong transport "
    "that no scaling of the unknowns makes symmetric."
)
BLURRED = (
    "The drift's entries are so large beside its slowest rates that their rounding blurs those "
    "rates, as with a fourth derivative on a fine grid, or coefficients of very high contrast."
)
CROWDED = "So many modes are damped almost alike that the iteration could not tell them apart."
NOT_SEARCHED = "The search for the least damped mode did not end, since many are damped alike."


def advice() -> str:
    return (
        f"Try a coarser grid, since up to {limits().dense:,} unknowns every mode is solved for; "
        "fewer noise modes; or a scheme that damps fast modes, as backward Euler does."
    )


def with_advice(obstacle: str) -> str:
    """Another scheme or less noise helps only where the second moment is the trouble."""
    remedies = {
        BLURRED: "Try a coarser grid.",
        NOT_NORMAL: f"Try a grid of up to {limits().dense:,} unknowns, or a lumped mass matrix.",
    }
    return f"{obstacle} {remedies.get(obstacle) or advice()}"


def _rounded(bound: Fraction, way: str) -> str:
    return f"{float(Context(7, way).divide(bound.numerator, bound.denominator)):.7g}"


class UnconvergedError(ConvergenceError):
    """There is no reliable value of ρ(S). `root` has the proved bounds, and no more is known."""

    def __init__(self, root: PerronRoot, is_continuous: bool, obstacle: str) -> None:
        name, origin = ("The growth rate", 1) if is_continuous else ("ρ(S)", 0)
        sides = ("at least", root.low or None, ROUND_FLOOR), ("below", root.high, ROUND_CEILING)
        known = [f"{side} {_rounded(x - origin, way)}" for side, x, way in sides if x is not None]
        proved = f"It is proved to be {' and '.join(known)}" if known else "No bound is proved"
        if root.certified and not is_continuous:
            proved += (
                f", so the scheme is {'stable' if root.high and root.high <= 1 else 'unstable'}"
            )
        super().__init__(f"{name} did not converge. {proved}. {with_advice(obstacle)}")
        self.root = root

    def __reduce__(self) -> Any:
        return ConvergenceError, (str(self),)
