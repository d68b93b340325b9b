"""Any method, for a user's system or for the heat equation with Nemytskii noise."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.core.errors import InputError
from msdash.models.equation import ModalEquation
from msdash.models.matrices import Matrices
from msdash.models.noise import NemytskiiNoise
from msdash.models.system import is_symmetric
from msdash.moments.any_scheme import MethodFamily
from msdash.moments.dense.basis import Frames, frames_of
from msdash.moments.dense.bracket import attempt
from msdash.moments.dense.verified import CheckedOperator, Split
from msdash.moments.operator import Points, scalars
from msdash.moments.solvers.kronecker_sum import solved_margin, summed_operator
from msdash.moments.solvers.solver import margin_of
from msdash.schemes import hermite
from msdash.schemes.catalogue import without_writing
from msdash.schemes.chaos import Expanding, Terms
from msdash.schemes.parameter_value import Variation
from msdash.schemes.probing import ACCURACY, Probe
from msdash.schemes.rational import NAMED_SCHEMES
from msdash.schemes.step import Stepwise

#: Up to this many unknowns, a margin comes from one dense solve.
_LARGEST_SOLVED = 24


@lru_cache(maxsize=4)
def _heat_frames(equation: ModalEquation, nu: float) -> Frames:
    """Nemytskii noise, written out as matrices."""
    noise, one = equation.noise, np.eye(len(equation.rates))
    assert isinstance(noise, NemytskiiNoise)
    hermite.require_terms(len(noise.samples), len(one))
    terms = [
        nu ** (equation.nu_power / 2) * noise.space.multiply(row[:, None], one)
        for row in noise.samples
    ]
    return Frames(
        Matrices(one, np.diag(-nu * equation.rates), 0 * one, tuple((g + g.T) / 2 for g in terms))
    )


class CoupledFamily(MethodFamily):
    @property
    def product_cost(self) -> float:
        n, count = self.problem.size * self.method.memory, len(self.own_terms.noise)
        return 2e-4 + min(count, n * n) * 2e-10 * n**3

    def frames(self, nu: float) -> Frames:
        if self.problem.system:
            return frames_of(self.problem.prepared)
        assert self.plain.modal is not None
        return _heat_frames(self.plain.modal, nu)

    @cached_property
    def method(self) -> Stepwise:
        method, given = self.problem.method, self.frames(self.problem.nu).matrices
        terms = [term for term in given.terms if term.any()]
        if method.needs_diagonal_noise and len(terms) > 1 and not _is_diagonal(given.mass, terms):
            if method.for_general_noise:
                return method.for_general_noise
            raise InputError(
                f"scheme: {method.label} is defined for one noise term, or for diagonal noise, in "
                f"which each term drives an unknown of its own. These {len(terms)} terms are "
                f"neither.",
                "scheme",
            )
        is_transposed = len(terms) == 1 and not is_symmetric(np.linalg.solve(given.mass, terms[0]))
        return method if self.problem.own or is_transposed else without_writing(method)

    def drift_radius(self, nu: float, c_mu: float) -> float:
        v = Variation(None, 1.0, c_mu, self.problem.reaction, conversion=self.problem.conversion)
        drift, _ = self._whole_drift_and_noise(self.frames(nu).matrices, v)
        return float(abs(np.linalg.eigvals(drift)).max())

    @staticmethod
    def _whole_drift_and_noise(given: Matrices, v: Variation) -> tuple[Array, Array]:
        """In the user's own coordinates."""
        drift, forcing, *terms = (np.linalg.solve(given.mass, m) for m in given.every[1:])
        noise = np.sqrt(v.c_mu) * np.reshape(terms, (-1, *drift.shape))
        drift = (
            drift
            + forcing
            + v.reaction * np.eye(len(drift))
            + v.conversion * (noise @ noise).sum(axis=0)
        )
        return drift, noise

    def _probed(self, given: Matrices, v: Variation) -> Terms:
        drift, noise = self._whole_drift_and_noise(given, v)
        assert self.method.written is not None
        return Probe(self.method.written, drift, noise, v.dt).terms()

    def operators(self, points: Points, continuous: bool = False) -> Iterator[CheckedOperator]:
        for dt, nu, c_mu in zip(*(x.tolist() for x in scalars(self.problem, points)), strict=True):
            check_budget()
            frames, v = self.frames(nu), self.variation(continuous, dt, c_mu)
            if continuous or not self.method.written:
                yield CheckedOperator(frames.split, v)
            else:  # Any step is forward Euler's for the system of its own terms.
                terms = self._probed(frames.matrices, v)
                given = Matrices(
                    np.eye(len(terms.d)), -terms.below, 0 * terms.d, tuple(terms.noise)
                )
                yield CheckedOperator(
                    Split(given),
                    Variation(NAMED_SCHEMES["forward-euler"], 1.0, 1.0),
                    doubt=10 * ACCURACY,
                )

    def margins(self, points: Points, continuous: bool, tolerance: float) -> Array:
        if continuous and not self.problem.equation_conversion:
            return self.plain.margins(points, continuous, tolerance)
        return np.array(
            [self._margin(each, tolerance) for each in self.operators(points, continuous)]
        )

    def _margin(self, operator: CheckedOperator, tolerance: float) -> float:
        v = operator.variation
        margins: list[Any] = [np.inf]
        if v.is_classical:
            return float(margin_of(operator, tolerance)[0])
        with attempt():
            every = [part.enclosure.terms(v) for part in operator.parts]
            margins = [
                solved_margin(terms, v.scheme is None)
                if len(terms.d) <= _LARGEST_SOLVED
                else margin_of(summed_operator(terms, v.scheme is None), tolerance)[0]
                for terms in every
            ]
        return min(float(max(margins)), 50)

    def is_stable(self, points: Points, continuous: bool = False) -> bool | None:
        return next(self.operators(points, continuous)).is_stable()

    def _kit(self, v: Variation) -> Expanding:
        """In the coordinates of `start`."""
        frames = self.frames(self.problem.nu)
        given, frame = (
            frames.matrices,
            frames.frame if self.problem.system else np.eye(frames.matrices.size),
        )
        drift, forcing, *terms = (frame.T @ m @ frame for m in given.every[1:])
        noise = np.reshape(terms, (-1, *drift.shape))
        return Expanding.at(v, drift, forcing, noise, np.eye(len(drift)))

    def kit(self) -> Expanding:
        return self._kit(self.variation(False, self.problem.dt, self.problem.c_mu))

    @cached_property
    def own_terms(self) -> Terms:
        if not self.method.written:
            return self.kit().terms(self.method)
        frames = self.frames(self.problem.nu)
        terms = self._probed(
            frames.matrices, self.variation(False, self.problem.dt, self.problem.c_mu)
        )
        frame = frames.frame if self.problem.system else np.eye(len(terms.d))
        back = frame.T @ frames.matrices.mass
        return replace(
            terms, **{k: back @ getattr(terms, k) @ frame for k in ("d", "below", "noise")}
        )

    def in_norm(self, continuous: bool = False) -> Any:
        if continuous:
            v = self.variation(True, 1.0, self.problem.c_mu)
            return (
                summed_operator(self._kit(v).terms_of(v), True)
                if v.conversion
                else self.plain.in_norm(True)
            )
        self.require_step()
        return summed_operator(self.own_terms, False)

    @property
    def conserves(self) -> bool:
        v = self.variation(False, 1.0, self.problem.c_mu)
        return not self.problem.own and self.frames(self.problem.nu).split.conserves(v)

    def projected_step(self, basis: Array) -> tuple[Array, Array]:
        return basis.T @ self.own_terms.d @ basis, basis.T @ self.own_terms.noise @ basis


def _is_diagonal(mass: Array, terms: list[Array]) -> bool:
    places = [np.flatnonzero(term) for term in terms]
    is_own = all(len(at) == 1 and at[0] % (len(mass) + 1) == 0 for at in places)
    return (
        is_own
        and len(set(np.concatenate(places))) == len(terms)
        and np.count_nonzero(mass) == len(mass)
    )
