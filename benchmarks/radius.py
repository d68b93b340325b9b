"""ρ(S) against LAPACK's eigenvalues of the Kronecker matrix. msdash's times include its set-up."""

import numpy as np

import msdash
from benchmarks.measure import isolated, report, seconds
from tests.dense import Dense

_SYSTEM = """
import numpy as np
from scipy import sparse
from msdash.models.examples import heat_2d
system = heat_2d(25, 20, terms=10)
"""
_ADVECTED = """
difference = sparse.diags_array([1.0, -1.0], offsets=[-1, 1], shape=(25, 25))
wind = sparse.kron(sparse.eye_array(20), difference)
system = msdash.System(system.A + 5 * 13 * wind.toarray(), system.G)
"""


def _dense(n_h: int, repeats: int = 1) -> tuple[float, float]:
    matrix, values = Dense(space="fem", n_h=n_h).matrix(), []
    elapsed = seconds(lambda: values.append(np.linalg.eigvals(matrix)), repeats)
    return elapsed, abs(values[0]).max()


def run() -> None:
    (large, rho), (small, _) = _dense(63), _dense(45, 3)
    assert abs(msdash.analyze(space="fem", n_h=63).rho / rho - 1) < 1e-9
    alphas = iter(3 + 1e-9 * np.arange(1, 10))  # So that nothing is remembered between repeats.
    own = seconds(lambda: msdash.analyze(space="fem", n_h=63, alpha=next(alphas)), 5)
    work = "ρ(S) at N_h = 63, speed-up on dense"
    report(work, f"{own * 1e3:.1f} ms, {large:.1f} s", large / own, at_least=1000)

    own, peak = min(isolated("msdash.analyze(space='fem', n_h=1023)") for _ in range(3))
    work = "ρ(S) at N_h = 1023, time against dense at 45"
    report(work, f"{own:.2f} s, {small:.2f} s", own / small, at_most=1)
    report("Its peak memory", "", peak, " MB", at_most=1000)

    for kind, setup in (("heat", _SYSTEM), ("advection–diffusion", _SYSTEM + _ADVECTED)):
        own, peak = isolated("msdash.analyze(system=system, dt=0.01)", setup)
        work = f"2D {kind}, 500 unknowns, 10 noise terms, time against dense at 63"
        report(work, f"{own:.1f} s, {large:.1f} s", own / large, at_most=1)
        report("Its peak memory", "", peak, " MB", at_most=2000)

    alphas = iter(3 + 1e-9 * np.arange(10, 1000))
    every = seconds(lambda: msdash.compare(alpha=next(alphas)), 20)
    one = seconds(lambda: msdash.critical(alpha=next(alphas)), 200)
    measured = f"{every * 1e3:.0f} ms, {one * 1e3:.2f} ms"
    report("`compare`, time against one `critical`", measured, every / one, at_most=30)
