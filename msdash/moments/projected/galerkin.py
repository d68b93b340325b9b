"""S of a large system. A subspace grows by the eigenvector's residual until the value stays."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from msdash.core.arrays import EPSILON, Array
from msdash.core.errors import ConvergenceError
from msdash.linalg.factorisations import definite, progress
from msdash.moments.dense.bracket import attempt
from msdash.moments.projected.pencil import Reduced, whole_pencil
from msdash.moments.projected.subspace import Subspace, symmetric_part
from msdash.moments.solvers.solver import PerronRoot
from msdash.schemes.parameter_value import ParameterValue, Time
from msdash.verify.low_rank import check_level

_ONE = Fraction(1)
_BLOCK = 10
_SETTLED = 1e-11
#: Levels that are put to the check lie this far from the value, relative to what cancels in it.
_WIDTHS = (1e-4, 3e-3, 0.1, 1, 10, 1e3)
NOT_LOW_RANK = (
    "The deciding second moment does not have a low rank, as happens with noise that is rough in "
    "space, with a crowd of equally slow modes, or with strong transport."
)


@dataclass(eq=False)
class GalerkinSolver:
    space: Subspace
    variation: ParameterValue
    _last: tuple[Any, Reduced] | None = None

    def _reduced(self, **changes: float) -> Reduced:
        variation = replace(self.variation, **changes)  # type: ignore[arg-type]
        key = variation, self.space.rank, self.space.extensions
        if self._last is None or self._last[0] != key:
            self._last = key, Reduced(self.space, variation)
        return self._last[1]

    def adapt(self, tolerance: float = _SETTLED) -> bool:
        """Whether the eigenvalue has settled before the subspace was full."""
        space = self.space
        if space.full_for == self.variation and space.rank == space.room:
            return False
        if self._grow(tolerance):
            return True
        space.shrink(self._reduced().eigenpair[1])  # Much of it served other questions or guesses.
        space.full_for = self.variation
        return self._grow(tolerance)

    def _grow(self, tolerance: float) -> bool:
        space, rng = self.space, np.random.default_rng(self.space.rank)
        whole, reduced = whole_pencil(space, self.variation), self._reduced()
        solvers = [space.large.slow.shifted]
        while True:
            (top, moment), small, rank = reduced.eigenpair, reduced.pencil, space.rank
            progress(f"projecting, rank {rank}")
            below, above = small.side(top.value, -1), small.side(top.value, 1)
            sketch = rng.standard_normal((rank, _BLOCK + 2))
            residual = -whole.side(top.value, -1) @ space.lifted(moment @ above.T @ sketch / 2)
            residual -= whole.side(top.value, 1) @ space.lifted(moment @ below.T @ sketch / 2)
            for (weight, g), (_, own) in zip(whole.noise, small.noise, strict=True):
                residual += g @ space.lifted(weight * moment @ own.T @ sketch)
            is_fast = bool(
                not self.variation.is_continuous
                and np.vdot(small.e, moment) < 0
                and "fast" in vars(space.large)
            )
            if (
                len(solvers) == 1
                and not is_fast
                and self._is_far(top, small.drift + small.explicit_drift)
            ):
                solvers.append(definite(symmetric_part(whole.side(top.value, -1))) or solvers[0])
            solver = space.large.fast.shifted if is_fast else solvers[-1]
            directions = np.linalg.eigh(residual.T @ residual)[1][:, -_BLOCK:]
            if not space.extend(solver.solve(residual @ directions)):
                return rank < space.room or rank == space.large.matrices.size
            reduced = self._reduced()
            change = abs(float(reduced.eigenpair[0].value - top.value))
            # Fast modes crowd so near 1 that their distance from it has few digits.
            if change <= tolerance * reduced.unit + reduced.rounding / 100 + is_fast * EPSILON:
                space.rank = rank if change < tolerance * reduced.unit / 30 else space.rank
                return True

    def _is_far(self, top: PerronRoot, drift: Array) -> bool:
        """Whether the noise outweighs the slow modes, whose solver then preconditions badly."""
        v, pace = self.variation, abs(np.diagonal(drift)).min() + abs(self.space.large.slow.shift)
        if v.rational is None:
            return top.margin > 20 * pace
        growth = top.rho**0.5 - 1
        return growth > 10 * pace * v.dt * (1 + (v.rational.theta or 0) * growth)

    def is_below(self, level: Fraction, repairs: int = 3) -> bool | None:
        """As proved, or None."""
        for left in range(repairs, -1, -1):
            reduced = self._reduced()
            top = reduced.eigenpair[0]
            if reduced.is_modal and top.value - reduced.allowance >= level:
                return False  # A Ritz value is a lower bound.
            if abs(top.value - level) < reduced.allowance:
                return None  # Rounding alone could make a singular drift look definite.
            outcome = None
            with attempt():
                outcome = check_level(self.space, self.variation, level)
            if outcome is None or outcome.is_below is not None:
                return outcome.is_below if outcome else None
            if outcome.missing is None or not left or not self.space.extend(outcome.missing):
                return None
            self.adapt()
        return None

    def _bound(self, side: int, is_settled: bool) -> Fraction | None:
        for width in _WIDTHS if is_settled else _WIDTHS[2:]:
            top = (reduced := self._reduced()).eigenpair[0]
            gap = max(Fraction(width * reduced.unit), 4 * reduced.allowance)
            levels = [top.value + side * gap]
            # The verdict comes first.
            levels = [_ONE] * (0 < side * (_ONE - top.value) < gap) + levels
            for level in levels:
                if (level > 0 or self.variation.is_continuous) and self.is_below(
                    level, 2 * (is_settled and width < 1)
                ) is (side > 0):
                    return level
        return None

    def spectral_radius(self) -> PerronRoot:
        is_settled = self.adapt()
        high = self._bound(1, is_settled)
        low = None if self._reduced().is_modal else self._bound(-1, is_settled)
        reduced = self._reduced()
        top, moment = reduced.eigenpair
        low = top.value - reduced.allowance if reduced.is_modal else low
        low = max(low or Fraction(0), Fraction(0)) if not self.variation.is_continuous else low
        if (high is not None and top.value >= high) or (low is not None and top.value < low):
            raise ConvergenceError(
                "There is no verdict: the projected value of ρ(S) failed its check."
            )
        shape = self.space.lifted(np.linalg.eigh((moment + moment.T) / 2)[1][:, -1])
        top = replace(
            top, mode=None, shape=shape * np.sign(shape[abs(shape).argmax()]), low=low, high=high
        )
        if (high is not None and high <= 1) or (low is not None and low > 1):
            return replace(top, certified=True, is_settled=is_settled)
        if (reduced.is_modal and top.margin == 0) or (
            low is not None
            and high is not None
            and high - low < 1e-9 * reduced.unit + 100 * reduced.rounding
        ):
            return replace(top, rho=1.0, margin=0.0, certified=False)
        if not reduced.is_modal and self.space.large.conserves(self.variation.reaction):
            # Then ρ ≥ 1, which decides, however little else is known.
            top = replace(top, low=_ONE, certified=False)
            is_one = top.margin < 1e-6 * self._pace
            return replace(top, rho=1.0, margin=0.0) if is_one else top
        return replace(top, certified=False, is_decided=False, is_settled=is_settled)

    @property
    def _pace(self) -> float:
        """A typical slow rate, over one step."""
        rate = float(np.median(abs(np.diagonal(self.space.projected[0])[:4])))
        return min(rate * self.variation.dt, 1.0) if not self.variation.is_continuous else rate

    def is_stable(self) -> bool | None:
        self.adapt(1e-9)
        return self.is_below(_ONE)

    def deterministic_margin(self) -> Array:
        """On the subspace, which holds both ends of the spectrum."""
        excess = self._reduced(c_mu=0.0).operator.deterministic_margin()
        doubt = self.space.large.rounding + 16 * EPSILON * abs(self.variation.reaction)
        if self.variation.is_continuous:
            return np.where(abs(excess) <= doubt, 0.0, excess)
        is_near = abs(excess[0]) <= doubt * self.variation.dt
        equation = replace(self, variation=replace(self.variation, stepping=Time.CONTINUOUS))
        return 0 * excess if is_near and not equation.deterministic_margin()[0] else excess

    def splitting_radii(self, tolerance: float) -> Array:
        """On the subspace as it is. A scan has it adapted at the ends that it finds."""
        return (
            self._reduced().operator.splitting_radii(tolerance)
            if self.deterministic_margin()[0] < 0
            else np.array([np.inf])
        )

    def critical_c_mu(self, tolerance: float) -> Array:
        accuracy = _SETTLED if tolerance < 1e-7 else tolerance / 30
        replace(self, variation=replace(self.variation, c_mu=0.0)).adapt(accuracy)
        if self.deterministic_margin()[0] >= 0:
            return np.zeros(1)
        c_mu, misses = self.variation.c_mu or 1.0, 0
        for attempts in range(40):
            load = float(self._reduced(c_mu=c_mu).operator.splitting_radii(min(tolerance, 1e-5))[0])
            if load < 1e-100 and not any(
                g.count_nonzero() for g in self.space.large.matrices.terms
            ):
                return np.array([np.inf])
            is_close = abs(load - 1) < 100 * accuracy
            # Milstein's load grows faster than C_μ, by its square at most.
            c_mu /= max(load, 1e-6) ** (
                2 / 3 if self.variation.milstein and not self.variation.is_continuous else 1
            )
            if is_close and attempts:
                return np.array([c_mu])
            if misses < 2:  # After that the subspace stays, and the caller's check must decide.
                at = replace(self, variation=replace(self.variation, c_mu=c_mu))
                misses += not at.adapt(accuracy)
        raise ConvergenceError(f"The critical C_μ could not be found. {NOT_LOW_RANK}")

    def leading_eigenvalues(self, count: int) -> Array:
        """Only ρ itself, since the subspace is made for no other."""
        if not self.adapt():
            raise ConvergenceError(NOT_LOW_RANK)
        return np.array([self._reduced().eigenpair[0].rho])
