"""Dirichlet rows as codes leave them, against the eigenvalues of the inner unknowns."""

import numpy as np
import pytest
from scipy import linalg

import msdash

NODES, ENDS = 10, [0, 9]
NEIGHBOURS = np.eye(NODES, k=1) + np.eye(NODES, k=-1)
STIFFNESS = 0.09 * (2 * np.eye(NODES) - NEIGHBOURS)
MASS = (4 * np.eye(NODES) + NEIGHBOURS) / 54


def cleared(matrix, diagonal, columns=True):
    matrix = matrix.copy()
    matrix[ENDS] = 0
    if columns:
        matrix[:, ENDS] = 0
    matrix[ENDS, ENDS] = diagonal
    return matrix


MASSES = {
    "untouched": MASS,
    "lumped": np.diag(MASS.sum(axis=1)),
    "small": cleared(MASS, 1e-4),
    "rows only": cleared(MASS, 0.5, columns=False),
    "none": None,
}


@pytest.mark.parametrize("mass", MASSES)
@pytest.mark.parametrize("columns", [True, False])
@pytest.mark.parametrize("diagonal", [-1, 1, -250, (-3, -7), 0], ids=str)
def test_cleared_rows_are_announced_and_can_be_removed(diagonal, columns, mass):
    system = msdash.System(cleared(-STIFFNESS, diagonal, columns), M=MASSES[mass])
    inner = np.eye(NODES) if MASSES[mass] is None else MASSES[mass]
    rates = linalg.eigvalsh(STIFFNESS[1:-1, 1:-1], inner[1:-1, 1:-1])
    setting = {"system": system, "scheme": "FE", "dt": 0.3}
    removed = msdash.analyze(**setting, boundary_rows="remove")
    assert removed.rho == pytest.approx(max((1 - 0.3 * rates) ** 2))
    assert "(1, 10) look like a Dirichlet" in " ".join(msdash.analyze(**setting).notes)


@pytest.mark.parametrize(
    "drift",
    [
        [[-10, 10, 0], [28, -1, 0], [0, 0, -8 / 3]],
        np.diag([-1.0, -2, -3, -4]),
        np.eye(6, k=-1) - 2 * np.eye(6),
    ],
    ids=["Lorenz", "diagonal", "upwind"],
)
def test_an_uncoupled_row_of_an_ode_is_no_boundary(drift):
    assert "Dirichlet" not in " ".join(msdash.analyze(system=msdash.System(drift)).notes)
