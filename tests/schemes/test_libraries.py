"""A library's name does what that library does by default, and says what had to be assumed."""

import math

import numpy as np
import pytest
import sdeint
from numpy.polynomial import Chebyshev

import msdash
from msdash import System
from msdash.models.matrix_model import MatrixModel
from msdash.models.reading import read_problem
from msdash.moments.forms import moment_operator
from msdash.reporting.typeset import equations_markdown
from msdash.schemes.catalogue import LIBRARIES, STAGE_RULES
from tests.harness import ROOT
from tests.schemes import stages

ROOT_3 = math.sqrt(3)
DRIFT = np.array([[-20, 15], [-5, -30.0]])
FORCING = np.array([[-9, -2], [3, 0.0]])
NOISE = np.array([[[0.4, 0.9], [-0.3, 0.6]], [[0.5, 0], [0.7, -0.4]]])

# From running perform_step! of StochasticDiffEq 7.1.4 on dX = aX dt + bX dW, with Gauss–Hermite
# increments: the name, the calculus, a, b, Δt and ρ.
RUN = [
    ("EM", "ito", -3, ROOT_3, 0.5, 0.625),
    ("SROCK1", "ito", -100, 1, 0.1, 1.7226556155),
    ("SROCK1", "stratonovich", -3, ROOT_3, 0.2, 0.9323601327),
    ("SKSROCK", "ito", -100, 1, 1, 0.2688979990),
    ("EulerHeun", "stratonovich", -3, ROOT_3, 0.5, 3.390625),
    ("RKMil", "ito", -3, ROOT_3, 0.5, 1.8068240394),
    ("RKMil", "stratonovich", -3, ROOT_3, 0.5, 2.6875),
    ("SRIW1", "ito", -3, ROOT_3, 0.5, 2.0491868996),
    ("SRIW2", "ito", -3, ROOT_3, 0.5, 1.2374690491),
    ("SOSRI", "ito", -3, ROOT_3, 0.5, 18.9061418489),
]
# Other spellings, and closed forms of steps that were read from the source.
READ = [
    ("EM()", "ito", -3, ROOT_3, 0.5, 0.625),
    ("EM(true)", "ito", -3, ROOT_3, 0.5, 0.625),
    ("EM(false)", "ito", -3, ROOT_3, 0.5, 1.75),
    ("LambaEM", "ito", -3, ROOT_3, 0.5, 0.625),
    ("SKROCK", "ito", -100, 1, 1, 0.2688979990),
]


def scalar(drift, noise, **more):
    return System([[drift]], [[[noise]]], **more)


@pytest.mark.parametrize(("name", "calculus", "a", "b", "dt", "rho"), RUN + READ)
def test_a_julia_name_gives_the_radius_of_its_solver(name, calculus, a, b, dt, rho):
    for setting in ({"system": scalar(a, b)}, {"n_h": 1, "nu": -a / np.pi**2, "c_mu": b**2}):
        result = msdash.analyze(scheme=f"julia.{name}", calculus=calculus, dt=dt, **setting)
        assert result.rho == pytest.approx(rho, abs=1e-10)


@pytest.mark.parametrize(("name", "rho"), [("ImplicitEM", 1 / 72), ("ISSEM", 1 + 1 / 144)])
def test_julias_implicit_solvers_solve_with_the_whole_drift(name, rho):
    for setting in (
        {"system": scalar(-1, 1, F=[[-10]])},
        {"system": scalar(-1, 1), "reaction": -10},
        {"system": scalar(-11, 1)},
        {"system": scalar(-11.5, 1), "calculus": "stratonovich"},
        {"n_h": 1, "nu": 1 / np.pi**2, "reaction": -10},
    ):
        assert msdash.analyze(scheme=f"julia.{name}", dt=1, **setting).rho == pytest.approx(rho)


@pytest.mark.parametrize("name", [name for name in LIBRARIES if name.startswith("julia.")])
def test_no_julia_solver_tells_f_from_a(name):
    apart, whole = (
        msdash.analyze(system=system, scheme=name, dt=0.3).rho
        for system in (System(DRIFT, NOISE[:1], F=FORCING), System(DRIFT + FORCING, NOISE[:1]))
    )
    assert apart == pytest.approx(whole, rel=1e-10)


def chosen_stages(name, stiffness):
    estimate = 1.2 * stiffness
    if name == "julia.SROCK1":
        wanted = math.floor(math.sqrt(2 * estimate) + 1)
        return next(
            (s for s in range(3, 200) if s * s * (131.97 / 197 - 0.45 * s / 197) >= wanted), 200
        )
    return min(max(math.floor(math.sqrt((estimate + 1.5) / (2 - 0.2 / 3)) + 1), 3), 200)


@pytest.mark.parametrize("name", STAGE_RULES)
def test_the_stages_change_where_the_librarys_formula_says(name):
    family = moment_operator(read_problem({"scheme": name}, MatrixModel(scalar(-50, 1))))
    steps = np.r_[family.stage_jumps * (1 - 1e-9), family.stage_jumps * (1 + 1e-9), 1e-9, 1e9]
    assert family.stages_at({"dt": steps}) == [chosen_stages(name, 50 * dt) for dt in steps]
    sides = np.reshape(family.stages_at({"dt": steps[:-2]}), (2, -1))
    assert (sides[0] < sides[1]).all()
    assert (sides[0, 1:] == sides[1, :-1]).all()


def stratonovich_s_rock(s, damping):
    w0 = 1 + damping / s**2
    t = [Chebyshev.basis(j)(w0) for j in range(s + 1)]
    w1, alpha = t[s] / Chebyshev.basis(s).deriv()(w0), t[s] / (2 * w0 * t[s - 1])

    def step(f, g, x, dt, dw):
        k = [x]
        for j in range(1, s + 1):
            moved = w0 * k[-1] + w1 * dt * f(k[-1])
            new = moved / w0 if j == 1 else (2 * t[j - 1] * moved - t[j - 2] * k[-2]) / t[j]
            if j == s - 1:
                new = new + alpha * g(k[-1]) @ dw
            if j == s:
                new = new + (g(k[-1]) - g(k[-2])) @ dw / (2 * alpha)
            k.append(new)
        return k[-1]

    return step


@pytest.mark.parametrize(
    ("setting", "step"),
    [
        ({"dt": 0.2}, stages.chebyshev(3, 2.2, False)),
        ({"dt": 2}, stages.chebyshev(5, 12, False)),
        ({"dt": 2, "calculus": "stratonovich"}, stratonovich_s_rock(5, 12)),
        ({"dt": 0.1, "calculus": "stratonovich", "stages": 2}, stratonovich_s_rock(2, 2.2)),
    ],
)
def test_srock1_takes_general_noise_without_a_milstein_term(setting, step):
    result = msdash.analyze(system=System(DRIFT, NOISE), scheme="julia.SROCK1", **setting)
    assert result.rho == pytest.approx(stages.quadrature_rho(step, DRIFT, NOISE, setting["dt"]))


@pytest.mark.parametrize("name", ["julia.SROCK1", "julia.SKSROCK"])
@pytest.mark.slow
def test_chosen_stages_are_never_called_proved_and_fixed_ones_are_not_the_default(name):
    setting = {"system": scalar(-100, 1), "scheme": name, "dt": 0.05}
    for ask in (msdash.analyze, msdash.critical):
        chosen, fixed = ask(**setting), ask(**setting, stages=7)
        assert not chosen.certified
        assert "not proved for the library" in chosen.notes[0]
        assert (chosen.parameters["stages"], fixed.parameters["stages"]) == (None, 7)
        assert "not the library's default" in fixed.notes[0]
    assert msdash.analyze(**setting, stages=7).certified
    assert read_problem({"scheme": name, "stages": 7}).changes() == {"scheme": name, "stages": 7}
    assert read_problem({"scheme": name}).changes() == {"scheme": name}


def test_every_question_takes_the_stages_that_belong_to_each_step():
    setting = {"scheme": "julia.SROCK1", "n_h": 1, "nu": 100 / np.pi**2}
    # The fourth stage comes at 100·Δt = 5²/2.4, and brings stability back.
    first, second = msdash.critical(**setting).stable_dt
    assert first[1] < 0.1 < second[0] == pytest.approx(25 / 240)
    (row,) = [row for row in msdash.compare(**setting, dt=0.12) if row.scheme == "julia.SROCK1"]
    assert (row.stable_dt, row.evaluations) == ([first, second], 4 + 3)
    assert row.work == pytest.approx((3 + 3) / first[1])
    region = msdash.region(**setting)
    for dt, ranges in zip(region.values, region.scheme, strict=True):
        if 0.01 < dt < 0.3:
            count = chosen_stages("julia.SROCK1", 100 * dt)
            is_stable = msdash.analyze(**setting, dt=dt, stages=count).stable
            assert is_stable == any(low < 1 < high for low, high in ranges)
    run = {"dt": 0.12, "t_end": 0.48, "paths": 100}
    chosen, fixed = (msdash.simulate(**setting, **run, stages=s) for s in (None, 4))
    assert chosen.exact == pytest.approx(fixed.exact)
    assert chosen.estimate == pytest.approx(fixed.estimate)
    assert "T_{4}" in equations_markdown(read_problem(setting | {"dt": 0.12}))


def test_the_stages_follow_the_diffusivity_and_the_converted_drift():
    setting = {"scheme": "julia.SKSROCK", "calculus": "stratonovich", "n_h": 1, "dt": 1}
    nu, c_mu = np.array([[1.0, 10, 10], [1, 1, 100]])
    expected = [chosen_stages("julia.SKSROCK", x) for x in np.pi**2 * nu - c_mu / 2]
    assert moment_operator(read_problem(setting)).stages_at({"nu": nu, "c_mu": c_mu}) == expected


@pytest.mark.parametrize(
    "name", ["LambaEM", "RKMil", "SRIW1", "SRIW2", "SOSRI", "ImplicitEM", "ISSEM"]
)
def test_an_adaptive_solver_is_said_to_be_analysed_with_fixed_steps(name):
    assert "adaptive=false" in msdash.analyze(scheme=f"julia.{name}").notes[0]


def test_sdeint_cuts_the_series_for_the_levy_area_after_five_terms():
    kept = 6 / np.pi**2 * sum(1 / k**2 for k in range(1, 6))
    rng = np.random.default_rng(0)
    squares = sdeint.Ikpw(rng.standard_normal((40_000, 2)), 1.0, generator=rng)[0][:, 0, 1] ** 2
    assert abs(squares.mean() - kept / 4) < 4 * squares.std() / 200 < (1 - kept) / 8

    def with_area(area):
        def step(f, g, x, dt, dw):
            turn = area * dt * np.array([[0, 1], [-1, 0]])
            integrals = (np.outer(dw, dw) - dt * np.eye(2)) / 2 + turn
            return sdeint.itoSRI2(
                lambda y, _: f(y), lambda y, _: g(y), x, np.array([0, dt]), dW=dw[None],
                I=integrals[None],
            )[-1]  # fmt: skip

        return step

    drift, size = DRIFT / 10, math.sqrt(kept) / 2
    operator = sum(stages.quadrature(with_area(a), drift, NOISE, 0.3) for a in (size, -size)) / 2
    for name in ("sdeint.itoSRI2", "sdeint.itoint"):
        result = msdash.analyze(system=System(drift, NOISE), scheme=name, dt=0.3)
        assert result.rho == pytest.approx(abs(np.linalg.eigvals(operator)).max(), rel=1e-10)


def test_the_manual_lists_every_name():
    manual = (ROOT / "docs/schemes.md").read_text()
    assert [name for name in LIBRARIES if f"`{name}`" not in manual] == []
