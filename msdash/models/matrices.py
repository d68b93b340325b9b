"""The real matrices that are analysed for a system, and what was done to get them."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.models.boundary import boundary_rows
from msdash.models.system import System, check_mass, is_symmetric


@dataclass(frozen=True, eq=False)
class Matrices:
    mass: Any
    drift: Any
    forcing: Any
    terms: tuple[Any, ...]

    @property
    def size(self) -> int:
        return self.drift.shape[0]

    @property
    def every(self) -> list[Any]:
        return [self.mass, self.drift, self.forcing, *self.terms]

    def mapped(self, change: Any) -> "Matrices":
        mass, drift, forcing, *terms = map(change, self.every)
        return Matrices(mass, drift, forcing, tuple(terms))

    def without_noise(self) -> "Matrices":
        return replace(self, terms=())

    def multiple_of_mass(self, matrix: Any) -> float | None:
        """c if the matrix is c·M, to rounding."""
        factor = float(np.median(matrix.diagonal() / self.mass.diagonal()))
        excess = abs(matrix - factor * self.mass) - 4e-15 * abs(factor * self.mass)
        return factor if excess.max() <= 0 else None

    @cached_property
    def reaction(self) -> float | None:
        """c if F = c·M."""
        return self.multiple_of_mass(self.forcing)

    @cached_property
    def uniform_variance(self) -> float | None:
        """Σ g_k² if every G_k = g_k·M."""
        total = 0.0
        for term in self.terms:
            if (factor := self.multiple_of_mass(term)) is None:
                return None
            total += factor**2
        return total

    @cached_property
    def is_self_adjoint(self) -> bool:
        return self.reaction is not None and all(map(is_symmetric, (self.drift, *self.terms)))


@dataclass(frozen=True, eq=False)
class Prepared:
    matrices: Matrices
    start: Array
    #: The user's unknowns that remain. Complex ones give all real parts, then all imaginary ones.
    free: Array
    is_complex: bool
    notes: list[str]


@lru_cache(maxsize=2)
def prepare(system: System, treatment: str) -> Prepared:
    """`treatment` is the parameter boundary_rows."""
    n = system.size
    one = sparse.eye_array(n, format="csr") if system.is_sparse else np.eye(n)
    zero = sparse.csr_array((n, n)) if system.is_sparse else np.zeros((n, n))
    mass, forcing = one if system.M is None else system.M, zero if system.F is None else system.F
    given = Matrices(mass, system.A, forcing, system.G)
    removed, notes = _removed_rows(system, treatment)
    free = np.setdiff1d(np.arange(n), removed)
    if len(removed):
        given = given.mapped(lambda matrix: matrix[free][:, free])
    if system.M is not None and len(notes):
        check_mass(given.mass)
    start = np.full(len(free), abs(given.mass.sum()) ** -0.5)
    if system.x0 is not None:
        start = system.x0[free]
        if not start.any():
            raise InputError("x0 is zero but for the Dirichlet rows. Give another start.", "x0")
        if system.x0[removed].any():
            notes.append("The entries of x0 in those rows are taken as zero.")
    is_complex = any(map(np.iscomplexobj, (*given.every, start)))
    if is_complex:
        given, start = given.mapped(_as_real), np.r_[start.real, start.imag]
    if _is_stiffness(given.drift):
        notes.append(
            "A looks like a stiffness matrix: with this sign every mode grows. For "
            "M dX = −K X dt, give A = −K."
        )
    return Prepared(given, start, free, is_complex, notes)


def _as_real(matrix: Any) -> Any:
    blocks = [[matrix.real, -matrix.imag], [matrix.imag, matrix.real]]
    return sparse.block_array(blocks, format="csr") if sparse.issparse(matrix) else np.block(blocks)


def _is_stiffness(drift: Any) -> bool:
    """A positive diagonal that outweighs couplings which are mostly negative."""
    diagonal = drift.diagonal()
    if not (diagonal > 0).all() or abs(drift).sum() <= diagonal.sum() * (1 + 1e-12):
        return False
    return bool(abs(drift.sum()) < 0.75 * diagonal.sum()) or is_symmetric(drift)


def _removed_rows(system: System, treatment: str) -> tuple[Array, list[str]]:
    removed, notes = np.empty(0, dtype=int), []
    for kind in boundary_rows(system.A, system.M):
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
