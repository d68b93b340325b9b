"""The spectrum of S for a dense system, with answers checked against the user's own matrices.

ρ(S) is the largest of the spectral radii of the system's irreducible blocks (see `blocks.py`), and
`bracket.py` proves bounds on each of those. The verdict is certified if the bounds lie on one side
of 1. If they enclose 1 tightly, or the system conserves a quantity, ρ is reported as 1 within
rounding. Otherwise there is no verdict, unless the estimate shows instability in a well-conditioned
way, in which case it is reported as not certified.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import ConvergenceError
from msdash.models.matrices import Matrices
from msdash.moments.dense.blocks import (
    IrreducibleBlock,
    SelfAdjointBlock,
    irreducible_blocks,
    is_singular,
)
from msdash.moments.dense.bracket import ILL_CONDITIONED, Bracket, attempt
from msdash.moments.solvers.non_normal import NonNormalSolver
from msdash.moments.solvers.solver import PerronRoot, exact
from msdash.schemes.parameter_value import ParameterValue

#: Bounds that lie on both sides of 1, and this close to it, say that ρ is 1 within rounding.
_ROUNDING = 1e-4


class BlockTriangularForm:
    """A system's irreducible blocks, with its noise and without. Noise can join blocks."""

    def __init__(self, matrices: Matrices, whole: IrreducibleBlock | None = None) -> None:
        self.matrices = matrices
        self._whole = whole
        self._singular: dict[float, bool] = {}

    @cached_property
    def deterministic(self) -> list[IrreducibleBlock]:
        return [self._whole] if self._whole else irreducible_blocks(self.matrices.without_noise())

    @cached_property
    def noisy(self) -> list[IrreducibleBlock]:
        if self._whole or not any(term.any() for term in self.matrices.terms):
            return self.deterministic
        return irreducible_blocks(self.matrices)

    def conserves(self, point: ParameterValue) -> bool:
        """Whether D has the eigenvalue 1 at every step size, so that ρ ≥ 1."""
        has_explicit_drift = point.reaction or self.matrices.explicit_drift.any()
        if point.is_classical and point.rational:
            keeps = point.rational.numerator[0] == 1 and not (
                has_explicit_drift and point.rational.theta is None
            )
        else:
            keeps = point.is_continuous or point.scheme.takes_whole_drift or not has_explicit_drift
        if not keeps or (
            point.conversion and point.c_mu and any(g.any() for g in self.matrices.terms)
        ):
            return False
        if point.reaction not in self._singular:
            self._singular = {point.reaction: is_singular(self.matrices, point.reaction)}
        return self._singular.get(point.reaction) or False


@dataclass(eq=False)
class VerifiedSolver:
    """ρ(S) of a dense system, block by block, with each value checked by `msdash.verify`."""

    triangular_form: BlockTriangularForm
    point: ParameterValue
    #: Shared along a scan, so that each iteration starts from its neighbour's eigenvector.
    directions: dict[IrreducibleBlock, Array | None] = field(default_factory=dict)
    #: The relative accuracy of the matrices themselves, where they were found by probing.
    uncertainty: float = 0.0

    @property
    def blocks(self) -> list[IrreducibleBlock]:
        return self.triangular_form.noisy if self.point.c_mu else self.triangular_form.deterministic

    def _at(self, c_mu: float) -> "VerifiedSolver":
        return VerifiedSolver(self.triangular_form, replace(self.point, c_mu=c_mu))

    def deterministic_margin(self) -> Array:
        deterministic = replace(self.point, c_mu=0.0)
        margin = max(
            block.solver(deterministic).deterministic_margin()[0]
            for block in self.triangular_form.deterministic
        )
        return np.array(
            [0.0 if margin < 0 and self.triangular_form.conserves(deterministic) else margin]
        )

    def splitting_radii(self, tolerance: float) -> Array:
        """These are not verified: a scan takes many of them, and only its outcome is verified."""
        if self.deterministic_margin()[0] < 0:
            with attempt():
                radii = [self._splitting_radius(block, tolerance) for block in self.blocks]
                return np.nan_to_num(np.max(radii, axis=0), nan=np.inf, posinf=np.inf)
        return np.array([np.inf])

    def _splitting_radius(self, block: IrreducibleBlock, tolerance: float) -> Array:
        solver = block.solver(self.point)
        if not isinstance(solver, NonNormalSolver):
            return solver.splitting_radii(tolerance)
        solver.direction = self.directions.get(block)
        radius = solver.splitting_radii(tolerance)
        self.directions[block] = solver.direction
        return radius

    def is_stable(self) -> bool | None:
        """Whether ρ < 1, or None if that could not be proved either way."""
        outcomes = set()
        for block in self.blocks:
            outcome = None
            with attempt():
                bracket = Bracket(block, self.point)
                if (outcome := bracket.is_below(Fraction(1), 4)) is None:
                    bracket.solve()
                    outcome = bracket.is_below(Fraction(1))
            if outcome is False:
                return False
            outcomes.add(outcome)
        return None if None in outcomes else True

    def spectral_radius(self) -> PerronRoot:
        roots = [Bracket(block, self.point).solve() for block in self.blocks]
        highs = [root.high for root in roots if root.high is not None]
        low = max((root.low for root in roots if root.low is not None), default=None)
        high = max(highs) if len(highs) == len(roots) else None
        if self.uncertainty:
            uncertainty = exact(self.uncertainty * max(1, *(root.rho for root in roots)))
            if low:
                low = max(low - uncertainty, Fraction(0))
            if high:
                high += uncertainty
        root = replace(max(roots, key=lambda root: root.value), low=low, high=high, certified=True)
        if (high is not None and high <= 1) or (low is not None and low > 1):
            return self._with_mode(root)
        if low == 1:  # Proved not to be below 1, and so not stable.
            return replace(root, certified=root.margin > 0)
        reach = width = _ROUNDING
        if self.point.is_continuous:
            typical, slowest = self._rate_scales
            reach *= max(root.scale, typical)
            width *= max(root.scale, slowest)
        is_tight = low is not None and high is not None and high - low < width
        if is_tight or (root.margin < reach and self.triangular_form.conserves(self.point)):
            return replace(root, rho=1.0, margin=0.0, certified=False)
        if root.margin >= 0 and (root.mode is not None or self.deterministic_margin()[0] >= 0):
            return replace(root, certified=False)
        known = "" if high is None or low is None else self._between(low, high)
        raise ConvergenceError(
            f"There is no verdict: neither stability nor instability could be proved{known}. "
            f"Rounding the entries alone can change the answer. {ILL_CONDITIONED}"
        )

    def _with_mode(self, root: PerronRoot) -> PerronRoot:
        """Adds the dominant mode. For a bound just above ρ, a certificate is nearly its moment."""
        block = self.blocks[0]
        n = self.triangular_form.matrices.size
        if (
            root.mode is None
            and isinstance(block, SelfAdjointBlock)
            and root.high
            and not self.point.is_continuous
        ):
            with attempt():
                bound = root.high + abs(root.high - 1) / 10**4
                moment = block.solver(self.point).certificate(bound, 1.0, False)[:n, :n]
                shape = np.linalg.eigh(moment)[1][:, -1]
                mode = int(np.diagonal(moment).argmax())
                return replace(root, mode=mode, shape=shape * np.sign(shape[mode]))
        return root

    def _between(self, low: Fraction, high: Fraction) -> str:
        name, origin = ("the growth rate", 1) if self.point.is_continuous else ("ρ(S)", 0)
        return (
            f", only that {name} lies from {float(low - origin):.6g} to {float(high - origin):.6g}"
        )

    @property
    def _rate_scales(self) -> tuple[float, float]:
        """A typical rate and the slowest, against which a growth rate counts as zero."""
        rates = np.concatenate([block.rates for block in self.blocks])
        return float(np.median(abs(rates))) or 1.0, float(abs(rates[rates.real.argmin()]))

    def critical_c_mu(self, tolerance: float) -> Array:
        if self.deterministic_margin()[0] >= 0:
            return np.zeros(1)
        guess = 1.0
        noisy = replace(self.point, c_mu=1.0)
        with attempt():
            guess = min(
                p.solver(noisy).critical_c_mu(tolerance)[0] for p in self.triangular_form.noisy
            )
            if guess == np.inf:
                return np.array([guess])
        if not 0 < guess < np.inf:
            guess = 1.0
        return np.array([threshold(lambda c_mu: self._at(c_mu).is_stable(), guess, tolerance)])

    def leading_eigenvalues(self, count: int) -> Array:
        """The solver's eigenvalues if the largest agrees with the verified ρ, or else ρ alone."""
        rho = self.spectral_radius().rho
        values = np.empty(0)
        with attempt():
            if len(self.blocks) > 1:
                (block,) = irreducible_blocks(
                    self.triangular_form.matrices, group=self.triangular_form.matrices.size
                )
            else:
                bracket = Bracket(self.blocks[0], self.point)
                bracket.solve()
                block = bracket.block  # Balanced for this S.
            values = block.solver(self.point).leading_eigenvalues(count)
        agrees = len(values) and abs(abs(values).max() - rho) <= 1e-6 * rho + 1e-300
        return values if agrees else np.array([rho])


def threshold(is_stable: Callable[[float], bool | None], guess: float, tolerance: float) -> float:
    """The argument of `is_stable`, such as C_μ, above which stability is lost.

    The guess stands unless the check refutes it.
    """
    for width in (max(100 * tolerance, 1e-6) if tolerance < 1e-4 else tolerance, 1e-2):
        stable_below = is_stable(guess * (1 - width))
        stable_above = is_stable(guess * (1 + width))
        if stable_below is False or stable_above:
            break
        if stable_below and stable_above is False:
            return guess
    else:
        return guess
    low = high = guess
    for power in range(8):
        if stable_above and is_stable(high := high * 2.0**2**power) is not True:
            break
        if not stable_above and is_stable(low := low / 2.0**2**power):
            break
    else:
        return np.inf if stable_above else 0.0
    while high > low * (1 + tolerance):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if is_stable(middle) else (low, middle)
    return float(low)
