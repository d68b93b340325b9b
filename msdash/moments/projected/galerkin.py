"""The questions that the analysis asks of a solver, answered by a projection and its bounds."""

from fractions import Fraction

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import ConvergenceError
from msdash.moments.dense.bracket import attempt
from msdash.moments.projected.bounds import bounded_root, is_below
from msdash.moments.projected.estimate import ENOUGH, SETTLED, Projection
from msdash.moments.projected.obstacles import BLURRED, NOT_LOW_RANK, UnconvergedError, advice
from msdash.moments.solvers.solver import PerronRoot


class GalerkinSolver(Projection):
    """ρ(S) of a large system: the estimate on a subspace, between proved bounds."""

    def spectral_radius(self) -> PerronRoot:
        """Raises UnconvergedError, with the bounds, rather than return an unreliable estimate."""
        if self.point.is_continuous:  # Bounds alone are of no use on a growth rate.
            self.require_settled(SETTLED)
        root = bounded_root(self)
        is_helped = not root.is_settled and self.can_fall_back and self.obstacle() != BLURRED
        if is_helped and self.fall_back():
            root = bounded_root(self)
        if not root.is_settled:
            raise UnconvergedError(root, self.point.is_continuous, self.obstacle())
        return root

    def estimate(self) -> PerronRoot:
        """Without bounds, where a thorough search makes it safe to do without them."""
        self.search(is_thorough=True)
        with attempt():
            if self.adapt() and self.is_trusted and not self.conserves:
                root = self.reduced().eigenpair[0]
                if abs(root.margin) > 10 * self.reduced().uncertainty:
                    return root
        return self.spectral_radius()

    def verdict(self, may_fall_back: bool = True) -> tuple[bool | None, bool]:
        """Whether it is stable, and whether that is proved. None if not even an estimate says."""
        self.adapt(ENOUGH, may_fall_back=False)
        with attempt():
            repairs = 2 * (self.reduced().eigenpair[0].margin < 0)
            if (proved := is_below(self, Fraction(1), repairs)) is not None:
                return proved, True
            self.search(is_thorough=True)
            # Beside the end of a range any rounding blurs the verdict, and only moves that end.
            if self.adapt(ENOUGH, may_fall_back) and self.is_found:
                return self.reduced().eigenpair[0].margin < 0, False
        return None, False

    def is_stable(self) -> bool | None:
        is_stable, is_proved = self.verdict()
        return is_stable if is_proved else None

    # The rest of a `SpectralSolver`, on the subspace as it is.

    def deterministic_margin(self) -> Array:
        self.search()
        margin = np.array([np.inf])
        with attempt():
            margin = self.reduced(c_mu=0.0).solver.deterministic_margin()
        is_near = abs(margin[0]) <= 2 * self.drift_error * self.point.dt
        return 0 * margin if is_near and self.at(c_mu=0.0).conserves else margin

    def splitting_radii(self, tolerance: float) -> Array:
        with attempt():
            return self.reduced().solver.splitting_radii(tolerance)
        return np.array([np.inf])

    def critical_c_mu(self, tolerance: float) -> Array:
        """For a scheme whose ρ rises with C_μ."""
        accuracy, close = (ENOUGH, 3e-9) if tolerance < 1e-7 else (tolerance / 30, 10 * tolerance)
        if self.deterministic_margin()[0] >= 0:
            return np.zeros(1)
        if not any(g.count_nonzero() for g in self.space.system.matrices.terms):
            return np.array([np.inf])
        c_mu, misses = self.point.c_mu or 1.0, 0
        near = self.at(c_mu=c_mu)
        for attempts in range(40):
            radius = float(self.reduced(c_mu=c_mu).solver.splitting_radii(min(tolerance, 1e-5))[0])
            if radius == np.inf:
                return np.zeros(1)
            # Under Milstein's method the radius grows faster than C_μ, by its square at most.
            c_mu /= max(radius, 1e-6) ** (2 / 3 if self.point.milstein else 1)
            is_exact = (
                self.space.is_whole
                and self.space.system.is_self_adjoint
                and not self.point.milstein
            )
            if (is_exact and radius > 1e-6) or (attempts and abs(radius - 1) < close):
                near.beside(c_mu)
                return np.array([c_mu])
            if c_mu > 1e60:
                return np.array([np.inf])
            if misses < 2:  # After that the subspace stays, and the caller's check must decide.
                misses += not (near := near.beside(c_mu)).adapt(accuracy)
        raise ConvergenceError(f"The critical C_μ could not be found. {NOT_LOW_RANK} {advice()}")

    def leading_eigenvalues(self, count: int) -> Array:
        """Only ρ itself, since the subspace is made for no other."""
        return np.array([self.spectral_radius().rho])
