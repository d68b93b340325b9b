"""ρ(S) of one part, between bounds that the check has proved.

Usually the solver's value is confirmed at once from both sides. If not, ρ is approached from
above, where the solves are well conditioned, and each witness rebalances the part for the next.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction

import numpy as np

from msdash.core.budget import check_budget
from msdash.core.errors import ConvergenceError, InputError
from msdash.moments.dense.blocks import IrreducibleBlock
from msdash.moments.solvers.solver import PerronRoot
from msdash.schemes.parameter_value import ParameterValue
from msdash.verify.dense import Check

_ONE = Fraction(1)
_MOST_PROBES = 120
#: The relative half-width at which a value is put to the check, up to 100 unknowns and beyond.
_WIDTH, _WIDTH_IF_LARGE = Fraction(1, 10**9), Fraction(1, 10**7)


@contextmanager
def attempt() -> Iterator[None]:
    """A solver may fail in any of these ways on a hard system. The check has the last word."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except (ConvergenceError, np.linalg.LinAlgError, ArithmeticError, ValueError):
        pass


class Bracket:
    def __init__(self, block: IrreducibleBlock, point: ParameterValue) -> None:
        self._point, self._is_generator = point, point.is_continuous
        #: ρ ≥ low and ρ < high, as far as proved.
        self.low: Fraction | None = None if self._is_generator else Fraction(0)
        self.high: Fraction | None = None
        self._probes, self._tilts = 0, [1.0, 0.5, 0.0]
        self._use(block)

    def _use(self, block: IrreducibleBlock) -> None:
        self.block, self._is_fresh = block, True
        with np.errstate(all="ignore"):
            self._operator = block.solver(self._point)
        self._check = Check(block.enclosure, self._point)

    def is_below(self, level: Fraction, rescalings: int = 0) -> bool | None:
        """Whether ρ < level. None if that could not be proved either way."""
        if self.low is not None and level <= self.low:
            return False
        if self.high is not None and level >= self.high:
            return True
        (outcome, witness), block, was_fresh = self._probe(level), self.block, self._is_fresh
        for _ in range(rescalings):
            if witness is None or not self._rebalances(witness) or outcome is not None:
                break
            outcome, witness = self._probe(level)
        if outcome is None and self.block is not block:  # That led nowhere.
            self._use(block)
            self._is_fresh = was_fresh
        if outcome is not None:
            self.low, self.high = (self.low, level) if outcome else (level, self.high)
        return outcome

    def _rebalances(self, witness: np.ndarray) -> bool:
        with attempt():
            if better := self.block.rescaled(witness):
                self._use(better)
                return True
        return False

    def _probe(self, level: Fraction) -> tuple[bool | None, np.ndarray | None]:
        first = None
        self._probes += 1
        sizes = abs(self.block.rates)
        for tilt in self._tilts if sizes.max() > 1e6 * sizes.min() else self._tilts[:1]:
            check_budget()
            with attempt():
                witness = self._operator.certificate(level, tilt, self._is_generator)
                first = witness if first is None else first
                if (outcome := self._check.is_below(level, witness)) is not None:
                    self._tilts.sort(key=lambda other: other != tilt)
                    return outcome, witness if outcome else None
        return None, first

    def _estimate(self) -> PerronRoot | None:
        self._is_fresh = False
        with attempt():
            top = self._operator.spectral_radius()
            if np.isfinite([top.rho, top.margin, top.scale]).all():
                return replace(top, rho=1 + top.margin) if self._is_generator else top
        return None

    def _holds(self, top: PerronRoot | None) -> bool:
        if top is None or (self.low is not None and top.value < self.low):
            return False
        return self.high is None or top.value < self.high

    def _unit(self, top: PerronRoot | None) -> Fraction:
        """What the width of a bracket is measured against."""
        if top and top.scale:
            return Fraction(top.scale if self._is_generator else min(top.scale, top.rho or 1e-20))
        rates = abs(self.block.rates)
        rate = float(rates[rates > 0].min()) if rates.any() else 1.0
        return Fraction(rate if self._is_generator else min(rate * self._point.dt, 1.0))

    def _confirms(self, top: PerronRoot) -> bool:
        gap = self._unit(top) * (_WIDTH if self.block.matrices.size <= 100 else _WIDTH_IF_LARGE)
        if self.is_below(top.value + gap) and self.is_below(top.value - gap) is False:
            self.is_below(_ONE)
            return self._holds(top)
        return False

    def solve(self) -> PerronRoot:
        """Its value lies within its bounds. Those may be far apart, or missing."""
        top = self._estimate()
        if not (top and self._confirms(top)):
            top = self._approach(top)
        return replace(top, low=self.low, high=self.high)

    def _approach(self, top: PerronRoot | None) -> PerronRoot:
        unit, start = self._unit(top), top.value if top else _ONE
        for power in (-4, -1, 0, 1, 2, 4, 8, 16, 32, 64):
            if self.high is not None or self.is_below(start + unit * Fraction(10) ** power, 3):
                break
        doubt: Fraction | None = None  # The highest level at which nothing could be proved.
        stride = unit / 10**7
        while self.high is not None and self._probes < _MOST_PROBES:
            if self._is_fresh:
                top, doubt = self._estimate() or top, None
                if top and self._holds(top) and self._confirms(top):
                    return top
            guess = top.value if top and self._holds(top) else None
            floor = max((x for x in (self.low, doubt, guess) if x is not None), default=None)
            is_blocked = guess is not None and floor == doubt  # The check gets no closer.
            if is_blocked or (floor is not None and self._is_settled(floor, self.high)):
                break
            level = (
                None if floor is None else _between(floor, self.high, 30 if floor == guess else 2)
            )
            if guess is None or level is None:  # A value that was too high is seldom far off.
                level = self.high - stride if level is None else max(level, self.high - stride)
                stride *= 30
            if self.is_below(level, 3) is None:
                doubt = level
        return self._settled(top)

    def _is_settled(self, floor: Fraction, high: Fraction) -> bool:
        size = abs(high - 1) if self._is_generator else min(abs(high - 1), high)
        return high - floor <= size / 10**10

    def _settled(self, top: PerronRoot | None) -> PerronRoot:
        if self.high is not None:
            centre = top.value if top and self._holds(top) else self.high
            gap = max(self.high - centre, self._unit(top) / 10**9)
            for power in range(16):
                if self.is_below(centre - gap * 4**power) is False:
                    break
        self.is_below(_ONE, 3)
        if top and self._holds(top):
            return top
        if self.low is None or self.high is None:
            raise ConvergenceError(
                "There is no verdict: the solver's value of ρ(S) failed its check, and no other "
                "could be confirmed. The system is too ill-conditioned for double precision."
            )
        middle = (self.low + self.high) / 2
        return PerronRoot(float(middle), float(middle - 1), scale=float(abs(middle - 1)))


def _between(low: Fraction, high: Fraction, pieces: int) -> Fraction:
    """Part of the way up, or halfway in the logarithm where the ends differ by decades."""
    for origin in (1, 0):
        near, far = sorted((low - origin, high - origin), key=abs)
        if pieces == 2 and near * far >= 0 and abs(far) > 100 * abs(near):
            return origin + far * Fraction(max(float(near / far), 1e-6) ** 0.5)
    return low + Fraction(float(high - low) / pieces)
