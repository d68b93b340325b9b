"""What stands in for a factorisation, and where one is freed."""

import threading

import numpy as np
import pytest
from numpy.polynomial import Chebyshev
from scipy import sparse

import msdash
from msdash.core.budget import OverBudgetError, budget, check_budget
from msdash.linalg.factorisations import SMALLEST_FOR_SERIES, definite, factorised
from msdash.linalg.series import inverse_and_root
from msdash.verify.minorant import LEVEL, minorants
from tests.large.families import consistent_mass, second_difference
from tests.meshes import assembled, l_shape


def test_factors_are_freed_in_the_thread_that_made_them(monkeypatch):
    """SciPy leaks them otherwise."""
    threads = []

    class Factors:
        def __init__(self, *_, **__):
            threads.append(threading.get_ident())

        def __del__(self):
            threads.append(threading.get_ident())

    monkeypatch.setattr("msdash.linalg.factorisations.splu", Factors)
    kept = [factorised(consistent_mass(5))]
    assert len(threads) == 1
    (other := threading.Thread(target=kept.clear)).start()
    other.join()
    made, freed = threads
    assert made == freed != threading.get_ident()


def test_a_factorisation_counts_against_the_budget(monkeypatch):
    monkeypatch.setattr("time.thread_time", lambda: 5.0 * threading.current_thread().daemon)
    with budget(4), pytest.raises(OverBudgetError):
        factorised(consistent_mass(5)), check_budget()


@pytest.mark.parametrize("name", ["graded triangles", "cubes"])
def test_the_series_for_a_mass_matrix(name):
    line = consistent_mass(7)
    cubes = sparse.kron(sparse.kron(line, line), line, "csr")
    mass = cubes if name == "cubes" else sparse.csr_array(assembled(l_shape(1, 5), 0)[1])
    inverse, root = (f(np.eye(mass.shape[0])) for f in inverse_and_root(mass))
    expected = np.linalg.inv(mass.toarray())
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    assert abs((inverse - expected) / scale).max() < 1e-12
    assert abs((root @ root.T - expected) / scale).max() < 1e-12


def test_one_negative_eigenvalue_of_a_large_mass_is_found():
    n = SMALLEST_FOR_SERIES
    mass = sparse.lil_array(consistent_mass(n))
    mass[777, 778] = mass[778, 777] = 0.63
    assert np.linalg.eigvalsh(mass[760:800, 760:800].toarray())[0] < 0
    with pytest.raises(msdash.InputError, match="M is not positive definite"):
        msdash.analyze(system=msdash.System(second_difference(n), M=mass.tocsr()))


def test_the_blocks_of_a_two_step_certificate():
    weights, matrix = np.array([[2, -0.5], [-0.5, 1]]), sparse.csr_array(consistent_mass(3000))
    blocks, right = definite(matrix).blocks(weights), np.random.default_rng(0).random((6000, 3))
    assert blocks.matrix @ blocks.solve(right) == pytest.approx(right, abs=1e-12)
    assert blocks.solve(right)[:3000] == pytest.approx(
        definite(matrix).solve(2 * right[:3000] - right[3000:] / 2)
    )
    # Each half of the start, whitened, is standard normal and independent of the other.
    halves = np.linalg.solve(np.linalg.cholesky(weights), blocks.draw(0).reshape(2, -1))
    assert halves @ matrix @ halves.T / 3000 == pytest.approx(np.eye(2), abs=5 * (2 / 3000) ** 0.5)


@pytest.mark.parametrize("stages", [2, 7, 40])
def test_a_minorant_holds_between_its_samples(stages):
    first, centre = Chebyshev.basis(stages), 1 + 0.05 / stages**2
    slope = first(centre) / first.deriv()(centre)

    def gaps(u):
        return 0.999 - (first(centre - slope * u) / first(centre)) ** 2

    reach, weights = (1 + centre) / slope, np.array([2.0, 16, 32, 500])
    found = minorants(gaps, stages, (1e-3, reach), weights)
    u = np.r_[np.linspace(0, reach, 400_001), np.geomspace(1e-9, 1, 10_000)]
    for each in found:
        needed = -(gaps(u) * (each.weight * u + 1) - LEVEL * u).min()
        assert needed <= each.dip <= 1.5 * needed
