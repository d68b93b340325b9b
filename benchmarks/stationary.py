"""The stationary covariance, against SciPy's Lyapunov solver and a large mesh's lowest mode."""

import pickle
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

import msdash
from benchmarks.measure import isolated, report, seconds
from msdash.analysis.stationary.result import stationary_limits
from msdash.api import problem_of
from msdash.core.arrays import Array
from tests.meshes import assembled, square

_SIZE, _DT, _REPEATS = 500, 0.1, 3


def dense(kind: str, drift: Array, additive: Array) -> None:
    def setting() -> dict[str, object]:
        """A new system each time, so that nothing is found in a cache."""
        return {"system": msdash.System(drift, additive=additive), "dt": _DT}

    # Backward Euler's covariance, and the equation's, which is that of Crank–Nicolson.
    one, equations = np.eye(len(drift)), []
    for theta in (1, 0.5):
        solve = np.linalg.inv(one - theta * _DT * drift)
        noise = solve @ additive
        equations.append((solve @ (one + (1 - theta) * _DT * drift), _DT * noise @ noise.T))
    found = stationary_limits(problem_of(setting()))
    for own, pair in zip((found.covariance, found.equation_covariance), equations, strict=True):
        expected = solve_discrete_lyapunov(*pair)
        np.testing.assert_allclose(own, expected, atol=1e-7 * abs(expected).max())
    scipy = seconds(lambda: [solve_discrete_lyapunov(*pair) for pair in equations], _REPEATS)
    limits = seconds(lambda: stationary_limits(problem_of(setting())), _REPEATS)
    whole = seconds(lambda: msdash.stationary(**setting()))
    work = f"`stationary` without `accurate_dt`, {len(drift)} unknowns, {kind}"
    work += ", time against two calls of `solve_discrete_lyapunov`"
    report(work, f"{limits:.2f} s, {scipy:.2f} s", limits / scipy, at_most=5)
    report("The same with `accurate_dt`", f"{whole:.2f} s, {scipy:.2f} s", whole / scipy)


def low_rank(cells: int) -> None:
    stiffness, mass, noise = assembled(square(cells), terms=3)
    additive = np.column_stack([term @ np.ones(mass.shape[0]) for term in noise])
    with TemporaryDirectory() as folder:
        (path := Path(folder, "matrices")).write_bytes(pickle.dumps((stiffness, mass, additive)))
        setup = (
            "import pickle; from scipy.sparse.linalg import eigsh\n"
            f"K, M, B = pickle.load(open({str(path)!r}, 'rb'))"
        )
        call = "msdash.stationary(system=msdash.System(-K, M=M, additive=B), dt=0.01)"
        own, peak = isolated(f"assert {call}.accurate_dt", setup)
        yardstick = isolated("eigsh(K, 1, M, sigma=0)", setup)[0]
    work = f"`stationary`, {len(additive):,} sparse unknowns, 3 noise columns, time against `eigsh`"
    report(work, f"{own:.1f} s, {yardstick:.2f} s", own / yardstick)
    report("Its peak memory", "", peak, " MB", at_most=3000)


def run() -> None:
    rng, one = np.random.default_rng(0), np.eye(_SIZE)
    drift = rng.standard_normal(one.shape) / _SIZE**0.5 - 2 * one
    dense("random drift", drift, rng.standard_normal(one.shape))
    heat = (_SIZE + 1) ** 2 * (np.eye(_SIZE, k=1) + np.eye(_SIZE, k=-1) - 2 * one)
    dense("heat with white noise", heat, one)
    low_rank(318)
