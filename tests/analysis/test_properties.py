"""Properties that hold for every combination of model and scheme, and for matrix systems."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

import msdash
from msdash.analysis.flow import log_equation_curve
from msdash.api import problem_of
from tests.cases import heat_cases, name, system_cases
from tests.dense import Dense

CASES = [*heat_cases(), *system_cases()]
every_case = pytest.mark.parametrize("p", CASES, ids=name)


def inside(value, intervals):
    return any(low < value < (high or np.inf) for low, high in intervals)


@every_case
def test_agrees_with_the_dense_matrix(p):
    dense, result = Dense(**p), msdash.analyze(**p)
    matrix = dense.matrix()
    moduli = np.sort(abs(np.linalg.eigvals(matrix)))[::-1]
    assert result.rho == approx(moduli[0], rel=1e-9, abs=0)
    assert result.stable == (moduli[0] < 1)
    assert result.growth_rate == approx(dense.growth_rate(), rel=1e-8)
    assert abs(msdash.spectrum(**p).leading[:6]) == approx(moduli[:6], rel=1e-8)
    assert msdash.criteria(**p)[1].left == approx(np.linalg.norm(matrix, 2), rel=1e-8)


@every_case
@pytest.mark.slow
def test_curves_agree_with_the_dense_matrix(p):
    # The dense computation seeds the modes that a symmetric start lacks; the ramp lacks none.
    p = p if "system" in p else p | {"initial": "ramp"}
    dense, t_end = Dense(**p), 7 * p["dt"]
    curve = msdash.simulate(**p, paths=0, t_end=t_end)
    expected = [dense.mean_square(np.linalg.matrix_power(dense.matrix(), j)) for j in range(8)]
    assert curve.exact == approx(expected, rel=1e-7, abs=0)
    problem = problem_of(p)
    times, logs = log_equation_curve(problem, t_end)
    for index in (1, 40, -1):
        shifted = dense.generator() - dense.growth_rate() * np.eye(len(dense.x0) ** 2)
        exact = np.log(dense.mean_square(expm(times[index] * shifted)))
        assert logs[index] == approx(exact + dense.growth_rate() * times[index], rel=1e-5, abs=1e-5)


@every_case
@pytest.mark.slow
def test_no_sufficient_condition_holds_where_unstable(p):
    limit = msdash.critical(**p).critical_c_mu if len(Dense(**p).x0) < 9 else None
    for c_mu in [p["c_mu"], *([limit * 1.0001, limit / 5] if limit and limit < 1e8 else [])]:
        at = p | {"c_mu": c_mu}
        result = msdash.analyze(**at)
        assert result.bound is None or result.bound >= result.rho * (1 - 1e-12)
        for criterion in msdash.criteria(**at):
            if criterion.outcome == "proves stability":
                assert result.stable or "scheme" not in criterion.subject
                assert result.equation_stable or "equation" not in criterion.subject
            assert (criterion.outcome == "does not apply") == bool(criterion.reason)


@every_case
@pytest.mark.slow
def test_rho_crosses_one_at_each_critical_value(p):
    result, dense = msdash.critical(**p), Dense(**p)
    if result.critical_c_mu:
        below, above = (Dense(**p | {"c_mu": result.critical_c_mu * f}) for f in (0.99999, 1.00001))
        assert below.rho() < 1 < above.rho()
        assert (result.guaranteed_c_mu or 0) <= result.critical_c_mu * (1 + 1e-12)
    else:
        assert (Dense(**p | {"c_mu": 0}).rho() < 1) == result.stable_without_noise
    for low, high in result.stable_dt:
        assert not low or dense.rho(low * 1.00001) < 1 < dense.rho(low * 0.99999)
        assert not high or dense.rho(high * 0.99999) < 1 < dense.rho(high * 1.00001)
    for dt in p["dt"] * np.geomspace(1e-3, 1e2, 16 if len(dense.x0) < 9 else 5):
        assert inside(dt, result.stable_dt) == (dense.rho(dt) < 1)
        assert inside(dt, result.stable_dt) or not inside(dt, result.guaranteed_dt or [])


@pytest.mark.parametrize(
    "p", [c for c in heat_cases(1) if c["scheme"] == "crank-nicolson"], ids=name
)
def test_crank_nicolson_agrees_with_the_equation(p):
    p = p | {"integrator": "EM", "reaction": 0}
    for dt in (1e-9, p["dt"], 1e4):
        result = msdash.analyze(**p | {"dt": dt})
        assert result.stable == result.equation_stable
        limits = msdash.critical(**p | {"dt": dt})
        assert limits.critical_c_mu == approx(limits.equation_c_mu, rel=1e-8)


def slope(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(np.abs(errors)), 1)[0]


@pytest.mark.parametrize("space", ["spectral", "fem"])
@pytest.mark.parametrize("diffusion", ["diagonal", "nemytskii"])
@pytest.mark.parametrize("integrator", ["EM", "milstein"])
@pytest.mark.parametrize("scheme", ["BE", "CN", "FE", "pade-1-2"])
def test_second_moments_converge_with_order_one_in_dt(space, diffusion, integrator, scheme):
    p = {"space": space, "diffusion": diffusion, "n_h": 4, "c_mu": 9, "reaction": 1}
    dense, steps = Dense(**p), 0.1 / np.array([400, 800, 1600])
    exact = dense.mean_square(expm(0.1 * dense.generator()))
    p |= {"scheme": scheme, "integrator": integrator, "t_end": 0.1, "paths": 0}
    errors = [msdash.simulate(**p, dt=dt).exact[-1] - exact for dt in steps]
    assert slope(steps, errors) == approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("scheme", "order"),
    [("BE", 1), ("CN", 2), ("pade-0-2", 2), ("pade-1-2", 3), ("pade-1-3", 4), ("pade-2-3", 5)],
)
def test_without_noise_each_scheme_has_its_classical_order(scheme, order):
    p, steps = {"n_h": 1, "c_mu": 0, "initial": "sine", "paths": 0}, 0.2 / np.array([16, 32, 64])
    ends = [msdash.simulate(**p, scheme=scheme, dt=dt, t_end=0.2).exact[-1] for dt in steps]
    assert slope(steps, np.array(ends) - np.exp(-0.4 * np.pi**2)) == approx(order, abs=0.15)


@pytest.mark.parametrize("diffusion", ["diagonal", "nemytskii"])
def test_finite_elements_converge_with_order_two_in_h(diffusion):
    p, cells = {"diffusion": diffusion, "c_mu": 10, "kappa": 5}, np.array([16, 32, 64])
    exact = msdash.analyze(**p, space="spectral", n_h=80).growth_rate
    errors = [msdash.analyze(**p, space="fem", n_h=n - 1).growth_rate - exact for n in cells]
    assert slope(1 / cells, errors) == approx(2, abs=0.05)
