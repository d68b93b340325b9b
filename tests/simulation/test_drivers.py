import numpy as np
import pytest
from scipy import stats

from msdash.simulation.batches import stream
from msdash.simulation.drivers import CompoundPoisson, NormalInverseGaussian, Wiener, joint_moments
from msdash.simulation.normals import standard_normals

COUNT = 10**6


def agrees(samples, mean):
    return abs(samples.mean() - mean) < 4 * samples.std() / np.sqrt(samples.size)


def test_the_normals_are_normal_into_the_tails_and_independent():
    draws = standard_normals(stream(0, 0), (2, 2 * COUNT)).astype(float)
    assert stats.kstest(draws[:, ::8].ravel(), "norm").pvalue > 1e-3
    for level in (2, 3, 4):
        assert agrees(abs(draws) > level, 2 * stats.norm.sf(level))
    neighbours = draws[0, ::2] * draws[0, 1::2]  # They come from one raw word.
    assert agrees(neighbours, 0)
    assert agrees(neighbours**2, 1)


def test_every_cell_in_turn_gives_the_normal_moments_and_a_whole_tail():
    class InTurn:
        bit_generator = property(lambda self: self)
        random = np.random.default_rng(0).random

        def random_raw(self, count):
            return np.arange(4 * count).astype(np.uint16).view(np.uint64)

    draws, edge = standard_normals(InTurn(), (100, 2**16)).astype(float), stats.norm.isf(2**-11)
    inner, tail = draws[0, 64:], draws[:, :64].ravel()
    for order, tolerance in ((2, 1e-8), (4, 1e-6)):
        exact = stats.truncnorm(-edge, edge).moment(order)
        assert np.mean(inner**order) == pytest.approx(exact, rel=tolerance)
    assert inner.sum() == np.sign(tail).sum() == 0
    assert stats.kstest(abs(tail), stats.truncnorm(edge, np.inf).cdf).pvalue > 1e-3


def test_the_nig_increments_follow_scipys_law():
    jumps = 0.5
    draws = NormalInverseGaussian(jumps).increments(stream(0, 1), (100_000,))
    law = stats.norminvgauss(jumps, 0, scale=jumps**0.5)
    assert stats.ks_2samp(draws, law.rvs(100_000, random_state=0)).pvalue > 1e-3


def test_the_poisson_variation_is_the_sum_of_the_squared_jumps():
    jumps, rng = 1.5, np.random.default_rng(2)
    sizes = rng.normal(0, jumps**-0.5, (100_000, 15))
    sizes *= np.arange(15) < rng.poisson(jumps, (100_000, 1))
    total, squares = sizes.sum(axis=1), (sizes**2).sum(axis=1)
    increments, variation = CompoundPoisson(jumps).with_variation(stream(0, 2), (100_000,))
    pairs = (
        (increments, total),
        (variation, squares),
        (increments**2 - variation, total**2 - squares),
    )
    for ours, literal in pairs:
        assert stats.ks_2samp(ours.round(9), literal.round(9)).pvalue > 1e-3


@pytest.mark.parametrize("driver", [Wiener(1), CompoundPoisson(3)])
def test_the_joint_moments_behind_the_true_standard_error(driver):
    increments, variation = (x.astype(float) for x in driver.with_variation(stream(0, 3), (COUNT,)))
    iterated, moments = (increments**2 - variation) / 2, joint_moments(driver)
    for a, b in np.ndindex(5, 5):
        if 0 < a + b <= 4:
            assert agrees(increments**a * iterated**b, moments[a, b]), (a, b)
