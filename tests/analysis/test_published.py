"""Figures from Lang, Petersson and Thalhammer, from Higham (2000), and from tests/data."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import msdash

LINES = (Path(__file__).parents[1] / "data" / "reference-values.jsonl").read_text().splitlines()
HIGHAM = {"n_h": 1, "nu": "3/pi^2", "c_mu": 3, "scheme": "FE"}


@pytest.mark.parametrize("case", [json.loads(line) for line in LINES])
def test_reference_values(case):
    p = case["parameters"]
    result = msdash.analyze(**p)
    assert result.rho == approx(case["rho"], rel=1e-9)
    assert result.stable == (case["rho"] < 1)
    assert result.growth_rate == approx(case["growth_rate"], rel=1e-7)
    curve = msdash.simulate(**p, paths=0, t_end=10 * p["dt"])
    assert curve.steps == 10
    assert curve.exact[-1] == approx(case["mean_square_after_10_steps"], rel=1e-7, abs=0)


@pytest.mark.parametrize("dt", [1e-4, 0.03, 2.0])
def test_table_1(dt):
    k = np.arange(1.0, 9)
    lam, mu = 0.3 * (np.pi * k) ** 2, 7 * k**-1.5
    table = {
        ("BE", "EM"): ((1 + dt * mu) / (1 + dt * lam) ** 2, -2 * lam + mu - dt * lam**2),
        ("BE", "milstein"): (
            (1 + dt * mu + (dt * mu) ** 2 / 2) / (1 + dt * lam) ** 2,
            -2 * lam + mu + dt * (mu**2 / 2 - lam**2),
        ),
        ("CN", "EM"): (((1 - dt * lam / 2) ** 2 + mu * dt) / (1 + dt * lam / 2) ** 2, mu - 2 * lam),
        ("FE", "EM"): ((1 - dt * lam) ** 2 + mu * dt, -2 * lam + mu + dt * lam**2),
    }
    for (scheme, integrator), (factors, conditions) in table.items():
        p = {"nu": 0.3, "c_mu": 7, "alpha": 1.5, "n_h": 8, "dt": dt}
        p |= {"scheme": scheme, "integrator": integrator}
        assert msdash.spectrum(**p).factors == approx(factors, rel=1e-12)
        assert msdash.spectrum(**p).conditions == approx(conditions, rel=1e-11)
        assert msdash.analyze(**p).stable == all(conditions < 0)
        assert msdash.analyze(**p).deciding_mode == factors.argmax() + 1


@pytest.mark.parametrize(
    ("dt", "printed"),
    [
        (0.15, (-5.11613e00, 2.08460e-03, 1.99602e05)),
        (0.015, (-3.13089e-01, -1.58504e-01, 1.91542e03)),
        (0.00068, (-1.32387e-02, -1.31050e-02, 6.09395e-02)),
        (0.00067, (-1.30434e-02, -1.29135e-02, 3.39709e-04)),
        (0.00066, (-1.28480e-02, -1.27221e-02, -1.27626e-02)),
    ],
)
def test_table_3(dt, printed):
    results = [msdash.analyze(space="fem", scheme=s, dt=dt) for s in ("BE", "CN", "FE")]
    assert [result.stability_parameter for result in results] == approx(printed, rel=1e-5)


@pytest.mark.parametrize("other", [{"integrator": "milstein"}, {"theta": 0.7}, {"reaction": 1}])
def test_table_2_has_no_value_outside_its_assumptions(other):
    assert msdash.analyze(space="fem", **other).stability_parameter is None


def test_critical_values():
    for dt in (1e-5, 0.15, 40):
        result = msdash.critical(space="fem", scheme="CN", dt=dt)
        assert result.critical_c_mu == approx(133.103519, rel=1e-8)
        assert result.stable_dt == [(0, None)]
    assert msdash.critical(space="fem", dt=1e-12).guaranteed_c_mu == approx(49.26, rel=1e-2)
    for c_mu, outcome in ((49.26, "proves stability"), (49.27, "cannot decide")):
        found = {c.name: c.outcome for c in msdash.criteria(space="fem", c_mu=c_mu)}
        assert found["Corollary 3.10"] == outcome
    assert msdash.critical(space="fem", scheme="FE").stable_dt == [(0, approx(6.699719e-4))]
    assert 1 / msdash.critical(scheme="FE").stable_dt[0][1] == approx(1110.33, abs=0.005)
    milstein = msdash.critical(nu="8/(5*pi^4)", c_mu=0.3, integrator="milstein")
    assert milstein.stable_dt == [(0, approx(1.294283))]


def test_backward_euler_hides_an_instability():
    result = msdash.analyze(c_mu=25, dt=0.1)
    assert (result.growth_rate, result.rho) == approx((5.26, 0.8865), rel=1e-3)
    assert result.stable
    assert not result.equation_stable
    assert msdash.critical(c_mu=25).stable_dt == [(approx((25 - 2 * np.pi**2) / np.pi**4), None)]


def test_highams_example():
    assert [msdash.analyze(**HIGHAM, dt=dt).rho for dt in (1, 0.5, 0.25)] == approx(
        [7, 1.75, 0.8125]
    )
    assert msdash.critical(**HIGHAM).stable_dt == [(0, approx(1 / 3))]
    assert msdash.critical(**HIGHAM, integrator="milstein").stable_dt == [(0, approx(2 / 9))]


def test_the_boundary_itself_is_not_asymptotically_stable():
    result = msdash.analyze(**HIGHAM, dt="1/3")
    assert (result.rho, result.rho_minus_one, result.stable) == (1, 0, False)


def test_figure_1a_at_one_over_1100():
    curve = msdash.simulate(scheme="FE", dt="1/1100", t_end=0.5, paths=0)
    assert curve.steps == 550
    assert curve.exact[-1] == approx(68.016, rel=1e-5)
