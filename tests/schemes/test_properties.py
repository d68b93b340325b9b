"""Every method against independent computations, its order, its paths and its refusals."""

import json
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm

import msdash
from msdash import InputError, Method, System
from msdash.cli import main
from msdash.schemes import additive
from msdash.schemes.catalogue import METHODS as EVERY_METHOD
from tests.cases import random_system
from tests.dense import Dense
from tests.harness import ROOT
from tests.schemes import stages
from tests.structured import elements

METHODS = [name for name in EVERY_METHOD if name not in additive.METHODS]
WRITTEN = {
    "heun": (stages.heun, "stratonovich", {}),
    "forward-euler": (stages.euler, "ito", {}),
    "s-rock": (stages.chebyshev(5, 3.0, False), "ito", {"stages": 5, "damping": 3}),
    "sk-rock": (stages.chebyshev(6, 0.05, True), "ito", {"stages": 6}),
}
PAIR = System(
    [[-2, 1.5], [-0.5, -3]],
    [[[0.4, 0.9], [-0.3, 0.6]]],
    F=[[0, -0.2], [0.3, 0]],
    M=[[2, 0.5], [0.5, 1]],
)


def problems():
    rng = np.random.default_rng(0)
    yield from ({"system": random_system(rng, n, True, True, 2), "dt": 0.3} for n in (2, 5, 11))
    stiffness, mass, wind = elements(np.geomspace(0.03, 0.3, 8))
    yield {"system": System(-stiffness - wind, [2 * mass, wind], M=mass), "dt": 3e-4}
    for space, diffusion in product(("spectral", "fem"), ("diagonal", "nemytskii")):
        yield {
            "space": space,
            "diffusion": diffusion,
            "n_h": 3,
            "c_mu": 9,
            "dt": 0.01,
            "reaction": -2,
        }


@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
@pytest.mark.parametrize("scheme", WRITTEN)
@pytest.mark.slow
def test_the_radius_is_that_of_the_stage_form_by_quadrature(scheme, calculus):
    step, built, more = WRITTEN[scheme]
    shift = ((calculus != "ito") - (built != "ito")) / 2
    for setting in problems():
        model = Dense(**setting)
        noise = np.array(model.G)
        drift = model.A + model.F + shift * (noise @ noise).sum(axis=0)
        rho = stages.quadrature_rho(step, drift, noise, setting["dt"])
        for choice in ({"scheme": scheme, **more}, {"scheme": Method(step, calculus=built)}):
            result = msdash.analyze(**setting, **choice, calculus=calculus)
            assert result.rho == pytest.approx(rho, rel=1e-9), setting
            assert result.certified or (scheme, calculus) == ("forward-euler", "ito")
            assert ("converted drift" in " ".join(result.notes)) == bool(shift)


@pytest.mark.parametrize("integrator", ["euler-maruyama", "milstein"])
def test_a_stratonovich_equation_is_the_ito_one_with_more_drift(integrator):
    s = random_system(np.random.default_rng(1), 3, True, True)
    extra = sum(g @ np.linalg.solve(s.M, g) for g in s.G) * 1.3 / 2
    setting = {"scheme": "pade-1-2", "integrator": integrator, "dt": 0.4, "c_mu": 1.3}
    ito = System(s.A, s.G, s.F + extra, s.M, s.x0)
    one, other = (
        msdash.analyze(system=s, calculus="stratonovich", **setting),
        msdash.analyze(system=ito, **setting),
    )
    assert [one.rho, one.growth_rate, one.norm] == pytest.approx(
        [other.rho, other.growth_rate, other.norm], rel=1e-8
    )
    assert {
        row.outcome for row in msdash.criteria(system=s, calculus="stratonovich", **setting)[2:]
    } == {"does not apply"}


def test_diagonal_noise_on_a_coupled_drift():
    drift, noise = (
        np.array([[-2, 1.5], [-0.5, -3]]),
        np.array([np.diag([0.8, 0]), np.diag([0, -1.1])]),
    )
    result = msdash.analyze(system=System(drift, noise), scheme="platen", dt=0.3)
    assert result.rho == pytest.approx(stages.quadrature_rho(stages.platen, drift, noise, 0.3))


def test_torchsdes_milstein_transposes():
    a, g, dt = PAIR.A, PAIR.G[0], 0.3
    terms = [np.sqrt(dt) * g, dt / np.sqrt(2) * g.T @ g]
    expected = msdash.analyze_recursion(np.eye(2) + dt * a, terms).rho
    assert msdash.analyze(
        system=System(a, [g]), scheme="torchsde.milstein", dt=dt
    ).rho == pytest.approx(expected)


def test_noise_can_stabilise_so_that_the_stable_intensities_do_not_start_at_zero():
    setting = {
        "system": System(np.diag([0.2, -1.0]), [[[0, -1], [1, 0]]]),
        "calculus": "stratonovich",
    }
    setting |= {"scheme": "heun", "dt": 0.01}
    found = msdash.critical(**setting)
    ((low, high),) = found.stable_c_mu
    assert (found.critical_c_mu, found.stable_without_noise) == (None, False)
    sides = [
        msdash.analyze(**setting, c_mu=c * f).stable for c in (low, high) for f in (0.999, 1.001)
    ]
    assert sides == [False, True, True, False]
    region = msdash.region(**setting)
    at = int(np.searchsorted(region.values, 0.01))
    assert region.scheme[at][0] == pytest.approx((low, high), rel=0.5)


ORDERS = dict.fromkeys(METHODS, 1) | {"sriw1": 2, "sriw2": 1.5, "sosri": 1.5, "slowrk": 2}


@pytest.mark.parametrize("scheme", METHODS)
def test_the_order_in_the_second_moment(scheme):
    drift, g = np.linalg.solve(PAIR.M, PAIR.A + PAIR.F), np.linalg.solve(PAIR.M, PAIR.G[0])
    generator = np.kron(drift, np.eye(2)) + np.kron(np.eye(2), drift) + 10 * np.kron(g, g)
    exact = PAIR.M.ravel() @ expm(0.5 * generator) @ np.full(4, 1 / PAIR.M.sum())
    steps = 0.5 / 2.0 ** np.arange(10, 14)
    setting = {"system": PAIR, "scheme": scheme, "c_mu": 10, "t_end": 0.5, "paths": 0}
    errors = [abs(msdash.simulate(**setting, dt=dt).exact[-1] - exact) for dt in steps]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(ORDERS[scheme], abs=0.1)


@pytest.mark.parametrize("scheme", [*METHODS, Method(stages.heun, "stratonovich")], ids=str)
def test_the_paths_agree_with_the_exact_curve(scheme):
    settings = [{"system": PAIR, "dt": 0.2}, {"n_h": 3, "nu": 0.1, "c_mu": 1, "dt": 0.1}]
    settings.append({"space": "fem", "n_h": 3, "kappa": 1, "nu": 0.05, "c_mu": 0.4, "dt": 0.1})
    for setting in settings:
        run = msdash.simulate(scheme=scheme, t_end=4 * setting["dt"], paths=40_000, **setting)
        assert run.reliable[:3].all()
        assert np.all((abs(run.estimate - run.exact) <= 4.5 * run.std_error + 1e-12)[run.reliable])


@pytest.mark.parametrize("scheme", METHODS)
@pytest.mark.slow
def test_the_verdict_turns_at_each_critical_value(scheme):
    for setting in ({"system": PAIR, "dt": 0.2}, {"n_h": 4, "dt": 0.005, "c_mu": 8}):
        found = msdash.critical(scheme=scheme, **setting)
        for name, ranges in (("dt", found.stable_dt), ("c_mu", found.stable_c_mu)):
            for end in (end for ends in ranges for end in ends if end and end < 1e5):
                sides = {
                    msdash.analyze(scheme=scheme, **setting | {name: end * f}).stable
                    for f in (0.99999, 1.00001)
                }
                assert sides == {True, False}


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        ({"scheme": "sosri", "space": "fem"}, "diagonal noise"),
        ({"scheme": "slowrk", "space": "fem", "n_h": 31}, "too large"),
        ({"scheme": "heun", "space": "fem", "n_h": 1023}, "too large"),
        ({"scheme": "sri2", "driver": "poisson"}, "Wiener"),
        ({"calculus": "stratonovich", "driver": "nig"}, "Wiener"),
        ({"scheme": stages.heun}, "msdash.Method"),
        (
            {"scheme": Method(lambda f, g, x, dt, dw: x + dt * f(x) / (1 + dt * abs(f(x))))},
            "not linear",
        ),
        (
            {
                "scheme": Method(
                    lambda f, g, x, dt, dw: x + g(x) @ np.clip(dw, -3 * dt**0.5, 3 * dt**0.5)
                )
            },
            "not a polynomial",
        ),
        ({"scheme": Method(lambda f, g, x, dt, dw: x + g(x) @ np.sign(dw))}, "not a polynomial"),
        (
            {"scheme": Method(lambda f, g, x, dt, dw: x * np.random.default_rng().random())},
            "must come from dW",
        ),
        ({"scheme": Method(lambda f, g, x, dt, dw: x[:1])}, "shape"),
        ({"scheme": Method(lambda x: x)}, "TypeError"),
    ],
)
def test_what_is_not_covered_is_refused_with_the_reason(setting, reason):
    for ask in (msdash.analyze, msdash.critical):
        with pytest.raises(InputError, match=reason):
            ask(**setting)


def test_a_method_of_ones_own_has_the_critical_values_of_its_namesake():
    for setting in ({"system": PAIR}, {"n_h": 3}):
        own, named = (
            msdash.critical(scheme=k, dt=0.01, **setting)
            for k in (Method(stages.heun, "stratonovich"), "heun")
        )
        assert own.stable_dt == [(0, pytest.approx(named.stable_dt[0][1]))]
        assert own.critical_c_mu == pytest.approx(named.critical_c_mu)


def test_compare_ranks_by_work_and_gives_reasons(capsys):
    rows = msdash.compare(space="fem", n_h=3, dt=0.01)
    assert {row["scheme"] for row in rows} > set(METHODS)
    works = [row["work"] for row in rows if row["work"] is not None]
    assert works == sorted(works)
    for row in rows:
        setting = {
            "space": "fem",
            "n_h": 3,
            "dt": 0.01,
            "scheme": row.scheme,
            "integrator": row.integrator,
        }
        assert bool(row.reason) == (row.scheme in ("platen", "sriw1", "sriw2", "sosri"))
        if row.scheme in ("heun", "forward-euler", "bdf2"):
            assert (row.stable_dt, row.rho) == (
                msdash.critical(**setting).stable_dt,
                msdash.analyze(**setting).rho,
            )
    assert main(["compare", "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)) == len(rows)
    assert "sk-rock" in rows._repr_html_()
    assert len(rows.figure().data) == 3


def test_sdeint_decays_below_the_predicted_step_and_grows_above_it():
    printed = subprocess.check_output(
        [sys.executable, ROOT / "examples/sdeint_limit.py"], text=True
    )
    assert [line.split()[-1] for line in printed.splitlines()[1:]] == ["decays", "grows"]
