"""Seeded questions about the families, and what is wrong with the large solver's answers."""

import numpy as np

from msdash.schemes.catalogue import METHODS
from tests.large.families import FAMILIES

SCHEMES = [
    *({"scheme": name} for name in ("BE", "CN", "FE", "pade-1-2")),
    {"scheme": "theta", "theta": 0.3},
    *({"scheme": name, "integrator": "milstein"} for name in ("BE", "FE")),
    *({"scheme": name, "calculus": "stratonovich"} for name in ("BE", "heun")),
    *({"scheme": name} for name in METHODS if name not in ("sra1", "shark", "sea")),
]
_IMPLICIT = ("BE", "CN", "pade-1-2", "split-step", "lawson", "etd", "bdf2")
#: These are analysed for any number of noise terms. The others' steps would have too many.
_LINEAR = (*_IMPLICIT, "FE", "theta", "s-rock", "sk-rock")


def label(scheme):
    return "-".join(map(str, scheme.values()))


def fastest_rate(matrices):
    """Roughly, from the growth of a random vector."""
    x, mass = np.random.default_rng(0).standard_normal(matrices["A"].shape[0]), matrices.get("M")
    logs = []
    for _ in range(20):
        x = matrices["A"] @ (x / np.linalg.norm(x))
        logs.append(np.log(np.linalg.norm(x)))
    return np.exp(np.mean(logs[10:])) * (1 if mass is None else 3)


def question(family, scheme, seed, n):
    """Matrices and parameters. An explicit method's step lies on either side of its limit."""
    rng = np.random.default_rng(seed)
    matrices, name = FAMILIES[family](rng, n), scheme["scheme"]
    if name not in _LINEAR or "integrator" in scheme:
        matrices["G"] = matrices["G"][:1]
    reach = {"s-rock": 20, "sk-rock": 60}.get(name, 2)
    dt = reach / fastest_rate(matrices) * 10 ** rng.uniform(-1, 0.3)
    dt = 10 ** rng.uniform(-2.5, -1) if name in _IMPLICIT else dt
    return matrices, {"dt": dt, "c_mu": 10 ** rng.uniform(-0.5, 0.7), **scheme}


def faults(large, rho, growth_rate):
    """Of an analysis, given the true ρ(S) and growth rate."""
    found, slack = [], 1e-13 * rho
    if rho + slack < (large.rho_low or 0) or rho - slack > (large.rho_high or np.inf):
        found.append("wrong bounds")
    if large.stable not in (None, rho < 1):
        found.append("wrong verdict")
    if large.rho is not None and abs(large.rho - rho) > 1e-5 * min(abs(rho - 1), rho) + 10 * slack:
        found.append("wrong value")
    is_known = large.growth_rate is not None and growth_rate is not None
    if is_known and abs(large.growth_rate - growth_rate) > 1e-5 * (1 + abs(growth_rate)):
        found.append("wrong growth rate")
    return found


def standing(large):
    if large.rho is None:
        return "bounds only" if large.stable is not None else "no verdict"
    return "proved" if large.certified else "converged, not proved"
