"""Each lesson's right answer, and the claims around it, are what the library computes."""

import numpy as np
import pytest

import msdash
from msdash.model.parameters import PARAMETERS
from msdash.web.lessons import LESSONS


def lesson(slug, answer):
    """Its setting and its facts, once its right answer is seen to be the one tested."""
    found = LESSONS[slug]
    assert found.options[found.answer] == answer
    assert "«" not in found.explained()
    return {k: v for k, v in found.setting.items() if k in PARAMETERS}, found.facts()


def test_the_test_equation():
    setting, facts = lesson("test-equation", "No, the noise lowers the limit")
    assert facts == pytest.approx({"half": 1.75, "quarter": 0.8125, "limit": 1 / 3})
    assert msdash.critical(**setting | {"c_mu": 0}).stable_dt == [(0, pytest.approx(2 / 3))]
    limits = [msdash.critical(**setting | {"theta": t}).critical_c_mu for t in (0.4, 0.5, 0.6)]
    assert limits[0] < 6 == pytest.approx(limits[1])
    assert limits[2] > 6


def test_the_step_limit():
    setting, facts = lesson("step-limit", "It falls to a quarter")
    assert facts["coarse"] / facts["fine"] == pytest.approx(4, rel=0.05)
    assert msdash.analyze(**setting).stable
    finer = msdash.analyze(**setting, n_h=18)
    assert (finer.stable, finer.deciding_mode) == (False, 18)


def test_the_hidden_instability():
    setting, facts = lesson("hidden-instability", "Decay")
    result = msdash.analyze(**setting | {"dt": 0.1})
    assert (result.stable, result.equation_stable) == (True, False)
    assert facts["threshold"] == pytest.approx((25 - 2 * np.pi**2) / np.pi**4)


def test_milstein_is_less_stable():
    setting, facts = lesson("milstein", "Only Euler–Maruyama")
    assert msdash.analyze(**setting).equation_stable
    assert msdash.critical(**setting | {"integrator": "EM"}).stable_dt == [(0, None)]
    expected = {"limit": 1.294283, "milstein": 1.028572, "maruyama": 0.886154}
    assert facts == pytest.approx(expected, abs=1e-6)


def test_crank_nicolson_barely_decays():
    _, facts = lesson("crank-nicolson", "No, far more slowly")
    assert facts["equation"] < 0.06
    assert 0.98 < facts["rho"] < facts["finer"] < 1


def test_sufficient_is_not_necessary():
    setting, facts = lesson("sufficient", "No, it is still stable")
    result = msdash.analyze(**setting | {"c_mu": 100})
    assert (result.stable, result.bound_proves_stability) == (True, False)
    assert facts["guaranteed"] < 60
    assert facts["exact"] > 100


def test_monte_carlo_misleads():
    setting, facts = lesson("monte-carlo", "Fewer than ten")
    assert 0 < facts["jumps"] < facts["steps"] < 10
    wiener, jumps = (
        msdash.simulate(**setting | {"t_end": 10}, driver=name) for name in ("wiener", "poisson")
    )
    assert np.array_equal(wiener.exact, jumps.exact)
    assert wiener.estimate[-1] < wiener.exact[-1] / 100
