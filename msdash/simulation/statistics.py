"""Running statistics of ‖X‖² at each reported step, which merge across batches."""

from dataclasses import dataclass

import numpy as np

from msdash.arrays import Array, exp, log


@dataclass(frozen=True)
class Tally:
    """Kept relative to the mean, so that no entry overflows however large the mean is."""

    count: int
    log_mean: Array
    #: Σ(w/mean − 1)² and max w/mean over the paths, where w = ‖X‖².
    spread: Array
    peak: Array

    def merged(self, other: "Tally") -> "Tally":
        count = self.count + other.count
        larger = np.maximum(self.log_mean, other.log_mean)
        larger = np.where(np.isfinite(larger), larger, 0.0)
        mine, theirs = exp(self.log_mean - larger), exp(other.log_mean - larger)
        mean = mine + (theirs - mine) * (other.count / count)
        mine, theirs = (x / np.where(mean > 0, mean, 1) for x in (mine, theirs))
        between = (mine - theirs) ** 2 * (self.count * other.count / count)
        spread = self.spread * mine**2 + other.spread * theirs**2 + between
        peak = np.maximum(self.peak * mine, other.peak * theirs)
        return Tally(count, larger + log(mean), spread, peak)

    @property
    def relative_error(self) -> Array:
        """The sample's own standard error over its mean. Unknown for a single path."""
        if self.count < 2:
            return np.full(len(self.spread), np.nan)
        return np.sqrt(self.spread / (self.count * (self.count - 1)))

    @property
    def effective_size(self) -> Array:
        """(Σw)²/Σw²: how many paths really carry the mean."""
        return self.count / (1 + self.spread / self.count)
