"""Monte Carlo against the dense second moment, which shares no code with the sampler."""

from itertools import product

import numpy as np
import pytest

import msdash
from msdash import InputError, System
from tests.cases import INTEGRATORS, random_system
from tests.dense import Dense

STEPS = 2
SCHEMES = ["backward-euler", "crank-nicolson", "forward-euler"]
NOISY = {
    "spectral": {"n_h": 3, "nu": 0.1, "dt": 0.1, "c_mu": 6},
    "fem": {"n_h": 3, "nu": 0.1, "dt": 0.1, "c_mu": 4},
}


def dense_curve(case):
    dense = Dense(**case)
    step = dense.matrix()
    return np.array([dense.mean_square(np.linalg.matrix_power(step, j)) for j in (1, STEPS)])


def check(case, paths=200_000, **run):
    """Within four standard errors of this integrator's curve, and outside them of the other's."""
    result = msdash.simulate(**case, **run, t_end=STEPS * case["dt"], paths=paths, seed=1)
    other = case | {"integrator": next(k for k in INTEGRATORS if k != case["integrator"])}
    estimate, error = result.estimate[1:], result.std_error[1:]
    assert result.exact[1:] == pytest.approx(dense_curve(case), rel=1e-8)
    assert np.all(abs(estimate - dense_curve(case)) < 4 * error)
    assert np.all(abs(estimate - dense_curve(other)) > 4 * error)


@pytest.mark.parametrize(("space", "scheme", "integrator"), [*product(NOISY, SCHEMES, INTEGRATORS)])
def test_the_papers_twelve_schemes(space, scheme, integrator):
    check(NOISY[space] | {"space": space, "scheme": scheme, "integrator": integrator})


@pytest.mark.parametrize("integrator", INTEGRATORS)
@pytest.mark.parametrize("driver", ["wiener", "poisson"])
@pytest.mark.parametrize(("space", "diffusion"), [*product(NOISY, ["diagonal", "nemytskii"])])
def test_every_space_and_noise_with_a_reaction_and_jumps(space, diffusion, driver, integrator):
    case = {"space": space, "diffusion": diffusion, "integrator": integrator, "initial": "ramp"}
    case |= {"n_h": 3, "kappa": 5, "nu": 0.1, "dt": 0.1, "c_mu": 5, "alpha": 1.5}
    case |= {"noise_space": "l2", "reaction": -1, "scheme": "pade-1-2"}
    check(case, 400_000, driver=driver, jump_rate=30)


@pytest.mark.parametrize("space", NOISY)
def test_normal_inverse_gaussian_noise(space):
    check(NOISY[space] | {"space": space, "integrator": "euler-maruyama"}, driver="nig")


def test_a_system_with_mass_and_noise_that_does_not_commute():
    system = random_system(np.random.default_rng(3), 4, mass=True, forcing=True)
    check({"system": system, "dt": 0.2, "c_mu": 6, "integrator": "euler-maruyama"})


@pytest.mark.parametrize("driver", ["wiener", "poisson"])
def test_milstein_for_a_system_with_commuting_noise(driver):
    shear = np.array([[1, 0.7], [-0.2, 0.4]])
    system = System(A=[[-2, 1], [0, -1]], G=[shear, shear @ shear / 2])
    check({"system": system, "dt": 0.3, "integrator": "milstein"}, 400_000, driver=driver)


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        ({"driver": "nig"}, "quadratic variation"),
        ({"system": System(-np.eye(2), [[[0, 1], [0, 0]], [[0, 0], [1, 0]]])}, "Lévy areas"),
    ],
)
def test_milstein_paths_that_cannot_be_sampled_are_refused(setting, reason):
    with pytest.raises(InputError, match=reason):
        msdash.simulate(**setting, integrator="milstein", paths=100)
    exact = msdash.simulate(**setting, integrator="milstein", paths=0).exact
    assert exact[-1] < exact[0]


@pytest.mark.parametrize("space", NOISY)
@pytest.mark.parametrize(("scheme", "sign"), [("FE", 1), ("BE", -1)])
def test_blow_up_and_underflow_survive_as_logarithms(space, scheme, sign):
    run = msdash.simulate(space=space, scheme=scheme, dt=1, t_end=300, c_mu=1e-4, paths=200)
    assert sign * run.log10_exact[-1] > 400
    assert run.log10_estimate == pytest.approx(run.log10_exact, abs=0.05)


def test_rounding_does_not_seed_a_mode_that_the_start_lacks():
    setting = {"n_h": 2, "scheme": "FE", "dt": 0.06}
    assert not msdash.analyze(**setting).stable
    run = msdash.simulate(**setting, t_end=30, paths=100)
    assert max(run.log10_exact[-1], run.log10_estimate[-1]) < -100
    assert msdash.simulate(**setting, t_end=30, paths=0, initial="all-modes").log10_exact[-1] > 100


@pytest.mark.parametrize(
    ("t_end", "dt", "steps"), [(0.3, 0.1, 3), (0.07, 0.01, 7), (0.5, "1/1100", 550), (0.25, 0.1, 3)]
)
def test_a_run_takes_the_fewest_steps_that_reach_the_horizon(t_end, dt, steps):
    run = msdash.simulate(t_end=t_end, dt=dt, paths=0)
    assert run.steps == steps
    assert list(run.t) == [j * run.parameters["dt"] for j in range(steps + 1)]


def test_a_run_past_the_limits_is_refused():
    with pytest.raises(InputError, match="t_end"):
        msdash.simulate(dt=1e-12, t_end=1)
    with pytest.raises(InputError, match="paths"):
        msdash.simulate(space="fem", n_h=255, dt=1e-4, t_end=10, paths=1e8)
