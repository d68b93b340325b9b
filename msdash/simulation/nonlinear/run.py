"""A run of paths, some of which may escape: overflow, leave the domain, or have no implicit step.

An escaped path is counted from then on. The mean is that of the others, and is never reliable.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msdash.core.arrays import Array, log
from msdash.core.budget import check_budget
from msdash.core.errors import InputError
from msdash.models.problem import Problem
from msdash.schemes.nonlinear import Step, nonlinear_step
from msdash.simulation.batches import stream
from msdash.simulation.nonlinear.algebra import PathAlgebra
from msdash.simulation.nonlinear.coefficients import Coefficients
from msdash.simulation.nonlinear.combinations import single
from msdash.simulation.reliability import MAX_PATH_SHARE, MIN_EFFECTIVE_PATHS, Assessment

#: The entries of a batch's state. With fewer, Python takes most of the time; more leave the cache.
_FEWEST_ENTRIES, _MOST_ENTRIES = 2**17, 2**18
#: Estimated seconds that one step takes however few the paths are.
_OVERHEAD = 2e-4
_DOMAIN = (
    " A smaller step need not keep paths in the domain. To let them go on, write a root as "
    "sqrt(max(x, 0))."
)


@dataclass(frozen=True)
class Survivors:
    """Statistics of w = ‖X‖² at each reported step, over the paths that have not escaped."""

    count: int
    remaining: Array
    #: The largest w. The sums of w and of w² are in units of it, and so never overflow.
    peak: Array
    first: Array
    second: Array
    #: The paths for which an implicit step had no solution.
    unsolved: int

    def merged(self, other: "Survivors") -> "Survivors":
        peak = np.maximum(self.peak, other.peak)
        mine, theirs = (part.peak / np.where(peak > 0, peak, 1) for part in (self, other))
        return Survivors(
            self.count + other.count,
            self.remaining + other.remaining,
            peak,
            self.first * mine + other.first * theirs,
            self.second * mine**2 + other.second * theirs**2,
            self.unsolved + other.unsolved,
        )

    @property
    def escaped(self) -> Array:
        return (self.count - self.remaining) / self.count

    @property
    def log_mean(self) -> Array:
        """NaN once every path has escaped."""
        return log(self.peak) + log(self.first / np.where(self.remaining, self.remaining, np.nan))


@dataclass(frozen=True, eq=False)
class NonlinearRun:
    """Like a `Run`, it is a fixed list of batches, each with its own random stream."""

    problem: Problem
    #: The steps to report, rising from 0.
    steps: Array

    def __getstate__(self) -> dict[str, object]:
        return {"problem": self.problem, "steps": self.steps}

    @cached_property
    def coefficients(self) -> Coefficients:
        return Coefficients(self.problem)

    @cached_property
    def stepper(self) -> Step:
        """Refuses a method that cannot step this equation."""
        problem, shared = self.problem, self.coefficients
        scheme = problem.scheme
        step = nonlinear_step(problem.choice, scheme, shared.is_semilinear)
        name = scheme.label if problem.choice.is_own else problem.choice.name
        if step is None or (scheme.solves_with_whole_drift and shared.conversion):
            advice = "Take one such as backward-euler, crank-nicolson, tamed-euler, heun or sk-rock"
            if not scheme.takes_whole_drift:
                advice += ", or put the nonlinear part of the drift in explicit(…)"
            raise InputError(
                f"scheme: msdash has no step of {name} for a nonlinear equation. {advice}. With "
                "paths = 0 it gives the linearisation's curve alone.",
                "scheme",
            )
        if scheme.needs_additive_noise and shared.sloped:
            raise InputError(
                f"scheme: {name} is for additive noise alone, and this noise depends on the state.",
                "scheme",
            )
        if scheme.needs_diagonal_noise and not shared.has_diagonal_noise:
            raise InputError(
                f"scheme: {name} needs one noise, or one for each unknown with a coefficient of "
                "that unknown alone. Take another method for this equation.",
                "scheme",
            )
        return step

    @cached_property
    def batch_size(self) -> int:
        """About a quarter of the paths, so that threads share the work and progress shows."""
        size, paths = self.coefficients.size, max(self.problem.paths, 1)
        most = max(min(max(paths * size // 4, _FEWEST_ENTRIES), _MOST_ENTRIES) // size, 1)
        return math.ceil(paths / math.ceil(paths / most))

    @property
    def batches(self) -> int:
        return math.ceil(self.problem.paths / self.batch_size)

    @property
    def path_cost(self) -> float:
        """Rough seconds for one step of one path. It sizes horizons, and is never timed."""
        shared, scheme = self.coefficients, self.problem.scheme
        work = (
            4 * max(scheme.evaluations, 2)
            + sum(n.modes.size for n in shared.noises) / shared.size / 20
        )
        is_explicit = scheme.is_explicit or (
            scheme.rational and not any(scheme.rational.denominator[1:])
        )
        if not is_explicit and not shared.is_semilinear:
            work += 100 + 10 * min(shared.newton.width, 80) ** 1.5
        return 1e-9 * shared.size * work

    @property
    def step_cost(self) -> float:
        """Rough seconds for one step of a whole batch."""
        return min(self.batch_size, self.problem.paths) * self.path_cost + _OVERHEAD

    def walk(self, algebra: PathAlgebra, count: int) -> Iterator[Array]:
        """The states at each reported step. A path that has escaped is not finite."""
        step, begin = self.stepper, self.problem.scheme.start
        equation, done = self.coefficients.equation, 0
        state = [single(np.repeat(equation.start[:, None], count, axis=1), 1.0)]
        if begin:
            state.append(algebra.stage(begin(algebra, state[0])))
        for target in self.steps.tolist():
            for _ in range(target - done):
                algebra.begin_step(state[0])
                new = step(algebra, *state)
                state = [algebra.stage(part) for part in (new if begin else [new])]
                check_budget()
            if equation.has_domain and (outside := algebra.outside(state[0])).any():
                state[0] = single(np.where(outside, np.nan, state[0].total()), 1.0)
            done = target
            yield state[0].total()

    def algebra(self, count: int, index: int) -> PathAlgebra:
        return PathAlgebra(self.coefficients, count, stream(self.problem.seed, index))

    def tally(self, index: int) -> Survivors:
        count = min(self.batch_size, self.problem.paths - index * self.batch_size)
        algebra, alive = self.algebra(count, index), None
        remaining, peak, first, second = np.zeros((4, len(self.steps)))
        with np.errstate(all="ignore"):
            for row, states in enumerate(self.walk(algebra, count)):
                squares = (
                    np.square(states[0])
                    if len(states) == 1
                    else np.einsum("np,np->p", states, states)
                )
                largest = squares.max()
                if alive is not None or not largest < 1e300:
                    alive = (squares < 1e300) & (True if alive is None else alive)
                    if not len(squares := squares[alive]):
                        break
                    largest = squares.max()
                # Only extreme squares need scaling before they are squared again.
                unit = 1.0 if 1e-100 < largest < 1e100 else largest or 1.0
                squares = squares if unit == 1 else squares / unit
                scale = unit / (largest or 1.0)
                remaining[row], peak[row] = len(squares), largest
                first[row], second[row] = squares.sum() * scale, squares @ squares * scale**2
        peak *= self.coefficients.equation.cell
        return Survivors(count, remaining, peak, first, second, int(algebra.unsolved.sum()))

    def assess(self, tally: Survivors) -> Assessment:
        counts = np.where(tally.remaining > 1, tally.remaining, np.nan)
        first = np.where(tally.first > 0, tally.first, 1)
        spread = np.maximum(counts * tally.second / first**2 - 1, 0)
        spread = np.where(spread < 1e-13, 0, spread)  # Rounding, where all paths are equal.
        is_thin = (counts / (1 + spread) < MIN_EFFECTIVE_PATHS) | (1 / first > MAX_PATH_SHARE)
        is_random = bool(self.coefficients.noises) & (self.steps > 0) & (tally.peak > 0)
        is_doubtful = np.logical_or.accumulate(is_random & (is_thin | np.isnan(counts)))
        has_escaped, warning = tally.escaped > 0, None
        if has_escaped.any():
            warning = self._escape_warning(tally)
        elif is_doubtful.any():
            since = self.steps[is_doubtful][0] * self.problem.dt
            warning = f"From t = {since:.3g} too few paths decide the mean for it to be trusted."
        log_error = tally.log_mean + log(spread / (counts - 1)) / 2
        return Assessment(log_error, ~(has_escaped | is_doubtful), "sample", warning)

    def how_escaped(self, tally: Survivors) -> str:
        """What the escaped paths did, as the end of a sentence."""
        has_domain = self.coefficients.equation.has_domain
        how = "overflowed" + " or left the equation's domain" * has_domain
        if tally.unsolved:
            how += f", or (for {tally.unsolved:,}) Newton's method found no implicit step"
        return how

    def _escape_warning(self, tally: Survivors) -> str:
        since = self.steps[tally.escaped > 0][0] * self.problem.dt
        lost = tally.count - int(tally.remaining[-1])
        rest = "is the mean of those that remain, if any do, and cannot be trusted"
        return (
            f"{lost:,} of {tally.count:,} paths escaped, the first by t = {since:.3g}: they "
            f"{self.how_escaped(tally)}. From then on the estimate {rest}."
        ) + _DOMAIN * self.coefficients.equation.has_domain
