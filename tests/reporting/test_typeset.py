"""The step that is typeset is the step that is taken."""

from itertools import chain

import numpy as np
import pytest

import msdash
from msdash.models.matrix_model import MatrixModel
from msdash.models.reading import read_problem
from msdash.moments.forms import moment_operator
from msdash.reporting.typeset import step_formulas
from msdash.schemes import additive
from msdash.schemes.catalogue import LIBRARIES, METHODS, own_name
from msdash.simulation import any_method
from msdash.simulation.steppers import stepper_of
from tests.cases import SCHEMES
from tests.reporting.tex import evaluate

RNG = np.random.default_rng(0)
ROOT, A, F, G = RNG.standard_normal((4, 3, 3))
M = ROOT @ ROOT.T + np.eye(3)
SYSTEM = msdash.System(A - 3 * M, [G, G @ np.linalg.solve(M, G) / 3], F, M)


class Fixed:
    """A driver that gives the increments of the test."""

    def __init__(self, draws):
        self.draws = draws

    def increments(self, rng, shape):
        return np.broadcast_to(self.draws[: shape[0], None], shape)

    def with_variation(self, rng, shape):
        return self.increments(rng, shape), np.ones(shape)


def typeset_step(problem, draws, areas=(), second=0.0):
    s, dt = problem.model.system, problem.dt
    w = np.sqrt(dt) * draws
    known = {
        "A": s.A,
        "F": s.F,
        "M": s.M,
        "I": 1.0,
        r"\Delta t": dt,
        r"C_\mu": problem.c_mu,
        "X^j": 1.0,
        "V^j": second,
    }
    indexed = {
        "H_k": lambda k: np.sqrt(dt / 12) * areas[k],
        "terms": len(s.G),
        "G_k": lambda k, **_: s.G[k],
        "G_l": lambda **at: s.G[at["l"]],
        r"\Delta L_k": lambda k: w[k],
        "I_{kl}": lambda k, **at: (w[k] * w[at["l"]] - dt * (k == at["l"])) / 2,
    }
    return evaluate(chain(*step_formulas(problem)), known, indexed, s.size)["X^{j+1}"]


@pytest.mark.parametrize("integrator", ["euler-maruyama", "milstein"])
@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
def test_rational_schemes(scheme, integrator):
    setting = scheme | {"integrator": integrator, "dt": 0.3, "c_mu": 1.7, "reaction": -0.4}
    problem, draws = read_problem(setting, MatrixModel(SYSTEM)), np.array([0.7, -1.3])
    stepper, frame = stepper_of(problem), moment_operator(problem).start.basis
    stepper.driver = Fixed(draws)
    taken = frame @ stepper.advance(np.linalg.inv(frame), RNG)
    assert typeset_step(problem, draws) == pytest.approx(taken, abs=1e-8)


@pytest.mark.parametrize("calculus", ["ito", "stratonovich"])
@pytest.mark.parametrize("scheme", [*METHODS, *LIBRARIES, "pade-1-2"])
def test_every_other_method(scheme, calculus, monkeypatch):
    system = msdash.System(SYSTEM.A, [M / 2] if scheme == "torchsde.milstein" else [G], F, M)
    if own_name(scheme) in additive.METHODS:
        system = msdash.System(SYSTEM.A, [0 * G], F, M)
    setting = {"scheme": scheme, "calculus": calculus, "dt": 0.3, "c_mu": 1.7, "reaction": -0.4}
    problem, draws, areas = (
        read_problem(setting, MatrixModel(system)),
        np.array([0.7]),
        np.array([-1.1]),
    )
    stepper, frame = stepper_of(problem), moment_operator(problem).start.basis
    stepper.driver = Fixed(draws)
    monkeypatch.setattr(any_method, "standard_normals", Fixed(areas).increments)
    states = np.vstack([np.linalg.inv(frame), 0.3 * np.linalg.inv(frame)][: problem.scheme.memory])
    taken = frame @ stepper.advance(states, RNG)[:3]
    assert typeset_step(problem, draws, areas, 0.3) == pytest.approx(taken, abs=1e-7)


def test_the_mass_enters_milsteins_term_twice():
    system = msdash.System([[-3]], [[[2]]], M=[[4]])
    problem = read_problem(
        {"scheme": "FE", "integrator": "milstein", "dt": 0.5}, MatrixModel(system)
    )
    nodes, weights = np.polynomial.hermite_e.hermegauss(3)
    squares = [typeset_step(problem, np.array([x]))[0, 0] ** 2 for x in nodes]
    assert np.average(squares, weights=weights) == pytest.approx(0.5234375)
