"""The operators of a solver that chooses its stages from Δt and the drift's spectral radius.

At each point of the parameters such a solver is a scheme with a fixed number of stages, and that
scheme's operator answers for it.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.moments.dense.wiener_chaos import DenseChaosOperator
from msdash.moments.diagonal import DiagonalOperator
from msdash.moments.operator import Points, dt_speed_c_mu
from msdash.moments.wiener_chaos import ChaosOperator
from msdash.schemes.julia import StageRule
from msdash.schemes.scheme import Scheme


class ChosenStages(ChaosOperator):
    """S of a Chebyshev solver whose number of stages depends on the step size."""

    #: A check would hold for the assumed stages, and prove nothing about the library.
    is_verified = False
    fixed_form: type[ChaosOperator]

    @property
    def _rule(self) -> StageRule:
        assert self.problem.choice.stage_rule is not None
        return self.problem.choice.stage_rule

    @cached_property
    def _radii(self) -> dict[tuple[float, float], float]:
        return {}

    @cached_property
    def _operators(self) -> dict[int, ChaosOperator]:
        return {}

    def _radius(self, speed: float, c_mu: float) -> float:
        key = speed, c_mu if self.problem.conversion else 0.0
        if key not in self._radii:
            self._radii[key] = float(abs(self.drift_eigenvalues(*np.array(key)[:, None])).max())
        return self._radii[key]

    def stages_at(self, points: Points) -> list[int]:
        """The solver's choice at each point. Without points, at the problem's own setting."""
        settings = zip(*(x.tolist() for x in dt_speed_c_mu(self.problem, points)), strict=True)
        return [self._rule.stages(dt * self._radius(speed, c_mu)) for dt, speed, c_mu in settings]

    @property
    def stage_jumps(self) -> Array:
        radius = self._radius(self.sde.speed, self.problem.c_mu)
        return np.unique(self._rule.jumps) / radius if radius else np.empty(0)

    def _fixed(self, stages: int) -> ChaosOperator:
        if stages not in self._operators:
            self._operators[stages] = self.fixed_form(self.problem.at(stages=stages))
        return self._operators[stages]

    @cached_property
    def scheme(self) -> Scheme:
        return self._fixed(self.stages_at({})[0]).scheme

    def solvers(self, points: Points) -> Iterator[Any]:
        for row, stages in enumerate(self.stages_at(points)):
            point = {name: values[row : row + 1] for name, values in points.items()}
            yield from self._fixed(stages).solvers(point)

    def indicators(self, points: Points, tolerance: float) -> Array:
        counts = np.array(self.stages_at(points))
        margins = np.empty(len(counts))
        for stages in np.unique(counts).tolist():
            check_budget()
            rows = counts == stages
            subset = {name: values[rows] for name, values in points.items()}
            margins[rows] = self._fixed(stages).indicators(subset, tolerance)
        return margins


class DiagonalChosenStages(ChosenStages, DiagonalOperator):
    fixed_form = DiagonalOperator


class DenseChosenStages(ChosenStages, DenseChaosOperator):
    fixed_form = DenseChaosOperator
