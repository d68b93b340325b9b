"""Seeded sparse systems of the kinds that are not heat, with n points on a line or in a square."""

import numpy as np
from scipy import sparse

from msdash import System
from msdash.models.limits import Limits, limited


def grid(n):
    return np.arange(1, n + 1) / (n + 1)


def second_difference(n):
    return sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(n, n)) * (n + 1) ** 2


def first_difference(n):
    return sparse.diags_array([-0.5, 0.5], offsets=[-1, 1], shape=(n, n)) * (n + 1)


def consistent_mass(n):
    return sparse.diags_array([1.0, 4, 1], offsets=[-1, 0, 1], shape=(n, n)) / 6


def sines(n, count, strength, decay=0.0):
    """Pointwise noise terms."""
    return [
        sparse.diags_array(strength * k**-decay * np.sqrt(2) * np.sin(k * np.pi * grid(n)))
        for k in range(1, count + 1)
    ]


def two_fields(uu, uv, vu, vv):
    n = next(block.shape[0] for block in (uu, uv, vu, vv) if block is not None)
    uu, vv = (sparse.csr_array((n, n)) if block is None else block for block in (uu, vv))
    return sparse.block_array([[uu, uv], [vu, vv]], format="csr")


def damped_wave(n, damping, noise):
    """du = v dt, dv = (u_xx − damping·v) dt + Σ noise_k·u dW_k, on n points."""
    one = sparse.eye_array(n)
    drift = two_fields(None, one, second_difference(n), -damping * one)
    return {"A": drift, "G": [two_fields(None, None, g, None) for g in noise]}


def heat(rng, n):
    mass = consistent_mass(n) if rng.random() < 0.5 else sparse.eye_array(n)
    noise = [(g @ mass + mass @ g) / 2 for g in sines(n, rng.integers(1, 4), 2.0, 1.0)]
    return {"A": second_difference(n), "G": noise, "M": mass}


def transport(rng, n):
    """Central or upwind differences or finite elements, with a wind that varies."""
    wind = sparse.diags_array(1 + rng.uniform(0, 0.5) * np.sin(5 * grid(n)))
    kind, nu = rng.integers(3), max(10 ** rng.uniform(-2, -0.5), 1.5 / n)
    drift = (nu + (kind == 1) / (2 * n + 2)) * second_difference(n) - wind @ first_difference(n)
    system = {"A": drift, "G": sines(n, rng.integers(1, 3), 1.5, 1.0)}
    return system | ({"M": consistent_mass(n)} if kind == 2 else {})


def swirl(rng, n):
    """Transport in a square by a wind that turns, so that no scaling makes it symmetric."""
    side = round(n**0.5)
    one, x = sparse.eye_array(side), grid(side)
    along, across = (
        sparse.kron(*pair)
        for pair in [(first_difference(side), one), (one, first_difference(side))]
    )
    xs, ys = np.repeat(x, side), np.tile(x, side)
    turn, nu = rng.uniform(0, 2), max(10 ** rng.uniform(-1.5, -0.5), 1.2 / side)
    wind = (
        sparse.diags_array(1 + turn * (ys - 0.5)) @ along
        - sparse.diags_array(turn * (xs - 0.5)) @ across
    )
    drift = nu * sparse.kronsum(*[second_difference(side)] * 2) - wind
    return {"A": drift, "G": [sparse.diags_array(2 * np.sin(np.pi * xs) * np.cos(2 * ys))]}


def wave(rng, n):
    return damped_wave(n // 2, 10 ** rng.uniform(-0.5, 1), sines(n // 2, rng.integers(1, 3), 2, 1))


def reaction_diffusion(rng, n):
    """An activator and an inhibitor, whose least damped mode is neither slow nor fast."""
    one, laplacian = sparse.eye_array(n // 2), 1e-3 * second_difference(n // 2)
    drift = two_fields(
        laplacian + rng.uniform(0.3, 0.9) * one, -one, 2 * one, 12 * laplacian - 1.5 * one
    )
    return {"A": drift, "G": [two_fields(g, None, None, None) for g in sines(n // 2, 1, 0.3)]}


def rough_noise(rng, n):
    return {"A": second_difference(n), "G": sines(n, min(n, 256), 1.5, rng.choice([0, 0.5, 1]))}


def gradient_noise(rng, n):
    return {"A": second_difference(n), "G": [rng.uniform(0.3, 1.2) * first_difference(n)]}


def _pointwise_or_uniform(rng, n, strength):
    return sines(n, 1, strength) if rng.random() < 0.5 else [strength * sparse.eye_array(n)]


def strong_transport(rng, n):
    """Central differences at a cell Péclet number above 1, whose modes are all damped alike."""
    nu = 1 / (2 * n + 2) / rng.uniform(1.2, 8)
    drift = nu * second_difference(n) - first_difference(n)
    return {"A": drift, "G": _pointwise_or_uniform(rng, n, 0.5 * (nu * n * n) ** 0.5)}


def ring(rng, n):
    """Transport round a circle, with decay and little diffusion."""
    one, shift = sparse.eye_array(n), sparse.eye_array(n, k=1) + sparse.eye_array(n, k=1 - n)
    drift = 10 ** rng.uniform(-4, -2) * n**2 * (shift + shift.T - 2 * one) - one
    return {"A": drift - n / 2 * (shift - shift.T), "G": _pointwise_or_uniform(rng, n, 1.0)}


def cascade(rng, n):
    """One field feeds another, which diffuses or is carried by upwind differences."""
    half = n // 2
    one, noise = sparse.eye_array(half), sines(half, 1, 2)[0]
    upwind = (sparse.eye_array(half, k=-1) - one) * 10 * (1 + grid(half))
    fed = second_difference(half) if rng.random() < 0.5 else upwind
    drift = two_fields(second_difference(half), None, 10 * one, fed)
    return {"A": drift, "G": [two_fields(noise, None, one, rng.uniform(0.5, 2) * noise)]}


def spectral(rng, n):
    """Modes that are coupled to no other, with the noise strongest on one that is not slow."""
    k = np.arange(1, n + 1)
    noise = 3 * np.exp(-(((k - rng.integers(5, n)) / 3) ** 2)) * k**0.5
    return {"A": sparse.diags_array(-3.0 * k), "G": [sparse.diags_array(noise)]}


def thermoelastic(rng, n):
    """A damped wave that heats its string: three fields."""
    third = n // 3
    one, second, first = sparse.eye_array(third), second_difference(third), first_difference(third)
    blocks = [
        [0 * one, one, None],
        [second, -rng.uniform(0.1, 2) * one, -first],
        [None, -first, second],
    ]
    noise = sparse.kron([[0, 0, 0], [1, 0, 0], [0, 0, 0]], sines(third, 1, 2)[0], "csr")
    return {"A": sparse.block_array(blocks, format="csr"), "G": [noise]}


FAMILIES = {
    family.__name__: family
    for family in (
        *(heat, transport, swirl, wave, reaction_diffusion, rough_noise, gradient_noise),
        *(strong_transport, ring, cascade, spectral, thermoelastic),
    )
}


def dense_and_sparse(call, matrices, full=0, **parameters):
    """The answers of both solvers, by lowering the sizes at which the solver changes."""
    with limited(Limits(dense=2048)):
        dense = call(system=System(**matrices), **parameters)
    return dense, as_sparse(call, matrices, full, **parameters)


def as_sparse(call, matrices, full=0, **parameters):
    with limited(Limits(dense=10, full=full)):
        system = System(**matrices)
        assert system.is_sparse
        return call(system=system, **parameters)
