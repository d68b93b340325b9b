"""A parameter that has no effect gets a note, and changes nothing."""

import pytest

import msdash
from msdash.web.messages import Request
from msdash.web.server.settings import read_settings
from msdash.web.view import View

SMALL = {"n_h": 2, "dt": 0.01, "paths": 0}


@pytest.mark.parametrize(
    ("scheme", "name", "value"),
    [
        ("crank-nicolson", "theta", 0.5),
        ("julia.ImplicitEM", "theta", 0.3),
        ("theta", "numerator", "1, 1"),
        ("heun", "denominator", "1"),
        ("backward-euler", "stages", 7),
        ("sosri", "damping", 2),
        ("heun", "integrator", "milstein"),
        ("diffrax.Euler", "integrator", "milstein"),
        ("s-rock", "jump_rate", 5),
        ("backward-euler", "boundary_rows", "remove"),
    ],
)
def test_an_unused_parameter_is_named_in_every_result_with_notes(scheme, name, value):
    for ask, key in (
        (msdash.analyze, "rho"),
        (msdash.critical, "stable_dt"),
        (msdash.simulate, "steps"),
    ):
        plain, given = ask(scheme=scheme, **SMALL), ask(scheme=scheme, **SMALL, **{name: value})
        (note,) = set(given.notes) - set(plain.notes)
        assert note.startswith(f"{name} = {value} is ignored: ")
        assert (getattr(given, key), given.parameters) == (getattr(plain, key), plain.parameters)


@pytest.mark.parametrize(
    "setting",
    [
        {"theta": 0.3},
        {"numerator": "1, 1", "denominator": "1"},
        {"scheme": "sk-rock", "stages": 5, "damping": 1},
        {"driver": "poisson", "jump_rate": 5, "integrator": "milstein"},
        {"scheme": "sri2", "theta": None},
    ],
)
def test_parameters_in_effect_get_no_note_when_given_again(setting):
    result = msdash.analyze(**setting)
    assert result.notes == msdash.analyze(**result.parameters).notes == []


def test_the_page_notes_only_what_the_visitor_set_and_keeps_that_out_of_the_cache():
    plain, given = (
        View(Request(**{"query": {"scheme": "sri2"} | more}), read_settings())
        for more in ({}, {"theta": "0.3", "integrator": "milstein"})
    )
    assert plain.problem.parameters() == given.problem.parameters()
    assert plain.notices == given.problem.notes == []
    assert given.notices[0].count("is ignored") == 2


def test_additive_noise_needs_no_converted_drift():
    system = msdash.System([[-1]], additive=[1])
    assert msdash.analyze(system=system, scheme="heun").notes == []
