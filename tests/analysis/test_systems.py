import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import msdash
from msdash import InputError, System
from msdash.models.examples import EXAMPLES, advection_diffusion, heat_2d
from tests.cases import random_system
from tests.dense import Dense, heat_matrices


@pytest.mark.parametrize("scheme", ["BE", "CN", "FE"])
@pytest.mark.parametrize("dt", [0.15, 0.00067])
def test_the_heat_equation_entered_as_matrices(scheme, dt):
    m = heat_matrices({"space": "fem"})
    system = System(sparse.csr_array(m.A), m.G, M=m.M, x0=m.x0)
    p = {"scheme": scheme, "dt": dt, "c_mu": 30}
    own, built_in = msdash.analyze(system=system, **p), msdash.analyze(space="fem", **p)
    assert own.rho == approx(built_in.rho, rel=1e-9)
    assert own.deciding_mode == built_in.deciding_mode


@pytest.mark.parametrize("theta", [0, 0.3, 0.5, 1])
def test_rotating_noise_has_the_scalar_factor(theta):
    lam, sigma, epsilon, dt = -3, 0.8, 1.7, 0.3
    system = System(lam * np.eye(2), [sigma * np.eye(2), epsilon * np.array([[0, -1], [1, 0]])])
    x, y = lam * dt, (sigma**2 + epsilon**2) * dt
    expected = ((1 + (1 - theta) * x) ** 2 + y) / (1 - theta * x) ** 2
    assert msdash.analyze(system=system, theta=theta, dt=dt).rho == approx(expected, rel=1e-12)


def test_a_non_normal_system_grows_before_it_decays():
    system = EXAMPLES["non-normal"].build()
    result, run = msdash.analyze(system=system), msdash.simulate(system=system, paths=0, t_end=40)
    assert result.rho < 1 < result.norm
    assert run.exact.max() > 5
    assert run.exact[-1] < 0.01


def test_stable_steps_can_form_several_intervals():
    p = {"system": System([[-1]], [[[0.1]]]), "scheme": "rational"}
    p |= {"numerator": [1, 1, 0.12], "denominator": [1]}
    (_, first), (second, third) = msdash.critical(**p).stable_dt
    assert [Dense(**p).rho(dt) for dt in (first, second, third)] == approx([1, 1, 1])
    assert first < second < third


def test_a_narrow_gap_between_intervals_is_found():
    p = {"n_h": 1, "nu": "1/pi^2", "c_mu": 0, "numerator": [1, 1, 0.124999], "denominator": [1]}
    (_, first), (second, _) = msdash.critical(**p).stable_dt
    assert [first, second] == approx(sorted(np.roots([0.124999, -1, 2])))


def test_an_oscillator_has_complex_eigenvalues_and_a_step_limit():
    system = System([[-1, 5], [-5, -1]], [np.eye(2)])
    assert msdash.spectrum(system=system).rates == approx([1 - 5j, 1 + 5j])
    assert msdash.critical(system=system, scheme="FE").stable_dt == [(0, approx(1 / 26))]


def test_energy_conservation_is_on_the_boundary():
    system = System([[0, 3.3], [-3.3, 0]])
    for dt in (1e-9, 0.1, 50):
        assert msdash.analyze(system=system, scheme="CN", dt=dt).rho_minus_one == 0
    assert msdash.critical(system=system, scheme="CN").stable_dt == []
    assert msdash.analyze(system=system, scheme="BE").stable


def test_insulated_ends_leave_a_mode_undamped():
    laplacian = np.diff(np.eye(9), axis=0)
    result = msdash.analyze(system=System(-81.1 * laplacian.T @ laplacian))
    assert (result.rho, result.stable, result.cause) == (1, False, "drift")


@pytest.mark.parametrize("upstream", [0.0, 0.02, 0.3])
def test_advection_does_not_spoil_the_eigenvalues(upstream):
    n, dt = 80, 0.5
    a = np.diag(np.ones(n - 1), -1) + upstream * np.eye(n, k=1) - (1 + upstream) * np.eye(n)
    rate = 1 + upstream - 2 * np.sqrt(upstream) * np.cos(np.pi / (n + 1))
    result = msdash.analyze(system=System(a, [0.5 * np.eye(n)]), dt=dt)
    assert result.growth_rate == approx(0.25 - 2 * rate, rel=1e-8)
    assert result.rho == approx((1 + 0.25 * dt) / (1 + dt * rate) ** 2, rel=1e-8)


@pytest.mark.parametrize("size", [2, 15])
@pytest.mark.parametrize("dt", [1e-12, 1e6])
def test_extreme_steps_keep_the_sign(size, dt):
    system = random_system(np.random.default_rng(size), size, mass=True, forcing=False)
    limit = msdash.critical(system=system, dt=0.1, scheme="CN").equation_c_mu
    for factor in (0.999, 1.001):
        result = msdash.analyze(system=system, scheme="CN", dt=dt, c_mu=limit * factor)
        assert result.stable == (factor < 1)


@pytest.mark.parametrize(
    "system", [advection_diffusion(24), heat_2d(6, 4)], ids=["general", "modal"]
)
def test_larger_systems_against_dense(system):
    p = {"system": system, "integrator": "milstein", "dt": 0.01, "c_mu": 3}
    dense, result = Dense(**p), msdash.analyze(**p)
    assert result.rho == approx(dense.rho(), rel=1e-8)
    assert result.norm == approx(np.linalg.norm(dense.matrix(), 2), rel=1e-8)
    assert abs(msdash.spectrum(**p).leading[0]) == approx(dense.rho(), rel=1e-7)


def test_sparse_noise_agrees_with_its_rotated_dense_copy():
    system = advection_diffusion(70, viscosity=0.5)
    q = np.linalg.qr(np.random.default_rng(0).standard_normal((70, 70)))[0]
    rotated = System(q @ system.A @ q.T, [q @ g @ q.T for g in system.G])
    results = [msdash.analyze(system=s, c_mu=5) for s in (system, rotated)]
    assert results[0].rho == approx(results[1].rho, rel=1e-9)
    assert results[0].norm == approx(results[1].norm, rel=1e-9)


def test_noise_that_misses_the_slowest_mode():
    for a in (np.diag(-np.arange(1.0, 16)), np.diag(-np.arange(1.0, 16)) + np.eye(15, k=1)):
        system = System(a, [np.diag([0] + [1] * 14)])
        for c_mu, rate in ((1, -2), (3, -1), (5, 1)):
            assert msdash.analyze(system=system, c_mu=c_mu).growth_rate == approx(rate)


def test_a_pole_on_the_spectrum_is_refused():
    with pytest.raises(InputError, match="pole on the spectrum"):
        msdash.analyze(system=System([[2, 1], [0, -1]]), dt=0.5)


def test_heat_parameters_are_refused_for_a_system():
    with pytest.raises(InputError, match="n_h: '7' belongs to the heat equation"):
        msdash.analyze(system=System([[-1]]), n_h=7)


@pytest.mark.parametrize("size", [3, 14])
def test_the_bare_recursion(size):
    d, *noise = np.random.default_rng(size).standard_normal((3, size, size)) / np.sqrt(3 * size)
    matrix, result = sum(np.kron(m, m) for m in (d, *noise)), msdash.analyze_recursion(d, noise)
    assert result.rho == approx(abs(np.linalg.eigvals(matrix)).max(), rel=1e-9)
    assert result.norm == approx(np.linalg.norm(matrix, 2), rel=1e-9)
    with pytest.raises(InputError, match="noise1 is 2×2, but d_det is"):
        msdash.analyze_recursion(d, [np.eye(2)])


@pytest.mark.parametrize(
    "p",
    [
        {
            "system": random_system(np.random.default_rng(5), 4, True, True),
            "integrator": "milstein",
        },
        {"space": "fem", "n_h": 5, "c_mu": 50, "scheme": "crank-nicolson"},
        {"n_h": 4, "c_mu": 10},
    ],
)
def test_unequal_steps(p):
    steps, dense = [0.1, 0.02, 0.3, 0.02, 0.05], Dense(**p)
    product, result = np.eye(len(dense.x0) ** 2), msdash.analyze_steps(steps, **p)
    for index, dt in enumerate(steps, 1):
        product = dense.matrix(dt) @ product
        assert result.mean_square[index] == approx(dense.mean_square(product), rel=1e-9)
    assert result.product_norm == approx(np.linalg.norm(product, 2), rel=1e-9)
    assert result.t[-1] == approx(0.49)


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ({"A": [[1, 2]]}, "A has shape 1×2; it must be square"),
        ({"A": [[1, 2], [3]]}, "A has rows of different lengths"),
        ({"A": [["x"]]}, "A has entries that are not numbers"),
        ({"A": []}, "A has shape 0"),
        ({"G": [np.eye(2), np.eye(3)]}, "G2 is 3×3, but A is 2×2"),
        ({"F": [[1, np.nan], [0, 1]]}, r"F has the entry NaN at \(1, 2\)"),
        ({"M": [[1, 2], [2, 1]]}, "M is not positive definite"),
        ({"M": [[1, 1], [1, 1]]}, "M is not positive definite"),
        ({"M": [[1, 0.1], [0, 1]]}, "M is not symmetric"),
        ({"x0": [1, 2, 3]}, "x0 has shape 3; it needs 2 entries"),
        ({"x0": [0, 0]}, "x0 is zero"),
        ({"A": sparse.coo_array((10**9, 10**9))}, "the limit is 1024 unknowns"),
        ({"G": [np.eye(2)] * 257}, "the limit is 256"),
    ],
)
def test_bad_matrices_are_named(matrices, message):
    with pytest.raises(InputError, match=message):
        System(**{"A": -np.eye(2)} | matrices)
