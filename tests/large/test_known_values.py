"""At their real sizes, against values from full second moments and against closed forms."""

import numpy as np
import pytest
from scipy import sparse

import msdash
from msdash import System
from tests.large.agreement import faults
from tests.large.closed_forms import FACTORS, rates, solved_question, square
from tests.large.families import damped_wave, first_difference, second_difference, sines

N = 1100


def advected(diffusivity):
    drift = diffusivity * second_difference(N) - first_difference(N)
    return {"A": drift, "G": [sparse.eye_array(N)]}


def wave(damping, noise):
    return damped_wave(N // 2, damping, [noise * sparse.eye_array(N // 2)])


@pytest.mark.parametrize(
    ("matrices", "scheme", "dt", "rho"),
    [
        (lambda: advected(0.03), "BE", 0.01, 0.855900),
        (lambda: advected(0.01), "BE", 0.01, 0.645248),
        (lambda: wave(1, 2), "BE", 0.01, 0.991189),
        (lambda: wave(1, 2), "CN", 0.01, 0.999681),
        (lambda: wave(5, 1), "BE", 0.1, 0.634192),
        (lambda: {"A": second_difference(N), "G": sines(N, 256, 1.5)}, "BE", 0.01, 0.857967),
    ],
    ids=["transport", "strong transport", "wave", "wave CN", "damped wave", "rough noise"],
)
def test_equations_that_are_not_heat(matrices, scheme, dt, rho):
    result = msdash.analyze(system=System(**matrices()), scheme=scheme, dt=dt)
    assert result.rho == pytest.approx(rho, abs=5e-7)
    assert result.rho_low - 5e-7 <= rho <= result.rho_high < 1
    assert (result.stable, result.certified, result.equation_stable) == (True, True, True)


@pytest.mark.parametrize(
    ("name", "scheme", "n"),
    [
        *((name, scheme, 3000) for name in ("square", "advection") for scheme in FACTORS),
        ("string", "BE", 3000),
        ("string", "FE", 3000),
        ("square", "BE", 21_000),
        ("advection", "CN", 50_000),
    ],
)
@pytest.mark.slow
def test_closed_forms(name, scheme, n):
    matrices, setting, rho, growth = solved_question(name, scheme, n, list(FACTORS).index(scheme))
    result = msdash.analyze(system=System(**matrices), **setting)
    assert faults(result, rho, growth) == []
    assert (result.rho, result.growth_rate) == pytest.approx((rho, growth), rel=1e-6)
    assert result.certified or (name, result.stable) == ("string", False)


def test_scipys_factorisation_when_memory_is_short(monkeypatch):
    matrices, setting, rho, _ = solved_question("square", "BE", 21_000)
    monkeypatch.setenv("MSDASH_CHOLESKY", "scipy")
    monkeypatch.setattr("cvxopt.cholmod.numeric", None)
    monkeypatch.setattr("msdash.moments.projected.factors._DEAR", 20_000)
    result = msdash.analyze(system=System(**matrices), **setting)
    assert (result.rho, result.certified) == (pytest.approx(rho, rel=1e-10), True)


def test_the_limit_of_a_chebyshev_method():
    drift, mass, values = square(1200)
    result = msdash.critical(system=System(drift, 3 * mass, M=mass), scheme="sk-rock", dt=1e-4)
    ((low, high),) = result.stable_dt

    def rho(dt):
        return FACTORS["sk-rock"](dt * values, 9 * dt).max()

    assert (low, result.certified) == (0, True)
    assert max(map(rho, np.linspace(1e-3, 1 - 1e-7, 300) * high)) < 1 < rho(high * (1 + 1e-7))


def test_the_limit_of_finite_elements_for_transport():
    """The fastest mode needs another scaling than the slowest, since the mass is not diagonal."""
    n, one = 2100, sparse.eye_array(2100)
    mass = one + second_difference(n) / (6 * (n + 1) ** 2)
    drift = sparse.csr_array(0.03 * second_difference(n) - first_difference(n))
    # A − λM is singular where (a − 4λ/6)² = 4·cos²(kπh)·(b − λ/6)(c − λ/6).
    a, b, c = np.polynomial.Polynomial([drift[0, 0], -4 / 6]), drift[0, 1], drift[1, 0]
    sides = np.polynomial.Polynomial.fromroots([6 * b, 6 * c]) / 36
    fastest = (a**2 - 4 * np.cos(np.pi / (n + 1)) ** 2 * sides).roots().min()
    system, limit = System(drift, M=mass), -2 / fastest
    result = msdash.critical(system=system, scheme="FE", dt=limit / 2)
    assert result.stable_dt == [(0, pytest.approx(limit, rel=1e-7))]
    assert msdash.analyze(system=system, scheme="FE", dt=2 * limit).rho == pytest.approx(9, 1e-7)


@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
def test_transport_noise_on_a_circle_conserves_the_mass(calculus):
    shift = sparse.eye_array(N, k=1) + sparse.eye_array(N, k=1 - N)
    drift, noise = (shift + shift.T - 2 * sparse.eye_array(N)) * N**2, (shift - shift.T) * N / 4
    result = msdash.analyze(system=System(drift, [noise]), dt=0.01, calculus=calculus)
    assert (result.rho, result.stable, result.conserved) == (1, False, True)
    assert (result.growth_rate, result.equation_stable) == (0, False)
    variance, rate = 0.01 * (N / 2 * np.sin(2 * np.pi / N)) ** 2, (2 * N * np.sin(np.pi / N)) ** 2
    mean = 1 - variance / 2 * (calculus == "stratonovich")
    assert result.rho_rest == pytest.approx((mean**2 + variance) / (1 + 0.01 * rate) ** 2, 1e-9)


@pytest.mark.parametrize(
    ("text", "scheme", "n_h"),
    [
        ("du = (u_xx/2 + explicit(u - u^3)) dt + 2*u dW(x)", "BE", 1100),
        ("du = v dt\ndv = (u_xx - v/2) dt + 2*u dW(x)", "BE", 520),
    ],
    ids=["Allen-Cahn", "wave"],
)
@pytest.mark.slow
def test_a_typed_field_with_a_noise_mode_for_each_point(text, scheme, n_h):
    """The grid's error falls as h², so two coarse grids tell the answer on a fine one."""

    def analysis(n):
        return msdash.analyze(equation=f"{text}\nx in [0, 1], dirichlet", n_h=n, scheme=scheme)

    coarse, finer, result = analysis(15).rho, analysis(31).rho, analysis(n_h)
    assert result.rho == pytest.approx((4 * finer - coarse) / 3, abs=abs(finer - coarse) / 20)
    assert (result.check, result.certified) == ("randomised", True)


def test_a_pole_inside_the_spectrum():
    one = sparse.eye_array(N)
    drift = second_difference(N) + 3000 * one
    with pytest.raises(msdash.InputError, match="pole on the spectrum"):
        msdash.analyze(system=System(drift), dt=0.01)
    # With an explicit part it is not refused, and the mode nearest to the pole decides.
    z = 0.01 * (3000 - rates(N))
    result = msdash.analyze(system=System(drift, [one], F=-5 * one), dt=0.01)
    assert result.rho == pytest.approx(((0.95**2 + 0.01) / (1 - z) ** 2).max(), rel=1e-8)


def test_no_drift_at_all():
    one = sparse.eye_array(N)
    result = msdash.analyze(system=System(0 * one, [one]), scheme="FE", dt=0.01)
    assert (result.rho, result.growth_rate) == pytest.approx((1.01, 1))
