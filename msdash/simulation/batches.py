"""A run is a fixed list of batches, each with its own random stream.

The list depends on the problem alone, and tallies merge in its order. That is why a seed gives the
same bits on any number of threads or workers.
"""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.core.errors import InputError
from msdash.models.problem import Problem
from msdash.simulation.statistics import Tally, tally_of
from msdash.simulation.steppers import AnyStepper, path_cost, stepper_of
from msdash.simulation.tails import relative_variance

_TINY = 1e-150


def batch_size(problem: Problem) -> int:
    """A sixth of the paths, so that progress shows, within bounds on the time of one step.

    Below them threads mostly wait for Python's lock, and above them a batch leaves the cache.
    """
    cost = path_cost(problem)
    wanted = min(max(problem.paths / 6, min(4e-4 / cost, 4096)), 1.8e-3 / cost)
    return min(max(2 ** round(math.log2(wanted)), 16), 16384)


def stream(seed: int, index: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(index,))))


@dataclass(frozen=True, eq=False)
class Run:
    problem: Problem
    #: The steps to report, rising from 0.
    steps: Array

    @cached_property
    def stepper(self) -> AnyStepper:
        if self.problem.is_local:  # Its linearisation's paths must not pass for its own.
            raise InputError(
                "These steps are nonlinear, so only simulate has their paths.", "paths"
            )
        return stepper_of(self.problem)

    @cached_property
    def has_closed_form(self) -> bool:
        return self.stepper.factor_moments() is not None

    @cached_property
    def relative_variance(self) -> Array:
        return relative_variance(self.problem, self.steps)

    @property
    def batches(self) -> int:
        return math.ceil(self.problem.paths / batch_size(self.problem))

    def tally(self, index: int) -> Tally:
        size = batch_size(self.problem)
        count = min(size, self.problem.paths - index * size)
        walk = (step[1:] for step in self.walk(count, index))
        return tally_of(walk, len(self.steps), diagnose=not self.has_closed_form)

    def walk(self, count: int, index: int) -> Iterator[tuple[Array, Array, float]]:
        """At each reported step: states, their squared norms, and the log of their common scale."""
        # A copy, since a method's stepper holds the draws of its step and threads share this run.
        stepper, rng = copy(self.stepper), stream(self.problem.seed, index)
        states = np.repeat(stepper.start[:, None], count, axis=1)
        log_scale, done, stride, last_size = 0.0, 0, 1, 1.0
        squares = stepper.norms(states)
        for target in self.steps.tolist():
            while done < target:
                taken = min(stride, target - done)
                for _ in range(taken):
                    states = stepper.advance(states, rng)
                check_budget()
                squares = stepper.norms(states)
                size = math.sqrt(squares.max()) or 1.0
                # Only a calm run goes several steps between checks of its scale.
                stride = 8 if abs(math.log(size / last_size)) < taken and done > 8 else 1
                if not 1e-10 < size < 1e10 or (done + taken) // 64 > done // 64:
                    states /= size
                    states[abs(states) < _TINY] = 0  # Subnormal numbers are slow.
                    squares /= size**2
                    log_scale, size = log_scale + math.log(size), 1.0
                done, last_size = done + taken, size
            yield states, squares, log_scale
