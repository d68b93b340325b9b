"""Seeded random settings for the property tests."""

from itertools import product

import numpy as np

from msdash import System

SCHEMES = [
    {"scheme": "backward-euler"},
    {"scheme": "crank-nicolson"},
    {"scheme": "forward-euler"},
    {"scheme": "theta", "theta": 0.3},
    {"scheme": "theta", "theta": 1.4},
    {"scheme": "pade-0-2"},
    {"scheme": "pade-1-2"},
    {"scheme": "pade-1-3"},
    {"scheme": "pade-2-3"},
    {"scheme": "rational", "numerator": [1, 1, 0.11], "denominator": [1]},
]
INTEGRATORS = ["euler-maruyama", "milstein"]


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def heat_cases(seed=0):
    """Every combination of space, noise, noise space, scheme and integrator, at random numbers."""
    rng = np.random.default_rng(seed)
    choices = ["spectral", "fem"], ["diagonal", "nemytskii"], ["l2", "h1"], SCHEMES, INTEGRATORS
    for space, diffusion, noise_space, scheme, integrator in product(*choices):
        nu, n_h = log_uniform(rng, 0.02, 2), int(rng.integers(1, 8))
        yield scheme | {
            "space": space,
            "diffusion": diffusion,
            "noise_space": noise_space,
            "integrator": integrator,
            "nu": nu,
            "n_h": n_h,
            "kappa": int(rng.integers(1, 2 * n_h + 4)),
            "alpha": float(rng.uniform(1.05, 4)),
            "c_mu": log_uniform(rng, 1, 60) * nu * (8 * nu if noise_space == "h1" else 1),
            "dt": log_uniform(rng, 3e-4, 0.5) / nu,
            "reaction": float(rng.choice([0, 0, -6 * nu, 4 * nu, 12 * nu])),
            "initial": str(rng.choice(["parabola", "sine", "ramp"])),
        }


def random_system(rng, size, mass, forcing, terms=3):
    def matrix():
        return rng.standard_normal((size, size)) / np.sqrt(size)

    root = matrix()
    return System(
        A=2 * matrix() - np.diag(rng.uniform(2, 6, size)),
        G=[log_uniform(rng, 0.3, 1.5) * matrix() for _ in range(terms)],
        F=matrix() if forcing else None,
        M=root @ root.T + np.eye(size) / 2 if mass else None,
        x0=rng.standard_normal(size),
    )


def system_cases(seed=0, sizes=(1, 2, 3, 5, 8, 13, 14)):
    rng = np.random.default_rng(seed)
    for size, mass, forcing, integrator in product(
        sizes, (False, True), (False, True), INTEGRATORS
    ):
        yield SCHEMES[rng.integers(len(SCHEMES))] | {
            "system": random_system(rng, size, mass, forcing),
            "integrator": integrator,
            "dt": log_uniform(rng, 0.01, 1),
            "c_mu": log_uniform(rng, 0.1, 4),
        }


def name(case):
    size = case["system"].size if "system" in case else case["n_h"]
    keys = ("space", "diffusion", "noise_space", "scheme", "integrator")
    return "-".join([*(case[key] for key in keys if key in case), str(size)])
