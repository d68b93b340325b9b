"""The gain |R(iy)|² − 1 of a scheme on an undamped mode of frequency ω, with y = ωΔt.

For small y the gain is c·yᵖ, which soon falls below the rounding of R. So c and p are read off
where the gain is still resolved. Heun's method, say, gains y⁴/4 at every step, however small.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from msdash.analysis.scan import Interval
from msdash.analysis.steps import scan_steps
from msdash.core.arrays import Array
from msdash.schemes.chaos import ChaosAlgebra
from msdash.schemes.scheme import Scheme

_ROUNDING, _RESOLVED = 1e-13, 1e-9
_LADDER = 0.7 * 2.0 ** -np.arange(24)


@dataclass(frozen=True)
class WaveGain:
    scheme: Scheme

    def _factor(self, y: float) -> float:
        """For a two-step method, the larger of its two."""
        turn = np.array([[0, -y], [y, 0]])
        algebra = ChaosAlgebra(turn, 0 * turn, np.zeros((0, 2, 2)), 0, False, False)
        mean = algebra.expand(self.scheme, True).d
        if not np.isfinite(mean).all():
            return np.inf
        return float(abs(np.linalg.eigvals(mean[::2, ::2] + 1j * mean[1::2, ::2])).max())

    def _computed(self, angles: Array) -> Array:
        with np.errstate(all="ignore"):
            if self.scheme.rational:
                factors = abs(self.scheme.rational(1j * angles))
            else:
                factors = np.array([self._factor(y) for y in angles.tolist()])
            return np.nan_to_num(factors**2 - 1, nan=1e300, posinf=1e300)

    @cached_property
    def _leading_term(self) -> tuple[float, float, int] | None:
        """A small y, the gain there, and p. None if the scheme keeps slow modes exactly."""
        gains = self._computed(_LADDER)
        if abs(gains).max() <= _ROUNDING:
            return None
        last = int(np.flatnonzero(abs(gains) >= min(_RESOLVED, abs(gains).max())).max())
        pair = gains[max(last - 1, 0) :][:2]
        power = round(np.log2(abs(pair[0]) / max(abs(pair[1]), 1e-300)))
        return float(_LADDER[last]), float(gains[last]), power

    def __call__(self, angles: Array) -> Array:
        """Exactly zero where the scheme keeps the mode, and NaN where rounding cannot tell."""
        gains = self._computed(angles)
        rounding = _ROUNDING * (1 + angles * (not self.scheme.rational))
        if self._leading_term is None:
            # It can start to gain only where two factors meet, and there they are ill-conditioned.
            return np.where(abs(gains) <= rounding + _RESOLVED, 0.0, gains)
        is_level = abs(gains) <= rounding
        angle, gain, power = self._leading_term
        small = gain * np.minimum(angles / angle, 1) ** power
        return np.where(angles < angle, small, np.where(is_level, np.nan, gains))

    @cached_property
    def bounded_angles(self) -> list[Interval]:
        """The y at which a mode does not grow."""
        keeps = self._leading_term is None

        def margin(angles: Array) -> Array:
            gains = np.nan_to_num(self(angles))
            return np.arcsinh(np.where(keeps & (gains == 0), -1.0, gains))

        return scan_steps(margin, 10 ** (np.r_[-6:-1, -1 : 2 : 1 / 16, 2:7] + 0.003))


@lru_cache(maxsize=64)
def wave_gain(scheme: Scheme) -> WaveGain:
    return WaveGain(scheme)
