"""An exact curve is right, or stops where rounding takes over. The oracle has 120 digits."""

import mpmath
import numpy as np
import pytest

import msdash


def precise_mean_square(terms, start, steps, observed):
    """`terms` gives D and the noise's coefficients as mpmath matrices."""
    with mpmath.workdps(120):
        size, terms = len(start), terms()
        places = list(np.ndindex(size, size))
        operator = mpmath.matrix(
            [[sum(m[i, k] * m[j, n] for m in terms) for k, n in places] for i, j in places]
        )
        moment = operator**steps * mpmath.matrix([start[i] * start[j] for i, j in places])
        return float(sum(moment[i * size + i] for i in range(observed)))


def reversible_heun(z, g):
    """Its step is quadratic in w = z + g·ξ: c₀ + c₁w + c₂w²."""
    z, g = mpmath.mpf(z), mpmath.mpf(g)
    c0, c1, c2 = map(mpmath.matrix, ([[1, 0], [2, -1]], [[1, 0], [0, 1]], [[0, 0.5], [0, 0]]))
    return [c0 + c1 * z + c2 * (z**2 + g**2), (c1 + 2 * z * c2) * g, mpmath.sqrt(2) * g**2 * c2]


def test_reversible_heun_at_a_small_step():
    system = msdash.System([[-3]], [[[0]]], x0=[1])
    run = msdash.simulate(system=system, scheme="reversible-heun", dt=1e-4, t_end=8, paths=0)
    assert run.exact[-1] == pytest.approx(1.798301e-10, rel=1e-6)
    assert run.notes == []


@pytest.mark.parametrize("g", [0, 1e-3, 0.5])
@pytest.mark.parametrize("model", ["heat", "one unknown", "twelve unknowns"])
def test_reversible_heun_in_each_form(model, g):
    size = 12 if model == "twelve unknowns" else 1
    setting = {"system": msdash.System(-3 * np.eye(size), [g * np.eye(size)])}
    if model == "heat":
        setting = {"n_h": 1, "nu": 3 / np.pi**2, "c_mu": g**2, "initial": "sine"}
    dt, steps = 2e-3, 3000
    run = msdash.simulate(
        **setting, scheme="reversible-heun", calculus="stratonovich", dt=dt, t_end=6, paths=0
    )
    true = precise_mean_square(lambda: reversible_heun(-3 * dt, g * dt**0.5), [1, 1], steps, 1)
    assert run.exact[-1] == pytest.approx(true, rel=1e-7)


def test_a_start_with_nothing_in_the_growing_mode():
    """The mean square is 0.25ʲ, and rounding errors in the other mode grow as 4ʲ."""
    system = msdash.System([[2, -2.5], [5, -5.5]], x0=[1, 1])
    run = msdash.simulate(system=system, scheme="FE", dt=1, t_end=60, paths=0)
    is_given = np.isfinite(run.exact)
    assert 15 < is_given.sum() < 40
    assert run.exact[is_given] == pytest.approx(2 * 0.25 ** run.t[is_given], rel=2e-3)
    assert [note for note in run.notes if "rounding errors would decide it" in note]


def test_a_start_that_never_reaches_the_growing_mode_is_followed_to_the_end():
    system = msdash.System([[-0.5, 1], [0, -3]], [[[0.1, 0], [0, 0]]], x0=[1, 0])
    run = msdash.simulate(system=system, scheme="FE", dt=1, t_end=200, paths=0)
    assert run.exact == pytest.approx(0.26**run.t, rel=1e-10)


def test_with_constant_terms_the_curve_stops_while_it_is_right():
    """The mean is the equation's but for the parasitic mode, which one path follows well."""
    setting = {"scheme": "reversible-heun", "dt": 1e-3, "t_end": 12, "c_mu": 0, "paths": 1}
    run = msdash.simulate(system=msdash.System([[-3]], source=[1], x0=[1]), **setting)
    is_given = np.isfinite(run.exact)
    assert 3 < run.t[is_given][-1] < 12
    assert run.exact[is_given] == pytest.approx(run.estimate[is_given], rel=1e-2)
