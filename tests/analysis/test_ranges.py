"""Every window of a stable range is found, and the result says how much of it is proved."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.special import eval_chebyt, eval_chebyu

import msdash
from msdash.analysis import resolution
from msdash.schemes.catalogue import LIBRARIES, METHODS, method_named
from msdash.schemes.rational import NAMED_SCHEMES


def scalar(g):
    return msdash.System([[-1]], [[[g]]])


def holds(intervals, values):
    ends = [end for low, high in intervals for end in (low, high or np.inf)]
    return np.searchsorted(ends, values) % 2 == 1


def shift(scheme, stages):
    centre = 1 + (0.05 if scheme == "sk-rock" else 0.55 + 2.4 * np.log(stages)) / stages**2
    return centre, eval_chebyt(stages, centre) / (stages * eval_chebyu(stages - 1, centre))


def chebyshev_rho(scheme, stages, z, variance):
    """For dX = λX dt + g X dW, with z = λΔt and the variance g²Δt."""
    centre, slope = shift(scheme, stages)
    w = centre + slope * z
    if scheme == "s-rock":
        carried = eval_chebyt(stages - 1, w) / eval_chebyt(stages - 1, centre)
    else:
        carried = eval_chebyu(stages - 1, w) / eval_chebyu(stages - 1, centre) * (1 + slope * z / 2)
    return (eval_chebyt(stages, w) / eval_chebyt(stages, centre)) ** 2 + variance * carried**2


def check_against_closed_form(found, scheme, stages, rates, variances, count=40_000):
    centre, slope = shift(scheme, stages)
    angles = np.linspace(0, np.pi, count)
    dt = np.r_[np.geomspace(1e-3, 1e7, 200), (centre - np.cos(angles)) / slope] / max(rates)
    dt = dt[dt * slope * max(rates) < 1.2 * (1 + centre)]
    rho = chebyshev_rho(scheme, stages, -np.outer(dt, rates), np.outer(dt, variances)).max(axis=1)
    is_plain = abs(rho - 1) > 1e-6
    assert np.array_equal(holds(found, dt)[is_plain], rho[is_plain] < 1)
    assert not found or found[-1][1] is not None


@pytest.mark.parametrize(
    ("setting", "first_loss", "unstable", "rho"),
    [
        ({"scheme": "s-rock", "stages": 50, "n_h": 1, "c_mu": 19}, 83.1, 152, 4.8e46),
        ({"scheme": "s-rock", "stages": 50, "system": scalar(1.4)}, 819.5, 1066.8, 1.34),
        ({"scheme": "s-rock", "stages": 100, "system": scalar(1.3)}, 2107, None, None),
        ({"scheme": "sk-rock", "stages": 20, "system": scalar(2)}, None, 238, 1.30),
    ],
)
@pytest.mark.slow
def test_ranges_that_a_logarithmic_scan_steps_over(setting, first_loss, unstable, rho):
    result = msdash.critical(**setting)
    assert (result.certified, result.proved) == (True, "ends")
    if first_loss:
        assert result.stable_dt[0] == (0, pytest.approx(first_loss, rel=3e-4))
    if unstable:
        assert not holds(result.stable_dt, unstable)
        assert msdash.analyze(**setting, dt=unstable).rho == pytest.approx(rho, rel=0.02)
    if setting["stages"] == 50:
        assert len(result.stable_dt) == 18
    system = setting.get("system")
    rate, variance = (1, system.G[0][0, 0] ** 2) if system else (np.pi**2, 19)
    check_against_closed_form(
        result.stable_dt, setting["scheme"], setting["stages"], [rate], [variance]
    )


@pytest.mark.parametrize("scheme", ["s-rock", "sk-rock"])
@pytest.mark.parametrize(("stages", "n_h", "c_mu"), [(13, 2, 19), (60, 3, 45), (200, 5, 19.5)])
def test_every_window_of_the_heat_equation(scheme, stages, n_h, c_mu):
    setting = {"stages": stages, "n_h": n_h, "c_mu": c_mu, "alpha": 1.01}
    found, k = msdash.critical(scheme=scheme, **setting).stable_dt, np.arange(1, n_h + 1)
    check_against_closed_form(found, scheme, stages, (np.pi * k) ** 2, c_mu * k**-1.01)


def coupled_case(seed, most_stages):
    """Modes that decouple, in a basis that hides it. Each has a noise term of its own."""
    rng = np.random.default_rng(seed)
    scheme, stages = ("s-rock", "sk-rock")[seed % 2], int(rng.integers(5, most_stages))
    rates = 10 ** rng.uniform(0, 1, rng.integers(2, 4))
    variances = rates * rng.uniform(1.5, 2 + seed % 4 // 3, len(rates))
    turn = np.linalg.qr(rng.standard_normal((len(rates),) * 2))[0]
    noise = [np.sqrt(v) * np.outer(u, u) for v, u in zip(variances, turn.T, strict=True)]
    system = msdash.System(-turn * rates @ turn.T, noise)
    result = msdash.critical(system=system, scheme=scheme, stages=stages, dt=0.01)
    check_against_closed_form(result.stable_dt, scheme, stages, rates, variances)
    return result


@pytest.mark.parametrize("seed", range(4))
def test_every_window_of_a_system(seed):
    assert coupled_case(seed, 30).certified


def test_compare_has_the_same_windows():
    setting = {"stages": 50, "n_h": 1, "c_mu": 19, "scheme": "s-rock"}
    (row,) = (row for row in msdash.compare(**setting) if row.scheme == "s-rock")
    assert (len(row.stable_dt), round(row.largest_dt, 1), row.note) == (18, 83.1, None)


def test_every_window_of_the_noise():
    """The converted drift moves z with C_μ, through the polynomial's oscillations."""
    setting = {"scheme": "sk-rock", "stages": 30, "calculus": "stratonovich", "dt": 400}
    found = msdash.critical(system=scalar(1), **setting).stable_c_mu
    c_mu = np.linspace(1e-3, 2.2, 20_000)
    rho = chebyshev_rho("sk-rock", 30, 400 * (c_mu / 2 - 1), 400 * c_mu)
    assert len(found) > 3
    assert np.array_equal(holds(found, c_mu), rho < 1)


@pytest.mark.parametrize(
    "setting", [{"n_h": 1}, {"system": msdash.System([[-(np.pi**2)]], [[[1]]])}]
)
def test_the_region_follows_the_oscillations(setting):
    found = msdash.region(scheme="sk-rock", stages=7, **setting)
    limits = np.array([line[0][1] if line else 0 for line in found.scheme])
    dt = np.geomspace(0.01, 9, 3000)
    kept = chebyshev_rho("sk-rock", 7, -dt * np.pi**2, 0)
    true = (1 - kept) / (chebyshev_rho("sk-rock", 7, -dt * np.pi**2, dt) - kept)
    drawn = np.exp(np.interp(np.log(dt), np.log(found.values), np.log(limits + 1e-300)))
    assert found.notes == []
    assert drawn[true < 100] == pytest.approx(true[true < 100], rel=0.03)


@pytest.mark.slow
def test_a_method_of_ones_own_with_many_stages():
    centre, slope = shift("s-rock", 24)
    ratios = [eval_chebyt(j, centre) for j in range(25)]

    def step(f, g, x, dt, dW):
        before, now = x, x + dt * slope / centre * f(x)
        for j in range(2, 25):
            new = 2 * ratios[j - 1] * (centre * now + dt * slope * f(now)) - ratios[j - 2] * before
            before, now = now, new / ratios[j]
        return now + g(before) @ dW

    found = msdash.critical(system=scalar(1.6), scheme=msdash.Method(step)).stable_dt
    assert len(found) > 3
    check_against_closed_form(found, "s-rock", 24, [1], [1.6**2])


def test_a_scan_that_cannot_follow_says_so(monkeypatch):
    monkeypatch.setattr(resolution, "affordable_points", lambda _: 10)
    result = msdash.critical(system=scalar(1.4), scheme="s-rock", stages=50)
    assert any("narrow windows may be missing" in note for note in result.notes)
    assert result.stable_dt[-1][1] < 1200


OSCILLATOR = msdash.System([[0, 1], [-4, -0.4]], [[[0, 0], [-0.5, 0]]])


@pytest.mark.parametrize(
    ("setting", "proved"),
    [
        ({"scheme": "FE"}, "range"),
        ({"scheme": "FE", "integrator": "milstein", "reaction": -1}, "range"),
        ({"scheme": "FE", "c_mu": 100}, "range"),
        ({"scheme": "BE"}, "range"),
        ({"scheme": "BE", "c_mu": 100}, "range"),
        ({"scheme": "BE", "integrator": "milstein"}, "ends"),
        ({"theta": 0.25, "reaction": -1}, "ends"),
        ({"scheme": "sosri"}, "ends"),
        ({"scheme": "BE", "system": None}, None),
    ],
)
def test_what_is_proved(setting, proved):
    assert msdash.critical(**{"system": OSCILLATOR} | setting).proved == proved


def check_points(setting, seed):
    """Points inside the ranges are stable by `analyze`, and points outside them are not."""
    rng, result = np.random.default_rng(seed), msdash.critical(**setting)
    for name, found in (("dt", result.stable_dt), ("c_mu", result.stable_c_mu)):
        ends = [end for interval in found for end in interval if end] or [1.0]
        marks = np.log([ends[0] / 100, *ends, ends[-1] * 30])
        stretches = list(pairwise(marks))
        for at in rng.permutation(np.tile(np.arange(len(stretches)), 2))[:6]:
            value = min(np.exp(rng.uniform(*stretches[at])), 1e6)
            try:
                stable = msdash.analyze(**setting | {name: value}).stable
            except msdash.InputError as error:
                stable = False if "1e70" in str(error) else error
            assert stable == holds(found, value), (name, value)


def random_setting(scheme, seed):
    rng = np.random.default_rng(seed)
    setting = {"scheme": scheme, "calculus": rng.choice(["ito", "stratonovich"]), "dt": 0.1}
    if scheme.endswith("-rock"):
        setting["stages"] = int(rng.integers(5, 25))
    if scheme in METHODS and method_named(scheme).needs_additive_noise:
        return setting | {"system": msdash.System([[-1, 3], [-2, -0.5]], additive=[0, 1])}
    if seed % 3 == 0:
        return setting | {"n_h": 2, "c_mu": rng.uniform(5, 25)}
    drift = rng.standard_normal((2, 2)) - np.diag(rng.uniform(1, 4, 2))
    return setting | {"system": msdash.System(drift, [rng.standard_normal((2, 2))])}


OWN_STEPS = [name for name, entry in LIBRARIES.items() if not isinstance(entry, str)]
EVERY_METHOD = [*NAMED_SCHEMES, *METHODS, *OWN_STEPS]


@pytest.mark.parametrize("scheme", EVERY_METHOD)
def test_ranges_agree_with_the_verdict(scheme):
    seed = EVERY_METHOD.index(scheme)
    setting = random_setting(scheme, seed)
    if "ROCK" in scheme:  # A solver that chooses up to 200 stages is quick only mode by mode.
        setting = random_setting(scheme, 3 * seed)
    check_points(setting, seed)
