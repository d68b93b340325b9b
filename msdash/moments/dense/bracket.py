"""ρ(S) of one irreducible block, between proved bounds.

A trial bound r is decided by a Lyapunov certificate: a solver proposes a P that makes r·P − S(P)
positive definite, and `msdash.verify.dense` checks it. Usually the solver's estimate of ρ(S) is
confirmed at once, by one trial bound on each side. If it is not, ρ(S) is approached from above,
where the solves are well conditioned, and each certificate rebalances the block for the next trial.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction

import numpy as np

from msdash.core.budget import check_budget
from msdash.core.errors import ConvergenceError
from msdash.moments.dense.blocks import IrreducibleBlock
from msdash.moments.solvers.solver import PerronRoot, exact
from msdash.schemes.parameter_value import ParameterValue
from msdash.verify.dense import Check

_ONE = Fraction(1)
_MAX_TRIALS = 120
#: The relative half-width at which a value is put to the check, up to 100 unknowns and beyond.
_WIDTH, _WIDTH_IF_LARGE = Fraction(1, 10**9), Fraction(1, 10**7)
ILL_CONDITIONED = (
    "The system is too ill-conditioned for double precision, as happens with rates that span many "
    "orders of magnitude or with strong transport. Try units in which the unknowns are of similar "
    "size, a coarser or more even mesh, or another dt."
)


@contextmanager
def attempt() -> Iterator[None]:
    """Ends its `with` statement early if a computation fails numerically, as on a hard system.

    Numerical failures are an iteration that does not converge or breaks down, a singular matrix,
    and an overflow or a division by zero in Python's own floats. Any other error is passed on.
    """
    try:
        with np.errstate(all="ignore"):
            yield
    except (ConvergenceError, ArithmeticError):
        pass
    except np.linalg.LinAlgError as error:
        if "dimension" in str(error):  # NumPy uses the same type for an array of the wrong shape.
            raise


class Bracket:
    """Bounds on ρ(S) that tighten with each trial. For the generator, ρ is 1 + the growth rate."""

    def __init__(self, block: IrreducibleBlock, point: ParameterValue) -> None:
        self._point = point
        self._is_generator = point.is_continuous
        #: ρ ≥ low and ρ < high, as far as proved.
        self.low: Fraction | None = None if self._is_generator else Fraction(0)
        self.high: Fraction | None = None
        self._trials = 0
        #: For the weights in a certificate's right side. The last one that worked comes first.
        self._exponents = [1.0, 0.5, 0.0]
        self._use(block)

    def _use(self, block: IrreducibleBlock) -> None:
        self.block = block
        self._needs_estimate = True
        with np.errstate(all="ignore"):
            self._solver = block.solver(self._point)
        self._check = Check(block.enclosure, self._point)

    def is_below(self, bound: Fraction, rescalings: int = 0) -> bool | None:
        """Whether ρ < bound. None if that could not be proved either way.

        The block may be rebalanced up to `rescalings` times on the way.
        """
        if self.low is not None and bound <= self.low:
            return False
        if self.high is not None and bound >= self.high:
            return True
        outcome, certificate = self._try_bound(bound)
        block, needed_estimate = self.block, self._needs_estimate
        for _ in range(rescalings):
            if certificate is None or not self._rebalances(certificate) or outcome is not None:
                break
            outcome, certificate = self._try_bound(bound)
        if outcome:
            self.high = bound
        elif outcome is not None:
            self.low = bound
        elif self.block is not block:  # Rebalancing led nowhere.
            self._use(block)
            self._needs_estimate = needed_estimate
        return outcome

    def _rebalances(self, certificate: np.ndarray) -> bool:
        with attempt():
            if better := self.block.rescaled(certificate):
                self._use(better)
                return True
        return False

    def _try_bound(self, bound: Fraction) -> tuple[bool | None, np.ndarray | None]:
        """Whether ρ < bound, and a proposed certificate by which to rebalance the block."""
        first = None
        self._trials += 1
        sizes = abs(self.block.rates)
        is_stiff = sizes.max() > 1e6 * sizes.min()
        for exponent in self._exponents if is_stiff else self._exponents[:1]:
            check_budget()
            with attempt():
                certificate = self._solver.certificate(bound, exponent, self._is_generator)
                if first is None:
                    first = certificate
                if (outcome := self._check.is_below(bound, certificate)) is not None:
                    self._exponents.sort(key=lambda other: other != exponent)
                    return outcome, certificate if outcome else None
        return None, first

    def _estimate(self) -> PerronRoot | None:
        self._needs_estimate = False
        with attempt():
            root = self._solver.spectral_radius()
            if np.isfinite([root.rho, root.margin, root.scale]).all():
                return replace(root, rho=1 + root.margin) if self._is_generator else root
        return None

    def _contains(self, root: PerronRoot | None) -> bool:
        if root is None or (self.low is not None and root.value < self.low):
            return False
        return self.high is None or root.value < self.high

    def _unit(self, root: PerronRoot | None) -> Fraction:
        """What the width of a bracket is measured against."""
        if root and root.scale:
            return exact(root.scale if self._is_generator else min(root.scale, root.rho or 1e-20))
        rates = abs(self.block.rates)
        rate = float(rates[rates > 0].min()) if rates.any() else 1.0
        return exact(rate if self._is_generator else min(rate * self._point.dt, 1.0))

    def _confirms(self, root: PerronRoot) -> bool:
        gap = self._unit(root) * (_WIDTH if self.block.matrices.size <= 100 else _WIDTH_IF_LARGE)
        if self.is_below(root.value + gap) and self.is_below(root.value - gap) is False:
            self.is_below(_ONE)
            return self._contains(root)
        return False

    def solve(self) -> PerronRoot:
        """An estimate of ρ within its proved bounds, which may be far apart or missing."""
        root = self._estimate()
        if not (root and self._confirms(root)):
            root = self._approach(root)
        return replace(root, low=self.low, high=self.high)

    def _approach(self, root: PerronRoot | None) -> PerronRoot:
        """Finds an upper bound, and lowers it as far as the check allows."""
        unit = self._unit(root)
        start = root.value if root else _ONE
        for power in (-4, -1, 0, 1, 2, 4, 8, 16, 32, 64):
            if self.high is not None or self.is_below(start + unit * Fraction(10) ** power, 3):
                break
        undecided: Fraction | None = None  # The highest bound at which nothing could be proved.
        stride = unit / 10**7
        while self.high is not None and self._trials < _MAX_TRIALS:
            if self._needs_estimate:
                root = self._estimate() or root
                undecided = None
                if root and self._contains(root) and self._confirms(root):
                    return root
            guess = root.value if root and self._contains(root) else None
            floor = max((x for x in (self.low, undecided, guess) if x is not None), default=None)
            is_blocked = guess is not None and floor == undecided  # The check gets no closer.
            if is_blocked or (floor is not None and self._is_settled(floor, self.high)):
                break
            candidates = []
            if floor is not None:
                candidates.append(_between(floor, self.high, 30 if floor == guess else 2))
            if guess is None:  # An estimate that was too high is seldom far off.
                candidates.append(self.high - stride)
                stride *= 30
            bound = max(candidates)
            if self.is_below(bound, 3) is None:
                undecided = bound
        return self._settled(root)

    def _is_settled(self, floor: Fraction, high: Fraction) -> bool:
        size = abs(high - 1) if self._is_generator else min(abs(high - 1), high)
        return high - floor <= size / 10**10

    def _settled(self, root: PerronRoot | None) -> PerronRoot:
        """Adds a lower bound. Where the estimate lies outside the bounds, gives their midpoint."""
        if self.high is not None:
            centre = root.value if root and self._contains(root) else self.high
            gap = max(self.high - centre, self._unit(root) / 10**9)
            for power in range(16):
                if self.is_below(centre - gap * 4**power) is False:
                    break
        self.is_below(_ONE, 3)
        if root and self._contains(root):
            return root
        if self.low is None or self.high is None:
            raise ConvergenceError(
                "There is no verdict: the computed growth of the mean square failed its check "
                f"against rounding errors, and no other value passed it. {ILL_CONDITIONED}"
            )
        middle = (self.low + self.high) / 2
        return PerronRoot(float(middle), float(middle - 1), scale=float(abs(middle - 1)))


def _between(low: Fraction, high: Fraction, pieces: int) -> Fraction:
    """1/pieces of the way up. A bisection is logarithmic where the ends differ by decades."""
    for origin in (1, 0):
        near, far = sorted((low - origin, high - origin), key=abs)
        if pieces == 2 and near * far >= 0 and abs(far) > 100 * abs(near):
            return origin + far * Fraction(max(float(near / far), 1e-6) ** 0.5)
    return low + Fraction(float(high - low) / pieces)
