"""Systems whose long run is known by construction, and powers of S formed in full."""

import numpy as np
from scipy import linalg

from msdash import System
from msdash.api import problem_of
from msdash.moments.forms import moment_operator
from tests.dense import RATIONAL, Dense

J = np.array([[0.0, 1], [-1, 0]])


def ring(n, weight=0.5):
    edges = np.eye(n) - np.roll(np.eye(n), 1, axis=1)
    return System(A=-edges.T @ edges, G=[weight * np.outer(b, b) for b in edges])


def periodic_differences(n):
    shift = np.roll(np.eye(n), 1, axis=1)
    return (shift - shift.T) * n / 2, (shift + shift.T - 2 * np.eye(n)) * n**2


def laplacian(n):
    return (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n)) * (n + 1) ** 2


def wave(n, is_split=False):
    """Split, backward Euler is the symplectic Euler method."""
    velocity, force = np.kron([[0, 1], [0, 0]], np.eye(n)), np.kron([[0, 0], [1, 0]], laplacian(n))
    return System(A=velocity, F=force) if is_split else System(A=velocity + force)


def kubo(sigma=0.5, omega=1.0):
    return omega * J - sigma**2 / 2 * np.eye(2), sigma * J


def damped(rng, n):
    return -2 * np.eye(n) + 0.4 * rng.normal(size=(n, n)), 0.3 * rng.normal(size=(n, n))


#: The drift and the noise of a block that the equation neither damps nor feeds.
NEUTRAL = {
    "mass": lambda rng: (np.zeros((1, 1)), np.zeros((1, 1))),
    "two masses": lambda rng: (np.zeros((2, 2)), np.zeros((2, 2))),
    "wave": lambda rng: (rng.uniform(0.5, 2) * J, 0 * J),
    "kubo": lambda rng: kubo(rng.uniform(0.3, 1), rng.uniform(0.5, 2)),
    "martingale": lambda rng: (np.array([[-0.5]]), np.array([[1.0]])),
}


def chained(rng, kinds, links="AG"):
    """Each block feeds those before it, through the drift, the noise or both."""
    blocks = [damped(rng, 2) if kind == "damped" else NEUTRAL[kind](rng) for kind in kinds]
    drift, noise = (linalg.block_diag(*each) for each in zip(*blocks, strict=True))
    places = np.repeat(np.arange(len(blocks)), [len(a) for a, _ in blocks])
    above = places[:, None] < places
    drift += ("A" in links) * above * rng.uniform(0.3, 1, above.shape)
    noise += ("G" in links) * above * rng.uniform(0.3, 1, above.shape)
    return drift, noise


def disguised(rng, drift, noise, has_mass=False, is_complex=False):
    """The same equation in other coordinates, in which no entry is zero."""
    n = len(drift)
    turn = np.linalg.qr(rng.normal(size=(n, n)) + 1j * is_complex * rng.normal(size=(n, n)))[0]
    turn = turn * rng.uniform(0.7, 1.4, n)
    root = np.eye(n) + 0.2 * has_mass * rng.uniform(-1, 1, (n, n))
    mass, back = root @ root.T, np.linalg.inv(turn)
    drift, noise = (mass @ turn @ matrix @ back for matrix in (drift, noise))
    return System(A=drift, G=[noise], M=mass if has_mass else None)


def kronecker_matrix(**parameters):
    """For the paper's schemes it shares no code with msdash, and for the others only the step."""
    if parameters["scheme"] in RATIONAL and parameters.get("calculus", "ito") == "ito":
        system = parameters["system"]
        if not np.iscomplexobj(system.A):
            return Dense(**parameters).matrix()
    problem = problem_of(parameters)
    operator = moment_operator(problem)
    if problem.is_classical:
        mean, others = operator.projected_step(np.eye(problem.size))
    else:
        mean, others = operator.coefficients.d, operator.coefficients.noise
    return sum(np.kron(term, term) for term in (mean, *others))


def powers_are_bounded(matrix):
    """Whether ‖S^j‖ has stopped growing, between about 10³ and 10⁵ steps."""
    norms = []
    with np.errstate(all="ignore"):
        for _ in range(17):
            matrix = matrix @ matrix
            norms.append(np.linalg.norm(matrix))
    return bool(np.max(norms[-2:]) < 6 * np.max(norms[:11]) < np.inf)
