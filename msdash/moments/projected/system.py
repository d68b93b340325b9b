"""What is found once for a large system, whatever the scheme and its step."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import EPSILON, Array
from msdash.core.errors import InputError
from msdash.linalg.factorisations import (
    Definite,
    SingularMatrixError,
    annihilates,
    definite_mass,
    factorised,
    is_diagonal,
    null_value,
    null_vectors,
    orthonormal,
    symmetric_part,
)
from msdash.linalg.sparse_spectrum import Edge, lowest_edge
from msdash.linalg.symmetrisation import symmetrising_logs
from msdash.linalg.threads import shared_out
from msdash.models.matrices import Matrices
from msdash.models.sde import LinearSDE
from msdash.models.sparse_noise import SparseNoise
from msdash.models.system import is_symmetric
from msdash.moments.projected.coordinates import (
    Fields,
    decoupled,
    in_energy_norm,
    paired_fields,
    symmetrised,
)
from msdash.schemes.parameter_value import ParameterValue
from msdash.schemes.pencil import Pencil
from msdash.schemes.sparse_step import SparseStep, product_over_mass, sum_of_squares


@dataclass(eq=False)
class SparseSystem:
    """A form of the user's system that has the same ρ(S)."""

    matrices: Matrices
    #: The user's own matrices.
    given: Matrices
    #: The user's unknowns are these ones times the exponentials of these numbers.
    log_scales: Array | None = None
    #: For a wave, the places of its fields.
    wave_fields: Fields | None = None
    #: The user's matrices without one-way couplings, and the unknowns that are then isolated.
    blocks: Matrices | None = None
    isolated: Array = field(default_factory=lambda: np.empty(0, int))
    #: Columns that span conserved directions, which are left out of every question.
    conserved: Array | None = None
    #: Their eigenvalue of A + F, which the parameter `reaction` cancels.
    conserved_value: float = 0.0
    _null_values: dict[float, float | None] = field(default_factory=dict)
    _other_forms: dict[Any, "SparseSystem"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        every = self.matrices.every
        symmetric = shared_out(_is_symmetric, every, self.matrices.size)
        #: Whether M, A and F are symmetric, and whether every G_k is too.
        self.has_symmetric_drift, self.is_symmetric = all(symmetric[:3]), all(symmetric)
        #: Whether S is self-adjoint, for which a skew G_k does as well as a symmetric one.
        self.is_self_adjoint = self.has_symmetric_drift and all(
            is_so or _is_skew(g) for is_so, g in zip(symmetric[3:], every[3:], strict=True)
        )
        self.has_symmetric_mass = symmetric[0]
        if self.has_symmetric_drift:  # Exactly so, which lets the verification cancel a solve.
            self.matrices = replace(
                self.matrices.without_noise().mapped(symmetric_part), terms=self.matrices.terms
            )
        self.size = self.matrices.size
        self.noise = SparseNoise(self.matrices.terms, self.size)

    @classmethod
    def of(cls, given: Matrices, keeps_couplings: bool = False) -> "SparseSystem":
        """In the form that suits a projection best."""
        if wave := in_energy_norm(given):
            return cls(wave[0], given, wave_fields=wave[1])
        blocks, isolated = (not keeps_couplings and decoupled(given)) or (given, np.empty(0, int))
        matrices, log_scales = symmetrised(blocks) or (blocks, None)
        return cls(matrices, given, log_scales, blocks=blocks, isolated=isolated)

    @cached_property
    def with_couplings(self) -> "SparseSystem":
        """A form that has the user's own solutions too, and not only their ρ(S)."""
        is_whole = self.blocks is None or self.blocks is self.given
        return self if is_whole else SparseSystem.of(self.given, keeps_couplings=True)

    @property
    def has_other_forms(self) -> bool:
        """Whether no one scaling suits all modes, as for transport with a consistent mass."""
        is_scaled = self.log_scales is not None and self.conserved is None
        return is_scaled and not self.has_symmetric_mass

    @property
    def has_split_transport(self) -> bool:
        """Whether the scaling depends on the step, since a part of the transport is explicit."""
        is_scaled = self.log_scales is not None and self.conserved is None
        return is_scaled and self.matrices.reaction is None

    def misfit(self, value: float) -> float:
        """The logarithm of the factor by which the scaling is wrong for this eigenvalue."""
        if not self.has_other_forms:
            return 0.0
        given = self.blocks or self.given
        logs = symmetrising_logs(given.drift + given.explicit_drift - value * given.mass)
        return np.inf if logs is None else float(np.ptp(logs - self.log_scales))

    def suited_to(self, value: float | None, implicit: float = 0.0) -> "SparseSystem":
        """The form that `symmetrised` gives for these arguments. The last two are kept."""
        for form in self._other_forms.values():
            if value is not None and form.misfit(value) < 2:
                return form
        if (value, implicit) not in self._other_forms:
            form, found = self, symmetrised(self.blocks or self.given, value, implicit)
            if found and self.log_scales is not None and np.ptp(found[1] - self.log_scales) > 1:
                form = replace(self, matrices=found[0], log_scales=found[1], _other_forms={})
            self._other_forms = dict([*self._other_forms.items(), ((value, implicit), form)][-2:])
        return self._other_forms[value, implicit]

    @cached_property
    def metric(self) -> Definite:
        """The inner product of the projection."""
        mass = self.matrices.mass
        found = definite_mass(mass if self.has_symmetric_drift else symmetric_part(mass))
        if found is None:
            raise InputError("M is not positive definite, so XᵀMX is no norm.", "M")
        return found

    @cached_property
    def inverse_mass(self) -> Any:
        return self.metric if self.has_symmetric_mass else factorised(self.matrices.mass)

    @cached_property
    def drift(self) -> Any:
        """A + F."""
        return self.matrices.drift + self.matrices.explicit_drift

    @cached_property
    def is_oscillatory(self) -> bool:
        """Whether the drift's skew part outweighs the rest, with or without a uniform decay."""
        if self.has_symmetric_drift or self.is_wave:
            return self.is_wave
        drift, mass = self.drift, self.matrices.mass
        uneven = symmetric_part(drift) - (drift.diagonal() / mass.diagonal()).max() * mass
        return bool(abs(drift - drift.T).sum() > min(abs(drift).sum(), 4 * abs(uneven).sum()))

    @property
    def is_wave(self) -> bool:
        return self.wave_fields is not None

    @cached_property
    def fields(self) -> Fields | None:
        """The places of fields that oscillate against each other, if there are such."""
        if self.conserved is not None or not self.is_oscillatory:
            return None
        return self.wave_fields or paired_fields(self.matrices)

    @cached_property
    def conserved_basis(self) -> Array:
        """The conserved directions, as rows that are orthonormal in the metric."""
        if self.conserved is None:
            return np.empty((0, self.size))
        return orthonormal(self.conserved, self.metric.matrix).T

    def without(self, conserved: Array, reaction: float) -> "SparseSystem":
        return replace(self, conserved=conserved, conserved_value=-reaction)

    def deflate(self, x: Array) -> Array:
        """Without its part in the conserved directions."""
        if self.conserved is None:
            return x
        return x - self.conserved_basis.T @ (self.conserved_basis @ (self.metric.matrix @ x))

    @cached_property
    def squares(self) -> Any:
        """Σ G_k·M⁻¹·G_k, which is sparse if M is diagonal. None without noise."""
        mass, terms = self.matrices.mass, self.matrices.terms
        if not terms:
            return None
        if not is_diagonal(mass):
            return sum_of_squares(terms, self.inverse_mass)
        inverse = sparse.diags_array(np.tile(1 / mass.diagonal(), len(terms)))
        total = sparse.hstack(terms, format="csr") @ inverse @ sparse.vstack(terms, format="csr")
        return symmetric_part(total) if self.is_self_adjoint else total

    @cached_property
    def _products(self) -> tuple[Any, ...]:
        terms = self.matrices.terms
        return tuple(product_over_mass([(a, b)], self.inverse_mass) for a in terms for b in terms)

    def pencil(self, point: ParameterValue) -> Pencil:
        m = self.matrices
        squares = self.squares if point.conversion else None
        products = self._products if point.milstein else ()
        return Pencil(point, m.mass, m.drift, m.explicit_drift, m.terms, squares, products)

    def keeps_modes_apart(self, point: ParameterValue) -> bool:
        """Whether S acts on each mode of the drift as on a scalar equation with one noise term."""
        matrices = self.matrices
        if not matrices.uniform_variance or point.is_continuous:
            return bool(matrices.uniform_variance)
        scheme = point.scheme
        is_function = scheme.takes_whole_drift or matrices.reaction is not None
        is_one_term = scheme.takes_any_driver or len(matrices.terms) == 1
        return is_function and is_one_term

    def step(self, point: ParameterValue) -> SparseStep:
        is_converted = bool(point.conversion and point.c_mu)
        symmetric = self.is_self_adjoint if is_converted else self.has_symmetric_drift
        return SparseStep(self.matrices, self.inverse_mass, self.squares, point, symmetric)

    @cached_property
    def slow_edge(self) -> Edge:
        """Of the drift's symmetric part. No eigenvalue has a real part above its shift."""
        return lowest_edge(-symmetric_part(self.drift), self.metric.matrix)

    @cached_property
    def fast_edge(self) -> Edge:
        return lowest_edge(symmetric_part(self.drift), self.metric.matrix, starts=4)

    @property
    def factors(self) -> list[Definite]:
        """What has been factorised so far."""
        return [self.metric, *([self.slow_edge.shifted] if "slow_edge" in vars(self) else [])]

    def rounding(self, mode: Array) -> float:
        """What assembling the drift's entries may have done to the rate of a mode of norm 1."""
        mode, m = abs(mode), self.matrices
        return float(16 * EPSILON * mode @ (abs(m.drift) @ mode + abs(m.explicit_drift) @ mode))

    def null_value(self, reaction: float) -> float | None:
        """The size of the whole drift's least eigenvalue, if rounding could make that zero."""
        if reaction not in self._null_values:
            m = self.given if self.is_wave else self.matrices
            pieces = [m.drift, m.explicit_drift, reaction * m.mass]
            self._null_values = {reaction: null_value(pieces, m.mass)}
        return self._null_values[reaction]

    def has_quiet_null_vector(self, reaction: float) -> bool:
        """Whether the drift has a null vector that every G_k annihilates too, on either side."""
        m = self.matrices
        try:
            right, left = null_vectors([self.drift, reaction * m.mass])
        except SingularMatrixError:
            return False
        is_steady = all(annihilates(g, right) for g in m.terms)
        return is_steady or all(annihilates(g.T, left) for g in m.terms)

    def in_own_unknowns(self, x: Array) -> Array:
        """The vector with the diagonal scaling undone, up to a factor that avoids overflow."""
        if self.log_scales is None:
            return x
        # Entries that are rounding alone must not be scaled up to outweigh the rest.
        is_resolved = abs(x) > 1e-13 * abs(x).max()
        logs = np.where(is_resolved, self.log_scales - self.log_scales[is_resolved].max(), -np.inf)
        return x * np.exp(logs)


class DeflatedSDE(LinearSDE):
    """Another equation without its conserved directions, for questions about ρ(S) alone."""

    is_sparse = True

    def __init__(self, whole: LinearSDE, system: SparseSystem) -> None:
        self._whole, self.system = whole, system
        self.has_mass, self.has_explicit_drift = whole.has_mass, whole.has_explicit_drift

    @property
    def size(self) -> int:
        return self._whole.size

    @property
    def noise_terms(self) -> int:
        return self._whole.noise_terms

    @property
    def matrices(self) -> Matrices:
        return self._whole.matrices

    @property
    def x0(self) -> Array:
        return self._whole.x0

    def in_space(self, states: Array) -> tuple[Array, Array]:
        return self._whole.in_space(states)


def system_of(sde: LinearSDE) -> SparseSystem:
    """The last one is kept, with its factorisations."""
    return sde.system if isinstance(sde, DeflatedSDE) else _system_of(sde.matrices)


_system_of = lru_cache(maxsize=1)(SparseSystem.of)


def _is_symmetric(matrix: Any) -> bool:
    return is_diagonal(matrix) or is_symmetric(matrix)


def _is_skew(matrix: Any) -> bool:
    """But for rounding, judged row by row."""
    return bool((abs(matrix + matrix.T).sum(axis=1) <= 1e-14 * abs(matrix).sum(axis=1)).all())
