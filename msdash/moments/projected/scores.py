"""How a scheme treats one mode of the drift, taken as the test equation dx = λ·x dt + g·x dW."""

import numpy as np

from msdash.core.arrays import Array
from msdash.schemes.chaos import ChaosAlgebra, ChaosCoefficients
from msdash.schemes.parameter_value import ParameterValue
from msdash.schemes.scheme import Scheme


def scores(point: ParameterValue, values: Array, explicit: Array, variances: Array) -> Array:
    """ρ(S) − 1 of the scalar test equations, or for the generator their growth rates.

    `explicit` is the share of F in each λ, and `variances` holds each g² at C_μ = 1.
    """
    if point.is_continuous:
        return 2 * (values.real + point.reaction) + point.c_mu * variances
    with np.errstate(all="ignore"):
        margins, mean, noise = mode_operators(point, values, explicit, variances)
        if point.scheme.memory > 1 and noise.any():
            return abs(np.linalg.eigvals(mean + noise)).max(axis=-1) - 1
        return margins + noise[:, 0, 0].real


def mode_operators(
    point: ParameterValue, values: Array, explicit: Array, variances: Array
) -> tuple[Array, Array, Array]:
    """For each test equation: ρ(D)² − 1, and the two parts of S as matrices, D ⊗ D and the noise's.

    They are 1×1, or 4×4 for a two-step method.
    """
    dt, scheme = point.dt, point.scheme
    # Whether the noise's square is positive is not known, so a conversion is left out.
    deviations = np.sqrt(dt * point.c_mu * variances)
    parts = [dt * (values - explicit), dt * (explicit + point.reaction), deviations]
    with np.errstate(all="ignore"):
        if np.iscomplexobj(values):
            chunks = zip(*(np.array_split(x, -(-len(x) // 16)) for x in parts), strict=True)
            pairs = [_complex_coefficients(point, *chunk) for chunk in chunks]
            i_minus_d, noise = (np.concatenate(x, axis=-3) for x in zip(*pairs, strict=True))
        else:
            i_minus_d, noise = (terms := _real_coefficients(scheme, *parts)).i_minus_d, terms.noise
    i_minus_d, noise = _finite(i_minus_d), _finite(noise)
    gaps = i_minus_d[:, 0] if scheme.memory == 1 else np.linalg.eigvals(i_minus_d)
    mean, shape = np.eye(scheme.memory) - i_minus_d, (len(values), *[scheme.memory**2] * 2)
    squares = (
        np.einsum("tmij,tmkl->mikjl", m, m.conj()).reshape(shape) for m in (mean[None], noise)
    )
    return (abs(gaps) ** 2 - 2 * gaps.real).max(axis=-1), *squares


def _finite(numbers: Array) -> Array:
    """A step that overflows gets a huge factor."""
    return np.where(abs(numbers) < 1e100, numbers, 1e100)


def _real_coefficients(
    scheme: Scheme, drift: Array, explicit: Array, noise: Array
) -> ChaosCoefficients:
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
