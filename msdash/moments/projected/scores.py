"""How a scheme treats one mode of the drift, taken as the test equation dx = λ·x dt + g·x dW."""

import numpy as np

from msdash.core.arrays import Array
from msdash.schemes.chaos import ChaosAlgebra, ChaosCoefficients
from msdash.schemes.parameter_value import ParameterValue
from msdash.schemes.scheme import Scheme


def scores(point: ParameterValue, values: Array, explicit: Array, variances: Array) -> Array:
    """ρ(S) − 1 of the scalar test equations, or for the generator their growth rates."""
    with np.errstate(all="ignore"):
        return np.nan_to_num(np.add(*score_parts(point, values, explicit, variances)), nan=1e200)


def score_parts(
    point: ParameterValue, values: Array, explicit: Array, variances: Array
) -> tuple[Array, Array]:
    """What the mean contributes, and what the noise adds. `explicit` is the share of F in λ."""
    variances = point.c_mu * variances
    if point.is_continuous:
        return 2 * (values.real + point.reaction), variances
    dt, scheme = point.dt, point.scheme
    # Whether the noise's square is positive is not known, so a conversion is left out.
    parts = [dt * (values - explicit), dt * (explicit + point.reaction), np.sqrt(dt * variances)]
    with np.errstate(all="ignore"):
        if np.iscomplexobj(values):
            chunks = zip(*(np.array_split(x, -(-len(x) // 16)) for x in parts), strict=True)
            pairs = [_complex_coefficients(point, *chunk) for chunk in chunks]
            i_minus_d, noise = (np.concatenate(x, axis=-3) for x in zip(*pairs, strict=True))
        else:
            i_minus_d, noise = (terms := scalar_steps(scheme, *parts)).i_minus_d, terms.noise
        gaps = np.linalg.eigvals(
            np.clip(np.nan_to_num(i_minus_d.real), -1e100, 1e100)
            + 1j * np.clip(np.nan_to_num(i_minus_d.imag), -1e100, 1e100)
        )
        margins = (abs(gaps) ** 2 - 2 * gaps.real).max(axis=-1)
        return margins, (abs(noise[..., 0, 0]) ** 2).sum(axis=0)


def scalar_steps(scheme: Scheme, drift: Array, explicit: Array, noise: Array) -> ChaosCoefficients:
    """For real test equations, whose coefficients carry Δt already."""
    algebra = ChaosAlgebra(drift, explicit, noise[None], 0, scheme.takes_whole_drift, True)
    return algebra.expand(scheme)


def _complex_coefficients(point: ParameterValue, *parts: Array) -> tuple[Array, Array]:
    """I − D and the other chaos coefficients. Each complex number acts as a real 2×2 block."""
    drift, explicit, noise = (
        np.kron(np.diag(x.real), np.eye(2)) + np.kron(np.diag(x.imag), [[0, -1], [1, 0]])
        for x in parts
    )
    scheme, count = point.scheme, len(parts[0])
    algebra = ChaosAlgebra(drift, explicit, noise[None], 0, scheme.takes_whole_drift, False)
    terms = algebra.expand(scheme)

    def numbers(matrices: Array) -> Array:
        blocks = matrices.reshape(*matrices.shape[:-2], *(scheme.memory, count, 2) * 2)
        own = np.einsum("...akibk->...kabi", blocks[..., 0])
        return own[..., 0] + 1j * own[..., 1]

    return numbers(terms.i_minus_d), numbers(terms.noise)


def is_decided_by_slow_modes(point: ParameterValue) -> bool:
    """Whether, on the negative real axis, the scheme damps a mode more the faster it is."""
    return point.is_continuous or bool(point.rational and (point.rational.theta or 0) >= 1)
