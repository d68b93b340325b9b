"""A θ-method as the pencil B·X⁺ = E·X + Σ √w_k·ξ_k·G_k·X, whose matrices are as sparse as A and M.

An eigenvalue r of S solves r·B·P·Bᵀ − E·P·Eᵀ = Σ w_k·G_k·P·G_kᵀ. The left side is the symmetric
part of (√r·B − E)·P·(√r·B + E)ᵀ, and those two factors are formed without cancellation. The
equation itself has the factors (r − 1)/2·M − A − F and 2M, with r − 1 its growth rate.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from scipy.sparse.linalg import LinearOperator, aslinearoperator

from msdash.schemes.parameter_value import ParameterValue

#: Each pair of noise terms costs Milstein's pencil solves of its own.
_MOST_MILSTEIN_TERMS = 4


def has_pencil(point: ParameterValue, noise_terms: int) -> bool:
    if point.is_continuous:
        return True
    is_theta = point.rational is not None and point.rational.theta is not None
    return is_theta and not (point.milstein and noise_terms > _MOST_MILSTEIN_TERMS)


@dataclass(frozen=True, eq=False)
class Pencil:
    """Its matrices are dense, sparse or, for `squares` and `products`, LinearOperators."""

    point: ParameterValue
    mass: Any
    drift: Any
    explicit_drift: Any
    terms: tuple[Any, ...]
    #: Σ G_k·M⁻¹·G_k, where the drift is converted to another calculus.
    squares: Any = None
    #: Every G_k·M⁻¹·G_l, for Milstein's method.
    products: tuple[Any, ...] = ()

    def mapped(self, change: Callable[[Any], Any]) -> "Pencil":
        """The same pencil, with each matrix changed alike."""
        return Pencil(
            self.point,
            change(self.mass),
            change(self.drift),
            change(self.explicit_drift),
            terms=tuple(map(change, self.terms)),
            squares=None if self.squares is None else change(self.squares),
            products=tuple(map(change, self.products)),
        )

    @property
    def sparse_part(self) -> "Pencil":
        """What can be factorised."""
        return replace(self, squares=None) if isinstance(self.squares, LinearOperator) else self

    @property
    def theta(self) -> float:
        return (self.point.rational and self.point.rational.theta) or 0.0

    def _combined(self, mass: float, drift: float, explicit: float) -> Any:
        total = (mass + explicit * self.point.reaction) * self.mass
        if drift:
            total = total + drift * self.drift
        if explicit and getattr(self.explicit_drift, "nnz", 1):
            total = total + explicit * self.explicit_drift
        if explicit and self.squares is not None:
            total = aslinearoperator(total) if isinstance(self.squares, LinearOperator) else total
            total = total + explicit * self.point.conversion * self.point.c_mu * self.squares
        return total

    def difference(self, bound: Fraction) -> Any:
        """√bound·B − E."""
        if self.point.is_continuous:
            return self._combined(float(bound - 1) / 2, -1, -1)
        root, theta, dt = float(bound) ** 0.5, self.theta, self.point.dt
        of_mass = float(bound - 1) / (root + 1)
        of_drift = theta - 1 - theta * root if root < 0.5 else -1 - theta * of_mass
        return self._combined(of_mass, dt * of_drift, -dt)

    def total(self, bound: Fraction) -> Any:
        """√bound·B + E."""
        if self.point.is_continuous:
            return 2 * self.mass
        root, theta, dt = float(bound) ** 0.5, self.theta, self.point.dt
        return self._combined(root + 1, dt * (1 - theta - theta * root), dt)

    @property
    def b(self) -> Any:
        return self._combined(1, -self.theta * self.point.dt, 0)

    @property
    def e(self) -> Any:
        if self.point.is_continuous:
            return self.mass
        return self._combined(1, (1 - self.theta) * self.point.dt, self.point.dt)

    @property
    def variance(self) -> float:
        """The weight of each noise term. Each of Milstein's products has half its square."""
        return self.point.c_mu * self.point.dt

    @property
    def noise(self) -> list[tuple[float, Any]]:
        """Each w_k with its G_k."""
        weighted = [(self.variance, g) for g in self.terms]
        weighted += [(self.variance**2 / 2, g) for g in self.products]
        return weighted if self.variance else []
