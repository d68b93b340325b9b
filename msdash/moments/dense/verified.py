"""S of a user's system, whose answers are checked against the user's own matrices."""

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
from msdash.moments.dense.bracket import Bracket, attempt
from msdash.moments.solvers.non_normal import NonNormalSolver
from msdash.moments.solvers.solver import PerronRoot
from msdash.schemes.parameter_value import ParameterValue

#: Bounds that lie on both sides of 1, and this close to it, say that ρ is 1 within rounding.
_ROUNDING = 1e-4


class BlockTriangularForm:
    """A system's parts, with its noise and without."""

    def __init__(self, matrices: Matrices, whole: IrreducibleBlock | None = None) -> None:
        self.matrices, self._whole = matrices, whole
        self._singular: dict[float, bool] = {}

    @cached_property
    def deterministic(self) -> list[IrreducibleBlock]:
        return [self._whole] if self._whole else irreducible_blocks(self.matrices.without_noise())

    @cached_property
    def noisy(self) -> list[IrreducibleBlock]:
        if self._whole or not any(term.any() for term in self.matrices.terms):
            return self.deterministic
        return irreducible_blocks(self.matrices)

    def conserves(self, v: ParameterValue) -> bool:
        """Whether D has the eigenvalue 1 at every step size, so that ρ ≥ 1."""
        has_forcing = v.reaction or self.matrices.explicit_drift.any()
        if v.is_classical and v.rational:
            keeps = v.rational.numerator[0] == 1 and not (has_forcing and v.rational.theta is None)
        else:
            keeps = v.is_continuous or v.scheme.takes_whole_drift or not has_forcing
        if not keeps or (v.conversion and v.c_mu and any(g.any() for g in self.matrices.terms)):
            return False
        if v.reaction not in self._singular:
            self._singular = {v.reaction: is_singular(self.matrices, v.reaction)}
        return self._singular.get(v.reaction) or False


@dataclass(eq=False)
class VerifiedSolver:
    triangular_form: BlockTriangularForm
    point: ParameterValue
    #: Shared along a scan, so that each load starts from its neighbour's eigenvector.
    directions: dict[IrreducibleBlock, Array | None] = field(default_factory=dict)
    #: The relative accuracy of the matrices themselves, where they were found by probing.
    uncertainty: float = 0.0

    @property
    def blocks(self) -> list[IrreducibleBlock]:
        return self.triangular_form.noisy if self.point.c_mu else self.triangular_form.deterministic

    def _at(self, c_mu: float) -> "VerifiedSolver":
        return VerifiedSolver(self.triangular_form, replace(self.point, c_mu=c_mu))

    def deterministic_margin(self) -> Array:
        quiet = replace(self.point, c_mu=0.0)
        excess = max(
            block.solver(quiet).deterministic_margin()[0]
            for block in self.triangular_form.deterministic
        )
        return np.array([0.0 if excess < 0 and self.triangular_form.conserves(quiet) else excess])

    def splitting_radii(self, tolerance: float) -> Array:
        """Not checked: a scan takes many, and has its outcome checked."""
        if self.deterministic_margin()[0] < 0:
            with attempt():
                loads = [self._load(block, tolerance) for block in self.blocks]
                return np.nan_to_num(np.max(loads, axis=0), nan=np.inf, posinf=np.inf)
        return np.array([np.inf])

    def _load(self, block: IrreducibleBlock, tolerance: float) -> Array:
        operator = block.solver(self.point)
        if not isinstance(operator, NonNormalSolver):
            return operator.splitting_radii(tolerance)
        operator.direction = self.directions.get(block)
        load = operator.splitting_radii(tolerance)
        self.directions[block] = operator.direction
        return load

    def is_stable(self) -> bool | None:
        """As proved, or None."""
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
        tops = [Bracket(block, self.point).solve() for block in self.blocks]
        highs = [top.high for top in tops if top.high is not None]
        low = max((top.low for top in tops if top.low is not None), default=None)
        high = max(highs) if len(highs) == len(tops) else None
        if self.uncertainty:
            uncertainty = Fraction(self.uncertainty * max(1, *(top.rho for top in tops)))
            low, high = low and max(low - uncertainty, Fraction(0)), high and high + uncertainty
        top = replace(max(tops, key=lambda top: top.value), low=low, high=high, certified=True)
        if (high is not None and high <= 1) or (low is not None and low > 1):
            return self._with_mode(top)
        if low == 1:  # Proved not to be below 1, and so not stable.
            return replace(top, certified=top.margin > 0)
        reach, width = (
            _ROUNDING * (max(top.scale, pace) if self.point.is_continuous else 1)
            for pace in self._paces
        )
        is_tight = low is not None and high is not None and high - low < width
        if is_tight or (top.margin < reach and self.triangular_form.conserves(self.point)):
            return replace(top, rho=1.0, margin=0.0, certified=False)
        if top.margin >= 0 and (top.mode is not None or self.deterministic_margin()[0] >= 0):
            return replace(top, certified=False)
        known = "" if high is None or low is None else self._between(low, high)
        raise ConvergenceError(
            f"There is no verdict: neither stability nor instability could be proved{known}. "
            "Rounding the entries of so ill-conditioned a system can change the answer."
        )

    def _with_mode(self, top: PerronRoot) -> PerronRoot:
        """Just above ρ, a witness is nearly the eigenvector."""
        block, n = self.blocks[0], self.triangular_form.matrices.size
        if (
            top.mode is None
            and isinstance(block, SelfAdjointBlock)
            and top.high
            and not self.point.is_continuous
        ):
            with attempt():
                level = top.high + abs(top.high - 1) / 10**4
                moment = block.solver(self.point).certificate(level, 1.0, False)[:n, :n]
                shape, mode = np.linalg.eigh(moment)[1][:, -1], int(np.diagonal(moment).argmax())
                return replace(top, mode=mode, shape=shape * np.sign(shape[mode]))
        return top

    def _between(self, low: Fraction, high: Fraction) -> str:
        name, origin = ("the growth rate", 1) if self.point.is_continuous else ("ρ(S)", 0)
        return (
            f", only that {name} lies from {float(low - origin):.6g} to {float(high - origin):.6g}"
        )

    @property
    def _paces(self) -> tuple[float, float]:
        """A typical rate, and that of the least damped mode, beside which a growth rate is zero."""
        rates = np.concatenate([block.rates for block in self.blocks])
        return float(np.median(abs(rates))) or 1.0, float(abs(rates[rates.real.argmin()]))

    def critical_c_mu(self, tolerance: float) -> Array:
        if self.deterministic_margin()[0] >= 0:
            return np.zeros(1)
        guess, noisy = 1.0, replace(self.point, c_mu=1.0)
        with attempt():
            guess = min(
                p.solver(noisy).critical_c_mu(tolerance)[0] for p in self.triangular_form.noisy
            )
            if guess == np.inf:
                return np.array([guess])
        guess = guess if 0 < guess < np.inf else 1.0
        return np.array([threshold(lambda c_mu: self._at(c_mu).is_stable(), guess, tolerance)])

    def leading_eigenvalues(self, count: int) -> Array:
        """Only ρ itself, unless the largest of the others agrees with it."""
        rho, values, block = self.spectral_radius().rho, np.empty(0), self.blocks[0]
        with attempt():
            if len(self.blocks) > 1:
                (block,) = irreducible_blocks(
                    self.triangular_form.matrices, group=self.triangular_form.matrices.size
                )
            else:
                (bracket := Bracket(block, self.point)).solve()
                block = bracket.block  # Balanced for this S.
            values = block.solver(self.point).leading_eigenvalues(count)
        agrees = len(values) and abs(abs(values).max() - rho) <= 1e-6 * rho + 1e-300
        return values if agrees else np.array([rho])


def threshold(is_stable: Callable[[float], bool | None], guess: float, tolerance: float) -> float:
    """Where stability is lost as a value rises. The guess stands unless the check refutes it."""
    for width in (max(100 * tolerance, 1e-6) if tolerance < 1e-4 else tolerance, 1e-2):
        below, above = is_stable(guess * (1 - width)), is_stable(guess * (1 + width))
        if below is False or above:
            break
        if below and above is False:
            return guess
    else:
        return guess
    low = high = guess
    for power in range(8):
        if above and is_stable(high := high * 2.0**2**power) is not True:
            break
        if not above and is_stable(low := low / 2.0**2**power):
            break
    else:
        return np.inf if above else 0.0
    while high > low * (1 + tolerance):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if is_stable(middle) else (low, middle)
    return float(low)
