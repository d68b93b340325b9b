"""Each lesson's right answer, and the claims around it, are what the library computes."""

import numpy as np
import pytest

import msdash
from msdash.web.lessons import LESSONS
from tests.web.test_panels import sampled


def lesson(slug, answer):
    """Its setting and its facts, once its right answer is seen to be the one tested."""
    found = LESSONS[slug]
    assert found.options[found.answer] == answer
    assert "«" not in found.explained()
    return found.keywords, found.facts()


def test_the_test_equation():
    setting, facts = lesson("test-equation", "No, the noise lowers the limit")
    assert facts == pytest.approx({"half": 1.75, "quarter": 0.8125, "limit": 1 / 3})
    assert msdash.critical(**setting | {"c_mu": 0}).stable_dt == [(0, pytest.approx(2 / 3))]
    limits = [msdash.critical(**setting | {"theta": t}).critical_c_mu for t in (0.4, 0.5, 0.6)]
    assert limits[0] < 6 == pytest.approx(limits[1])
    assert limits[2] > 6


def test_the_step_limit(server):
    setting, facts = lesson("step-limit", "It falls to a quarter")
    assert facts["coarse"] / facts["fine"] == pytest.approx(4, rel=0.05)
    assert msdash.analyze(**setting).stable
    task, step = LESSONS["step-limit"].task, float(setting["dt"])
    assert "31" in task
    for share, is_stable in ((0.5, False), (0.25, True)):
        assert f"{step * share:.5f}" in task
        assert msdash.analyze(**setting | {"n_h": 31, "dt": step * share}).stable is is_stable
    film = server.ask("field", setting | {"n_h": "31"}).props["film"]["data"]
    assert (np.diff(np.sign(film["frames"][-1]["y"][1:-1])) != 0).sum() >= 29


def test_the_hidden_instability():
    setting, facts = lesson("hidden-instability", "Decay")
    result = msdash.analyze(**setting | {"dt": 0.2})
    assert (result.stable, result.equation_stable) == (True, False)
    assert facts["threshold"] == pytest.approx((25 - 2 * np.pi**2) / np.pi**4)


def test_milstein_is_less_stable():
    setting, facts = lesson("milstein", "Only Euler–Maruyama")
    assert msdash.analyze(**setting).equation_stable
    assert msdash.critical(**setting | {"integrator": "EM"}).stable_dt == [(0, None)]
    expected = {"limit": 1.294283, "milstein": 1.028572, "maruyama": 0.886154}
    expected["safe"] = 2**0.5 * 8 / (5 * np.pi**2)
    assert facts == pytest.approx(expected, abs=1e-6)
    ends = [
        msdash.critical(**setting | {"c_mu": facts["safe"] * f}).stable_dt[0][1]
        for f in (0.99, 1.01)
    ]
    assert [end is None for end in ends] == [True, False]
    found = msdash.region(**setting | {"integrator": "EM"})
    assert all(
        own[0][1] > limit[0][1] for own, limit in zip(found.scheme, found.equation, strict=True)
    )


def test_crank_nicolson_barely_decays():
    setting, facts = lesson("crank-nicolson", "No, far more slowly")
    assert facts["equation"] < 0.06
    assert 0.98 < facts["rho"] < facts["finer"] < 1
    limits = msdash.critical(**setting | {"dt": 0.15})
    assert limits.critical_c_mu == pytest.approx(limits.equation_c_mu)
    modes = [msdash.spectrum(**setting | {"dt": 0.15, "n_h": n}).amplification for n in (15, 63)]
    assert [int((factors < -0.95).sum()) for factors in modes] == [9, 56]
    for scheme in ("backward-euler", "pade-1-2"):
        assert abs(msdash.spectrum(scheme=scheme, dt=1e4).amplification[-1]) < 1e-6


def test_sufficient_is_not_necessary():
    setting, facts = lesson("sufficient", "No, it is still stable")
    result = msdash.analyze(**setting | {"c_mu": 100})
    assert (result.stable, result.bound_proves_stability) == (True, False)
    assert facts["guaranteed"] < 60
    assert facts["exact"] > 100


def test_monte_carlo_misleads(server):
    setting, facts = lesson("monte-carlo", "Fewer than ten")
    assert 0 < facts["jumps"] < facts["steps"] < 10
    assert pytest.approx(3, abs=0.02) == (0.25**4 + 6 * 0.25**2 * 0.75 + 3 * 0.75**2) / 0.8125**2
    for driver, count in (("wiener", facts["steps"]), ("poisson", facts["jumps"])):
        traces = sampled(server.ask, setting | {"t_end": "5", "driver": driver}).figures[
            "curve-plot"
        ]["data"]
        assert [len(trace["x"]) for trace in traces if trace["name"] == "Monte Carlo"] == [
            count + 1
        ]
    wiener, jumps = (
        msdash.simulate(**setting | {"t_end": 10}, driver=name) for name in ("wiener", "poisson")
    )
    assert np.array_equal(wiener.exact, jumps.exact)
    assert wiener.estimate[-1] < wiener.exact[-1] / 100


@pytest.mark.parametrize(
    ("slug", "change"),
    [
        ("hidden-instability", {"dt": "0.2"}),
        ("milstein", {"dt": "2.5"}),
        ("sufficient", {"c_mu": "100"}),
    ],
)
def test_the_point_of_a_lesson_stands_clear_of_every_boundary(server, slug, change):
    figure = server.ask("region", LESSONS[slug].setting | change).figures["region-plot"]
    (x, y), (low, high) = figure["layout"]["meta"]["at"], figure["layout"]["yaxis"]["range"]
    lines = [t for t in figure["data"] if t["mode"] == "lines" and "fill" not in t]
    gaps = [abs(np.log10(np.interp(x, t["x"][:-1], t["y"][:-1]) / y)) / (high - low) for t in lines]
    assert len(gaps) > 1
    assert min(gaps) > 0.01


def test_choosing_a_solver():
    setting, facts = lesson("solver", "Euler–Maruyama")
    expected = {
        "quiet": 9.839173 / 3,
        "euler_quiet": 2 / 3,
        "noisy": 0.271787,
        "euler_noisy": 1 / 3,
    }
    assert facts == pytest.approx(expected, abs=1e-6)
    rows = {
        row.scheme: row
        for row in msdash.compare(**setting | {"c_mu": 3})
        if row.integrator != "milstein"
    }
    assert (rows["sosri"].stable, rows["forward-euler"].stable) == (False, True)
    assert rows["sosri"].evaluations == 4 * rows["forward-euler"].evaluations


def test_stable_but_too_calm():
    setting, facts = lesson("too-calm", "The rough ones")
    rates = 4 * 16**2 * np.sin(np.arange(1, 16) * np.pi / 32) ** 2
    kept = 1 / (1 + 0.01 * rates / 2)
    shares = [kept[0], kept[-1], (kept / rates).sum() / (1 / rates).sum()]
    assert [facts[k] for k in ("slowest", "fastest", "total")] == [round(100 * x) for x in shares]
    assert 0.9 < facts["step"] / (2 / 99 / rates[-1]) <= 1
    assert msdash.critical(**setting).stable_dt == [(0, None)]
    for theta in (0.5, 0.7, 1):
        found = msdash.stationary(**setting | {"dt": 0.01, "theta": theta})
        assert found.mode_variances == pytest.approx(1 / (2 * rates))
        assert found.variance_ratios == pytest.approx(1 / (1 + (theta - 0.5) * rates * 0.01))
        assert (found.accurate_dt is None) == (theta == 0.5)


def test_every_path_dies(server):
    setting, facts = lesson("dying-paths", "Neither: they still part")
    assert msdash.lyapunov(**setting).paths_decay is False
    normal = np.random.default_rng(0).standard_normal(10**6)
    for name, dt in (("coarse", 0.1), ("fine", 0.01)):
        logs = np.log(abs(1 + dt / 2 + (2 * dt) ** 0.5 * normal)) / dt
        assert 0 > facts[f"{name}_paths"] == pytest.approx(logs.mean(), abs=4 * logs.std() / 1e3)
        assert facts[f"{name}_square"] == round(np.log((1 + dt / 2) ** 2 + 2 * dt) / dt, 2)
        query = LESSONS["dying-paths"].setting | {"c_mu": "1", "dt": str(dt)}
        shown = server.ask("paths", query, system={"example": query["example"]})
        assert "Most paths decay" in shown.text("paths-text")
    noisy = setting | {"c_mu": 1}
    assert msdash.lyapunov(**noisy).equation_exponent == pytest.approx(-0.5)
    assert msdash.analyze(**noisy).growth_rate == pytest.approx(3)
