"""S of a user's system, whose answers are checked against the user's own matrices."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import ConvergenceError
from msdash.models.matrices import Matrices
from msdash.moments.dense.blocks import IrreducibleBlock, SelfAdjointBlock, is_singular, parts_of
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
        return [self._whole] if self._whole else parts_of(self.matrices.without_noise())

    @cached_property
    def noisy(self) -> list[IrreducibleBlock]:
        if self._whole or not any(term.any() for term in self.matrices.terms):
            return self.deterministic
        return parts_of(self.matrices)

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
    split: BlockTriangularForm
    variation: ParameterValue
    #: Shared along a scan, so that each load starts from its neighbour's eigenvector.
    directions: dict[IrreducibleBlock, Array | None] = field(default_factory=dict)
    #: The relative accuracy of the matrices themselves, where they were found by probing.
    doubt: float = 0.0

    @property
    def parts(self) -> list[IrreducibleBlock]:
        return self.split.noisy if self.variation.c_mu else self.split.deterministic

    def _at(self, c_mu: float) -> "VerifiedSolver":
        return VerifiedSolver(self.split, replace(self.variation, c_mu=c_mu))

    def deterministic_margin(self) -> Array:
        quiet = replace(self.variation, c_mu=0.0)
        excess = max(
            part.operator(quiet).deterministic_margin()[0] for part in self.split.deterministic
        )
        return np.array([0.0 if excess < 0 and self.split.conserves(quiet) else excess])

    def splitting_radii(self, tolerance: float) -> Array:
        """Not checked: a scan takes many, and has its outcome checked."""
        if self.deterministic_margin()[0] < 0:
            with attempt():
                loads = [self._load(part, tolerance) for part in self.parts]
                return np.nan_to_num(np.max(loads, axis=0), nan=np.inf, posinf=np.inf)
        return np.array([np.inf])

    def _load(self, part: IrreducibleBlock, tolerance: float) -> Array:
        operator = part.operator(self.variation)
        if not isinstance(operator, NonNormalSolver):
            return operator.splitting_radii(tolerance)
        operator.direction = self.directions.get(part)
        load = operator.splitting_radii(tolerance)
        self.directions[part] = operator.direction
        return load

    def is_stable(self) -> bool | None:
        """As proved, or None."""
        outcomes = set()
        for part in self.parts:
            outcome = None
            with attempt():
                bracket = Bracket(part, self.variation)
                if (outcome := bracket.is_below(Fraction(1), 4)) is None:
                    bracket.solve()
                    outcome = bracket.is_below(Fraction(1))
            if outcome is False:
                return False
            outcomes.add(outcome)
        return None if None in outcomes else True

    def spectral_radius(self) -> PerronRoot:
        tops = [Bracket(part, self.variation).solve() for part in self.parts]
        highs = [top.high for top in tops if top.high is not None]
        low = max((top.low for top in tops if top.low is not None), default=None)
        high = max(highs) if len(highs) == len(tops) else None
        if self.doubt:
            doubt = Fraction(self.doubt * max(1, *(top.rho for top in tops)))
            low, high = low and max(low - doubt, Fraction(0)), high and high + doubt
        top = replace(max(tops, key=lambda top: top.value), low=low, high=high, certified=True)
        if (high is not None and high <= 1) or (low is not None and low > 1):
            return self._with_mode(top)
        if low == 1:  # Proved not to be below 1, and so not stable.
            return replace(top, certified=top.margin > 0)
        reach, width = (
            _ROUNDING * (max(top.scale, pace) if self.variation.is_continuous else 1)
            for pace in self._paces
        )
        is_tight = low is not None and high is not None and high - low < width
        if is_tight or (top.margin < reach and self.split.conserves(self.variation)):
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
        part, n = self.parts[0], self.split.matrices.size
        if (
            top.mode is None
            and isinstance(part, SelfAdjointBlock)
            and top.high
            and not self.variation.is_continuous
        ):
            with attempt():
                level = top.high + abs(top.high - 1) / 10**4
                moment = part.operator(self.variation).certificate(level, 1.0, False)[:n, :n]
                shape, mode = np.linalg.eigh(moment)[1][:, -1], int(np.diagonal(moment).argmax())
                return replace(top, mode=mode, shape=shape * np.sign(shape[mode]))
        return top

    def _between(self, low: Fraction, high: Fraction) -> str:
        name, origin = ("the growth rate", 1) if self.variation.is_continuous else ("ρ(S)", 0)
        return (
            f", only that {name} lies from {float(low - origin):.6g} to {float(high - origin):.6g}"
        )

    @property
    def _paces(self) -> tuple[float, float]:
        """A typical rate, and that of the least damped mode, beside which a growth rate is zero."""
        rates = np.concatenate([part.rates for part in self.parts])
        return float(np.median(abs(rates))) or 1.0, float(abs(rates[rates.real.argmin()]))

    def critical_c_mu(self, tolerance: float) -> Array:
        if self.deterministic_margin()[0] >= 0:
            return np.zeros(1)
        guess, noisy = 1.0, replace(self.variation, c_mu=1.0)
        with attempt():
            guess = min(p.operator(noisy).critical_c_mu(tolerance)[0] for p in self.split.noisy)
            if guess == np.inf:
                return np.array([guess])
        guess = guess if 0 < guess < np.inf else 1.0
        return np.array([threshold(lambda c_mu: self._at(c_mu).is_stable(), guess, tolerance)])

    def leading_eigenvalues(self, count: int) -> Array:
        """Only ρ itself, unless the largest of the others agrees with it."""
        rho, values, part = self.spectral_radius().rho, np.empty(0), self.parts[0]
        with attempt():
            if len(self.parts) > 1:
                (part,) = parts_of(self.split.matrices, group=self.split.matrices.size)
            else:
                (bracket := Bracket(part, self.variation)).solve()
                part = bracket.part  # Balanced for this S.
            values = part.operator(self.variation).leading_eigenvalues(count)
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
