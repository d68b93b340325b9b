"""Systems whose form the large solver changes: strong transport, and one-way couplings."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import msdash
from msdash import System
from msdash.models.limits import Limits, limited
from msdash.models.matrix_model import MatrixModel
from msdash.models.reading import read_problem
from msdash.moments.forms import moment_operator
from msdash.moments.projected.certificates import prove
from tests.large.agreement import faults, question
from tests.large.closed_forms import (
    FACTORS,
    elements,
    pencil_values,
    rates,
    solved_question,
    wiggles,
)
from tests.large.families import (
    dense_and_sparse,
    first_difference,
    grid,
    second_difference,
    two_fields,
)

N = 1100


@pytest.mark.parametrize("scheme", ["BE", "CN"])
def test_a_cell_peclet_number_above_one(scheme):
    drift, one, values = wiggles(N)
    result = msdash.analyze(system=System(drift, [one]), scheme=scheme, dt=0.01)
    assert result.rho == pytest.approx(FACTORS[scheme](0.01 * values, 0.01).max(), rel=1e-9)
    assert result.growth_rate == pytest.approx(2 * values.real.max() + 1, rel=1e-9)
    assert (result.stable, result.certified) == (True, True)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "family", ["strong_transport", "ring", "cascade", "spectral", "thermoelastic"]
)
def test_against_the_dense_solver(family, seed):
    matrices, setting = question(family, {"scheme": ["BE", "bdf2"][seed]}, seed, 48)
    dense, large = dense_and_sparse(msdash.analyze, matrices, **setting)
    assert faults(large, dense.rho, dense.growth_rate) == []
    assert (large.rho, large.stable) == (pytest.approx(dense.rho, rel=1e-7), dense.stable)


@pytest.mark.parametrize("peclet", [0.3, 0.9])
def test_finite_elements_need_the_scaling_of_their_slowest_mode(peclet):
    drift, mass, values = elements(3000, peclet)
    result = msdash.analyze(system=System(drift, [mass], M=mass), dt=1e-3)
    assert result.rho == pytest.approx(FACTORS["BE"](1e-3 * values, 1e-3).max(), rel=1e-9)
    assert result.growth_rate == pytest.approx(2 * values.real.max() + 1, rel=1e-9)
    assert result.certified


@pytest.mark.parametrize(("scheme", "n"), [("sk-rock", 1026), ("FE", 1026), ("FE", 2050)])
def test_a_mode_that_the_scaling_does_not_suit_is_not_believed(scheme, n):
    """No one scaling suits both ends of the spectrum, so the other end shows false eigenvalues."""
    matrices, setting, rho, growth = solved_question("elements", scheme, n, n)
    assert faults(msdash.analyze(system=System(**matrices), **setting), rho, growth) == []


@pytest.mark.parametrize("dt", [0.015, 0.03])
def test_explicit_transport_beside_implicit_diffusion(dt):
    """The deciding mode is real at the shorter step, and complex at the longer one."""
    drift, wind, one = (
        0.02 * second_difference(3000),
        -first_difference(3000),
        sparse.eye_array(3000),
    )
    factors = pencil_values((one + dt * wind).tocsr(), (one - dt * drift).tocsr())
    result = msdash.analyze(system=System(drift, F=wind), dt=dt)
    assert (result.rho, result.certified) == (pytest.approx(abs(factors).max() ** 2, 1e-7), True)


@pytest.mark.parametrize("layout", ["field after field", "point by point"])
def test_a_wave_with_a_third_field(layout):
    """Each sine has a 3×3 system of its own."""
    of_one = np.array([[0, 1, 0], [0, -0.1, -1], [0, 1, 0]])
    of_second, of_noise = np.diag([0, 0, 1]) + np.eye(3, k=-1) * [1, 0, 0], np.zeros((3, 3))
    of_noise[1, 0], one = 1, sparse.eye_array(700)

    def kron(small, large):
        return sparse.kron(*(small, large)[:: 1 if layout == "field after field" else -1], "csr")

    drift = kron(of_one, one) + kron(of_second, second_difference(700))
    result = msdash.analyze(system=System(drift, [kron(of_noise, one)]), dt=0.01)
    inverses = [np.linalg.inv(np.eye(3) - 0.01 * (of_one - r * of_second)) for r in rates(700)[:9]]
    blocks = [np.kron(b, b) @ (np.eye(9) + 0.01 * np.kron(of_noise, of_noise)) for b in inverses]
    assert result.rho == pytest.approx(abs(np.linalg.eigvals(blocks)).max(), rel=1e-9)
    assert result.certified


def test_pure_upwind_transport():
    """The drift is one Jordan block, and the point with the strongest noise decides."""
    drift, noise = (sparse.eye_array(N, k=-1) - sparse.eye_array(N)) * N, 3 * np.sin(3 * grid(N))
    system = System(drift, [sparse.diags_array(noise)])
    result, strongest = msdash.analyze(system=system, scheme="FE", dt=1e-3), noise.max() ** 2
    assert result.rho == pytest.approx(0.1**2 + 1e-3 * strongest, rel=1e-12)
    assert result.certified


def test_the_deciding_unknown_changes_with_the_noise():
    k = np.arange(1.0, N + 1)
    noise = np.exp(-(((k - 700) / 50) ** 2)) * 30
    system = System(sparse.diags_array(-k), [sparse.diags_array(noise)])
    result = msdash.critical(system=system, dt=0.01, c_mu=1e-3)
    limits = ((1 + 0.01 * k) ** 2 - 1) / (0.01 * noise**2 + 1e-100)
    assert result.critical_c_mu == pytest.approx(limits.min(), rel=1e-9)


class TestOneFieldThatFeedsAnother:
    def system(self, drift, **others):
        one = sparse.eye_array(N // 2)
        return System(two_fields(drift, None, 10 * one, drift), **others)

    def test_the_coupling_does_not_change_rho(self):
        system = self.system(second_difference(N // 2), G=[sparse.eye_array(N)])
        result = msdash.analyze(system=system, dt=0.01)
        assert result.rho == pytest.approx(1.01 / (1 + 0.01 * rates(N // 2)[0]) ** 2, rel=1e-10)
        assert result.certified

    def test_it_does_change_the_curve(self):
        shape, gain = np.sin(np.pi * grid(N // 2)), 1 / (1 + 0.01 * rates(N // 2)[0])
        system = self.system(second_difference(N // 2), x0=np.r_[shape, 0 * shape])
        curve = msdash.simulate(system=system, dt=0.01, t_end=0.2, paths=0)
        k = np.round(curve.t / 0.01)
        expected = shape @ shape * gain ** (2 * k) * (1 + (0.1 * k * gain) ** 2)
        assert curve.exact == pytest.approx(expected, rel=1e-6)

    def test_a_conserved_mass_that_feeds_another_is_not_called_bounded(self):
        neumann = sparse.lil_array(second_difference(N // 2))
        neumann[0, 0] = neumann[-1, -1] = neumann[0, 0] / 2
        result = msdash.analyze(system=self.system(neumann.tocsr()), dt=0.01)
        assert (result.rho, result.stable) == (1, False)
        assert not result.bounded


def test_a_damped_schroedinger_equation_is_not_on_the_edge():
    """Crank–Nicolson damps its fastest mode by 1e-11, far more than rounding could."""
    one, n = sparse.eye_array(N), N
    drift = two_fields(-one, -second_difference(n), second_difference(n), -one)
    result = msdash.analyze(system=System(drift, [sparse.eye_array(2 * n)]), scheme="CN", dt=0.01)
    expected = -0.01 / abs(1 + 0.005 * (1 + 1j * rates(n)[-1])) ** 2
    assert (result.stable, result.rho_minus_one) == (True, pytest.approx(expected, rel=1e-3))


@pytest.mark.parametrize("scheme", ["sk-rock", "lawson", "split-step", "bdf2"])
def test_a_bound_below_the_truth_is_never_proved(scheme):
    """The noise drives a spot that the slow modes hardly see, and the subspace is not grown."""
    n, dt = 120, 5e-4
    spot = sparse.diags_array(60 * np.exp(-(((grid(n) - 0.1) / 0.02) ** 2)))
    matrices = {"A": second_difference(n), "G": [spot]}
    rho = msdash.analyze(system=System(**matrices), scheme=scheme, dt=dt).rho
    with limited(Limits(dense=10, full=0)):
        problem = read_problem({"scheme": scheme, "dt": dt}, MatrixModel(System(**matrices)))
        operator = moment_operator(problem)
        solver = operator.solver_at()
        solver.workspace.truncate(4)
        estimate = solver.reduced().eigenpair[0].rho
        assert estimate < rho
        for share in (0.1, 0.5, 0.99):
            bound = Fraction(estimate + share * (rho - estimate))
            assert prove(solver.reduced(), operator.spectrum, bound).is_below is not True
        assert solver.spectral_radius().high == pytest.approx(rho, abs=0.01 * (1 - estimate) + 1e-3)
