"""Built-in matrix systems."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from msdash.models.system import System


def rotating_noise() -> System:
    return System(A=-3 * np.eye(2), G=[np.eye(2), [[0, -1.5], [1.5, 0]]], x0=[1, 0])


def non_normal() -> System:
    return System(A=[[-1, 12], [0, -2]], G=[[[0, 0], [0.15, 0]], [[0.3, 0], [0, 0]]], x0=[0, 1])


def advection_diffusion(size: int = 11, viscosity: float = 0.1) -> System:
    """Central differences for u_t = viscosity·u_xx − u_x, with two modes of pointwise noise."""
    h = 1 / (size + 1)
    x = h * np.arange(1, size + 1)
    diffusion, transport = viscosity / h**2, 1 / (2 * h)
    bands = [diffusion + transport, -2 * diffusion, diffusion - transport]
    return System(
        A=sparse.diags_array(bands, offsets=[-1, 0, 1], shape=(size, size)).toarray().round(10),
        G=[np.diag(np.sin(m * np.pi * x).round(4) / m) for m in (1, 2)],
        x0=np.sin(np.pi * x).round(4),
    )


def heat_2d(columns: int = 5, rows: int = 5, terms: int = 3) -> System:
    """The five-point Laplacian on the unit square, with pointwise noise in its lowest modes."""

    def line(size: int) -> sparse.sparray:
        second = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(size, size))
        return (size + 1) ** 2 * second

    x, y = np.meshgrid(*(np.arange(1, n + 1) / (n + 1) for n in (columns, rows)))
    waves = sorted(np.ndindex(terms, terms), key=lambda ij: (ij[0] + 1) ** 2 + (ij[1] + 1) ** 2)
    fields = [
        4 * np.sin((i + 1) * np.pi * x) * np.sin((j + 1) * np.pi * y) / (i + j + 1)
        for i, j in waves[:terms]
    ]
    return System(
        A=sparse.kronsum(line(columns), line(rows)),
        # Short entries suit the page's boxes. On a fine grid, rounding would make the noise rough.
        G=[sparse.diags_array(field.ravel().round(4 if x.size <= 25 else 16)) for field in fields],
    )


def ornstein_uhlenbeck() -> System:
    return System(A=[[-3]], additive=[1], x0=[0])


def noisy_rod(size: int = 15) -> System:
    """Central differences for u_t = u_xx, with a Wiener process of its own at each point."""
    second = np.eye(size, k=1) + np.eye(size, k=-1) - 2 * np.eye(size)
    return System(A=(size + 1) ** 2 * second, additive=np.eye(size), x0=np.zeros(size))


def ring(size: int = 12) -> System:
    """Neighbours exchange their difference, and each link's rate is noisy."""
    links = np.eye(size) - np.roll(np.eye(size), 1, axis=1)
    noise = [0.5 * np.outer(link, link) + 0.0 for link in links]  # Adding zero turns −0 into 0.
    return System(A=0.0 - links.T @ links, G=noise, x0=np.eye(size)[0])


def geometric_brownian_motion() -> System:
    return System(A=[[0.5]], G=[[[2**0.5]]], x0=[1])


def spring() -> System:
    return System(A=[[0, 1], [-1, 0]], x0=[1, 0])


@dataclass(frozen=True)
class Example:
    label: str
    about: str
    build: Callable[[], System]


EXAMPLES = {
    "rotating-noise": Example(
        "Rotating noise",
        "At unit intensity, dX = −3X dt + X dW₁ + 1.5·JX dW₂, with J a quarter turn. Rotation adds "
        "to the mean square just as stretching does.",
        rotating_noise,
    ),
    "non-normal": Example(
        "A non-normal pair",
        "Both eigenvalues of A are negative. With weak noise the equation's mean square decays, "
        "but only after it has grown for a while.",
        non_normal,
    ),
    "advection-diffusion": Example(
        "Advection–diffusion",
        "Central differences for the drift 0.1·u″ − u′ on 11 points, with pointwise noise.",
        advection_diffusion,
    ),
    "heat-2d": Example(
        "Heat on a square",
        "The five-point Laplacian on a square grid, with three modes of pointwise noise.",
        heat_2d,
    ),
    "ornstein-uhlenbeck": Example(
        "Ornstein–Uhlenbeck",
        "At unit intensity, dX = −3X dt + dV. The noise does not depend on X, so the variance "
        "settles at 1/6, and a stable scheme can still miss that value.",
        ornstein_uhlenbeck,
    ),
    "noisy-rod": Example(
        "A rod with white noise",
        "The heat equation on 15 points, each shaken by additive noise of its own. The fast modes "
        "are the first to settle at a wrong variance.",
        noisy_rod,
    ),
    "ring": Example(
        "A ring of nodes",
        "Twelve nodes even out their values over noisy links. Their total is conserved, so the "
        "mean square can stay bounded but cannot decay to zero.",
        ring,
    ),
    "spring": Example(
        "An undamped spring",
        "Position and velocity turn in a circle, and the energy ‖X‖² stays constant. Forward Euler "
        "gains energy, backward Euler loses it, and Crank–Nicolson keeps it.",
        spring,
    ),
    "geometric-brownian-motion": Example(
        "Geometric Brownian motion",
        "At unit intensity, dX = ½X dt + √2·X dW. Almost every path of the equation then decays, "
        "while its mean square grows.",
        geometric_brownian_motion,
    ),
}
