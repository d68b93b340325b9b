"""The ends of the accepted ranges, and sizes past the dense code paths."""

from itertools import product

import mpmath
import numpy as np
import pytest
from pytest import approx

import msdash
from msdash.linalg import krylov
from msdash.models.heat.spaces import fem, spectral
from tests.dense import Dense

MODELS = [
    {"space": space, "diffusion": diffusion}
    for space, diffusion in product(["spectral", "fem"], ["diagonal", "nemytskii"])
]


def precise_excess(p):
    """ρ − 1 in 80 digits, from the dense computation's noise matrices, for a θ-method."""
    dense = Dense(**p)
    rates, vectors = np.linalg.eigh(-dense.A)
    n, theta = len(rates), p["theta"]
    with mpmath.workdps(80):
        dt = mpmath.mpf(p["dt"])
        b = [1 / (1 + theta * dt * rate) for rate in rates]
        d = [(1 - (1 - theta) * dt * rate) * gain for rate, gain in zip(rates, b, strict=True)]
        terms = [(dt, g) for g in dense.G] + [(dt**2 / 2, h) for h in dense.H]
        terms = terms if p["integrator"] == "milstein" else terms[: len(dense.G)]
        terms = [(weight, vectors.T @ g @ vectors) for weight, g in terms]
        matrix = mpmath.zeros(n * n)
        for i, j, k, m in np.ndindex(n, n, n, n):
            noise = sum(weight * g[i, k] * g[j, m] for weight, g in terms)
            matrix[i * n + j, k * n + m] = mpmath.sqrt(b[i] * b[j] * b[k] * b[m]) * noise
        for i, j in np.ndindex(n, n):
            matrix[i * n + j, i * n + j] += d[i] * d[j]
        rho = max(mpmath.eigsy(matrix, eigvals_only=True))
        return float(rho), float(rho - 1)


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("theta", [0, 0.5, 1])
@pytest.mark.parametrize("integrator", ["euler-maruyama", "milstein"])
@pytest.mark.slow
def test_corners_against_high_precision(model, theta, integrator):
    for n_h, dt, c_mu, nu in product([1, 2], [1e-12, 1e6], [0, 1, 1e9], [1e-6, 1, 1e6]):
        p = model | {"n_h": n_h, "dt": dt, "c_mu": c_mu, "nu": nu, "alpha": 1 + 1e-12}
        p |= {"scheme": "theta", "theta": theta, "integrator": integrator}
        (rho, excess), result = precise_excess(p), msdash.analyze(**p)
        assert result.rho_minus_one == approx(excess, rel=1e-8, abs=0), p
        assert result.rho == approx(rho, rel=1e-8, abs=0), p
        assert result.stable == (excess < 0)


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("scheme", ["BE", "CN", "FE", "pade-2-3"])
@pytest.mark.slow
def test_every_answer_at_the_corners_is_consistent(model, scheme):
    corners = product([1e-12, 1e6], [0, 1e-3, 1e9], [1e-6, 1e6], [(1 + 1e-9, "EM"), (50, "mil")])
    for dt, c_mu, nu, (alpha, integrator) in corners:
        p = model | {"scheme": scheme, "dt": dt, "c_mu": c_mu, "nu": nu, "n_h": 9}
        p |= {"alpha": alpha, "integrator": integrator}
        result, limits = msdash.analyze(**p), msdash.critical(**p)
        assert result.stable == any(
            low < dt < (high or np.inf) for low, high in limits.stable_dt
        ), p
        assert result.stable == (c_mu < (limits.critical_c_mu or 0)), p
        assert msdash.criteria(**p)[1].left >= result.rho * (1 - 1e-9), p
        run = msdash.simulate(**p, paths=20, t_end=30 * dt)
        assert np.isfinite(run.log10_exact).all(), p
        assert np.isfinite(run.log10_estimate).all(), p


@pytest.mark.parametrize("n_h", [63, 300])
@pytest.mark.parametrize("dt", [1e-12, 0.15, 1e6])
def test_crowded_crank_nicolson_flips_with_the_equation(n_h, dt):
    p = {"space": "fem", "scheme": "CN", "n_h": n_h, "dt": dt}
    limit = msdash.critical(**p).equation_c_mu
    assert msdash.analyze(**p, c_mu=limit * (1 - 1e-6)).stable
    assert not msdash.analyze(**p, c_mu=limit * (1 + 1e-6)).stable


def test_rho_is_right_where_the_deciding_mode_changes():
    p = {"space": "fem", "scheme": "crank-nicolson", "dt": 0.15, "n_h": 11}
    modes = set()
    for c_mu in np.linspace(126, 131, 21):
        result = msdash.analyze(**p, c_mu=c_mu)
        assert result.rho == approx(Dense(**p, c_mu=c_mu).rho(), rel=1e-11)
        modes.add(result.deciding_mode)
    assert modes == {1, 11}


@pytest.mark.parametrize("space", ["spectral", "fem"])
@pytest.mark.parametrize("scheme", ["backward-euler", "crank-nicolson", "forward-euler"])
def test_sizes_past_the_dense_paths(space, scheme):
    p = {"space": space, "diffusion": "nemytskii", "scheme": scheme, "n_h": 23, "kappa": 6}
    p |= {"c_mu": 40, "dt": 0.02, "integrator": "milstein", "initial": "ramp"}
    dense = Dense(**p)
    moduli = np.sort(abs(np.linalg.eigvals(dense.matrix())))[::-1]
    assert abs(msdash.spectrum(**p).leading) == approx(moduli[:8], rel=1e-8)
    expected = dense.mean_square(np.linalg.matrix_power(dense.matrix(), 5))
    assert msdash.simulate(**p, paths=0, t_end=0.1).exact[-1] == approx(expected, rel=1e-7)


@pytest.mark.parametrize("space", ["spectral", "fem"])
def test_fast_transforms_agree_with_dense_ones(space, monkeypatch):
    for module in (fem, spectral):
        monkeypatch.setattr(module, "LARGEST_DENSE_TRANSFORM", 0)
    p = {"space": space, "diffusion": "nemytskii", "n_h": 6, "c_mu": 77, "integrator": "milstein"}
    assert msdash.analyze(**p).rho == approx(Dense(**p).rho(), rel=1e-11)


def test_many_noise_modes_in_milstein():
    p = {"space": "fem", "n_h": 3, "noise_space": "l2", "alpha": 2.5, "integrator": "milstein"}
    few, some, many = (msdash.analyze(**p, c_mu=30, kappa=k).rho for k in (30, 500, 1300))
    assert few == approx(Dense(**p, c_mu=30, kappa=30).rho(), rel=1e-10)
    assert few < some < many < some + 1e-5


def test_an_unconverged_iteration_gives_no_verdict(monkeypatch):
    monkeypatch.setattr(krylov, "MAX_PRODUCTS", 2)
    with pytest.raises(msdash.ConvergenceError, match="no verdict"):
        msdash.analyze(space="fem", c_mu=123.4)


def test_rough_noise_needs_restarts_and_is_still_right():
    p = {"space": "fem", "n_h": 30, "nu": 1e-6, "noise_space": "l2", "alpha": 1.05}
    assert msdash.analyze(**p).rho == approx(Dense(**p).rho(), rel=1e-10)


@pytest.mark.parametrize(
    "model", [{}, {"space": "fem", "diffusion": "diagonal"}, {"space": "fem", "kappa": 1}]
)
@pytest.mark.parametrize("n_h", [2, 22])
def test_rounding_does_not_seed_a_mode_that_the_start_lacks(model, n_h):
    p = model | {"n_h": n_h, "scheme": "FE"}
    rates = msdash.spectrum(**p).rates
    dt = 4 / (rates[-1] + rates[-2])
    assert msdash.analyze(**p, dt=dt).deciding_mode == n_h
    assert not msdash.analyze(**p, dt=dt).stable
    run = msdash.simulate(**p, dt=dt, t_end=6000 * dt, paths=16)
    assert run.log10_exact[-1] < -3
    assert run.log10_estimate[-1] < -3


def test_blow_up_and_underflow_survive_as_logarithms():
    for p in ({"scheme": "FE", "dt": 1.0}, {"dt": 100.0}):
        run = msdash.simulate(**p, space="fem", t_end=200 * p["dt"], paths=32)
        rate = np.log10(msdash.analyze(**p, space="fem").rho)
        assert abs(run.log10_exact[-1]) > 400
        assert run.log10_exact[-1] - run.log10_exact[-2] == approx(rate, rel=1e-3)
        assert np.isfinite(run.log10_estimate).all()


def test_the_stencil_gives_the_same_in_blocks(monkeypatch):
    monkeypatch.setattr("msdash.models.heat.spaces.fem._BLOCK", 7)
    p = {"space": "fem", "n_h": 6, "c_mu": 41, "integrator": "milstein"}
    assert msdash.analyze(**p).rho == approx(Dense(**p).rho(), rel=1e-10)
