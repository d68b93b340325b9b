"""The solver for large systems, against the dense-moment solver and closed forms."""

import logging
import tracemalloc
from functools import cache

import numpy as np
import pytest
import skfem
from scipy import sparse
from skfem.models.poisson import laplace, mass

import msdash
from msdash import System
from msdash.analysis.flow import log_equation_at
from msdash.models.examples import heat_2d
from msdash.models.limits import Limits, limited
from msdash.models.matrix_model import MatrixModel
from msdash.models.reading import read_problem
from msdash.moments.projected import bounds, estimate
from tests.meshes import assembled, l_shape, square


@cache
def matrices(name, terms=4):
    mesh = l_shape(1, 5) if name == "graded" else square(10)
    return assembled(mesh, terms, wind=8.0 * (name == "wind"), phase=0.3)


def both(call, k, m, noise, **parameters):
    dense = call(system=System(-k, noise, M=m), **parameters)
    with limited(Limits(dense=10, full=0)):
        system = System(-k, noise, M=m)
        assert system.is_sparse
        return dense, call(system=system, **parameters)


def assert_agree(dense, large):
    assert large.rho == pytest.approx(dense.rho, rel=1e-9)
    assert large.growth_rate == pytest.approx(dense.growth_rate, rel=1e-9)
    assert (large.stable, large.certified) == (dense.stable, True)
    assert large.rho_low * (1 - 1e-13) <= dense.rho <= large.rho_high


@pytest.mark.parametrize("seed", range(8))
def test_it_agrees_with_the_dense_solver(seed):
    rng = np.random.default_rng(seed)
    mesh = l_shape(1, rng.integers(3, 6)) if seed % 2 else square(rng.integers(8, 11))
    k, m, noise = assembled(mesh, rng.integers(1, 8), phase=rng.uniform(0, 3))
    theta = (0, 0.5, 1, rng.uniform())[seed // 2 % 4]
    dt, c_mu = 10 ** rng.uniform(-5, 0), 10 ** rng.uniform(-1, 2)
    assert_agree(*both(msdash.analyze, k, m, noise, theta=theta, dt=dt, c_mu=c_mu))


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("wind", {}),
        ("wind", {"c_mu": 60}),
        ("wind", {"scheme": "CN"}),
        ("square", {"integrator": "milstein", "c_mu": 5}),
        ("graded", {"reaction": 12}),
        ("graded", {"reaction": -300}),
    ],
)
def test_transport_milstein_and_reactions(name, parameters):
    assert_agree(*both(msdash.analyze, *matrices(name, 2), dt=0.01, **parameters))


@pytest.mark.parametrize(
    ("name", "scheme", "c_mu"),
    [("graded", "FE", 1), ("square", "BE", 30), ("square", "CN", 1), ("wind", "BE", 60)],
)
@pytest.mark.slow
def test_critical_values_agree(name, scheme, c_mu):
    dense, large = both(msdash.critical, *matrices(name), scheme=scheme, dt=1e-5, c_mu=c_mu)
    assert large.certified
    assert len(large.stable_dt) == len(dense.stable_dt) > 0
    for ours, theirs in zip(large.stable_dt, dense.stable_dt, strict=True):
        assert np.array(ours, float) == pytest.approx(np.array(theirs, float), 1e-8, nan_ok=True)
    assert large.critical_c_mu == pytest.approx(dense.critical_c_mu, rel=1e-8)
    assert large.equation_c_mu == pytest.approx(dense.equation_c_mu, rel=1e-8)


@pytest.mark.parametrize("theta", [0, 0.5, 1])
def test_a_closed_form_at_large_n_with_no_square_array(theta):
    side, dt, g = 120, 1e-3, 3.0
    mass = 2 * sparse.eye_array(side**2)
    rates = 8 * (side + 1) ** 2 * np.sin(np.pi / 2 * np.array([1, side]) / (side + 1)) ** 2
    factors = ((1 - (1 - theta) * dt * rates) ** 2 + dt * g**2) / (1 + theta * dt * rates) ** 2
    tracemalloc.start()
    try:
        system = System(2 * heat_2d(side, side).A, g * mass, M=mass)
        result = msdash.analyze(system=system, theta=theta, dt=dt)
        assert tracemalloc.get_traced_memory()[1] < side**4  # An eighth of one dense matrix.
    finally:
        tracemalloc.stop()
    assert result.rho == pytest.approx(factors.max(), rel=1e-9)
    assert result.rho_low <= factors.max() <= result.rho_high
    assert result.growth_rate == pytest.approx(g**2 - 2 * rates[0], rel=1e-9)
    assert result.certified


def stiff_line(kind, n=120):
    """Rates up to 1e12, by the mesh or by the material."""
    x = np.linspace(0, 1, n + 2) ** (3 if kind == "graded" else 1)
    h, middles = np.diff(x), (x[1:] + x[:-1]) / 2
    conductances = np.where((kind == "contrast") & (np.sin(20 * middles) > 0.3), 1e6, 1) / h
    bands = [-conductances[1:-1], conductances[1:] + conductances[:-1], -conductances[1:-1]]
    lumped = (h[1:] + h[:-1]) / 2
    noise = [sparse.diags_array(2 / j * np.cos(3 * j * x[1:-1]) * lumped) for j in (1, 2)]
    return sparse.diags_array(bands, offsets=[-1, 0, 1]), sparse.diags_array(lumped), noise


@pytest.mark.parametrize("kind", ["graded", "contrast"])
def test_a_question_on_fast_modes_spoils_no_later_one(kind):
    k, m, noise = stiff_line(kind)
    dense = msdash.critical(system=System(-k, noise, M=m), dt=0.01)
    rate = msdash.analyze(system=System(-k, noise, M=m), dt=0.01).growth_rate
    with limited(Limits(dense=10, full=0)):
        system = System(-k, noise, M=m)
        first = msdash.analyze(system=system, dt=0.01, scheme="CN")
        large = msdash.critical(system=system, dt=0.01)
    assert (first.stable, first.certified, first.notes, large.notes) == (True, True, [], [])
    assert first.growth_rate == pytest.approx(rate, rel=1e-6)
    assert large.critical_c_mu == pytest.approx(dense.critical_c_mu, rel=1e-6)
    assert large.equation_c_mu == pytest.approx(dense.equation_c_mu, rel=1e-6)


def test_a_subspace_that_misses_the_deciding_mode_fails_the_check(monkeypatch):
    """A fast unknown with a strong noise of its own, to which nothing leads the solver."""
    k, m, noise = matrices("square")
    k, m = sparse.block_diag([k, [[1e4]]]), sparse.block_diag([m, [[1.0]]])
    noise = [sparse.block_diag([g, [[1e3 * (j == 0)]]]) for j, g in enumerate(noise)]
    dense, large = both(msdash.analyze, k, m, noise, dt=1e-3)
    assert not dense.stable
    assert_agree(dense, large)
    monkeypatch.setattr(bounds, "_repair", lambda *_: False)
    monkeypatch.setattr(estimate.Projection, "search", lambda *_, **__: None)
    assert both(msdash.analyze, k, m, noise, dt=1e-3)[1].stable is not True


def test_a_conserved_quantity_and_penalty_rows():
    n = 1500
    line = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)).tolil()
    line[0, 0] = line[-1, -1] = -1
    result = msdash.analyze(system=System(line * n**2, 0.1 * line), dt=0.01)
    assert (result.rho, result.stable, result.conserved) == (1, False, True)
    assert msdash.critical(system=System(line * n**2, 0.1 * line)).stable_dt == []
    assert msdash.analyze(system=System(0 * line)).stable is False
    line[0, 0] = line[-1, -1] = -1e30
    result = msdash.critical(system=System(line), scheme="FE", dt=0.1)
    assert result.stable_dt == [(0, pytest.approx(0.5 / np.cos(np.pi / 2 / (n - 1)) ** 2))]
    assert "Dirichlet" in result.notes[0]


@pytest.mark.parametrize(("name", "scheme"), [("graded", "BE"), ("square", "CN"), ("wind", "BE")])
def test_the_curve_has_its_stated_accuracy_and_the_paths_follow_it(name, scheme):
    setting = {"scheme": scheme, "dt": 0.002, "t_end": 0.1, "paths": 400}
    dense, large = both(msdash.simulate, *matrices(name), **setting)
    stated = float(large.notes[-1].split("about ")[1].rstrip("."))
    assert abs(large.exact / dense.exact - 1).max() < 3 * stated < 1e-5
    assert (abs(large.estimate - large.exact)[1:] < 4 * large.std_error[1:]).all()


@pytest.mark.slow
def test_the_equations_own_curve():
    def curve(system):
        return log_equation_at(read_problem({"dt": 0.002}, MatrixModel(system)), np.arange(50))

    dense, large = both(curve, *matrices("graded"))
    assert large == pytest.approx(dense, abs=1e-4)


def test_it_reports_its_progress(caplog):
    with caplog.at_level(logging.INFO, "msdash.progress"):
        msdash.analyze(system=heat_2d(40, 40))
    assert {"projecting,", "checking,"} <= {text.split()[0] for text in caplog.messages}


@pytest.mark.parametrize("cells", range(33, 53, 5))
@pytest.mark.slow
def test_rounding_never_makes_a_neumann_problem_stable(cells):
    basis = skfem.Basis(square(cells + 1), skfem.ElementTriP1())
    system = System(-laplace.assemble(basis), M=mass.assemble(basis))
    for scheme, dt in (("BE", 0.01), ("BE", 100), ("CN", 0.01), ("FE", 1e-6)):
        result = msdash.analyze(system=system, scheme=scheme, dt=dt)
        assert (result.rho, result.stable, result.conserved) == (1, False, True)
        assert (result.growth_rate, result.equation_stable) == (0, False)


@pytest.mark.parametrize("side", ["left", "right"])
def test_transport_that_conserves_is_never_left_undecided(side):
    mesh = skfem.MeshTri.init_tensor(np.linspace(0, 1, 13) ** 3, np.linspace(0, 1, 13))
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    wind = skfem.BilinearForm(lambda u, v, _: u.grad[0] * v).assemble(basis)
    k = 0.3 * laplace.assemble(basis) + (wind if side == "right" else wind.T)
    with limited(Limits(dense=10, full=0)):
        system = System(-k, M=mass.assemble(basis))
        for scheme, dt in (("BE", 1), ("CN", 1e-3), ("CN", 5)):
            result = msdash.analyze(system=system, scheme=scheme, dt=dt)
            assert (result.rho, result.stable, result.conserved) == (1, False, True)
            assert (result.growth_rate, result.equation_stable) == (0, False)
        assert msdash.critical(system=system).stable_dt == []
        assert msdash.analyze(system=system, reaction=-1e-3).stable
