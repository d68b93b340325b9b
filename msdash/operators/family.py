"""From a problem to its operators. The kind of equation is decided here, once."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar

import numpy as np

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.core.errors import InputError
from msdash.model.equation import Constants, Equation, GeneralEquation, ModalEquation, Start
from msdash.model.heat import heat_equation, heat_start
from msdash.model.matrices import Matrices, Prepared
from msdash.model.noise import DiagonalNoise, MatrixNoise
from msdash.model.problem import Problem
from msdash.model.system import is_symmetric
from msdash.operators.checked import CheckedOperator, Split
from msdash.operators.coordinates import orthonormal_frame
from msdash.operators.general import general_operator
from msdash.operators.modal import modal_operator_at, modal_operators
from msdash.operators.operator import Operator, Stability
from msdash.operators.parts import Part, SymmetricPart, eigenbasis
from msdash.operators.step import Step, general_step, modal_step
from msdash.operators.variation import Variation

#: Values of some of nu, c_mu, alpha, dt and n_h: arrays of one length, a variation per entry.
Points = Mapping[str, Array]

_BATCH_ENTRIES = 40_000  # Keeps a batch of moments within the processor's cache.


def scalars(problem: Problem, points: Points) -> list[Array]:
    """dt, nu and c_mu for every variation."""
    count = len(next(iter(points.values()), [0]))
    names = ("dt", "nu", "c_mu")
    return [points.get(name, np.full(count, float(getattr(problem, name)))) for name in names]


@dataclass(frozen=True, eq=False)
class Family:
    """The operators of a problem, at its own dt, nu and c_mu or at others."""

    problem: Problem
    #: Whether its answers pass the check of `certificate`.
    is_checked: ClassVar[bool] = False

    @property
    def equation(self) -> Equation:
        """In coordinates where the norm is the Euclidean one."""
        raise NotImplementedError

    @property
    def modal(self) -> ModalEquation | None:
        """The same, if it is self-adjoint and in its eigenbasis."""
        return self.equation if isinstance(self.equation, ModalEquation) else None

    @property
    def start(self) -> Start:
        raise NotImplementedError

    @property
    def rates(self) -> Array:
        """The eigenvalues of −A_h."""
        raise NotImplementedError

    @property
    def product_cost(self) -> float:
        """Rough seconds for one product with S. It sizes grids and horizons, and is never timed."""
        raise NotImplementedError

    def operators(self, points: Points, continuous: bool = False) -> Iterator[Stability]:
        raise NotImplementedError

    def in_norm(self, continuous: bool = False) -> Operator:
        """S for norms and moments. Its own idea of its spectrum is not checked."""
        raise NotImplementedError

    def projected_step(self, basis: Array) -> tuple[Array, Array]:
        """D on the span of orthonormal columns, and its uncorrelated noise terms there."""
        p, step, noise = self.problem, self.step, self.equation.noise
        assert isinstance(noise, MatrixNoise)
        d, b = (basis.T * m if m.ndim == 1 else basis.T @ m for m in (step.d, step.b))
        terms = np.sqrt(p.dt * p.c_mu) * noise.matrices
        images = b @ terms @ basis
        if p.milstein:
            twice = (b @ terms)[:, None] @ (terms @ basis) / np.sqrt(2)
            images = np.concatenate([images, *twice])
        return d @ basis, images

    def is_stable(self, dt: float) -> bool | None:
        """As the check proves it. None if it cannot, or if this kind of equation has none."""
        return None

    @property
    def conserves(self) -> bool:
        return False

    def operator(self, continuous: bool = False) -> Stability:
        """The scheme's S, or the equation's."""
        if not continuous:
            self.require_step()
        return next(self.operators({}, continuous))

    def variation(self, continuous: bool, dt: float, c_mu: float) -> Variation:
        p = self.problem
        return Variation(None if continuous else p.method, dt, c_mu, p.reaction, p.milstein)

    @property
    def noise_unit(self) -> float:
        """The factor on the equation's noise variance at C_μ = 1."""
        return self.problem.nu**self.equation.nu_power

    @cached_property
    def step(self) -> Step:
        p, equation = self.problem, self.equation
        with np.errstate(all="ignore"):
            if isinstance(equation, ModalEquation):
                return modal_step(p.method, self.rates, equation.reaction + p.reaction, p.dt)
            return general_step(p.method, equation, p.reaction, p.dt)

    def _extent(self) -> tuple[bool, float]:
        """Whether the step meets a pole, and its largest factor."""
        return bool(self.step.singular), float(abs(self.step.d).max())

    def require_step(self) -> None:
        """Raises InputError if the problem's own step does not exist."""
        p, (singular, largest) = self.problem, self._extent()
        if singular:
            raise InputError(
                f"At dt = {p.dt:g}, R has a pole on the spectrum of Δt·A (its denominator is "
                f"{list(p.method.denominator)}), so the step does not exist. Change dt or the "
                "scheme.",
                "denominator" if p.scheme == "rational" else "dt",
            )
        if not largest < 1e70:
            raise InputError(
                f"At dt = {p.dt:g} one step multiplies a mode by more than 1e70. That is "
                "unstable, and beyond the range of the analysis. Take a smaller dt.",
                "dt",
            )


class HeatFamily(Family):
    @cached_property
    def equation(self) -> ModalEquation:
        return heat_equation(self.problem)

    @property
    def start(self) -> Start:
        return heat_start(self.problem)

    @property
    def rates(self) -> Array:
        return self.problem.nu * self.equation.rates

    @property
    def product_cost(self) -> float:
        p = self.problem
        if p.diffusion == "diagonal":
            return 1e-8 * p.n_h
        return 5e-5 + (3 if p.space == "spectral" else 1) * (2 + p.milstein) * 4e-8 * p.n_h**2

    def operators(self, points: Points, continuous: bool = False) -> Iterator[Operator]:
        dt, nu, c_mu = scalars(self.problem, points)
        entries = self.problem.n_h ** (1 if isinstance(self.equation.noise, DiagonalNoise) else 2)
        batch, variation = max(_BATCH_ENTRIES // entries, 1), self.variation(continuous, 0, 0)
        for start in range(0, len(dt), batch):
            rows = slice(start, start + batch)
            check_budget()
            yield modal_operators(self.equation, variation, dt[rows], nu[rows], c_mu[rows])

    def in_norm(self, continuous: bool = False) -> Operator:
        if not continuous:
            self.require_step()
        return next(self.operators({}, continuous))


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
def _frames(prepared: Prepared) -> Frames:
    return Frames(prepared.matrices)


class SystemFamily(Family):
    is_checked = True

    @cached_property
    def _directions(self) -> dict[Part, Array | None]:
        return {}

    @cached_property
    def frames(self) -> Frames:
        return _frames(self.problem.prepared)

    @property
    def equation(self) -> Equation:
        return self.frames.equation

    @cached_property
    def start(self) -> Start:
        return self.frames.start(self.problem.prepared.start)

    @property
    def rates(self) -> Array:
        rates = np.sort(np.concatenate([part.rates for part in self.frames.split.quiet]))
        return rates if rates.imag.any() else rates.real

    @property
    def product_cost(self) -> float:
        p = self.problem
        return 5e-5 + (1 + p.milstein) * (3 + p.noise_terms) * (5e-6 + 1e-10 * p.size**3)

    def operators(self, points: Points, continuous: bool = False) -> Iterator[CheckedOperator]:
        dt, _, c_mu = scalars(self.problem, points)
        for pair in zip(dt.tolist(), c_mu.tolist(), strict=True):
            check_budget()
            yield CheckedOperator(
                self.frames.split, self.variation(continuous, *pair), self._directions
            )

    def in_norm(self, continuous: bool = False) -> Operator:
        if not continuous:
            self.require_step()
        return self.frames.in_norm(self.variation(continuous, self.problem.dt, self.problem.c_mu))

    def is_stable(self, dt: float) -> bool | None:
        return next(self.operators({"dt": np.array([dt])})).is_stable()

    @property
    def conserves(self) -> bool:
        return self.frames.split.conserves(self.variation(False, 1, 1))

    def _extent(self) -> tuple[bool, float]:
        if self.modal:
            return super()._extent()
        p = self.problem
        z = -p.dt * np.concatenate([part.rates for part in self.frames.split.noisy])
        singular = any(abs(1 - z / pole).min() < 1e-12 for pole in p.method.poles)
        with np.errstate(all="ignore"):
            return singular, float(abs(p.method(z)).max())


def family_of(problem: Problem) -> Family:
    return SystemFamily(problem) if problem.system else HeatFamily(problem)
