"""S of the system's Galerkin projection on a subspace, for the dense solvers.

The scheme is applied to the projected equation. For a θ-method that is the projection of its
pencil, whose ρ is a lower bound if every matrix is symmetric (the Rayleigh–Ritz principle).
"""

from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, gmres

from msdash.core.arrays import EPSILON, Array, sandwich
from msdash.core.budget import check_budget
from msdash.core.errors import BreakdownError, ConvergenceError
from msdash.linalg.factorisations import symmetric_part
from msdash.linalg.graded import graded_eigh
from msdash.moments.projected.obstacles import NOT_LOW_RANK, advice
from msdash.moments.projected.subspace import MAX_RANK, Subspace
from msdash.moments.projected.uniform import UniformNoiseSolver, uniform_modes
from msdash.moments.solvers.kronecker_sum import StackedNoise
from msdash.moments.solvers.non_normal import Modes, NonNormalSolver
from msdash.moments.solvers.self_adjoint import SelfAdjointSolver
from msdash.moments.solvers.solver import PerronRoot, exact
from msdash.schemes.chaos import ChaosAlgebra
from msdash.schemes.parameter_value import ParameterValue
from msdash.schemes.pencil import Pencil, has_pencil
from msdash.schemes.sparse_step import Edge, graph_of
from msdash.schemes.step_matrices import StepMatrices

_ONE = Fraction(1)
#: The products with S that one eigenpair or solve may take, times the square of the rank.
_ALLOWANCE = 600 * 160**2
#: The same on the whole space, times the cube of its size. That is a few minutes' work.
_WHOLE_ALLOWANCE = 300 * 2048**3
#: An eigenpair that takes more products than this has a crowd of rivals.
_CROWDED = 150
#: Beyond this `SparseSystem.misfit`, a projection can settle on a false eigenvalue.
_MOST_MISFIT = 10


class _Rationed:
    """A noise map that serves a limited number of products, which bounds every iteration on it."""

    def __init__(self, noise: Any, products: float) -> None:
        self._noise, self._products = noise, products
        self.renew()

    def renew(self) -> None:
        self.used = 0

    def apply(self, moment: Array, first: Any, second: Any = None) -> Array:
        self.used += 1
        if self.used > self._products:
            raise ConvergenceError(f"ρ(S) did not converge. {NOT_LOW_RANK} {advice()}")
        return self._noise.apply(moment, first, second)

    def after(self, _: Array) -> "_Rationed":
        return self  # The map holds B already.


class ReducedProblem:
    """On the subspace as it is now. Moments are in the coordinates of its basis.

    The solver has coordinates of its own. `right` takes them to the basis, and `left` takes a
    right-hand side to them.
    """

    solver: SelfAdjointSolver | NonNormalSolver

    def __init__(
        self,
        space: Subspace,
        point: ParameterValue,
        drift_rounding: float = 0.0,
        near: float | None = None,
    ) -> None:
        """`near` is a guess at ρ − 1."""
        #: ρ − 1, once it has been found.
        self.margin: float | None = None
        self._near = near
        self.space, self.point, self._drift_rounding = space, point, drift_rounding
        self.rank, matrices = space.rank, space.system.matrices
        self._eigenpair_products = 0
        #: Without its noise terms, which `Subspace.noise_map` applies.
        self.pencil: Pencil | None = None
        if has_pencil(point, len(matrices.terms)):
            self.pencil = replace(space.system.pencil(point), terms=()).mapped(space.projected)
            self._from_pencil(self.pencil)
        else:
            self._from_step()

    @property
    def is_self_adjoint(self) -> bool:
        return isinstance(self.solver, SelfAdjointSolver)

    @property
    def is_linear(self) -> bool:
        """Whether the step is D + b·(noise)·a."""
        return graph_of(self.point.scheme.step, self.point.scheme.memory).noise_source is not None

    @cached_property
    def _equation(self) -> tuple[Array, Array, Array]:
        """The projected M⁻¹, and M⁻¹·A and M⁻¹·F."""
        space, system = self.space, self.space.system
        mass, drift, explicit = map(space.projected, system.matrices.every[:3])
        if system.has_symmetric_mass:
            return mass, drift, explicit
        return (inverse := np.linalg.inv(mass)), inverse @ drift, inverse @ explicit

    @property
    def drift(self) -> Array:
        """The projected M⁻¹(A + F)."""
        return self._equation[1] + self._equation[2]

    def _from_pencil(self, pencil: Pencil) -> None:
        space, b, one = self.space, pencil.b, np.eye(self.rank)
        sides = pencil.e, pencil.difference(_ONE), pencil.total(_ONE)
        is_symmetric = space.system.is_self_adjoint and not pencil.products
        if is_symmetric and (inverse_root := _inverse_cholesky(b)) is not None:
            self.right = inverse_root @ graded_eigh(sandwich(inverse_root.T, sides[1]))[1]
            self.left = self.right.T
            d, minus, plus = (
                np.einsum("ij,ij->j", self.right, m @ self.right)[None] for m in sides
            )
            noise, unit = self._rationed(self._pencil_noise(pencil)), np.ones(1)
            self.solver = SelfAdjointSolver(
                StepMatrices(d, 0 * d + 1, minus, plus), noise, unit, unit, None
            )
        else:
            self.left, self.right = np.linalg.inv(b), one
            d, minus, plus = (self.left @ side for side in sides)
            self._use(StepMatrices(d, one, minus, plus), self._pencil_noise(pencil))

    def _pencil_noise(self, pencil: Pencil) -> Any:
        left = np.sqrt(pencil.variance) * self.left
        if not pencil.products:
            return self.space.noise_map(left, self.right)
        products = np.sqrt(pencil.variance / 2) * np.array(pencil.products)
        return StackedNoise(left @ np.concatenate([self.space.terms, products]) @ self.right)

    def _from_step(self) -> None:
        point, space, one = self.point, self.space, np.eye(self.rank)
        inverse_mass, drift, explicit = self._equation
        if self.is_linear:  # The noise terms need not be written out.
            if point.conversion and space.system.squares is not None:
                squares = inverse_mass @ space.projected(space.system.squares)
                explicit = explicit + point.conversion * point.c_mu * squares
            none = np.empty((0, self.rank, self.rank))
            self.algebra = ChaosAlgebra.at(replace(point, conversion=0), drift, explicit, none, one)
        else:
            self.algebra = ChaosAlgebra.at(point, drift, explicit, inverse_mass @ space.terms, one)
        terms = self.algebra.expand_at(point)
        d, minus, one, modes = terms.d, terms.i_minus_d, np.eye(len(terms.d)), None
        if not abs(d).max() < 1e100:
            raise BreakdownError("One step overflows.")
        self.left = self.right = one
        sizes = np.sqrt(abs(minus.diagonal()))
        if (abs(minus - minus.T) <= 1e-11 * np.outer(sizes, sizes)).all():
            gaps, self.right = graded_eigh(minus)
            self.left = self.right.T
            factors = np.einsum("ij,ij->j", self.right, d @ self.right)
            d, minus = np.diag(factors), np.diag(gaps)
            modes = Modes(factors**2, -gaps * (2 - gaps), 0 * gaps)
        if self.is_linear:
            after, before = self._around_noise()
            after = np.sqrt(point.dt * point.c_mu) * self.left @ after @ inverse_mass
            noise = space.noise_map(after, before @ self.right)
        else:
            noise = StackedNoise(sandwich(self.left, terms.noise))
        self._use(StepMatrices(d, one, minus, 2 * one - minus), noise, modes)

    def _around_noise(self) -> tuple[Array, Array]:
        """b and a, from the step run on [state, noise's output] as if both were inputs."""
        scheme, algebra = self.point.scheme, self.algebra
        *inputs, output = np.split(np.eye((scheme.memory + 1) * self.rank), scheme.memory + 1)
        operands = []

        def apply(edge: Edge, x: Array) -> Array:
            if edge.name == "scale":
                return edge.argument * x
            if edge.name == "noise":
                operands.append(x)
                return output
            if edge.name == "of":
                return algebra.functions.of(edge.argument)[0] @ x
            return {"drift": algebra.functions.z, "explicit_drift": algebra.explicit}[edge.name] @ x

        result = np.vstack(graph_of(scheme.step, scheme.memory).evaluate(apply, *inputs))
        return result[:, -self.rank :], operands[0][:, : -self.rank]

    def _use(self, step: StepMatrices, noise: Any, modes: Modes | None = None) -> None:
        point, system = self.point, self.space.system
        make: Any = NonNormalSolver
        if modes is None and system.keeps_modes_apart(point):
            matrices = system.matrices
            variance, reaction = matrices.uniform_variance or 0.0, matrices.reaction or 0.0
            found = cache(partial(uniform_modes, point, self.drift, reaction, variance))
            make = partial(UniformNoiseSolver, eigenmodes=found)
        noise, size = self._rationed(noise), len(step.d)
        self.solver = make(lambda: step, size, noise, 1.0, 1.0, None, point.is_continuous, modes)

    def _rationed(self, noise: Any) -> Any:
        products = _ALLOWANCE / max(self.rank, 60) ** 2
        products = self._products_on_whole if self.space.is_whole else products
        self._ration = _Rationed(noise, products)
        return self._ration

    @property
    def _products_on_whole(self) -> float:
        """With symmetry a product costs a third as much."""
        system = self.space.system
        size = system.size * (1 if self.point.is_continuous else self.point.scheme.memory)
        return _WHOLE_ALLOWANCE / size**3 * (3 if system.is_self_adjoint else 1)

    @property
    def is_too_crowded(self) -> bool:
        """Whether full moments, with their many more rivals, are likely to use up their ration."""
        ration = self._products_on_whole
        most = max(_CROWDED, ration / 5) if ration > _CROWDED else 0
        return bool(self.eigenpair) and self._eigenpair_products > most

    def noise(self, moment: Array) -> Array:
        """The noise's share of the right-hand side that `solved` takes."""
        if self.pencil is None:
            return sandwich(self.right, self.solver.noise.apply(sandwich(self.left, moment), 1.0))
        one, variance = np.eye(self.rank), self.pencil.variance
        twice = sum(sandwich(g, moment) for g in self.pencil.products)
        return self.space.noise_map(one, one).apply(moment, variance) + variance**2 / 2 * twice

    @cached_property
    def eigenpair(self) -> tuple[PerronRoot, Array]:
        """The eigenvector has trace 1. For a two-step method it is summed over both halves."""
        if isinstance(self.solver, SelfAdjointSolver):
            root, moment = self.solver.dominant_eigenpair()
        else:
            root, moment = self._non_normal_eigenpair(self.solver)
        self._eigenpair_products = self._ration.used
        if self.point.is_continuous:
            root = PerronRoot(1 + root.margin, root.margin, scale=root.scale)
        moment, halves = sandwich(self.right, moment), len(moment) // self.rank
        moment = np.einsum("aiaj->ij", moment.reshape(halves, self.rank, halves, self.rank))
        if not (np.isfinite([root.rho, root.margin, moment.sum()]).all() and np.trace(moment)):
            raise BreakdownError("The projected problem has no finite solution.")
        self.margin = root.margin
        return root, symmetric_part(moment) / np.trace(moment)

    def _non_normal_eigenpair(self, solver: NonNormalSolver) -> tuple[PerronRoot, Array]:
        for solver.starts_cold in (False, True):
            root = solver.spectral_radius(None if solver.starts_cold else self._near)
            unit = self._unit_of(root)
            is_noisy = root.margin - solver.deterministic_margin()[0] > 1e-9 * unit
            if is_noisy and solver.direction is not None and not solver.starts_cold:
                moment = solver.direction[0]
            else:  # Just above ρ, a Lyapunov certificate is nearly the eigenvector.
                # Without damping or noise, all modes tie at 1, and `unit` is only rounding.
                is_tied = unit < 8 * EPSILON and abs(root.margin) < 8 * EPSILON
                bound = root.value + exact(1e-3 if is_tied else unit) / 10**9
                moment = solver.certificate(bound, 1.0, self.point.is_continuous)
            # An eigenvector that is not semidefinite shows that a larger eigenvalue was missed.
            if np.linalg.eigvalsh(moment / np.trace(moment))[0] > -1e-7:
                break
        return root, moment

    @property
    def main_direction(self) -> Array:
        """Of the dominant moment, on the whole space."""
        return self.space.lifted(np.linalg.eigh(self.eigenpair[1])[1][:, -1])

    @property
    def is_stiff(self) -> bool:
        """Whether the moment lies on modes that are stiff at this step."""
        sizes = np.vdot(self.drift @ self.eigenpair[1], self.drift)
        return not self.point.is_continuous and bool(self.point.dt**2 * sizes > 1)

    @cached_property
    def carrying_mode(self) -> tuple[Array, Array, int]:
        """The drift's Ritz values and unit vectors, and which lies most along the moment."""
        decompose = np.linalg.eigh if self.space.system.has_symmetric_drift else np.linalg.eig
        values, vectors = decompose(self.drift)
        shares = np.einsum("ij,ij->j", vectors.conj(), self.eigenpair[1] @ vectors).real
        return values, vectors, int(shares.argmax())

    @cached_property
    def is_wrongly_scaled(self) -> bool:
        """For the deciding mode, which may then be false though it looks well conditioned."""
        if not self.space.system.has_other_forms:
            return False
        values, _, index = self.carrying_mode
        return self.space.system.misfit(values[index].real) > _MOST_MISFIT

    @property
    def is_well_conditioned(self) -> bool:
        """Far from normal, a projection can settle on a point of the pseudospectrum."""
        if self.space.system.has_symmetric_drift:
            return True
        if self.is_wrongly_scaled:
            return False
        _, vectors, index = self.carrying_mode
        return bool(np.linalg.norm(np.linalg.pinv(vectors, rcond=1e-300)[index]) < 1e6)

    def step(self, moment: Array) -> Array:
        """S(P), in the solver's coordinates."""
        self._ration.renew()
        return self.solver.apply(moment[None])[0]

    def _unit_of(self, root: PerronRoot) -> float:
        return (root.scale if self.point.is_continuous else min(root.scale, root.rho)) or 1e-300

    @property
    def unit(self) -> float:
        """The size of what cancels in ρ − 1, against which its accuracy is judged."""
        return self._unit_of(self.eigenpair[0])

    @property
    def rounding(self) -> float:
        """How far the rounding of the drift's entries may have moved the eigenvalue."""
        (root, moment), point = self.eigenpair, self.point
        rate = abs(float(np.vdot(self._equation[1], moment)))
        error = self._drift_rounding + 16 * EPSILON * (rate + abs(point.reaction))
        if point.is_continuous:
            return error
        theta = 0.0 if point.scheme.is_explicit else 1.0
        implicit = point.dt * (theta if self.pencil is None else self.pencil.theta)
        denominator = 1 + implicit * rate
        if implicit and self.space.system.is_oscillatory:  # A frequency counts as a rate does.
            solved = np.linalg.inv(np.eye(self.rank) - implicit * self._equation[1])
            denominator = max(denominator, np.trace(sandwich(solved, moment)) ** -0.5)
        sensitivity = abs(root.rho) ** 0.5 * point.dt / denominator + implicit * self.unit
        return error * sensitivity / denominator

    @property
    def uncertainty(self) -> Fraction:
        return exact(self.rounding + 1e-12 * self.unit)

    def solve_shifted(self, bound: Fraction, right_side: Array) -> Array:
        """The Y with bound·Y − S(Y) = right_side, or the same of the pencil if there is one."""
        solver, n = self.solver, len(right_side)
        self._ration.renew()
        stein = solver.resolvent(float(bound - 1) - float(solver.deterministic_margin()[0]))

        def apply(flat: Array) -> Array:
            check_budget()
            return flat - solver.noise.apply(stein(flat.reshape(1, n, n)), 1.0).ravel()

        operator, side = (
            LinearOperator((n * n,) * 2, apply, dtype=float),
            sandwich(self.left, right_side),
        )
        restart, tolerance = (80, 1e-7) if n <= MAX_RANK else (20, 1e-5)
        # On the whole space each product is dear, and the residual need only stay definite.
        is_dear = n > MAX_RANK and self.is_self_adjoint
        enough = 0.05 * float(abs(solver.step.i_plus_d).min()) if is_dear else 0.0
        flat = gmres(
            operator, side.ravel(), rtol=tolerance, atol=enough, restart=restart, maxiter=2
        )[0]
        return symmetric_part(sandwich(self.right, stein(flat.reshape(1, n, n))[0]))


def _inverse_cholesky(matrix: Array) -> Array | None:
    """A matrix R with Rᵀ·matrix·R = I, or None if the matrix is not clearly positive definite."""
    scale = np.maximum(abs(np.diagonal(matrix)), 1e-100) ** -0.5
    try:
        factor = linalg.cholesky(matrix * np.outer(scale, scale))
    except np.linalg.LinAlgError:
        return None
    if factor.diagonal().min() < 1e-6:
        return None
    inverse = linalg.solve_triangular(factor, np.eye(len(factor)))
    return scale[:, None] * np.where(abs(inverse) < 1e-100, 0.0, inverse)
