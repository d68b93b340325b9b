"""Matrices, grids, noise modes and equilibria, each against a construction of its own."""

import numpy as np
import pytest
from scipy import sparse

from msdash.models.model import NoAnswerError
from msdash.models.typed.equation import Equation
from msdash.models.typed.equilibrium import find_equilibrium
from msdash.models.typed.functions import SMOOTH
from msdash.models.typed.grid import Grid, Line, difference
from msdash.models.typed.linearisation import grows_superlinearly, linearise
from msdash.models.typed.noise_modes import eigenfunctions, noise_modes
from msdash.models.typed.semidiscrete import SemiDiscrete

CONDITIONS = ("dirichlet", "neumann", "periodic")


def discretised(text, n_h=6, alpha=3.0):
    equation = Equation(text)
    return SemiDiscrete(equation.expanded, equation.values, n_h, alpha, n_h)


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def by_hand(condition, n, length):
    """The points, the spacing, and the first and second differences."""
    h = length / (n + 1 if condition == "dirichlet" else n)
    first, second = (
        np.eye(n, k=1) - np.eye(n, k=-1),
        np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n),
    )
    if condition == "periodic":
        first[0, -1], first[-1, 0], second[0, -1], second[-1, 0] = -1, 1, 1, 1
    if condition == "neumann":
        first[0, 0], first[-1, -1], second[0, 0], second[-1, -1] = -1, 1, -1, -1
    points = h * (np.arange(n) + {"dirichlet": 1, "neumann": 0.5, "periodic": 0}[condition])
    return points, h, first / (2 * h), second / h**2


@pytest.mark.parametrize("seed", range(8))
def test_random_systems_give_the_matrices_that_they_were_written_from(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 5)
    a, f, g1, g2 = rng.normal(size=(4, n, n + 1)).round(3)

    def affine(row):
        return " + ".join([*(f"{c}*x{k}" for k, c in enumerate(row[:-1])), str(row[-1])])

    lines = [
        f"dx{j} = ({affine(a[j])} + explicit({affine(f[j])})) dt + ({affine(g1[j])}) dW1 "
        f"+ ({affine(g2[j])}) dB"
        for j in range(n)
    ]
    system = discretised("\n".join(lines))
    linear = linearise(system, rng.normal(size=n), "")
    assert system.is_linear
    parts = linear.implicit, linear.explicit, *(noise for noise, _ in linear.noises)
    for part, expected in zip(parts, (a, f, g1, g2), strict=True):
        assert np.array_equal(np.c_[part.matrix, part.constant], expected)


@pytest.mark.parametrize("seed", range(9))
def test_random_fields_on_rectangles(seed):
    rng, n = np.random.default_rng(seed), (4, 7)[seed % 2]
    sides = CONDITIONS[seed % 3], CONDITIONS[seed // 3]
    (x, hx, dx, dxx), (y, hy, dy, dyy) = by_hand(sides[0], n, 2), by_hand(sides[1], n, 3)
    one, c = np.eye(n), rng.uniform(0.5, 2, 4).round(2)
    system = discretised(
        f"du = ({c[0]}*u_xx + x*y*v_y + u_xy - u*u_x) dt; dv = ({c[1]}*laplace(v) - u_xxxx + "
        f"{c[2]}*u_yyy + {c[3]}*v^2) dt; x in [0, 2], {sides[0]}; y in [0, 3], {sides[1]}",
        n,
    )
    u, v = rng.normal(size=(2, n * n))
    ux = np.kron(dx, one)
    expected = np.block([
        [c[0] * np.kron(dxx, one) + np.kron(dx, dy) - np.diag(ux @ u) - u[:, None] * ux,
         np.kron(x, y)[:, None] * np.kron(one, dy)],
        [-np.kron(dxx @ dxx, one) + c[2] * np.kron(one, dy @ dyy),
         c[1] * (np.kron(dxx, one) + np.kron(one, dyy)) + np.diag(2 * c[3] * v)],
    ])  # fmt: skip
    assert dense(system.drift_jacobian(np.r_[u, v])) == pytest.approx(expected, abs=1e-10)
    assert system.grid.cell == pytest.approx(hx * hy)


@pytest.mark.parametrize("name", SMOOTH)
def test_each_derivative_against_a_complex_step(name):
    point = 1.3 if name == "acosh" else 0.3
    slope = discretised(f"dx = x^x*{name}(x) dt").drift_jacobian(np.array([point]))
    z = point + 1e-30j
    assert slope[0, 0] == pytest.approx((z**z * SMOOTH[name](z)).imag * 1e30, rel=1e-12)


@pytest.mark.parametrize("condition", CONDITIONS)
def test_derivatives_of_expressions_have_the_compact_conservative_form(condition):
    _, h, _, second = by_hand(condition, 8, 1)
    u = np.random.default_rng(0).normal(size=8)
    system = discretised(f"du = laplace(u^3 - u - laplace(u)) dt; x in [0, 1], {condition}", 8)
    assert system.drift(u) == pytest.approx(second @ (u**3 - u - second @ u))
    matrix = discretised(f"du = ((1 + x)*u_x)_x dt; x in [0, 1], {condition}", 8).drift_jacobian(u)
    assert matrix == pytest.approx(matrix.T)
    assert np.diag(matrix, 1) * h**2 == pytest.approx(1 + by_hand(condition, 8, 1)[0][:-1] + h / 2)
    assert (abs(matrix.sum(axis=0)).max() < 1e-10) == (condition != "dirichlet")


@pytest.mark.parametrize("n", [6, 7])
@pytest.mark.parametrize("condition", CONDITIONS)
def test_noise_modes_are_the_laplacians_orthonormal_eigenfunctions(condition, n):
    line = Line("x", -1, 2, condition, n)
    modes, grid = eigenfunctions(line, n), Grid((line,))
    assert line.spacing * modes.T @ modes == pytest.approx(np.eye(n))
    diagonal = -line.spacing * modes.T @ difference(grid, (2,), (0,)) @ modes
    assert diagonal == pytest.approx(np.diag(np.linalg.eigvalsh(-by_hand(condition, n, 3)[3])))
    white = dense(noise_modes(grid, "x", 0.0, n))
    assert white @ white.T == pytest.approx(modes @ modes.T)
    assert noise_modes(grid, "x", 2.0, 3) == pytest.approx(modes[:, :3] / [1, 2, 3])


def test_a_real_unknown_beside_a_complex_one_stays_real():
    system = discretised("dE = (1 + 2i)*(N - 1)*E dt; dN = (2 - N - N*E*conj(E)) dt + |E|^2 dW")
    state = np.array([0.6, 1, 0.8])  # re E, N, im E
    assert system.layout.by_name(state) == {"E": 0.6 + 0.8j, "N": 1}
    expected = [[0, -1, 0], [-1.2, -2, -1.6], [0, 2, 0]]
    assert system.drift_jacobian(state) == pytest.approx(np.array(expected))
    assert system.coefficients[0].jacobian(state)[1] == pytest.approx([1.2, 0, 1.6])


@pytest.mark.parametrize(
    ("text", "guess", "expected"),
    [
        ("dx = 3x*(1 - x/10) dt", [9], [10]),
        ("dx = x*(1e-5 - x) dt", [1], [1e-5]),
        ("dx = (1 - x^2) dt", [0], [1]),
        ("dx = x*log(5/x) dt", [0], [5]),
        ("dx = (1e12 - x^2/1e12) dt", [1], [1e12]),
        ("dx = -x^3 dt", [1], [0]),
        ("dx = -(x^2 - 2x + 1) dt", [3], [1]),
        ("dx = v dt; dv = -sin(x) dt", [1.5, 0], [0, 0]),
        ("dx = (y^2 - x) dt; dy = (x - y^2) dt", [6, 0], [4, 2]),
        (
            "dx = 10(y - x) dt; dy = (x*(28 - z) - y) dt; dz = (x*y - 8/3*z) dt",
            [5, 5, 20],
            [72**0.5, 72**0.5, 27],
        ),
        ("dx = (1 + x^2) dt", [0], None),
        ("dx = exp(-x) dt", [0], None),
        ("dx = (2 + sin(x)) dt", [0], None),
        ("dx = 1/x dt", [1], None),
        ("dx = (1e-9 + x^2) dt", [1], None),
    ],
)
def test_equilibria(text, guess, expected):
    found = find_equilibrium(discretised(text), np.array(guess, float))
    assert found is None if expected is None else found == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("n_h", [10, 200])
def test_the_equilibrium_keeps_the_mass_of_the_start(n_h):
    text = "du = laplace(u^3 - u - laplace(u)/2) dt; x in [0, 1], neumann; u(x, 0) = 0.2 + x*x/4"
    system = discretised(text, n_h)
    assert find_equilibrium(system, system.start) == pytest.approx(system.start.mean(), rel=1e-6)


@pytest.mark.parametrize("n_h", [15, 16, 31, 101])
def test_the_mass_is_kept_past_a_nearly_singular_jacobian(n_h):
    text = "du = (0.01*u_xx - u*u_x) dt; x in [0, 1], periodic; u(x, 0) = sin(2*pi*x)"
    system = discretised(text, n_h)
    assert find_equilibrium(system, system.start).mean() == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("drift", "point", "slope"),
    [
        *((text, 0, None) for text in ("sqrt(x)", "abs(x)", "sign(x)", "max(x, 0)", "x^(1/3)")),
        ("sqrt(1 - x)", 1 - 2e-16, None),
        ("abs(x - 0.3)", 0.1 + 0.2, None),
        ("x*log(x)", 0, None),
        ("x*abs(x) - x", 0, -1),
        ("x*sqrt(x^2) - x", 0, -1),
        ("x^1.5 + 2x", 0, 2),
        ("x*sqrt(x)", 0, 0),
        ("abs(x)", -2, -1),
        ("sqrt(x)", 1e-8, 5000),
        ("0*sqrt(x) + x", 0, 1),
    ],
)
def test_a_missing_derivative_is_told_from_a_removable_gap(drift, point, slope):
    system, state = discretised(f"dx = ({drift}) dt"), np.array([point], float)
    if slope is None:
        with pytest.raises(NoAnswerError, match=r"the drift has no .* at the point"):
            linearise(system, state, "the point")
    else:
        assert linearise(system, state, "").implicit.matrix == pytest.approx(slope, abs=1e-12)


@pytest.mark.parametrize(
    ("drift", "grows"),
    [
        *(("x - x^3", True), ("x*log(x)", True), ("-x*abs(x)", True), ("exp(x)", True)),
        *(("-x", False), ("x*sin(x)", False), ("x^3/(1 + x^2)", False), ("0*x^3 - x", False)),
        *(("exp(-x^2)", False), ("sqrt(x)", False), ("sin(x)", False)),
    ],
)
def test_superlinear_growth(drift, grows):
    assert grows_superlinearly(discretised(f"dx = ({drift}) dt")) == grows
