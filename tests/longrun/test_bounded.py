"""Whether the mean square stays bounded, against closed forms and powers of S formed in full."""

import numpy as np
import pytest
from scipy import linalg

from msdash import Method, System, analyze, critical
from msdash.analysis.comparison import ranked, row_of
from msdash.api import problem_of
from msdash.reporting import tabulate, wording
from msdash.schemes.catalogue import METHODS
from tests.dense import RATIONAL, Dense
from tests.longrun.systems import (
    NEUTRAL,
    J,
    chained,
    disguised,
    kronecker_matrix,
    kubo,
    laplacian,
    periodic_differences,
    powers_are_bounded,
    ring,
    wave,
)

approx = pytest.approx
NAMES = ["reversible-heun", "heun", "forward-euler", "backward-euler"]
EXCHANGE = np.array([[-1.0, 1], [1, -1]])


def test_the_ring_of_30_nodes():
    result = analyze(system=ring(30), scheme="FE", dt=0.1)
    assert (result.stable, result.bounded, result.scheme_growth_rate) == (False, True, 0)
    assert result.rho_rest == approx(0.991283, abs=1e-6)
    assert "ρ = 0.991283" in wording.explanation(result)
    ((low, high),) = critical(system=ring(30), scheme="FE").bounded_dt
    assert (low, high) == (0, approx(0.433, abs=1e-4))
    for share, is_bounded in ((0.999, True), (1.001, False)):
        assert analyze(system=ring(30), scheme="FE", dt=share * high).bounded is is_bounded


def test_periodic_transport_noise_is_bounded_up_to_the_square_of_the_mesh_width():
    first, second = periodic_differences(16)
    system = System(A=second / 2 - first / 2, G=[-(0.2**0.5) * first])
    assert critical(system=system, scheme="FE").bounded_dt == [(0, approx(1 / 16**2, rel=1e-9))]


def test_without_a_conserved_quantity_the_new_keys_repeat_the_old():
    for dt, is_stable in ((1 / 1200, True), (1 / 1100, False)):
        result = analyze(scheme="FE", dt=dt)
        assert (result.bounded, result.rho_rest) == (is_stable, result.rho)
        assert result.scheme_growth_rate == approx(np.log(result.rho) / dt)
    for c_mu in (1, 40):
        limits = critical(c_mu=c_mu)
        assert limits.bounded_dt == limits.stable_dt != []


@pytest.mark.parametrize(("seed", "scheme"), list(enumerate([*RATIONAL, *METHODS])))
@pytest.mark.slow
def test_every_scheme_against_the_powers_of_s(seed, scheme):
    rng = np.random.default_rng(seed)
    kinds = [("mass", "damped"), ("damped", "mass"), ("damped", "mass", "damped")][seed % 3]
    drift, noise = chained(rng, kinds)
    setting = {"scheme": scheme, "dt": 0.2, "calculus": ("ito", "stratonovich")[seed % 4 == 1]}
    if scheme in ("sra1", "shark", "sea"):  # They take no noise that multiplies X.
        noise = 0 * noise
        setting["c_mu"] = 0
    system = disguised(rng, drift, noise, has_mass=seed % 2, is_complex=seed % 6 == 0)
    result, matrix = analyze(system=system, **setting), kronecker_matrix(system=system, **setting)
    assert result.bounded is powers_are_bounded(matrix) is (scheme != "reversible-heun")
    if result.bounded and scheme != "bdf2":
        damped = np.flatnonzero(drift.diagonal())
        rest = System(A=drift[np.ix_(damped, damped)], G=[noise[np.ix_(damped, damped)]])
        assert result.rho_rest == approx(analyze(system=rest, **setting).rho, rel=1e-7)


@pytest.mark.parametrize("seed", [*range(13), *range(14, 21)])
def test_chains_of_neutral_and_damped_blocks(seed):
    """Crank–Nicolson keeps every invariant, so the links alone decide.

    Seed 13 gives a Jordan block so ill-conditioned that ρ(S) itself is refused.
    """
    rng = np.random.default_rng(seed)
    kinds = [*rng.choice(list(NEUTRAL), 1 + seed % 2), "damped"]
    drift, noise = chained(rng, rng.permutation(kinds), rng.choice(["", "A", "G", "AG"]))
    setting = {"system": disguised(rng, drift, noise, seed % 3 == 0), "scheme": "crank-nicolson"}
    expected = powers_are_bounded(kronecker_matrix(**setting, dt=0.3))
    assert analyze(**setting, dt=0.3).bounded is expected


@pytest.mark.parametrize(
    ("matrices", "cause"),
    [
        ({"A": [[0, 1], [0, 0]]}, "jordan block"),
        ({"A": linalg.block_diag([[0, 1e-6], [0, 0]], -1)}, "jordan block"),
        ({"A": np.kron(np.eye(2), J) + np.eye(4, k=2)}, "jordan block"),
        ({"A": np.zeros((2, 2)), "G": [[[0, 1], [0, 0]]]}, "noise"),
        ({"A": np.diag([0, -1, 0]), "G": [np.eye(3, k=1)]}, "noise"),
        ({"A": EXCHANGE, "source": [1, 0]}, "source"),
        ({"A": EXCHANGE, "source": [1e-12, 0]}, "source"),
        ({"A": EXCHANGE, "source": [1, -1], "additive": [[1, 0], [0, -1]]}, "additive noise"),
        ({"A": J, "additive": [0, 1]}, "additive noise"),
        ({"A": np.diag([0, -1]), "G": [np.eye(2, k=1)], "source": [0, 1]}, "source"),
        ({"A": EXCHANGE, "source": [1, -1], "additive": [2, -2]}, None),
        ({"A": J, "source": [0, 9.8]}, None),
        ({"A": np.diag([0, -1]), "G": [np.eye(2, k=1)]}, None),
        ({"A": np.diag([-1, 0, -1]), "G": [np.eye(3, k=1)]}, None),
    ],
)
def test_what_drives_a_conserved_direction(matrices, cause):
    system = System(**matrices)
    result = analyze(system=system, scheme="CN", dt=0.1)
    assert (result.bounded, result.unbounded_by) == (cause is None, cause)
    assert critical(system=system, scheme="CN").bounded_dt == ([] if cause else [(0, None)])


@pytest.mark.parametrize("dt", [1e-12, 1e-6, 1e-3, 0.1])
@pytest.mark.parametrize(
    ("scheme", "gain"),
    [
        ("FE", lambda y: y**2),
        ("heun", lambda y: y**4 / 4),
        ("CN", lambda y: 0),
        ("lawson", lambda y: 0),
        ("pade-1-2", lambda y: -(y**4) / (36 + 4 * y**2 + y**4)),
    ],
)
def test_the_gain_on_an_oscillator_however_small(scheme, gain, dt):
    result, expected = analyze(system=System(A=3 * J), scheme=scheme, dt=dt), gain(3 * dt)
    assert result.bounded is (expected <= 0)
    assert result.scheme_growth_rate == approx(np.log1p(expected) / dt, rel=5e-3, abs=0)
    assert ("with each step" in wording.explanation(result)) is (expected > 0)


def test_a_slow_gain_is_not_lost_beside_a_stiff_rest():
    rng = np.random.default_rng(0)
    system = disguised(rng, linalg.block_diag(J, -1e6), np.zeros((3, 3)))
    assert analyze(system=system, scheme="heun", dt=1e-6).bounded is False
    assert critical(system=system, scheme="heun").bounded_dt == []


def test_an_equation_that_grows_very_slowly_is_not_bounded():
    system = System(A=J + 1e-12 * np.eye(2))
    assert analyze(system=system, scheme="CN", dt=0.5).bounded is False
    assert not critical(system=system, scheme="CN").bounded_dt


def test_a_gain_that_a_probed_step_hides():
    def heun(f, g, x, dt, dw):
        return x + dt / 2 * (f(x) + f(x + dt * f(x)))

    result = analyze(system=System(A=J), scheme=Method(heun), dt=1e-5)
    assert result.bounded is False
    assert result.scheme_growth_rate == approx(1e-15 / 4, rel=0.05, abs=0)


@pytest.mark.parametrize(
    ("scheme", "is_split", "limit"), [("BE", True, 2), ("reversible-heun", False, 1)]
)
def test_a_wave_below_its_step_limit(scheme, is_split, limit):
    setting = {"system": wave(4, is_split), "scheme": scheme}
    limit /= np.sqrt(-np.linalg.eigvalsh(laplacian(4))[0])
    assert critical(**setting).bounded_dt == [(0, approx(limit, rel=1e-8))]
    verdicts = [analyze(**setting, dt=share * limit).bounded for share in (1e-6, 0.99, 1.01)]
    assert verdicts == [True, True, False]


@pytest.mark.slow
def test_crank_nicolson_keeps_the_norm_of_kubo_and_of_schroedinger():
    drift, noise = kubo()
    potential = np.diag([0.3, -1, 0.5])
    schroedinger = System(A=1j * laplacian(3) - potential**2 / 2, G=[1j * potential])
    for system in (System(A=drift, G=[noise]), schroedinger):
        kept, gained = (analyze(system=system, scheme=name, dt=1e-6) for name in ("CN", "FE"))
        assert (kept.bounded, kept.rho_rest, gained.bounded) == (True, 0, False)
        assert critical(system=system, scheme="CN").bounded_dt == [(0, None)]
    gained = analyze(system=System(A=drift, G=[noise]), scheme="FE", dt=1e-6)
    assert gained.scheme_growth_rate == approx(1e-6 * (1 + 0.125**2))


def test_a_lindblad_equation_keeps_its_trace():
    hamiltonian, jump, one = np.array([[1, 0.5], [0.5, -1]]), np.eye(2, k=1), np.eye(2)
    loss = jump.T @ jump
    drift = -1j * (np.kron(hamiltonian, one) - np.kron(one, hamiltonian)) + np.kron(jump, jump)
    drift -= (np.kron(loss, one) + np.kron(one, loss)) / 2
    rates = sorted(np.linalg.eigvals(drift), key=abs)[1:]
    setting = {"system": System(A=drift), "scheme": "FE"}
    assert analyze(**setting, dt=0.05).rho_rest == approx(
        max(abs(1 + 0.05 * z) for z in rates) ** 2
    )
    limit = min(-2 * z.real / abs(z) ** 2 for z in rates)
    assert critical(**setting).bounded_dt == [(0, approx(limit))]


@pytest.mark.parametrize("velocity", [0, 20])
def test_neumann_elements_on_a_graded_mesh(velocity):
    widths = np.geomspace(1e-4, 0.3, 9)
    slopes, means = (np.eye(9, 10, 1) + sign * np.eye(9, 10) for sign in (-1, 1))
    mass = (means.T * widths) @ means / 4 + (slopes.T * widths) @ slopes / 12
    drift = -(slopes.T / widths) @ slopes + velocity * slopes.T @ means / 2
    rates = sorted(linalg.eigvals(drift, mass), key=abs)[1:]
    system = System(A=drift, M=mass)
    result = analyze(system=system, dt=0.01)
    assert result.bounded
    assert result.rho_rest == approx(max(abs(1 - 0.01 * z) ** -2 for z in rates), rel=1e-6)
    limit = 2 / abs(rates[-1])
    assert critical(system=system, scheme="FE").bounded_dt == [(0, approx(limit, rel=1e-6))]


def test_a_steady_state_of_the_whole_drift_alone():
    """A + F is singular and A is not, so only the step's own matrices show the invariant."""
    setting = {"system": System(A=-np.eye(2), F=[[-1, 2], [2, -1]]), "scheme": "backward-euler"}
    result = analyze(**setting, dt=0.2)
    assert (result.bounded, result.rho_rest) == (True, approx((0.4 / 1.2) ** 2))
    assert critical(**setting).bounded_dt == [(0, approx(1.0))]
    assert Dense(**setting).rho(1.01) > 1.01


def test_a_reaction_that_cancels_the_first_mode_of_the_heat_equation():
    result = analyze(n_h=3, reaction=np.pi**2, c_mu=0, dt=0.01)
    second = (1 + 0.01 * np.pi**2) / (1 + 0.04 * np.pi**2)
    assert (result.bounded, result.rho_rest) == (True, approx(second**2))


def test_at_the_very_end_of_a_range_rounding_cannot_tell():
    result = analyze(system=System(A=[[-0.3]]), scheme="FE", dt=2 / 0.3)
    assert (result.bounded, result.rho_rest) == (None, None)
    assert "rounding cannot tell" in result.notes[-1]


def test_compare_ranks_by_the_bounded_steps():
    rows = [row_of(problem_of({"system": System(A=EXCHANGE), "scheme": name})) for name in NAMES]
    rows = ranked(rows)
    assert [row.scheme for row in rows] == NAMES[::-1]
    euler = next(row for row in rows if row.scheme == "forward-euler")
    assert (euler.stable_dt, euler.bounded_dt) == ([], [(0, approx(1))])
    assert euler.work == approx(euler.evaluations)
    assert "only bounded, for Δt < 1" in tabulate.readable_comparison([euler])[1][0]


@pytest.mark.parametrize("scheme", ["BE", "sra1", "sriw1", "bdf2", "lawson", "heun"])
@pytest.mark.parametrize(
    ("equation", "cause"),
    [
        ("dx = explicit(1) dt", "source"),
        ("dx = (y - x + 1) dt + dW; dy = (x - y - 1) dt - dW", None),
        ("dx = (y - x) dt + dW1; dy = (x - y) dt - dW2", "additive noise"),
    ],
)
def test_constant_terms_of_a_typed_equation(equation, cause, scheme):
    result = analyze(equation=equation, scheme=scheme)
    assert (result.bounded, result.unbounded_by) == (cause is None, cause)


@pytest.mark.parametrize(("level", "is_bounded"), [(2, True), (2.001, False)])
def test_noise_that_vanishes_at_the_steady_state_feeds_nothing(level, is_bounded):
    equation = f"dx = (y - {level}) dW; dy = (2 - y) dt"
    assert analyze(equation=equation).bounded is is_bounded
