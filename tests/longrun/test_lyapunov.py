"""The exponent of single paths, against quadratures and simulations that are written out here."""

import json
from math import gamma

import numpy as np
import pytest
from scipy import linalg
from scipy.integrate import quad
from scipy.stats import norm

from msdash import InputError, System, analyze, lyapunov
from msdash.api import problem_of
from msdash.cli import main
from msdash.reporting import wording
from msdash.schemes.catalogue import METHODS
from msdash.simulation import lyapunov as sampling
from tests.dense import RATIONAL, Dense
from tests.longrun.systems import J, disguised, kubo, ring

approx = pytest.approx
CALM = System(A=[[0.5]], G=[[[2**0.5]]])
OSCILLATOR = System(A=[[0, 1], [-4, -0.4]], G=[[[0, 0], [1, 0]]])


def mean_log(factor, roots=()):
    points = [root for root in roots if abs(root) < 10]
    return quad(lambda x: np.log(abs(factor(x))) * norm.pdf(x), -10, 10, points=points, limit=200)[
        0
    ]


def sampled(paths=256, **parameters):
    """By sampling, even where a quadrature applies."""
    return sampling.sampled_exponent(problem_of(parameters), paths=paths)


def test_paths_decay_while_the_mean_square_grows():
    result = lyapunov(system=CALM, scheme="FE", dt=0.25)
    assert (result.exponent, result.std_error) == (approx(-0.4381629356841629, rel=1e-11), 0)
    assert (result.equation_exponent, result.paths_decay) == (approx(-0.5), True)
    assert "look calm" in result._repr_html_()
    verdict = analyze(system=CALM, scheme="FE", dt=0.25)
    assert verdict.path_exponent == approx(result.exponent)
    assert "almost every path decays" in wording.explanation(verdict)
    assert analyze(system=CALM, scheme="FE", dt=0.25, c_mu=0.2).path_exponent is None


@pytest.mark.parametrize("dt", [1e-10, 1e-3, 0.3, 50])
def test_milstein_with_two_singularities(dt):
    exponent = lyapunov(system=CALM, scheme="FE", integrator="milstein", dt=dt).exponent
    factor = np.polynomial.Polynomial([1 - dt / 2, np.sqrt(2 * dt), dt])
    expected = -0.5 if dt < 1e-6 else mean_log(factor, factor.roots().real) / dt
    assert exponent == approx(expected, rel=1e-7)


def test_a_factor_with_mean_zero_has_a_closed_form():
    exponent = lyapunov(system=System(A=[[-1]], G=[[[3]]]), scheme="FE", dt=1).exponent
    assert exponent == approx(np.log(3) - (np.euler_gamma + np.log(2)) / 2, rel=1e-11)


@pytest.mark.parametrize("scheme", sorted({*RATIONAL, *METHODS} - {"sra1", "shark", "sea"}))
def test_every_scheme_against_its_own_paths(scheme):
    drift, noise = (np.array([[0.5]]), [[1.2]]) if len(scheme) % 2 else kubo(1.1)
    setting = {"system": System(A=drift, G=[noise]), "scheme": scheme, "dt": 0.3, "t_end": 60}
    result, paths = lyapunov(**setting), sampled(**setting, seed=1)
    assert abs(result.exponent - paths.exponent) < 4.5 * np.hypot(result.std_error, paths.std_error)
    assert (result.std_error > 0) is (scheme in ("bdf2", "reversible-heun"))
    assert 2 * paths.exponent < result.scheme_growth_rate


@pytest.mark.parametrize("driver", ["poisson", "nig"])
def test_jumps(driver):
    setting = {"system": CALM, "scheme": "FE", "driver": driver, "jump_rate": 3}
    result, paths = lyapunov(**setting, dt=0.2), sampled(2048, **setting, dt=0.2, t_end=100)
    assert (result.std_error, result.exponent) == (
        0,
        approx(paths.exponent, abs=4 * paths.std_error),
    )
    assert lyapunov(**setting, dt=1e-6).exponent == approx(result.equation_exponent, rel=1e-4)
    assert abs(result.equation_exponent + 0.5) > 0.05


@pytest.mark.parametrize("seed", range(4))
def test_triangular_matrices_in_any_basis(seed):
    rng = np.random.default_rng(seed)
    drift, noise = np.triu(rng.normal(size=(2, 4, 4)))
    result = lyapunov(system=disguised(rng, drift, noise, seed % 2), scheme="BE", dt=0.1)
    pairs = list(zip(drift.diagonal(), np.sqrt(0.1) * noise.diagonal(), strict=True))
    each = [mean_log(lambda x, g=g: 1 + g * x, [-1 / g]) - np.log(1 - 0.1 * a) for a, g in pairs]
    assert (result.exponent, result.std_error) == (approx(max(each) / 0.1, abs=1e-7), 0)
    assert result.equation_exponent == approx((drift - noise**2 / 2).diagonal().max())


def test_without_noise_it_is_half_the_rate_of_the_mean_square():
    result = lyapunov(system=System(A=J), scheme="FE", dt=0.1)
    assert (result.exponent, result.std_error) == (approx(np.log(1.01) / 0.2), 0)
    assert result.equation_exponent == 0
    slow = lyapunov(system=System(A=J), scheme="heun", dt=1e-7)
    assert slow.exponent == approx(1e-21 / 8, rel=1e-3, abs=0)


def test_the_heat_equation_mode_by_mode():
    result = lyapunov(n_h=3, c_mu=300, dt=0.04)
    rates, variances = (np.pi * np.arange(1, 4)) ** 2, 300 / np.arange(1, 4) ** 3
    each = [mean_log(lambda x, g=g: 1 + g * x, [-1 / g]) for g in np.sqrt(0.04 * variances)]
    assert result.exponent == approx(max(each - np.log1p(0.04 * rates)) / 0.04)
    assert result.equation_exponent == approx(max(-rates - variances / 2))


def test_a_mode_that_the_start_lacks_still_counts():
    """The parabola has no part in mode 2, which alone grows here."""
    setting = {"n_h": 2, "scheme": "FE", "dt": 0.06, "t_end": 30}
    paths = sampled(**setting)
    assert paths.exponent == approx(lyapunov(**setting).exponent, abs=4 * paths.std_error)
    system = System(A=np.diag([-1, 1]), G=[0.1 * np.eye(2)], x0=[1, 0], source=[1, 1])
    assert lyapunov(system=system, scheme="bdf2", t_end=30).exponent == approx(1, abs=0.03)


def test_coupled_modes_against_a_simulation_of_the_dense_matrices():
    setting = {"space": "fem", "n_h": 4, "c_mu": 100, "dt": 0.02}
    dense, rng = Dense(**setting), np.random.default_rng(0)
    solve, states, logs = linalg.inv(np.eye(4) - 0.02 * dense.A), np.ones((4, 400)), []
    for _ in range(600):
        draws = rng.normal(0, 0.02**0.5, (4, 400))
        states = solve @ (states + np.einsum("kp,kij,jp->ip", draws, dense.G, states))
        logs.append(np.log(lengths := np.linalg.norm(states, axis=0)) / 0.02)
        states /= lengths
    means, result = np.mean(logs[100:], axis=0), lyapunov(**setting, t_end=20)
    assert abs(result.exponent - means.mean()) < 4 * np.hypot(result.std_error, means.std() / 20)
    assert result.equation_exponent is None
    assert "equation's exponent is left out" in result.notes[-1]


def test_the_formula_of_furstenberg_and_khasminskii():
    """x″ = σ·x·W′ has the exponent √π·(3σ²/4)^⅓/Γ(⅙), from the Riccati equation of x′/x."""
    system = System(A=[[0, 1], [0, 0]], G=[[[0, 0], [2, 0]]])
    expected = np.sqrt(np.pi) * 3 ** (1 / 3) / gamma(1 / 6)
    assert lyapunov(system=system, t_end=1).equation_exponent == approx(expected, rel=1e-8)
    result = lyapunov(system=OSCILLATOR, scheme="CN", dt=0.02, t_end=80)
    assert result.exponent == approx(result.equation_exponent, abs=4 * result.std_error)


def test_the_standard_error_is_that_of_the_estimate():
    runs = [sampled(32, system=OSCILLATOR, dt=0.2, t_end=40, seed=seed) for seed in range(30)]
    spread = np.std([run.exponent for run in runs], ddof=1)
    assert spread / np.mean([run.std_error for run in runs]) == approx(1, abs=0.4)
    assert runs[3] == sampled(32, system=OSCILLATOR, dt=0.2, t_end=40, seed=3)


def test_a_short_run_says_that_its_transient_has_not_died():
    result = lyapunov(system=OSCILLATOR, c_mu=9, dt=1e-4, t_end=0.02)
    assert result.paths_decay is None
    assert "had not forgotten their starts" in " ".join(result.notes)


def test_a_conserved_mass_neither_grows_nor_decays():
    result = lyapunov(system=ring(4), scheme="FE", dt=0.1, t_end=40)
    assert (result.exponent, result.equation_exponent, result.paths_decay) == (0, 0, False)
    assert sampled(system=ring(4), scheme="FE", dt=0.1, t_end=40).exponent == approx(0, abs=1e-9)


def test_the_page_claims_decay_only_where_it_is_sure():
    coupled = System(A=np.eye(2) / 2, G=[2 * np.eye(2), [[0, 0.3], [0.1, 0]], np.diag([0.2, 0])])
    found = sampling.decay_of_paths(problem_of({"system": coupled, "dt": 0.02}))
    assert found.exponent < -5 * found.std_error < 0
    assert sampling.decay_of_paths(problem_of({"system": coupled, "c_mu": 0.1})) is None


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"paths": 1}, "from 2 to"),
        ({"t_end": 1e12}, "would take hours"),
        ({"system": System(A=J, G=[J, np.eye(2, k=1)]), "integrator": "milstein"}, "Lévy areas"),
    ],
)
def test_a_run_that_cannot_be_made_is_refused(parameters, cause):
    with pytest.raises(InputError, match=cause):
        lyapunov(**{"system": OSCILLATOR} | parameters)


def test_the_command(capsys):
    assert main(["lyapunov", "--c-mu", "40"]) == 0
    assert capsys.readouterr().out.startswith("Almost every path decays.")
    assert main(["lyapunov", "--n-h", "1", "--c-mu", "0", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["exponent"] == approx(-np.log1p(0.04 * np.pi**2) / 0.04)
    assert (printed["std_error"], printed["equation_exponent"]) == (0, approx(-(np.pi**2)))
