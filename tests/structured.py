"""Seeded systems with the structure that real ones have, and ρ(S) found without msdash.

The reference works in 400-bit arithmetic.
"""

from dataclasses import dataclass

import numpy as np
from flint import arb, arb_mat, ctx

from msdash import System
from tests.cases import log_uniform
from tests.dense import RATIONAL

ctx.prec = 400


def tridiagonal(diagonal, off):
    return np.diag(diagonal) + np.diag(off, 1) + np.diag(off, -1)


def elements(h):
    """Stiffness, mass and convection matrices of linear elements with these widths."""
    n = len(h) - 1
    stiffness = tridiagonal(1 / h[:-1] + 1 / h[1:], -1 / h[1:-1])
    mass = tridiagonal((h[:-1] + h[1:]) / 3, h[1:-1] / 6)
    return stiffness, mass, (np.eye(n, k=1) - np.eye(n, k=-1)) / 2


def some_noise(rng, n, size=1.0):
    """Uniform, pointwise, a gradient, a mean field, a shift, or none."""
    shift = np.eye(n, k=1)
    kinds = [
        [np.eye(n)],
        [np.diag(rng.uniform(0, 1.5, n)), np.diag(np.sin(np.arange(n)))],
        [(shift - shift.T) / 2],
        [np.ones((n, n)) / n],
        [shift],
        [shift.T],
        [],
    ]
    return [size * log_uniform(rng, 0.1, 2) * g for g in kinds[rng.integers(len(kinds))]]


def graded(rng, n):
    h = np.geomspace(10 ** -rng.uniform(3, 9), 1, n + 1)
    h = [h, h[::-1], np.r_[h[::2], h[1::2][::-1]]][rng.integers(3)] / h.sum()
    stiffness, mass, wind = elements(h)
    weights = np.sqrt(rng.uniform(0.2, 1, n))
    noise = [[4 * mass], [5 * mass * np.outer(weights, weights)], [wind, 2 * mass]][rng.integers(3)]
    return System(-stiffness - rng.choice([0, 0, 2, 8]) * wind, noise, M=mass)


def stiff(rng, n):
    rates = np.geomspace(1, 10 ** rng.uniform(6, 30), n)
    coupling = rng.standard_normal((n, n)) * 0.4 / np.sqrt(n)
    coupling = (coupling + coupling.T) / 2 if rng.random() < 0.5 else coupling
    slower = (
        np.minimum.outer(rates, rates) if rng.random() < 0.5 else np.sqrt(np.outer(rates, rates))
    )
    noise = [(g + g.T) / 2 if rng.random() < 0.5 else g for g in some_noise(rng, n)]
    return System(coupling * slower * (1 - np.eye(n)) - np.diag(rates), noise)


def transport(rng, n):
    speed, back = log_uniform(rng, 1, 50), rng.choice([0, 0, 1e-3, 0.05, -0.3])
    drift = speed * (np.eye(n, k=-1) + back * np.eye(n, k=1) - (1 + abs(back)) * np.eye(n))
    return System(drift, some_noise(rng, n, rng.choice([1, np.sqrt(speed)])))


def cascade(rng, n):
    rates = np.ones(n) if rng.random() < 0.5 else rng.uniform(0.5, 3, n)
    drift = log_uniform(rng, 0.5, 8) * np.diag(rates[:-1], -1) - np.diag(rates)
    explicit_drift = np.eye(n, k=n - 1) * -1e-6 if rng.random() < 0.2 else None
    return System(drift, some_noise(rng, n), F=explicit_drift)


def oscillators(rng, n):
    half = max(n // 2, 1)
    springs = tridiagonal(np.full(half, 2.0), -np.ones(half - 1)) * log_uniform(rng, 1, 400)
    friction = rng.choice([0, 0, 0.3]) * np.eye(half)
    drift = np.block([[0 * springs, np.eye(half)], [-springs, -friction]])
    return System(drift, some_noise(rng, 2 * half, 0.5))


def conserved(rng, n):
    rates = np.round(10 ** rng.uniform(0, 4, (n, n))) * (rng.random((n, n)) < 0.4) + np.eye(n, k=1)
    rates = rates * (1 - np.eye(n))
    exchange = np.eye(n, k=-1) - np.diag(np.r_[np.ones(n - 1), 0])
    drift, noise = rates - np.diag(rates.sum(axis=0)), [exchange / 2] * rng.integers(2)
    return System(drift.T, [g.T for g in noise]) if rng.random() < 0.3 else System(drift, noise)


def reducible(rng, n):
    blocks = np.sort(rng.integers(0, 3, n))
    allowed = blocks[:, None] <= blocks
    drift = rng.standard_normal((n, n)) * np.where(blocks[:, None] < blocks, 1e3, 0.5)
    noise = [rng.standard_normal((n, n)) * allowed / np.sqrt(n)]
    return System(drift * allowed - np.diag(rng.uniform(1, 4, n)), noise)


def defective(rng, n):
    """Critically damped pairs, whose double eigenvalues no permutation shows."""
    pairs = [np.array([[0, 1], [-(w**2), -2 * w]]) for w in rng.integers(1, 5, max(n // 2, 1))]
    drift = sum(np.kron(np.diag(np.arange(len(pairs)) == k), pair) for k, pair in enumerate(pairs))
    return System(drift, some_noise(rng, len(drift), 0.5))


def complex_valued(rng, n):
    n, shift = max(n // 2, 1), np.eye(max(n // 2, 1), k=1)
    drift = (log_uniform(rng, 0.05, 2) + 5j) * (shift + shift.T - 2 * np.eye(n))
    return System(drift, [g * np.exp(1j * rng.uniform(0, 3)) for g in some_noise(rng, n)])


FAMILIES = {
    family.__name__: family
    for family in (
        *(graded, stiff, transport, cascade, oscillators),
        *(conserved, reducible, defective, complex_valued),
    )
}


def structured_case(name, seed, sizes=(2, 3, 4, 6, 9, 11)):
    rng = np.random.default_rng([seed, *name.encode()])
    return {
        "system": FAMILIES[name](rng, int(rng.choice(sizes))),
        "scheme": str(rng.choice([*list(RATIONAL)[:3] * 3, "pade-1-2", "pade-0-2"])),
        "integrator": str(rng.choice(["euler-maruyama", "euler-maruyama", "milstein"])),
        "dt": log_uniform(rng, 1e-4, 10),
        "c_mu": log_uniform(rng, 0.1, 3),
        "boundary_rows": "keep",
    }


@dataclass
class Precise:
    """S on symmetric matrices, from the user's entries, in 400-bit arithmetic."""

    case: dict
    continuous: bool = False

    def __post_init__(self):
        s, p = self.case["system"], self.case
        given = [np.eye(s.size) if s.M is None else s.M, s.A, 0 * s.A if s.F is None else s.F, *s.G]
        if any(map(np.iscomplexobj, given)):
            given = [np.block([[m.real, -m.imag], [m.imag, m.real]]) for m in given]
        mass, *rest = (arb_mat(m.tolist()) for m in given)
        a, f, *g = (mass.solve(m, algorithm="approx") for m in rest)
        self.n = n = len(given[0])
        one, dt, c_mu = arb_mat(np.eye(n).tolist()), arb(p["dt"]), arb(p["c_mu"])
        if self.continuous:
            pairs = [(a + f, one), (one, a + f), (one, one), *((c_mu * m, m) for m in g)]
        else:
            numerator, denominator = (
                sum((arb(c) * (dt * a) ** j for j, c in enumerate(polynomial)), 0 * one)
                for polynomial in RATIONAL[p["scheme"]]
            )
            terms = [numerator + dt * f, *((dt * c_mu).sqrt() * m for m in g)]
            if p["integrator"] == "milstein":
                terms += [dt * c_mu / arb(2).sqrt() * x * y for x in g for y in g]
            pairs = [(denominator.solve(term, algorithm="approx"),) * 2 for term in terms]
        self.places = [(i, j) for i in range(n) for j in range(i + 1)]
        rows = [[arb(0)] * len(self.places) for _ in self.places]
        for x, y in ((x.tolist(), y.tolist()) for x, y in pairs):
            for row, (i, j) in zip(rows, self.places, strict=True):
                xi, yj = x[i], y[j]
                for column, (k, m) in enumerate(self.places):
                    row[column] += xi[k] * yj[m] if k == m else xi[k] * yj[m] + xi[m] * yj[k]
        self.matrix = arb_mat(rows).mid()

    def is_below(self, margin):
        """Whether ρ − 1, or the growth rate, is below this: then (r − S)⁻¹ keeps I positive."""
        count = len(self.places)
        shifted = (1 + arb(margin)) * arb_mat(np.eye(count).tolist()) - self.matrix
        side = arb_mat([[float(i == j)] for i, j in self.places])
        try:
            solved = shifted.solve(side, algorithm="approx").entries()
        except ZeroDivisionError:
            return False
        entry = dict(zip(self.places, solved, strict=True))
        moment = [[entry[max(i, j), min(i, j)] for j in range(self.n)] for i in range(self.n)]
        for k in range(self.n):
            if not moment[k][k].mid() > 0:
                return False
            for row in moment[k + 1 :]:
                factor = row[k] / moment[k][k]
                row[k:] = [
                    (x - factor * y).mid() for x, y in zip(row[k:], moment[k][k:], strict=True)
                ]
        return True


def faults(case, result):
    """What the precise computation has against a result of `analyze`."""
    if not _faults(case, result):
        return []
    with ctx.workprec(3000):  # Next to a long Jordan block, 400 bits are too few.
        return _faults(case, result)


def _faults(case, result):
    scheme, equation, found = Precise(case), Precise(case, continuous=True), []
    margin, rate = result.rho_minus_one, result.growth_rate
    if result.rho_low and scheme.is_below(arb(result.rho_low) - 1 - arb(1e-60)):
        found.append("ρ is below its lower bound")
    if result.rho_high is not None and not scheme.is_below(arb(result.rho_high) - 1 + arb(1e-60)):
        found.append("ρ is above its upper bound")
    if not (result.rho_low or 0) <= result.rho <= (result.rho_high or np.inf):
        found.append("the value lies outside its own bounds")
    if scheme.is_below(-1e-60) != result.stable and (margin or scheme.is_below(-1e-9)):
        found.append("the verdict is wrong")
    gap, reported = 1e-6 * result.rho + 1e-18, arb(result.rho) - 1
    told = " ".join(result.notes)
    is_off = (reported - gap > -1 and scheme.is_below(reported - gap)) or not scheme.is_below(
        reported + gap
    )
    if is_off and "ρ(S) is only known" not in told:
        found.append("ρ is inexact")
    if rate is not None and "The growth rate is only known" not in told:
        gap = 1e-6 * abs(rate) + 1e-9
        if equation.is_below(rate - gap) or not equation.is_below(rate + gap):
            found.append("the growth rate is inexact")
    return found
