"""Where there is no limit, or one that depends on the start, and the step that is accurate."""

import math

import numpy as np
import pytest
from scipy import linalg

import msdash
from msdash import InputError, System
from msdash.analysis.stationary.accurate_step import first_excess
from msdash.models.examples import ring
from tests.stationary.reference import random_system
from tests.stationary.test_limits import close, limits

EDGES = np.eye(30) - np.roll(np.eye(30), 1, axis=1)
RING = -EDGES.T @ EDGES


@pytest.mark.parametrize(
    ("system", "reason"),
    [
        (System([[1]], source=[1]), "mean-square unstable"),
        (System([[-1]], [[[2]]], additive=[1]), "mean-square unstable"),
        (System([[0]], source=[1]), "mean drifts for ever"),
        (System(RING, source=np.eye(30)[0]), "mean drifts for ever"),
        (System([[0, 1], [0, -1]], source=[0, 1]), "mean drifts for ever"),
        (System([[0]], additive=[1]), "variance grows for ever"),
        (System([[0, 1], [0, -1]], additive=[0, 1]), "variance grows for ever"),
        (System(RING, additive=np.eye(30)), "variance grows for ever"),
        (System([[0, 1], [-1, 0]], additive=[0, 1]), "variance grows for ever"),
        (System([[0, 1], [-1, 0]], source=[0, 1]), "edge of stability"),
    ],
)
def test_the_reason_is_given(system, reason):
    found = msdash.stationary(system=system, scheme="CN", dt=0.1)
    values = [found.mean, found.covariance, found.variance, found.variance_error, found.accurate_dt]
    assert values + [found.equation_mean, found.equation_variance] == [None] * 7  # noqa: RUF005
    assert [reason in note for note in found.notes[:2]] == [True, True]


def test_one_limit_without_the_other():
    found = msdash.stationary(system=System([[-3]], additive=[1]), scheme="FE", dt=1)
    assert (found.variance, found.equation_variance) == (None, pytest.approx(1 / 6))
    assert found.accurate_dt == pytest.approx(2 / 3 / 101)
    found = msdash.stationary(system=System([[0, 1], [-1, 0]], additive=[0, 1]), dt=0.5)
    assert (found.variance, found.equation_variance) == (pytest.approx(2), None)
    never = msdash.stationary(system=System([[-3]], additive=[1]), scheme="reversible-heun")
    assert (never.variance, never.accurate_dt) == (None, 0)


@pytest.mark.parametrize("setting", [{}, {"space": "fem"}, {"system": System([[-1]], [[[1]]])}])
def test_without_constant_terms_the_limit_is_zero(setting):
    found = msdash.stationary(**setting)
    assert (found.mean.any(), found.covariance.any(), found.variance) == (False, False, 0)
    assert "is zero" in found.notes[0]


@pytest.mark.parametrize("scheme", ["FE", "BE", "bdf2", "etd", "heun"])
def test_the_ring_of_30_nodes_keeps_its_mass(scheme):
    terms = [0.5 * np.outer(edge, edge) for edge in EDGES[: 3 if scheme == "heun" else 30]]
    start, source = np.arange(30.0), EDGES[4]
    found = limits(
        system=System(RING, terms, x0=start, source=source, additive=EDGES.T), scheme=scheme, dt=0.1
    )
    # A drift that damps the mass alone changes nothing else.
    damped = System(RING - 1 / 30, terms, source=source, additive=EDGES.T)
    rest = limits(system=damped, scheme=scheme, dt=0.1)
    assert (found.mean, found.covariance) == (close(rest.mean + 14.5), close(rest.covariance))
    assert found.variance_error == pytest.approx(rest.variance_error)
    assert (found.depends_on_start, found.directions) == (True, 29)


def test_neumann_on_a_graded_mesh_with_noise_of_mean_zero():
    widths, incidence = np.diff(np.linspace(0, 1, 20) ** 3), np.diff(np.eye(20), axis=0)
    stiffness, mass = incidence.T / widths @ incidence, abs(incidence.T) @ widths / 2
    start = np.arange(20.0)
    system = System(-stiffness, M=mass, x0=start, additive=incidence.T / np.sqrt(widths))
    found = msdash.stationary(system=system, dt=0.01)
    assert found.mean == pytest.approx(np.full(20, mass @ start))
    assert found.equation_covariance == close((np.diag(1 / mass) - 1) / 2, 1e-7)
    fastest = linalg.eigvalsh(stiffness, np.diag(mass))[-1]
    assert found.accurate_dt == pytest.approx(2 / 99 / fastest, rel=1e-5, abs=0)
    assert msdash.stationary(system=system, scheme="CN").accurate_dt is None


def test_a_chain_settles_at_its_invariant_distribution():
    found = limits(system=System([[-1, 2], [1, -2]], x0=[3, 0]))
    assert (found.mean, found.variance) == (pytest.approx([2, 1]), 0)


@pytest.mark.parametrize("scheme", ["FE", "CN", "pade-1-2", "heun", "etd", "bdf2", "sk-rock"])
def test_every_step_below_the_accurate_one_is_within_the_tolerance(scheme):
    setting = {"system": random_system(8, n=2), "scheme": scheme}
    step = msdash.stationary(**setting, tolerance=0.2).accurate_dt
    errors = [limits(**setting, dt=step * x).variance_error for x in np.linspace(0.05, 0.9999, 12)]
    assert max(errors) < 0.2 < limits(**setting, dt=step * 1.0001).variance_error


def test_an_error_that_falls_again_is_not_passed_over():
    def error(dt):
        return 1e-4 * dt + 0.0101 * math.exp(-((math.log(dt) / 0.8) ** 2))

    assert 0.8 < first_excess(error, 0.01, 1e-3, 1e6) < 1
    assert first_excess(error, 0.011, 1e-3, 1e6) == pytest.approx(110)


def test_a_mode_that_nothing_feeds_must_still_be_stable():
    system = System(np.diag([-1, -1e4]), additive=[1, 0])
    assert msdash.stationary(system=system, scheme="FE").accurate_dt == pytest.approx(2e-4)


def test_bad_input_names_its_cause():
    with pytest.raises(InputError, match="tolerance"):
        msdash.stationary(tolerance=0)
    for scheme in ("sra1", "diffrax.ShARK", "sea"):
        for setting in ({}, {"system": random_system(0)}):
            for function in (msdash.analyze, msdash.critical, msdash.stationary, msdash.simulate):
                with pytest.raises(InputError, match="additive noise alone"):
                    function(scheme=scheme, **setting)


@pytest.mark.parametrize("scheme", ["FE", "CN", "heun", "bdf2"])
def test_noise_that_vanishes_at_consensus_leaves_no_variance(scheme):
    found = msdash.stationary(system=ring(7), scheme=scheme, dt=0.1)
    assert found.mean == pytest.approx(np.full(7, 1 / 7))
    assert (found.variance, found.equation_variance, found.variance_error) == (0, 0, None)
