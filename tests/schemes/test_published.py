"""Values from the libraries' own step code, and from closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest

import msdash
from msdash import System

PEERS = [
    json.loads(x)
    for x in (Path(__file__).parents[1] / "data/peer-values.jsonl").read_text().splitlines()
]


def scalar(drift, noise):
    return System([[drift]], [[[noise]]])


@pytest.mark.parametrize("peer", PEERS, ids=lambda peer: f"{peer['library']}.{peer['solver']}")
def test_a_librarys_name_gives_the_radius_of_its_own_code(peer):
    setting = {name: peer[name] for name in ("calculus", "dt")}
    scheme, system = f"{peer['library']}.{peer['solver']}", System(peer["A"], peer["G"])
    result = msdash.analyze(system=system, scheme=scheme, **setting)
    assert result.rho == pytest.approx(peer["rho"], rel=1e-9)
    assert result.rho_low <= peer["rho"] * (1 + 1e-13) <= result.rho_high * (1 + 1e-12)
    assert (result.certified, result.notes) == (True, [])


FIRST_LOSS = {
    "euler-heun": (2, 0.222222, 0.526316),
    "platen": (2, 0.333333, 0.517083),
    "heun": (2, 0.238473, 0.443812),
    "sri2": (2, 0.160536, 0.495316),
    "sdeint.stratSRS2": (2, 0.105301, 0.378325),
    "sriw1": (2, 0.387250, 0.553366),
    "sriw2": (2.512745, 0.456588, 0.729090),
    "sosri": (9.839173, 0.271787, 0.517778),
    "spark": (3.566514, 0.420530, 0.781695),
    "slowrk": (2, 0.404216, 0.547251),
    "general-shark": (2, 0.205500, 0.412323),
}


@pytest.mark.parametrize("scheme", FIRST_LOSS)
@pytest.mark.slow
def test_the_first_loss_of_stability_as_a_system_and_as_a_mode(scheme):
    for (rate, variance), limit in zip([(1, 0), (3, 3), (3, 1)], FIRST_LOSS[scheme], strict=True):
        mode = {"n_h": 1, "nu": rate / np.pi**2, "c_mu": variance}
        for setting in ({"system": scalar(-rate, variance**0.5)}, mode):
            found = msdash.critical(scheme=scheme, **setting)
            assert found.stable_dt[0] == (0, pytest.approx(limit, abs=6e-7))
            assert (found.certified, found.guaranteed_dt) == (True, None)


def test_the_sign_of_the_noise_matters_to_sosri():
    limits = [
        msdash.critical(system=scalar(-3, g), scheme="sosri").stable_dt[0][1]
        for g in (-1, -(3**0.5))
    ]
    assert limits == pytest.approx([1.22, 0.29], abs=0.01)


@pytest.mark.parametrize(
    ("p", "square", "rho"),
    [(-3, 3, 0.367049848324), (-0.75, 0.75, 0.600363263414), (-1, 2, 0.918425300890)],
)
def test_bdf2(p, square, rho):
    for setting in (
        {"system": scalar(p, square**0.5)},
        {"n_h": 1, "nu": -p / np.pi**2, "c_mu": square},
    ):
        result = msdash.analyze(scheme="bdf2", dt=1, **setting)
        assert (result.rho, result.certified) == (pytest.approx(rho, abs=1e-11), True)


@pytest.mark.parametrize("p", [-1e-9, -0.3, -20, -300])
def test_the_closed_forms_of_the_implicit_and_exponential_methods(p):
    square, phi = 0.7 * abs(p), np.expm1(p) / p
    forms = {
        "split-step": (1 + square) / (1 - p) ** 2,
        "julia.ISSEM": (1 - p) ** -2 + square,
        "lawson": np.exp(2 * p) * (1 + square),
        "etd": np.exp(2 * p) + square * phi**2,
    }
    for scheme, rho in forms.items():
        for setting in (
            {"system": scalar(p, square**0.5)},
            {"n_h": 1, "nu": -p / np.pi**2 * 1e4, "c_mu": square * 1e4, "dt": 1e-4},
        ):
            result = msdash.analyze(**{"scheme": scheme, "dt": 1} | setting)
            assert result.rho == pytest.approx(rho, rel=1e-10, abs=0), scheme
            assert p != -1e-9 or result.rho_minus_one == pytest.approx(-1.3e-9, rel=1e-7), scheme


@pytest.mark.parametrize("scheme", ["lawson", "etd"])
def test_exponential_methods_are_stable_wherever_the_equation_is(scheme):
    assert msdash.critical(system=scalar(-3, 5.9**0.5), scheme=scheme).stable_dt == [(0, None)]


def test_reversible_heun_is_never_stable():
    for setting in ({"system": scalar(-3, 1)}, {}):
        assert msdash.critical(scheme="reversible-heun", **setting).stable_dt == []


@pytest.mark.parametrize(
    ("scheme", "stages", "damping", "length"),
    [
        *(
            ("sk-rock", s, None, x)
            for s, x in ((2, 7.8072), (5, 48.462219), (7, 94.923842), (20, 774.423536))
        ),
        ("s-rock", 7, 5.2, 31.0735),
        ("s-rock", 20, 7.7, 204.6818),
    ],
)
def test_the_chebyshev_methods_hold_up_to_the_equations_own_limit(scheme, stages, damping, length):
    setting = {"scheme": scheme, "stages": stages, "damping": damping}
    found = msdash.critical(system=scalar(-1, (2 - 1e-9) ** 0.5), **setting)
    assert found.stable_dt[0] == (0, pytest.approx(length, rel=2e-6))
