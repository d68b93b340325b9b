"""What is found once for a system's matrices."""

from functools import cached_property, lru_cache

import numpy as np

from msdash.core.arrays import Array
from msdash.linalg.graded import orthonormal_frame
from msdash.models.equation import Constants, Equation, GeneralEquation, ModalEquation, Start
from msdash.models.matrices import Matrices, Prepared
from msdash.models.noise import MatrixNoise
from msdash.models.system import is_symmetric
from msdash.moments.dense.blocks import SymmetricPart, eigenbasis
from msdash.moments.dense.verified import Split
from msdash.moments.solvers.non_normal import general_operator
from msdash.moments.solvers.self_adjoint import modal_operator_at
from msdash.moments.solvers.solver import Operator
from msdash.schemes.parameter_value import Variation


class Frames:
    """What is found once for a system's matrices, whatever the scheme."""

    def __init__(self, matrices: Matrices) -> None:
        self.matrices = matrices

    @cached_property
    def _modes(self) -> tuple[Array, Array] | None:
        return eigenbasis(self.matrices) if is_symmetric(self.matrices.drift) else None

    @cached_property
    def is_modal(self) -> bool:
        modes = self._modes
        return modes is not None and modes[0][0] >= 0 and self.matrices.is_self_adjoint

    @cached_property
    def frame(self) -> Array:
        return self._modes[1] if self._modes and self.is_modal else orthonormal_frame(self.matrices)

    @cached_property
    def equation(self) -> Equation:
        given, frame, constants = self.matrices, self.frame, None
        noise = MatrixNoise(list(given.terms), frame.T, frame)
        if self._modes and self._modes[0][0] > 0:
            bound = sum(np.linalg.eigvalsh(g.T @ g)[-1] for g in noise.matrices)
            constants = Constants(self._modes[0], float(self._modes[0][0]), float(bound))
        if self._modes and self.is_modal:
            return ModalEquation(self._modes[0], noise, constants, given.reaction or 0.0)
        drift, forcing = (frame.T @ matrix @ frame for matrix in (given.drift, given.forcing))
        return GeneralEquation(drift, forcing, noise, constants)

    @cached_property
    def split(self) -> Split:
        if not (self.is_modal and isinstance(self.equation, ModalEquation)):
            return Split(self.matrices)
        n = self.matrices.size
        whole = SymmetricPart(self.matrices, np.zeros(n), (n,), self.equation, self.frame)
        return Split(self.matrices, whole)

    def start(self, x0: Array) -> Start:
        equation = self.equation
        assert isinstance(equation.noise, MatrixNoise)
        couplings = [*equation.noise.matrices]
        if isinstance(equation, GeneralEquation):
            couplings += [equation.drift, equation.forcing]
        state = self.frame.T @ (self.matrices.mass @ x0)
        feeds = sum((abs(matrix) for matrix in couplings), np.eye(len(state))) > 0
        reachable = state != 0
        while ((wider := feeds[:, reachable].any(axis=1)) != reachable).any():
            reachable = wider
        return Start(state, reachable, self.frame)

    def in_norm(self, variation: Variation) -> Operator:
        if isinstance(self.equation, ModalEquation):
            return modal_operator_at(self.equation, variation)
        return general_operator(self.equation, variation)


@lru_cache(maxsize=2)
def frames_of(prepared: Prepared) -> Frames:
    return Frames(prepared.matrices)
