import numpy as np
import pytest

import msdash
from msdash.models.examples import advection_diffusion, heat_2d, non_normal, rotating_noise


def hidden_tail(size, turned):
    """A calm component that carries the start, and a wild one that comes to carry the mean."""
    axes = np.linalg.qr(np.random.default_rng(size).standard_normal((size, size)))[0]
    calm, wild, *_ = (axes if turned else np.eye(size)).T
    noise = [0.1 * np.outer(calm, calm), 3 * np.outer(wild, wild)]
    return {
        "system": msdash.System(-np.eye(size), noise, x0=calm + 0.01 * wild),
        "dt": 0.02,
        "t_end": 1.6,
    }


HIGHAM = {"n_h": 1, "nu": "3/pi^2", "c_mu": 3, "initial": "sine", "scheme": "FE", "dt": 0.25}
OSCILLATOR = {"system": msdash.System([[0, 1], [-4, -0.4]], [[[0, 0], [-0.5, 0]]])}
MILD = {
    "spectral": {"n_h": 5, "t_end": 0.8},
    "fem": {"space": "fem", "n_h": 5, "t_end": 0.8},
    "fem-milstein": {"space": "fem", "n_h": 5, "c_mu": 4, "integrator": "milstein", "t_end": 0.8},
    "fem-jumps": {"space": "fem", "n_h": 5, "driver": "poisson", "t_end": 0.8},
    "system": {"system": non_normal(), "c_mu": 0.2, "t_end": 0.8},
    "grid": {"system": heat_2d(), "c_mu": 0.3, "dt": 0.01, "t_end": 0.2},
    "oscillator": OSCILLATOR | {"dt": 0.08, "t_end": 8},
    "transport": {"system": advection_diffusion(), "c_mu": 0.3, "t_end": 0.8},
}
HEAVY = {
    "higham": HIGHAM | {"t_end": 6},
    "higham-jumps": HIGHAM | {"t_end": 6, "c_mu": 1, "driver": "poisson", "jump_rate": 2},
    "spectral-milstein": {"n_h": 5, "c_mu": 10, "integrator": "milstein", "t_end": 1.2},
    "spectral-nig": {"n_h": 5, "c_mu": 6, "driver": "nig", "t_end": 1.2},
    "fem": {"space": "fem", "n_h": 5, "c_mu": 60, "dt": 0.01, "t_end": 0.4},
    "fem-jumps": {
        "space": "fem",
        "n_h": 5,
        "c_mu": 30,
        "dt": 0.02,
        "driver": "poisson",
        "t_end": 1,
    },
    "system": {"system": rotating_noise(), "c_mu": 2, "t_end": 1.6},
    "hidden": hidden_tail(2, turned=False),
    "hidden-turned": hidden_tail(2, turned=True) | {"integrator": "milstein"},
    "hidden-in-many": hidden_tail(24, turned=True),
}


def over_seeds(case, seeds=120):
    """For each seed and step after the first: is it marked reliable, and is it within four SE?"""
    runs = [msdash.simulate(**case, paths=2000, seed=seed, workers=1) for seed in range(seeds)]
    marked = np.array([run.reliable[1:] for run in runs])
    within = np.array([(abs(run.estimate - run.exact) <= 4 * run.std_error)[1:] for run in runs])
    return marked, within


@pytest.mark.parametrize("name", MILD)
@pytest.mark.slow
def test_mild_cases_stay_reliable(name):
    marked, within = over_seeds(MILD[name])
    assert marked.mean() >= 0.99
    assert within[marked].mean() >= 0.99


@pytest.mark.parametrize("name", HEAVY)
@pytest.mark.slow
def test_heavy_tails_are_marked_and_the_rest_can_be_trusted(name):
    marked, within = over_seeds(HEAVY[name])
    assert marked[:, 0].mean() > 0.5
    assert not marked[:, -1].any()
    assert within[marked].mean() >= 0.99


def test_the_true_standard_error_of_highams_example():
    run = msdash.simulate(**HIGHAM, t_end=5, paths=50_000)
    d, variance, steps = 0.25, 0.75, np.arange(21)
    second, fourth = d**2 + variance, d**4 + 6 * d**2 * variance + 3 * variance**2
    true = np.sqrt((fourth**steps - second ** (2 * steps)) / 50_000)
    assert run.std_error_source == "closed form"
    assert run.std_error == pytest.approx(true, rel=1e-9)
    assert run.reliable[:5].all()
    assert not run.reliable[10:].any()
    assert "cannot be trusted" in run.notes[0]


@pytest.mark.parametrize("scheme", ["FE", "BE", "heun"])
def test_an_oscillator_with_weak_noise_raises_no_alarm(scheme):
    run = msdash.simulate(**OSCILLATOR, scheme=scheme, t_end=20, workers=1)
    assert run.reliable.all()
    assert (abs(run.estimate - run.exact) <= 4 * run.std_error).all()


def test_a_handful_of_paths_is_not_reliable():
    run = msdash.simulate(space="fem", paths=1, t_end=0.2)
    assert not run.reliable[1:].any()
    assert "too few" in run.notes[0]
