"""A `System` as the real equation that is analysed: without its boundary rows, and with complex
unknowns split into their real and imaginary parts.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.models.boundary import boundary_rows
from msdash.models.matrices import Matrices
from msdash.models.sde import LinearSDE
from msdash.models.system import System, check_mass, is_symmetric


class MatrixSDE(LinearSDE):
    def __init__(
        self, system: System, treatment: str | None = "keep", offsets: Array | None = None
    ) -> None:
        """`offsets` has a column for each G_k.

        `treatment` is the parameter boundary_rows, or None for matrices that have no such rows.
        """
        self.system, self.is_sparse, self.stored_as = system, system.is_sparse, system.stored_as
        self.has_mass, self.has_explicit_drift = system.M is not None, system.F is not None
        removed, notes = _removed_rows(system, treatment)
        #: The user's unknowns that remain.
        self.free = free = np.setdiff1d(np.arange(system.size), removed)
        given = _matrices_of(system)
        if len(removed):
            given = given.mapped(lambda matrix: matrix[free][:, free])
        if system.M is not None and notes:
            check_mass(given.mass)
        constant = {"source": system.source, "additive": system.additive, "offsets": offsets}
        columns = {"x0": system.x0} | {
            k: v for k, v in constant.items() if v is not None and v.any()
        }
        notes += [
            f"The entries of {name} in those rows are taken as zero."
            for name, column in columns.items()
            if column is not None and column[removed].any()
        ]
        kept = {name: column[free] for name, column in columns.items() if column is not None}
        kept.setdefault("x0", np.full(len(free), abs(given.mass.sum()) ** -0.5))
        if not kept["x0"].any() and len(kept) == 1:
            raise InputError("x0 is zero but for the Dirichlet rows. Give another start.", "x0")
        self.is_complex = any(map(np.iscomplexobj, (*given.every, *kept.values())))
        if self.is_complex:
            given = given.mapped(_as_real)
            kept = {name: np.concatenate([v.real, v.imag]) for name, v in kept.items()}
        if _is_stiffness(given.drift):
            notes.append(
                "A looks like a stiffness matrix: with this sign every mode grows. For "
                "M dX = −K X dt, give A = −K."
            )
        self._matrices, self._x0, self.notes = given, kept["x0"], [*system.notes, *notes]
        self.source, self.additive, self.offsets = map(kept.get, ("source", "additive", "offsets"))

    @property
    def matrices(self) -> Matrices:
        return self._matrices

    @property
    def x0(self) -> Array:
        return self._x0

    @property
    def size(self) -> int:
        return self._matrices.size

    @property
    def unknowns(self) -> int:
        return self.system.size

    @property
    def noise_terms(self) -> int:
        return len(self.system.G)

    @cached_property
    def has_multiplicative_noise(self) -> bool:
        return any(abs(term).sum() for term in self._matrices.terms)

    def as_given(self, states: Array) -> Array:
        count = len(self.free)
        values = np.zeros((self.unknowns, *states.shape[1:]), complex if self.is_complex else float)
        values[self.free] = states[:count] + 1j * states[count:] if self.is_complex else states
        return values

    def in_space(self, states: Array) -> tuple[Array, Array]:
        values = np.zeros((self.unknowns, states.shape[1]))
        values[self.free] = states[: len(self.free)]
        return np.arange(1.0, len(values) + 1), values


def _matrices_of(system: System) -> Matrices:
    n = system.size
    one = sparse.eye_array(n, format="csr") if system.is_sparse else np.eye(n)
    zero = sparse.csr_array((n, n)) if system.is_sparse else np.zeros((n, n))
    mass = one if system.M is None else system.M
    return Matrices(mass, system.A, zero if system.F is None else system.F, system.G)


def _as_real(matrix: Any) -> Any:
    blocks = [[matrix.real, -matrix.imag], [matrix.imag, matrix.real]]
    return sparse.block_array(blocks, format="csr") if sparse.issparse(matrix) else np.block(blocks)


def _is_stiffness(drift: Any) -> bool:
    """A positive diagonal that outweighs couplings which are mostly negative."""
    diagonal = drift.diagonal()
    if not (diagonal > 0).all() or abs(drift).sum() <= diagonal.sum() * (1 + 1e-12):
        return False
    return bool(abs(drift.sum()) < 0.75 * diagonal.sum()) or is_symmetric(drift)


def _removed_rows(system: System, treatment: str | None) -> tuple[Array, list[str]]:
    removed, notes = np.empty(0, dtype=int), []
    for kind in boundary_rows(system.A, system.M) if treatment else ():
        count = len(kind.rows)
        listed = ", ".join(map(str, kind.rows[:6] + 1)) + ", …" * (count > 6)
        rows = f"Row {listed} looks" if count == 1 else f"{count:,} rows ({listed}) look"
        seen = f"{rows} like a Dirichlet condition, {kind.how}"
        if treatment == "remove" or (treatment == "auto" and kind.is_plain):
            removed = np.union1d(removed, kind.rows)
            notes.append(
                f"{seen}. The answer is for the other unknowns, with those held at zero; "
                "boundary_rows=keep takes the matrices as they stand."
            )
        elif treatment == "auto":
            notes.append(
                f"{seen}, but that is ambiguous: it may be a part of the dynamics. The answer is "
                "for the matrices as they stand; boundary_rows=remove holds those unknowns at zero."
            )
        else:
            notes.append(f"{seen}. As asked, the matrices are taken as they stand.")
    return removed, notes
