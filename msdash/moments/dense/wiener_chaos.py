"""S of any scheme, for an equation whose matrices are dense or can be written out:

    S(P) = D P Dᵀ + Σ M_α P M_αᵀ,

where D and the M_α are the Wiener chaos coefficients of the step. A step of msdash's own is
expanded exactly, by `msdash.schemes.chaos`. A user's step can only be called, so its coefficients
are fitted by `msdash.schemes.probing`, and the bounds on ρ(S) are widened by the error of that fit.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.core.errors import InputError
from msdash.models.matrices import Matrices
from msdash.models.system import is_symmetric
from msdash.moments.dense.basis import OrthonormalBasis, basis_of
from msdash.moments.dense.bracket import attempt
from msdash.moments.dense.verified import BlockTriangularForm, VerifiedSolver
from msdash.moments.operator import Points, dt_speed_c_mu
from msdash.moments.solvers.kronecker_sum import kronecker_sum_solver, solved_indicator
from msdash.moments.solvers.solver import indicator_of
from msdash.moments.wiener_chaos import ChaosOperator
from msdash.schemes.catalogue import without_writing
from msdash.schemes.chaos import ChaosAlgebra, ChaosCoefficients
from msdash.schemes.implicit import rational_scheme
from msdash.schemes.parameter_value import ParameterValue, Time
from msdash.schemes.probing import ACCURACY, Probe
from msdash.schemes.rational import NAMED_SCHEMES
from msdash.schemes.scheme import Scheme

#: Up to this many unknowns, a margin comes from one dense solve.
_LARGEST_SOLVED = 24


class DenseChaosOperator(ChaosOperator):
    @property
    def product_cost(self) -> float:
        n, count = self.sde.size, self.sde.noise_terms
        if not self.is_continuous:
            n, count = n * self.scheme.memory, len(self.coefficients.noise)
        return 2e-4 + min(count, n * n) * 2e-10 * n**3

    def basis_at(self, speed: float) -> OrthonormalBasis:
        name = self.problem.model.speed
        return basis_of(self.problem.at(**{name: speed}).sde if name else self.sde)

    @property
    def _to_start(self) -> Array:
        """The basis in which `start` is written."""
        return np.eye(self.sde.size) if self.start.basis is None else self.start.basis

    @cached_property
    def scheme(self) -> Scheme:
        scheme = self.problem.scheme
        given = self.basis_at(self.sde.speed).matrices
        terms = [term for term in given.terms if term.any()]
        if scheme.needs_diagonal_noise and len(terms) > 1 and not _is_diagonal(given.mass, terms):
            if scheme.for_general_noise:
                return scheme.for_general_noise
            raise InputError(
                f"scheme: {scheme.label} is defined for one noise term, or for diagonal noise, in "
                f"which each term drives an unknown of its own. These {len(terms)} terms are "
                f"neither.",
                "scheme",
            )
        is_transposed = len(terms) == 1 and not is_symmetric(np.linalg.solve(given.mass, terms[0]))
        return scheme if self.problem.choice.is_own or is_transposed else without_writing(scheme)

    def drift_eigenvalues(self, speed: Array, c_mu: Array) -> Array:
        p = self.problem
        if not (p.conversion or self.sde.has_explicit_drift):
            return super().drift_eigenvalues(speed, c_mu)

        @cache
        def at(speed: float, c_mu: float) -> Array:
            point = ParameterValue(Time.CONTINUOUS, 1.0, c_mu, p.reaction, p.conversion)
            return np.linalg.eigvals(
                self.whole_drift_and_noise(self.basis_at(speed).matrices, point)[0]
            )

        return np.array(list(map(at, speed.tolist(), (c_mu * bool(p.conversion)).tolist())))

    @staticmethod
    def whole_drift_and_noise(given: Matrices, point: ParameterValue) -> tuple[Array, Array]:
        """In the user's own coordinates."""
        drift, explicit_drift, *terms = (np.linalg.solve(given.mass, m) for m in given.every[1:])
        noise = np.sqrt(point.c_mu) * np.reshape(terms, (-1, *drift.shape))
        drift = (
            drift
            + explicit_drift
            + point.reaction * np.eye(len(drift))
            + point.conversion * (noise @ noise).sum(axis=0)
        )
        return drift, noise

    def _probed(self, given: Matrices, point: ParameterValue) -> ChaosCoefficients:
        drift, noise = self.whole_drift_and_noise(given, point)
        assert self.scheme.written is not None
        return Probe(self.scheme.written, drift, noise, point.dt).expand()

    def solvers(self, points: Points) -> Iterator[VerifiedSolver]:
        for dt, speed, c_mu in np.transpose(dt_speed_c_mu(self.problem, points)).tolist():
            check_budget()
            coordinates = self.basis_at(speed)
            point = self.at(dt, c_mu)
            if self.is_continuous or not self.scheme.written:
                yield VerifiedSolver(coordinates.triangular_form, point)
            else:  # Any step is forward Euler's for the system made of its coefficients.
                coefficients = self._probed(coordinates.matrices, point)
                given = Matrices(
                    np.eye(len(coefficients.d)),
                    -coefficients.i_minus_d,
                    0 * coefficients.d,
                    tuple(coefficients.noise),
                )
                euler = rational_scheme(NAMED_SCHEMES["forward-euler"], False)
                point = ParameterValue(euler, dt=1.0, c_mu=1.0)
                yield VerifiedSolver(BlockTriangularForm(given), point, uncertainty=10 * ACCURACY)

    def indicators(self, points: Points, tolerance: float) -> Array:
        return np.array([self._margin(each, tolerance) for each in self.solvers(points)])

    def _margin(self, solver: VerifiedSolver, tolerance: float) -> float:
        point = solver.point
        if point.is_classical:
            return float(indicator_of(solver, tolerance)[0])

        def block_margin(coefficients: ChaosCoefficients) -> Any:
            if len(coefficients.d) <= _LARGEST_SOLVED:
                return solved_indicator(coefficients, point.is_continuous)
            return indicator_of(kronecker_sum_solver(coefficients, point.is_continuous), tolerance)[
                0
            ]

        margins = [np.inf]
        with attempt():
            margins = [block_margin(block.enclosure.expand(point)) for block in solver.blocks]
        return min(float(max(margins)), 50)

    def is_stable(self, points: Points) -> bool | None:
        return next(self.solvers(points)).is_stable()

    def _algebra(self, point: ParameterValue) -> ChaosAlgebra:
        """In the coordinates of `start`."""
        given = self.sde.matrices
        basis = self._to_start
        drift, explicit_drift, *terms = (basis.T @ m @ basis for m in given.every[1:])
        noise = np.reshape(terms, (-1, *drift.shape))
        return ChaosAlgebra.at(point, drift, explicit_drift, noise, np.eye(len(drift)))

    def algebra(self) -> ChaosAlgebra:
        return self._algebra(self.at(self.problem.dt, self.problem.c_mu))

    @cached_property
    def coefficients(self) -> ChaosCoefficients:
        if not self.scheme.written:
            return self.algebra().expand(self.scheme)
        coordinates = self.basis_at(self.sde.speed)
        probed = self._probed(coordinates.matrices, self.at(self.problem.dt, self.problem.c_mu))
        basis = self._to_start
        back = basis.T @ coordinates.matrices.mass
        return replace(
            probed, **{k: back @ getattr(probed, k) @ basis for k in ("d", "i_minus_d", "noise")}
        )

    def euclidean_solver(self) -> Any:
        if self.is_continuous:
            point = self.at(1.0, self.problem.c_mu)
            return kronecker_sum_solver(self._algebra(point).expand_at(point), True)
        self.require_step()
        return kronecker_sum_solver(self.coefficients, False)

    @property
    def conserves(self) -> bool:
        if self.problem.choice.is_own:
            return False
        point = self.at(1.0, self.problem.c_mu)
        return self.basis_at(self.sde.speed).triangular_form.conserves(point)

    def projected_step(self, basis: Array) -> tuple[Array, Array]:
        return basis.T @ self.coefficients.d @ basis, basis.T @ self.coefficients.noise @ basis


def _is_diagonal(mass: Array, terms: list[Array]) -> bool:
    """Whether M is diagonal, and each noise term is one diagonal entry that no other has."""
    places = [np.flatnonzero(term) for term in terms]
    is_own = all(len(at) == 1 and at[0] % (len(mass) + 1) == 0 for at in places)
    return (
        is_own
        and len(set(np.concatenate(places))) == len(terms)
        and np.count_nonzero(mass) == len(mass)
    )
