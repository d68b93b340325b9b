"""Typed equations through the public functions and the commands."""

import json
import pickle

import numpy as np
import pytest

import msdash
from msdash.analysis.region import region
from msdash.api import problem_of
from msdash.cli import main
from msdash.models.gallery import gallery
from msdash.models.typed.equation import expanded_text
from msdash.reporting.formats import plain
from tests.harness import ROOT

CASES = [
    json.loads(line)
    for line in (ROOT / "tests/data/equations.jsonl").read_text("utf-8").splitlines()
]
LOGISTIC = "dx = r*x*(1 - x/K) dt + sigma*x dW; r = 3; K = 10; sigma = 0.5; x(0) = 20"
GBM = "dS = theta*S dt + alpha*S dW; theta = -2 in [-4, 0]; alpha = 1"


def command(capsys, *arguments):
    status = main(list(arguments))
    printed = capsys.readouterr()
    return status, printed.out + printed.err


def agrees(found, expected):
    if isinstance(expected, bool):
        return found is expected
    return np.array(found) == pytest.approx(np.array(expected), rel=1e-7, abs=1e-12)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_known_answers(case):
    result = plain(
        getattr(msdash, case["command"])(equation=case["equation"], **case["parameters"])
    )
    assert {k: result[k] for k, v in case["expected"].items() if not agrees(result[k], v)} == {}


def test_the_papers_equation_approaches_the_built_in_model():
    text = "du = u_xx dt + u dW(x); x in [0, 1], dirichlet"
    setting = {"scheme": "CN", "dt": 0.01, "c_mu": 6, "kappa": 5}
    exact = msdash.analyze(diffusion="nemytskii", noise_space="l2", n_h=40, **setting).growth_rate
    errors = [
        abs(msdash.analyze(equation=text, n_h=n, **setting).growth_rate - exact)
        for n in (7, 15, 31)
    ]
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx(4, rel=0.1)
    assert errors[-1] < 0.02


def test_the_norm_is_the_discrete_l2_norm():
    text = "du = laplace(u) dt; dv = dt; x in [0, 2], neumann; y in [0, 3], dirichlet"
    text += "; u(0) = sin(pi*y/3)"
    assert msdash.simulate(equation=text, n_h=5, paths=0, t_end=0.1).exact[0] == pytest.approx(3)


def test_a_complex_equation_is_its_complex_matrices():
    text = "dz = ((-1 + 2i)*z + i*w) dt + (0.5 + 0.2i)*z dW; dw = (z - 3w) dt + i*z dW"
    system = msdash.System(A=[[-1 + 2j, 1j], [1, -3]], G=[[[0.5 + 0.2j, 0], [1j, 0]]])
    typed, given = (
        {"scheme": "CN", "dt": 0.3} | model for model in ({"equation": text}, {"system": system})
    )
    assert msdash.analyze(**typed).rho == pytest.approx(msdash.analyze(**given).rho, rel=1e-12)
    assert msdash.spectrum(**typed).rates == pytest.approx(msdash.spectrum(**given).rates)


def test_a_conjugate_couples_the_real_and_imaginary_parts():
    # re z and im z have the rates −1 and −5, and |z|²z vanishes to first order.
    text = "dz = (-3z + 2conj(z) - |z|^2*z) dt + z dW; z(0) = 0.1i"
    assert msdash.analyze(equation=text).growth_rate == pytest.approx(-1)
    assert msdash.spectrum(equation=text).rates == pytest.approx([1, 5])


@pytest.mark.slow
def test_a_fine_grid_is_sparse():
    text, n = "du = u_xx dt + 2u dW; x in [0, 1], dirichlet", 3000
    rate = 4 * (n + 1) ** 2 * np.sin(np.pi / (2 * n + 2)) ** 2
    assert problem_of({"equation": text, "n_h": n}).sde.is_sparse
    rho = msdash.analyze(equation=text, n_h=n, dt=0.01).rho
    assert rho == pytest.approx(1.04 / (1 + 0.01 * rate) ** 2, rel=1e-8)


def test_white_noise_has_as_many_terms_as_grid_points():
    text = "du = -u dt + 3u dW(x); x in [0, 150], periodic"
    matrices = problem_of({"equation": text, "n_h": 300, "alpha": 0}).sde.matrices
    assert len(matrices.terms) == 300
    # Each point has the variance 9/h, and the matrices carry the mass h = ½.
    assert sum(g @ g for g in matrices.terms).diagonal() == pytest.approx(18 / 4)


def test_a_repelling_equilibrium_points_to_the_stable_one():
    def hints(start, **around):
        text = f"dN = N*(1 - N/100) dt + N/2 dW; N(0) = {start}"
        return [note for note in msdash.analyze(equation=text, **around).notes if "repels" in note]

    assert "stable one, N = 100." in hints(10)[0]
    assert hints(90) == hints(10, around={"N": 0}) == []


def test_new_values_are_not_parsed_again():
    msdash.analyze(equation=LOGISTIC)
    before = expanded_text.cache_info().misses
    assert msdash.analyze(equation=LOGISTIC, values={"r": 1, "K": 30}).equilibrium == {"x": 30}
    assert expanded_text.cache_info().misses == before


def test_the_equations_names_stay_apart_from_ours():
    result = msdash.analyze(equation=GBM, values={"θ": -3, "alpha": "1/2"}, theta=0.25, dt=0.1)
    assert result.rho == pytest.approx(((1 - 0.225) ** 2 + 0.025) / 1.075**2)
    assert result.parameters["values"] == {"theta": -3, "alpha": 0.5}
    assert msdash.analyze(equation=GBM, **result.parameters) == result
    equation = pickle.loads(pickle.dumps(msdash.Equation(GBM, {"theta": -3, "alpha": 7})))
    assert msdash.analyze(equation=equation, values="alpha=0,5", theta=0.25, dt=0.1) == result


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"equation": GBM, "alpha": 2}, "values="),
        ({"equation": GBM, "nu": 2}, "heat equation"),
        ({"equation": GBM, "values": {"alpa": 2}}, "Did you mean alpha"),
        ({"equation": GBM, "values": {"alpha": "nan"}}, "not a number"),
        ({"equation": GBM, "values": [1]}, "NAME=NUMBER"),
        ({"equation": GBM, "around": {"x": 1}}, "not an unknown"),
        ({"equation": GBM, "around": {"S": 1j}}, "real"),
        ({"equation": GBM, "around": {"S": [1, 2]}}, "one number"),
        ({"equation": GBM, "system": msdash.System([[-1]])}, "Choose one"),
        ({"equation": "dx = -a*x dt + b dW"}, "a, b have no values"),
        ({"equation": "oscilator"}, "oscillator"),
        ({"equation": 3}, "neither text"),
        ({"equation": "dx = x o dW", "calculus": "ito"}, "contradicts"),
        ({"equation": LOGISTIC, "reaction": 1}, "Write it into the equation"),
        ({"equation": "dx = (1 + x^2) dt"}, "no equilibrium was found from x = 0"),
        ({"equation": "dx = -x dt + sqrt(x) dW"}, "dW has no derivative at the equilibrium x = 0"),
        ({"equation": "heat-on-a-square", "n_h": 2000}, "the limit is 2,000,000"),
        ({"values": {"nu": 2}}, "typed equation"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(msdash.InputError, match=message):
        msdash.analyze(**keywords)


def test_what_has_no_effect_is_noted():
    notes = msdash.analyze(equation="dx = -x dt; n_h = 3", kappa=4).notes
    assert "does not use n_h" in notes[0]
    assert "kappa = 4 is ignored" in notes[1]


@pytest.mark.parametrize("drift", ["-x^3", "-(x - pi)^3", "-sin(x - 2.9)^3", "-(x^2 - 2x + 1)"])
def test_a_degenerate_equilibrium_is_not_called_stable(drift):
    result = msdash.analyze(equation=f"dx = {drift} dt; x(0) = 3")
    assert (result.stable, result.growth_rate) == (False, 0)
    assert "nonlinear terms decide" in result._repr_html_()


def test_steps_at_the_start():
    result = msdash.critical(equation=LOGISTIC, scheme="FE")
    assert result.stable_dt == [(0, pytest.approx(5.75 / 9))]
    assert result.stable_dt_at_start == [(0, pytest.approx(17.75 / 81))]
    growing = msdash.critical(equation=LOGISTIC.replace("20", "1"), around={"x": 9}, scheme="FE")
    assert growing.stable_dt_at_start == []
    assert "no fault of the scheme" in growing.notes[-1]
    assert msdash.critical(equation=GBM).stable_dt_at_start is None


QUESTIONS = ["analyze", "critical", "stationary", "lyapunov", "criteria", "spectrum", "region"]


@pytest.mark.parametrize("name", [*QUESTIONS, "multilevel", "simulate", "compare"])
def test_every_answer_on_a_nonlinear_equation_is_called_local(name, capsys, monkeypatch):
    monkeypatch.setattr("msdash.analysis.comparison.METHODS", ["heun"])  # Fewer rows are quicker.
    result = getattr(msdash, name)(equation=LOGISTIC, paths=100)
    assert all(row.local for row in result) if isinstance(result, list) else result.local
    assert isinstance(result, list) or result.equilibrium == {"x": 10}
    assert "local" in result._repr_html_()
    assert "local" in command(capsys, name, "--equation", LOGISTIC, "--paths", "100")[1]
    assert '"local": true' in json.dumps(plain(result))


def test_proved_refers_to_the_linearisation_and_superlinear_drift_is_named(capsys):
    printed = command(capsys, "analyze", "--equation", "logistic", "--around", "x=9")[1]
    assert printed.startswith("Locally stable, but the variance")
    assert "Proved for the linearisation" in printed
    assert "faster than linearly" in printed
    linear = msdash.analyze(equation="ornstein-uhlenbeck")
    assert (linear.local, linear.equilibrium, linear.notes) == (False, {"x": 1}, [])
    assert msdash.analyze(equation="dx = dt + dW").equilibrium is None


@pytest.mark.slow
def test_a_region_over_two_of_the_equations_own_parameters():
    problem = problem_of({"equation": GBM, "scheme": "FE", "dt": 0.25, "values": {"theta": -0.6}})
    found = region(problem, "theta", "alpha", {"theta": (-4, 0), "alpha": (0.95, 1.05)})
    assert (found.along, found.across) == ("theta", "alpha")
    for alpha, scheme, equation in zip(found.values, found.scheme, found.equation, strict=True):
        assert scheme[0][1] == pytest.approx(4 * (np.sqrt(1 - alpha**2 / 4) - 1), abs=2e-3)
        assert equation[0][1] == pytest.approx(-(alpha**2) / 2, abs=2e-3)


@pytest.mark.slow
def test_a_region_names_the_points_that_have_no_answer():
    text = "dx = (a - x^2) dt + x dW; a = 1 in [-0.5, 1]; x(0) = 1"
    found = msdash.region("a", "dt", equation=text, scheme="FE")
    assert all(not line for a, line in zip(found.values, found.scheme, strict=True) if a < 0)
    assert found.scheme[-1]
    assert "no equilibrium" in found.notes[0]
    assert found.figure().data


def test_a_sweep_follows_the_equilibrium_and_keeps_refused_points():
    rows = msdash.sweep({"a": [-1, 4]}, equation="dx = (a - x^2) dt; x(0) = 1")
    assert "no equilibrium" in rows[0]["error"]
    assert (rows[1]["growth_rate"], rows[1]["local"]) == (pytest.approx(-8), True)


def test_the_flags(tmp_path, capsys):
    msdash.Equation(GBM, {"alpha": 0}).save(tmp_path / "gbm.txt")
    flags = ["--equation", str(tmp_path / "gbm.txt"), "--json"]
    assert json.loads(command(capsys, "analyze", *flags)[1])["growth_rate"] == -4
    changed = command(capsys, "analyze", *flags, "--set", "theta=-1", "--set", "alpha=0,5")[1]
    assert json.loads(changed)["growth_rate"] == pytest.approx(-1.75)
    swept = command(capsys, "sweep", *flags, "theta=-1;-2", "--theta", "1", "--set", "alpha=1")[1]
    assert [row["growth_rate"] for row in json.loads(swept)["rows"]] == pytest.approx([-1, -3])
    status, message = command(capsys, "analyze", "--equation", "dx = -x + dW")
    assert status == 2
    assert "line 1, column 7" in message


def ask(function, name, **changes):
    example = gallery()[name]
    return getattr(msdash, function)(equation=example.text, **example.settings | changes)


def limit(name, key="stable_dt", **changes):
    return getattr(ask("critical", name, **changes), key)[0][1]


def verdicts(name, **changes):
    result = ask("analyze", name, **changes)
    return result.stable, result.equation_stable


def on_a_line():
    text = "du = u_xx dt + 3u dW; x in [0, 1], dirichlet"
    return msdash.critical(equation=text, scheme="FE", n_h=8).stable_dt[0][1]


STABLE, UNSTABLE = (True, True), (False, False)
#: What each example's sentence claims, as pairs of what is found and what it says.
CLAIMS = {
    "geometric-brownian-motion": lambda n: [(verdicts(n), (False, True)), (limit(n), 5 / 9)],
    "ornstein-uhlenbeck": lambda n: [(ask("stationary", n).variance_error, 0.43)],
    "langevin": lambda n: [(limit(n), 1 / 4), (limit(n, values={"gamma": 0.4}), 0.1)],
    "oscillator": lambda n: [(verdicts(n), (False, True)), (limit(n), 0.069)],
    "kubo": lambda n: [(ask("analyze", n).growth_rate, 0), (ask("critical", n).bounded_dt, [])],
    "logistic": lambda n: [(limit(n), 0.64), (limit(n, "stable_dt_at_start"), 0.22)],
    "epidemic": lambda n: [
        (verdicts(n, values={"sigma": 0.76}), STABLE),
        (verdicts(n, values={"sigma": 0.78}), UNSTABLE),
    ],
    "double-well": lambda n: [
        (verdicts(n), STABLE),
        (ask("simulate", n, paths=200).escaped[-1] > 0.5, True),
        (ask("simulate", n, paths=200, scheme="tamed-euler").escaped[-1], 0),
    ],
    "allen-cahn": lambda n: [
        (verdicts(n, n_h=n_h, values={"sigma": sigma}), verdict)
        for n_h in (6, 24)
        for sigma, verdict in ((2, STABLE), (2.5, UNSTABLE))
    ],
    "damped-wave": lambda n: [
        (verdicts(n), STABLE),
        (verdicts(n, values={"sigma": 3}), UNSTABLE),
        (verdicts(n, values={"sigma": 3}, scheme="BE"), (True, False)),
    ],
    "transport-noise": lambda n: [(limit(n, "bounded_dt") * 32**2, 1)],
    "heat-on-a-square": lambda n: [(verdicts(n), STABLE), (limit(n) / on_a_line(), 0.5)],
}


@pytest.mark.parametrize("name", gallery())
def test_what_the_gallery_says_is_true(name):
    for found, said in CLAIMS[name](name):
        assert found == pytest.approx(said, rel=0.01)
