"""Proved bounds on ρ(S) for a sparse system.

If the residual r·P − S(P) is positive definite, then ρ(S) < r when P is positive definite, and
ρ(S) ≥ r when P is not (Lyapunov's theorem for positive operators; Schneider, Numer. Math. 7, 1965).
Here P is a matrix of low rank plus inverses of sparse matrices, so the residual can be applied to a
vector, and Lanczos iteration from a random start decides whether it is definite. An eigenvalue can
hide only if the start is nearly orthogonal to its vector. The iteration runs until the chance of
that is below 1e-9, whatever the matrices (van Dorsselaer, Hochstenbach and van der Vorst, SIAM
J. Matrix Anal. Appl. 22, 2000). Rounding is allowed for by a margin, and is not bounded entry by
entry.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.linalg import eigh_tridiagonal, eigvalsh_tridiagonal

from msdash.core.arrays import Array
from msdash.linalg.factorisations import Definite, progress
from msdash.models.sparse_noise import SparseNoise
from msdash.schemes.pencil import Pencil
from msdash.schemes.sparse_step import SparseStep

Map = Callable[[Array], Array]
_CHANCE = 1e-9
#: The residual's eigenvalues must exceed this share of the least that was seen.
_MARGIN = 0.05


@dataclass(frozen=True, eq=False)
class Certificate:
    """P = Vᵀ·core·V + Σ weight·matrix⁻¹, where V is `basis` and the sum is over `inverses`."""

    #: Its rows are orthonormal in `metric`.
    basis: Array
    metric: Definite
    core: Array
    inverses: list[tuple[float, Definite]]
    #: Rows that are orthonormal in `metric`. P and its residual are taken on their complement.
    conserved_basis: Array

    def low_rank(self, block: Array) -> Array:
        return self.basis.T @ (self.core @ (self.basis @ block))

    def sparse(self, block: Array) -> Array:
        block = self.restricted(block)
        total = sum(weight * matrix.solve(block) for weight, matrix in self.inverses)
        return self.projected(np.asarray(total))

    def fed(self, terms: SparseNoise) -> Array | None:
        """Σ G_k·P·G_kᵀ, where forming P costs less than a solve for each term in each step."""
        size = (
            terms.size
        )  # The noise multiplies X, which is only half of a two-step method's state.
        if not (terms.is_pointwise and 6 * len(terms.terms) > size):
            return None
        rows, units = self.basis[:, :size], np.eye(self.basis.shape[1], size)
        return terms.of(rows.T @ self.core @ rows + self.sparse(units)[:size])

    def projected(self, x: Array) -> Array:
        if not len(self.conserved_basis):
            return x
        return x - self.conserved_basis.T @ (self.conserved_basis @ (self.metric.matrix @ x))

    def restricted(self, x: Array) -> Array:
        """The transpose of `projected`."""
        if not len(self.conserved_basis):
            return x
        return x - self.metric.matrix @ (self.conserved_basis.T @ (self.conserved_basis @ x))

    def is_positive_definite(self) -> bool | None:
        values, directions = np.linalg.eigh(self.core)
        if values[0] >= 0:
            return True
        x = self.metric.matrix @ (self.basis.T @ directions[:, 0])
        if values[0] + 2 * x @ self.sparse(x) < 0:
            return False
        # With T the first inverse alone, P is definite just when core + (V·T⁻¹·Vᵀ)⁻¹ is.
        weight, first = self.inverses[0]
        gram = self.basis @ (first.matrix @ self.basis.T) / weight
        least = np.linalg.eigvals(self.core @ gram).real.min()
        if least > -0.999:
            return True
        is_exact = len(self.inverses) == 1 and not len(self.conserved_basis)
        return False if is_exact and least < -1.001 else None


@dataclass(frozen=True, eq=False)
class Outcome:
    #: Whether ρ(S) is below the bound. None if that was proved neither way.
    is_below: bool | None
    #: Where the residual is not definite, vectors on which it is least.
    counterexamples: Array | None = None


UNPROVED = Outcome(None)


def verify_pencil(
    pencil: Pencil, bound: Fraction, certificate: Certificate, scaling: Definite, terms: SparseNoise
) -> Outcome:
    """The residual is that of the pencil, and `scaling` should be close to it.

    `terms` holds the pencil's own G_k.
    """
    difference, total, noise = pencil.difference(bound), pencil.total(bound), pencil.noise
    if (fed := certificate.fed(terms)) is not None:
        fed, noise = pencil.variance * fed, noise[len(terms.terms) :]
    # P's first part is often the very inverse of `difference`, which spares two solves.
    (weight, first), *others = certificate.inverses
    cancels = weight == 1 and not len(certificate.conserved_basis) and hasattr(difference, "nnz")
    cancels = cancels and not (first.matrix - difference).count_nonzero()

    def residual(x: Array) -> Array:
        x = certificate.projected(x)
        columns = np.transpose([difference.T @ x, total.T @ x, *(g.T @ x for _, g in noise)])
        images, rest = certificate.low_rank(columns), slice(2 * cancels, None)
        images[:, rest] += certificate.sparse(columns[:, rest])
        if cancels:
            images[:, :2] += sum(share * other.solve(columns[:, :2]) for share, other in others)
        images = np.ascontiguousarray(images.T)
        result = (total @ images[0] + difference @ images[1]) / 2
        if cancels:
            result += (total @ x + total.T @ x) / 2
        for (variance, g), image in zip(noise, images[2:], strict=True):
            result -= variance * (g @ image)
        return certificate.restricted(result if fed is None else result - fed @ x)

    return _outcome(residual, scaling, certificate, len(noise))


def verify_step(
    step: SparseStep,
    bound: Fraction,
    certificate: Certificate,
    terms: SparseNoise,
    preconditioner: Callable[[Array, bool], Array] | None = None,
    minorant: list[tuple[float, Definite]] | None = None,
) -> Outcome:
    """For any scheme. The residual R is tested as C·R·Cᵀ, with C the preconditioner.

    A `minorant` is a sum of weight·matrix⁻¹ that is proved to be at most r·T − D·T·Dᵀ, where T is
    the certificate's sparse part. It then takes the place of those two terms.
    """
    metric, preconditioner = certificate.metric, preconditioner or (lambda x, _: x)
    fed = certificate.fed(terms) if step.graph.noise_source == 0 else None
    width = len(step.terms) ** (1 if step.graph.noise_source is not None else 2)

    def residual(u: Array) -> Array:
        x = preconditioner(metric.matrix @ certificate.projected(u), True)
        columns, collect = step.expand(x, fed)
        columns = np.column_stack([x, columns])
        images, rest = certificate.low_rank(columns), slice(2 if minorant else 0, None)
        if images[:, rest].size:
            images[:, rest] += certificate.sparse(columns[:, rest])
        result = float(bound) * images[:, 0] - collect(images[:, 1:])
        result += sum(weight * matrix.solve(x) for weight, matrix in minorant or ())
        result = preconditioner(result, False)
        return metric.matrix @ certificate.projected(result)

    return _outcome(residual, metric, certificate, width if fed is None else 1)


def rayleigh_bound(step: SparseStep, metric: Definite, x: Array) -> float:
    """A lower bound on ρ(S), from those coefficients M_α of the step that are self-adjoint.

    Leaving terms out cannot raise ρ, and what remains is at least its Rayleigh quotient at x·xᵀ.
    Whether a coefficient is self-adjoint is tested on a pair of random vectors.
    """
    weight, (u, v) = metric.matrix, np.random.default_rng(0).standard_normal((2, len(x)))
    of_u, of_v, of_x = (step.expand(weight @ each)[0] for each in (u, v, x))
    size = np.linalg.norm(of_u * v[:, None], axis=0) + np.linalg.norm(of_v * u[:, None], axis=0)
    is_self_adjoint = abs(v @ of_u - u @ of_v) <= 1e-10 * size
    quotients = (x @ of_x)[is_self_adjoint] / (x @ (weight @ x))
    return float(quotients @ quotients)


def _outcome(residual: Map, scaling: Definite, certificate: Certificate, solves: int) -> Outcome:
    """`solves` is roughly what one product with the residual takes."""
    apply = residual
    if len(
        certificate.conserved_basis
    ):  # The deflated directions get a typical positive eigenvalue.
        probe, rows = certificate.projected(scaling.draw(0)), certificate.conserved_basis
        typical = abs(probe @ residual(probe)) / (probe @ (scaling.matrix @ probe))
        weights = (certificate.metric.matrix @ rows.T).T
        core = typical * (rows @ (scaling.matrix @ rows.T))

        def apply(x: Array) -> Array:
            return residual(x) + weights.T @ (core @ (weights @ x))

    n = scaling.matrix.shape[0]
    steps = min(np.clip(1e7 / n, 70, 500), max(2e8 / n / (solves + 1), 25), n)
    is_definite, counterexamples = _lanczos(apply, scaling, int(steps))
    if not is_definite:
        return Outcome(None, counterexamples)
    return Outcome(certificate.is_positive_definite())


def _lanczos(apply: Map, scaling: Definite, most: int) -> tuple[bool, Array | None]:
    """Whether the symmetric map is positive definite, and otherwise its least Ritz vectors."""
    weight, n = scaling.matrix, scaling.matrix.shape[0]
    # The start's share of an eigenvector is at most 1/p(its eigenvalue), for Lanczos' polynomial p.
    needed = math.log(math.sqrt(n) / _CHANCE)
    basis, start = np.empty((most + 1, n)), scaling.draw(0)
    basis[0] = start / np.sqrt(start @ (weight @ start))
    diagonal: list[float] = []
    lengths: list[float] = []
    asymmetry = 0.0
    for k in range(1, most + 1):
        progress(f"checking, step {k}")
        pushed = apply(basis[k - 1])
        overlaps = basis[:k] @ pushed
        diagonal.append(overlaps[-1])
        if k > 1:  # In exact arithmetic the projection is tridiagonal, so this measures rounding.
            asymmetry = max(asymmetry, abs(overlaps[-2] - lengths[-1]), *abs(overlaps[:-2]))
        image = scaling.solve(pushed) - overlaps @ basis[:k]
        image -= (basis[:k] @ (weight @ image)) @ basis[:k]
        length = float(np.sqrt(abs(image @ (weight @ image))))
        if not np.isfinite([length, diagonal[-1]]).all():
            return False, None
        values = eigvalsh_tridiagonal(np.array(diagonal), np.array(lengths))
        floor, is_whole = _MARGIN * values[0], k == n or length < 1e-15 * abs(values).max()
        if floor > asymmetry:
            growth = np.log(values - floor).sum() - np.log([*lengths, length + 1e-300]).sum()
            if k == n or growth > needed:
                return True, None
        # Each step gains about 2/√(condition number) in the logarithm of p.
        is_hopeless = floor <= asymmetry or 2.5 * most * np.sqrt(values[0] / values[-1]) < needed
        if is_whole or (is_hopeless and k >= 6) or k == most:
            break
        lengths.append(length)
        basis[k] = image / length
    vectors = eigh_tridiagonal(np.array(diagonal), np.array(lengths))[1]
    return False, basis[:k].T @ vectors[:, :3]
