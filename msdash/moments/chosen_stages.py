"""The operators of a solver that chooses its stages from Δt and the drift's spectral radius.

At each point of the parameters such a solver is a method with a fixed number of stages, and that
method's family answers for it.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.moments.any_scheme import MethodFamily
from msdash.moments.dense.operator import CoupledFamily
from msdash.moments.diagonal import DecoupledFamily
from msdash.moments.operator import Points, scalars
from msdash.schemes.julia import StageRule
from msdash.schemes.step import Stepwise


class ChosenStages(MethodFamily):
    #: A check would hold for the assumed stages, and prove nothing about the library.
    is_checked = False
    fixed_family: type[MethodFamily]

    @property
    def _rule(self) -> StageRule:
        assert self.problem.stage_rule is not None
        return self.problem.stage_rule

    @cached_property
    def _radii(self) -> dict[tuple[float, float], float]:
        return {}

    @cached_property
    def _families(self) -> dict[int, MethodFamily]:
        return {}

    def _radius(self, nu: float, c_mu: float) -> float:
        key = nu, c_mu if self.problem.conversion else 0.0
        if key not in self._radii:
            self._radii[key] = self.drift_radius(*key)
        return self._radii[key]

    def stages_at(self, points: Points) -> list[int]:
        """The solver's choice at each variation. Without points, at the problem's own setting."""
        variations = zip(*(x.tolist() for x in scalars(self.problem, points)), strict=True)
        return [self._rule.stages(dt * self._radius(nu, c_mu)) for dt, nu, c_mu in variations]

    @property
    def stage_jumps(self) -> Array:
        radius = self._radius(self.problem.nu, self.problem.c_mu)
        return np.unique(self._rule.jumps) / radius if radius else np.empty(0)

    def _fixed(self, stages: int) -> MethodFamily:
        if stages not in self._families:
            problem = replace(self.problem, stages=stages, has_fixed_stages=True)
            self._families[stages] = self.fixed_family(problem, self.plain)
        return self._families[stages]

    @cached_property
    def method(self) -> Stepwise:
        return self._fixed(self.stages_at({})[0]).method

    def operators(self, points: Points, continuous: bool = False) -> Iterator[Any]:
        for row, stages in enumerate(self.stages_at(points)):
            point = {name: values[row : row + 1] for name, values in points.items()}
            yield from self._fixed(stages).operators(point, continuous)

    def margins(self, points: Points, continuous: bool, tolerance: float) -> Array:
        if continuous:  # The equation has no stages.
            return self._fixed(self.problem.stages).margins(points, continuous, tolerance)
        counts = np.array(self.stages_at(points))
        margins = np.empty(len(counts))
        for stages in np.unique(counts).tolist():
            check_budget()
            rows = counts == stages
            some = {name: values[rows] for name, values in points.items()}
            margins[rows] = self._fixed(stages).margins(some, continuous, tolerance)
        return margins


class DecoupledChosenStages(ChosenStages, DecoupledFamily):
    fixed_family = DecoupledFamily


class CoupledChosenStages(ChosenStages, CoupledFamily):
    fixed_family = CoupledFamily
