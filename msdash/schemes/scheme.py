"""A scheme is its step, written once against a `StepAlgebra`.

The analysis runs the step on polynomials in the increments, the verification on enclosures of
those polynomials, a simulation on paths, and the page on symbols.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from msdash.linalg.matrix_functions import Function
from msdash.linalg.rational import RationalFunction

ITO, STRATONOVICH = "ito", "stratonovich"


class StepAlgebra(Protocol):
    """Linear maps of a state. States can be added, subtracted and multiplied by a number.

    With g_k = √Δt·G_k, ξ_k = ΔW_k/√Δt and the space-time Lévy area H_k, the kinds of noise are
    N = Σ ξ_k g_k, Q = Σ g_k, N_2 = Σ (ξ_k² − 1) g_k, N_3 = Σ (ξ_k³ − 3ξ_k) g_k and H = Σ H_k G_k.
    """

    def drift(self, x: Any) -> Any:
        """Z·x, with Z = Δt·A. For a method that takes the whole drift, Z holds F too."""

    def explicit_drift(self, x: Any) -> Any:
        """Δt·F·x, for a method that does not take the whole drift."""

    def noise(self, x: Any, kind: str = "N") -> Any: ...

    def squares(self, x: Any) -> Any:
        """Σ g_k²·x."""

    def iterated(self, x: Any) -> Any:
        """Σ I_kl·G_l G_k·x, with Itô's double integrals. x must be the state itself."""

    def of(self, function: Function, x: Any) -> Any:
        """function(Z)·x."""

    def stage(self, x: Any) -> Any:
        """The same state, under a name of its own."""


@dataclass(frozen=True, eq=False)
class Scheme:
    """A time-stepping method: one of the paper's, a further one, a library's or a user's."""

    label: str
    #: One line for a menu.
    about: str
    #: From a step algebra and the state to the next state. With a `start`, the state is a pair.
    step: Callable[..., Any]
    #: Evaluations of the drift and of the noise in a step.
    evaluations: int
    calculus: str = ITO
    #: If not, it solves with A or takes a function of it, and takes F explicitly.
    is_explicit: bool = True
    #: Whether, though not explicit, it solves with A + F.
    solves_with_whole_drift: bool = False
    #: For a two-step method: from a step algebra and X₀ to the second half of the state.
    start: Callable[[StepAlgebra, Any], Any] | None = None
    #: Whether S depends on the driver through its variance alone.
    takes_any_driver: bool = False
    needs_diagonal_noise: bool = False
    #: Whether it is defined only where no noise multiplies X.
    needs_additive_noise: bool = False
    #: The method that takes its place where it needs diagonal noise and the noise is not.
    for_general_noise: "Scheme | None" = None
    #: A step in the form of `msdash.Method`, which is then analysed in its place.
    written: Callable[..., Any] | None = None
    #: For the paper's schemes: the stability function R, and whether the noise has Milstein's term.
    rational: RationalFunction | None = None
    milstein: bool = False

    @property
    def takes_whole_drift(self) -> bool:
        """Whether Z holds F as well as A."""
        return self.is_explicit or self.solves_with_whole_drift

    @property
    def memory(self) -> int:
        return 2 if self.start else 1


def combination(weights: Sequence[float], stages: Sequence[Any]) -> Any:
    """None if every weight is zero."""
    summands = [x if w == 1 else w * x for w, x in zip(weights, stages, strict=False) if w]
    return sum(summands[1:], summands[0]) if summands else None


def advanced(
    x: Any, stages: Sequence[Any], *terms: tuple[Callable[[Any], Any], Sequence[float]]
) -> Any:
    """x plus each map applied to its combination of the stages."""
    for apply, weights in terms:
        if (mixed := combination(weights, stages)) is not None:
            x = x + apply(mixed)
    return x


def used(*rows: Sequence[float]) -> int:
    """How many stages have a weight."""
    return len({j for row in rows for j, weight in enumerate(row) if weight})
