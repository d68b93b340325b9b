"""Lyapunov certificates P = V·Y·Vᵀ + T for a bound r on ρ(S), which `verify.low_rank` checks.

T is made of inverses of sparse matrices, such that r·T − D·T·Dᵀ is positive and well conditioned on
all but the least damped modes. Y is solved for on the subspace. It makes up for those modes, and
for what the noise makes of T. Nothing here needs to be right for a verified bound to hold.
"""

from fractions import Fraction

import numpy as np

from msdash.core.arrays import Array
from msdash.linalg.factorisations import Definite, symmetric_part
from msdash.linalg.graded import graded_inverse
from msdash.moments.projected.certificate_core import certificate_of, positive_part
from msdash.moments.projected.factors import Factors
from msdash.moments.projected.modes import DriftSpectrum
from msdash.moments.projected.reduced import ReducedProblem
from msdash.moments.projected.step_certificates import prove_for_step
from msdash.verify.low_rank import UNPROVED, Outcome, verify_pencil


def prove(reduced: ReducedProblem, spectrum: DriftSpectrum, bound: Fraction) -> Outcome:
    """Whether ρ(S) is below the bound."""
    system, point = reduced.space.system, reduced.point
    if reduced.pencil is None or (system.is_oscillatory and not point.is_continuous):
        return prove_for_step(reduced, spectrum, bound)
    factors = Factors(spectrum)
    outcome = _for_pencil(reduced, factors, bound, 0.0)
    if outcome.is_below is None and factors.has_substituted:
        outcome = _for_pencil(reduced, factors := Factors(spectrum, is_exact=True), bound, 0.0)
    if outcome.counterexamples is None or not reduced.is_self_adjoint:
        return outcome
    # Where the residual is close to the mass, the subspace's errors in stiff directions weigh
    # too much. A share of (√r·B + E)⁻¹ in T adds stiffness to it, and feeds the noise little.
    inverse = graded_inverse(reduced.pencil.total(bound))
    fed = np.vdot(inverse, reduced.noise(inverse))
    if fed > 0 and _for_pencil(reduced, factors, bound, 0.1 * reduced.rank / fed).is_below:
        return Outcome(True)
    return outcome


def _projected(reduced: ReducedProblem, matrix: Definite) -> Array:
    return reduced.space.basis @ (matrix.matrix @ reduced.space.basis.T)


def _for_pencil(
    reduced: ReducedProblem, factors: Factors, bound: Fraction, share: float
) -> Outcome:
    """With symmetric matrices, T = (√r·B − E)⁻¹ has exactly the residual √r·B + E without noise."""
    system, point, small = reduced.space.system, reduced.point, reduced.pencil
    assert small is not None
    pencil, metric, spectrum = system.pencil(point), system.metric.matrix, factors.spectrum
    difference, total = small.difference(bound), small.total(bound)
    stiff = symmetric_part(pencil.sparse_part.difference(bound))
    # Below a bound that the drift alone reaches, the residual must be lifted to be definite.
    lowest = float(np.linalg.eigvalsh(symmetric_part(total))[0])
    lift = 0.0 if reduced.is_self_adjoint else max(-1.5 * lowest, 0.0)
    wanted = symmetric_part(pencil.sparse_part.total(bound)) + lift * metric
    if system.is_oscillatory:
        (scaling,) = factors.of(total=wanted)
        typical = float(np.median(abs(np.linalg.eigvalsh(symmetric_part(difference))))) or 1.0
        inverses, inverse = [(1 / typical, system.metric)], np.eye(reduced.rank) / typical
    else:
        first, scaling = factors.of(difference=stiff, total=wanted)
        is_exact = first is not None and first.matrix is stiff
        is_exact = is_exact and system.has_symmetric_drift and pencil.squares is None
        if first is None and (
            not reduced.is_self_adjoint or pencil.squares is not None or len(system.conserved_basis)
        ):
            shift = max(spectrum.slow_shift + 2 * point.reaction, 0) + abs(
                spectrum.slowest[-1].value
            )
            safe = symmetric_part(pencil.sparse_part.difference(max(bound, Fraction(1))))
            (first,) = factors.of(difference=safe + shift * point.dt * metric)
        if first is None:
            return UNPROVED
        inverses = [(1.0, first)]
        inverse = np.linalg.inv(difference if is_exact else _projected(reduced, first))
    if share and scaling is not None:
        inverses.append((share, scaling))
        (scaling,) = factors.of(total=wanted + share * stiff)
    if scaling is None:
        return UNPROVED
    deficit = symmetric_part(total - difference @ inverse @ total.T) + lift * np.eye(reduced.rank)
    deficit += reduced.noise(inverse + share * graded_inverse(total) if share else inverse)
    if system.is_oscillatory:
        deficit = positive_part(deficit - 0.6 * symmetric_part(total))
    certificate = certificate_of(reduced, reduced.solve_shifted(bound, deficit), inverses)
    return verify_pencil(pencil, bound, certificate, scaling, system.noise)
