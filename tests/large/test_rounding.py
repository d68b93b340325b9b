"""Drifts whose entries are so large that their rounding is as big as the slowest rate."""

import numpy as np
import pytest
from scipy import sparse

import msdash

BEAM = "du = -u_xxxx dt + u dW; x in [0, 1], dirichlet"


def inclusion(n, contrast):
    """Diffusion that is far faster in the middle half. Its slowest rate is 11.84."""
    a = np.where(abs(np.arange(n + 1) - n / 2) < n / 4, contrast, 1.0)
    drift = sparse.diags_array([a[1:-1], -a[1:] - a[:-1], a[1:-1]], offsets=[-1, 0, 1])
    return msdash.System(drift * (n + 1) ** 2, [sparse.eye_array(n)])


@pytest.mark.parametrize(
    ("given", "rate"),
    [
        (lambda: {"equation": BEAM, "n_h": 10_000}, np.pi**4),
        (lambda: {"system": inclusion(4095, 2.0**30)}, 11.84),
    ],
    ids=["fourth derivative", "high contrast"],
)
def test_a_blurred_rate_is_not_taken_for_a_conserved_quantity(given, rate):
    result = msdash.analyze(dt=0.01, **given())
    assert (result.rho, result.stable, result.conserved) == (None, None, False)
    assert result.rho_low < 1.01 / (1 + 0.01 * rate) ** 2 < result.rho_high
    assert "their rounding blurs those rates" in result.notes[-1]
    with pytest.raises(msdash.ConvergenceError, match=r"rounding blurs.*Try a coarser grid"):
        msdash.critical(dt=0.01, **given())


def test_a_blurred_growth_rate_is_not_taken_for_zero():
    result = msdash.analyze(equation=BEAM, n_h=5000, dt=0.01, c_mu=190)
    assert (result.stable, result.certified) == (True, True)
    assert (result.growth_rate, result.equation_stable) == (None, None)


def test_a_fourth_derivative_still_conserves_the_mass():
    text = "du = -u_xxxx dt + (sin(pi*x)*u)_x/10 dW; x in [0, 1], neumann"
    result = msdash.analyze(equation=text, n_h=1500, dt=0.01)
    assert (result.rho, result.stable, result.conserved) == (1, False, True)
