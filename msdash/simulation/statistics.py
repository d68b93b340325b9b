"""Running statistics of ‖X‖² at each reported step, which merge across batches."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from msdash.core.arrays import Array, exp, log

_FORGETFUL = 0.8


@dataclass(frozen=True)
class Tally:
    """Kept relative to the mean, so that no entry overflows however large the mean is."""

    count: int
    log_mean: Array
    #: Σ(w/mean − 1)² and max w/mean over the paths, where w = ‖X‖².
    spread: Array
    peak: Array
    #: The relative variance of the factor by which w grew since the step reported before.
    jitter: Array
    #: How much of a path's lead it has kept since then: 1 for independent factors.
    memory: Array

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
        jitter = self.jitter + (other.jitter - self.jitter) * (other.count / count)
        memory = self.memory + (other.memory - self.memory) * (other.count / count)
        return Tally(count, larger + log(mean), spread, peak, jitter, memory)

    @property
    def relative_error(self) -> Array:
        """The sample's own standard error over its mean. Unknown for a single path."""
        if self.count < 2:
            return np.full(len(self.spread), np.nan)
        return np.sqrt(self.spread / (self.count * (self.count - 1)))

    @property
    def compounded_error(self) -> Array:
        """The relative standard error if each step's factors were independent.

        Single steps are sampled well, so this sees a tail that no whole path has reached. Where
        the paths forget their past, as when another mode takes over, it starts from the sample's.
        """
        compounded = np.cumsum(np.log1p(self.jitter))
        rows = np.arange(len(compounded))
        anchor = np.maximum.accumulate(np.where(self.memory < _FORGETFUL, rows, 0))
        since = compounded - compounded[anchor] + np.log1p(self.spread[anchor] / self.count)
        return np.sqrt((exp(since) - 1) / self.count)

    @property
    def effective_size(self) -> Array:
        """(Σw)²/Σw²: how many paths really carry the mean."""
        return self.count / (1 + self.spread / self.count)


def tally_of(walk: Iterable[tuple[Array, float]], rows: int, diagnose: bool) -> Tally:
    """From each step's squared norms and their log scale. Only the means, unless `diagnose`."""
    log_mean, spread, peak, jitter, memory = np.zeros((5, rows))
    count, before, lead = 0, np.ones(1), np.zeros(1)
    for row, (squares, log_scale) in enumerate(walk):
        count = len(squares)
        mean = squares.sum() / count
        log_mean[row] = math.log(mean) + 2 * log_scale if mean > 0 else -math.inf
        if diagnose and row and mean > 0:
            weights = squares * (1 / mean)
            deviations, change, roots = weights - 1, weights - before, np.sqrt(weights)
            spread[row], peak[row] = deviations @ deviations, weights.max()
            # The offset keeps a path that passes near zero from counting as a huge factor.
            jitter[row] = change @ (change / (before + 0.01)) / count
            new_lead, size = roots * (count / roots.sum()) - 1, lead @ lead
            memory[row] = new_lead @ lead / size if size > 0 else 1
            before, lead = weights, new_lead
    return Tally(count, log_mean, spread, peak, jitter, memory)
