"""Paths of nonlinear equations, against steps written out, densities and exact curves."""

import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import msdash
from msdash.api import problem_of
from msdash.models.catalogue import CHOICES
from msdash.simulation.batches import stream
from msdash.simulation.nonlinear.run import NonlinearRun
from msdash.simulation.normals import standard_normals

WELL = "dx = (x - x^3) dt + sigma dW; sigma = 0.8; x(0) = 1"
H = 0.1


def f(x):
    return np.sin(x) - x**3


def g(x):
    return np.cos(x) / 2


def slope(x):
    return -np.sin(x) / 2


def solved(theta, right):
    return optimize.newton(lambda y: y - theta * H * f(y) - right, right, tol=1e-14, maxiter=200)


def heun(x, w, drift=f):
    y = x + H * drift(x) + g(x) * w
    return x + H * (drift(x) + drift(y)) / 2 + (g(x) + g(y)) * w / 2


def platen(x, w):
    support = x + H * f(x) + g(x) * H**0.5
    return x + H * f(x) + g(x) * w + (g(support) - g(x)) * (w * w - H) / (2 * H**0.5)


def one_step(count=5, **parameters):
    run = NonlinearRun(problem_of(parameters), np.arange(2))
    return list(run.walk(run.algebra(count, 0), count))


STRATONOVICH = {"calculus": "stratonovich"}


@pytest.mark.parametrize(
    ("setting", "step"),
    [
        ({"scheme": "FE"}, lambda x, w: x + H * f(x) + g(x) * w),
        (
            {"scheme": "FE", **STRATONOVICH},
            lambda x, w: x + H * (f(x) + g(x) * slope(x) / 2) + g(x) * w,
        ),
        ({"scheme": "BE"}, lambda x, w: solved(1, x + g(x) * w)),
        ({"theta": 0.3}, lambda x, w: solved(0.3, x + 0.7 * H * f(x) + g(x) * w)),
        (
            {"integrator": "milstein"},
            lambda x, w: solved(1, x + g(x) * (w + slope(x) * (w * w - H) / 2)),
        ),
        ({"scheme": "split-step"}, lambda x, w: solved(1, x) + g(solved(1, x)) * w),
        ({"scheme": "tamed-euler"}, lambda x, w: x + H * f(x) / (1 + H * abs(f(x))) + g(x) * w),
        ({"scheme": "heun", **STRATONOVICH}, heun),
        ({"scheme": "heun"}, lambda x, w: heun(x, w, lambda y: f(y) - g(y) * slope(y) / 2)),
        ({"scheme": "platen"}, platen),
        ({"scheme": "FE", "c_mu": 4}, lambda x, w: x + H * f(x) + 2 * g(x) * w),
    ],
    ids=lambda value: "" if callable(value) else str(value),
)
def test_a_step_is_the_textbook_formula(setting, step):
    text = "dx = (sin(x) - x^3) dt + cos(x)/2 dW; x(0) = 2"
    start, new = one_step(equation=text, dt=H, **setting)
    increments = H**0.5 * standard_normals(stream(0, 0), (5,)).astype(float)
    assert new[0] == pytest.approx(step(start[0], increments), rel=1e-11)


#: The term that is switched off makes it nonlinear in form.
PLANE = (
    "dx = (-3x + y + 1 + 0*x^3) dt + (0.6x + 0.3y + 0.2) dW; x(0) = 1; y(0) = -1\n"
    "dy = (-x - 2y + explicit(0.5x + 0.4)) dt + 0.7y dW"
)
SEMILINEAR = PLANE.replace(" + 0*x^3", " + explicit(0*x^3)")
ADDITIVE = "dx = (-3x + y + 0*x^3) dt + dW1; dy = (-x - 2y) dt + dW1 + dW2; x(0) = 1"
STEPPED = {
    PLANE: (
        "FE BE CN split-step heun euler-heun spark slowrk general-shark reversible-heun platen "
        "sriw1 sriw2 sosri s-rock sk-rock diffrax.Midpoint diffrax.Ralston diffrax.ItoMilstein "
        "diffrax.StratonovichMilstein julia.EM julia.ImplicitEM"
    ),
    SEMILINEAR: "lawson etd bdf2 pade-1-2 CN",
    ADDITIVE: "sra1 shark sea",
}


@pytest.mark.parametrize(
    ("text", "scheme"),
    [
        pytest.param(text, name, id=name)
        for text, names in STEPPED.items()
        for name in names.split()
    ],
)
def test_on_a_linear_equation_the_paths_follow_the_exact_curve(text, scheme):
    run = msdash.simulate(equation=text, scheme=scheme, dt=0.35, t_end=1, paths=16_000, workers=1)
    assert run.local
    assert np.all(abs(run.estimate - run.exact)[1:] < 4.5 * run.std_error[1:])
    assert np.all(run.std_error < 0.04 * run.exact)


@pytest.mark.parametrize("scheme", ["s-rock", "sk-rock", "reversible-heun", "sosri", "slowrk"])
def test_further_methods_converge_on_logistic_growth(scheme):
    text, exact = "dx = x*(1 - x) dt; x(0) = 0.2", 1 / (1 + 4 * np.exp(-1))
    runs = (
        msdash.simulate(equation=text, scheme=scheme, dt=h, t_end=1, paths=2) for h in (0.1, 0.025)
    )
    coarse, fine = (abs(run.estimate[-1] ** 0.5 - exact) for run in runs)
    assert fine < coarse / (3.5 if "rock" in scheme else 10)


def test_every_scheme_steps_a_nonlinear_equation_or_is_refused_by_name():
    refused = {}
    for name in CHOICES["scheme"].labels:
        try:
            _, new = one_step(equation=WELL, scheme=name, dt=1e-3)
            assert np.all(abs(new - 1) < 0.2)
        except msdash.InputError as error:
            refused[name] = str(error)
    assert {"lawson", "pade-1-2", "sri2", "julia.SROCK1"} <= set(refused)
    assert all(name in message for name, message in refused.items())


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        ({"integrator": "milstein"}, "do not commute"),
        ({"scheme": "sriw1"}, "sriw1 needs one noise"),
    ],
)
def test_noise_that_a_method_cannot_take_is_refused(setting, reason):
    # Its linearisation at the origin has no noise at all.
    with pytest.raises(msdash.InputError, match=reason):
        msdash.simulate(equation="dx = -x dt + y^2 dW1; dy = -y dt + x^2 dW2", **setting)


@pytest.mark.parametrize("scheme", ["CN", "tamed-euler"])
def test_a_double_well_reaches_its_stationary_density(scheme):
    def density(x):
        return np.exp((x**2 - x**4 / 2) / 0.8**2)

    grid = np.linspace(-3, 3, 2001)
    cumulative = integrate.cumulative_trapezoid(density(grid), grid, initial=0)
    problem = problem_of(
        {"equation": WELL.replace("x(0) = 1", "x(0) = 0"), "scheme": scheme, "dt": 0.01}
    )
    run = NonlinearRun(problem, np.array([500]))
    (states,) = run.walk(run.algebra(2000, 0), 2000)
    assert (
        stats.kstest(states[0], lambda x: np.interp(x, grid, cumulative / cumulative[-1])).pvalue
        > 0.01
    )


def test_logistic_growth_has_the_mean_square_of_its_gamma_density_and_not_the_linearisations():
    text = "dx = x*(1 - x) dt + 0.8x dW; x(0) = 1"
    run = msdash.simulate(equation=text, scheme="FE", dt=0.01, t_end=12, paths=6000)
    expected = stats.gamma(2 / 0.64 - 1, scale=0.32).moment(2)
    assert abs(run.estimate[-1] - expected) < 4 * run.std_error[-1] < 0.1 * expected
    assert run.exact[-1] > 1.4
    assert run.reliable.all()
    assert not run.escaped.any()


def test_overflow_is_counted_and_taming_or_an_implicit_step_prevents_it():
    setting = {"equation": "dx = -x^3 dt + 3 dW; x(0) = 1", "dt": 0.2, "t_end": 4, "paths": 2000}
    run = msdash.simulate(scheme="FE", **setting)
    x, rng = np.ones(2000), stream(0, 0)
    with np.errstate(all="ignore"):
        for _ in range(20):
            x = x - 0.2 * x**3 + 3 * 0.2**0.5 * standard_normals(rng, (2000,)).astype(float)
        assert 0.1 < run.escaped[-1] == np.mean(~(x * x < 1e300)) < 0.9
    assert np.all(np.diff(run.escaped) >= 0)
    assert not run.reliable[run.escaped > 0].any()
    assert "paths escaped" in run.notes[0]
    for scheme in ("tamed-euler", "BE"):
        assert not msdash.simulate(scheme=scheme, **setting).escaped.any()


def test_leaving_the_domain_is_counted_at_once_even_without_a_linearisation():
    text = "dx = -x dt + sqrt(x) dW; x(0) = 0.25"
    run = msdash.simulate(equation=text, scheme="FE", dt=0.25, t_end=1, paths=10_000)
    assert run.escaped[1] == pytest.approx(stats.norm.cdf(-0.75), abs=4 * 0.0042)
    assert np.isnan(run.exact).all()
    assert "left the equation's domain" in run.notes[0]
    assert "no derivative" in run.notes[-1]


def test_an_implicit_step_with_no_solution_is_reported():
    run = msdash.simulate(equation="dx = (1 + x^2) dt; x(0) = 1", dt=1, paths=3)
    assert run.escaped[:2].tolist() == [0, 1]
    assert "Newton" in run.notes[0]
    assert "no equilibrium" in run.notes[-1]


@pytest.mark.parametrize(
    ("domain", "n_h"),
    [
        ("x in [0, 1], dirichlet", 40),
        ("x in [0, 1], periodic", 9),
        ("x in [0, 1], periodic; y in [0, 1], periodic", 44),
    ],
)
def test_newton_solves_the_implicit_step_on_grids(domain, n_h):
    text = f"du = (laplace(u) - u*u_x - u^3) dt + u dW(x); {domain}; u(0) = 3*sin(2*pi*x)"
    setting = {"equation": text, "n_h": n_h, "dt": 0.05}
    problem = problem_of(setting)
    drift = problem.model.nonlinear(problem.values).implicit
    start, new = one_step(2, **setting)
    kicked = one_step(2, scheme="FE", **setting)[1] - 0.05 * drift(start)
    assert new - 0.05 * drift(new) == pytest.approx(kicked, abs=1e-9)


@pytest.mark.parametrize("alpha", [0, 2])
def test_a_stratonovich_field_gets_the_converted_drift(alpha):
    text = "du = (u_xx + 0*u^3) dt + (u + u_x/9) o dW(x); x in [0, 1], neumann; u(x, 0) = x"
    run = msdash.simulate(equation=text, n_h=5, alpha=alpha, dt=0.03, t_end=0.09, paths=8000)
    assert np.all(abs(run.estimate - run.exact)[1:] < 4.5 * run.std_error[1:])


def test_a_seed_gives_the_same_bits_on_any_number_of_workers():
    setting = {"equation": WELL, "scheme": "FE", "t_end": 0.2, "paths": 140_000}
    one, two = (msdash.simulate(workers=workers, **setting) for workers in (1, 2))
    assert np.array_equal(one.estimate, two.estimate)
    run = NonlinearRun(problem_of(setting), np.arange(3))
    assert np.array_equal(run.tally(1).first, pickle.loads(pickle.dumps(run)).tally(1).first)


def test_tamed_euler_is_nonlinear_on_matrices_too():
    system = msdash.System(A=[[-120.0]], M=[4.0], x0=[1.0])
    setting = {"system": system, "dt": 0.1}
    run = msdash.simulate(scheme="tamed-euler", t_end=0.1, paths=2, **setting)
    assert run.estimate == pytest.approx([4, 4 * (1 - 3 / 7) ** 2])
    tamed, plain = (msdash.analyze(scheme=name, **setting) for name in ("tamed-euler", "FE"))
    assert (tamed.rho, tamed.local, plain.local) == (plain.rho, True, False)
