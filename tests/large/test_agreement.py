"""Against the dense solver, on systems that are small enough for both."""

import pytest

import msdash
from tests.large.agreement import SCHEMES, faults, label, question
from tests.large.families import as_sparse, dense_and_sparse

KINDS = ["transport", "wave", "rough_noise", "swirl", "reaction_diffusion"]


@pytest.mark.parametrize("seed", range(len(SCHEMES)), ids=map(label, SCHEMES))
def test_every_method(seed):
    matrices, setting = question(KINDS[seed % len(KINDS)], SCHEMES[seed], seed, 64)
    dense, large = dense_and_sparse(msdash.analyze, matrices, **setting)
    assert faults(large, dense.rho, dense.growth_rate) == []
    assert (large.rho, large.stable) == (pytest.approx(dense.rho, rel=1e-7), dense.stable)
    assert large.certified or not large.stable


@pytest.mark.slow
def test_compare():
    matrices, _ = question("heat", {"scheme": "heun"}, 0, 14)
    dense, large = dense_and_sparse(msdash.compare, matrices, dt=1e-3)
    found = {(row.scheme, row.integrator): row for row in large}
    for row in dense:
        own = found[row.scheme, row.integrator]
        assert (own.label, own.reason, own.stable) == (row.label, None, row.stable)
        assert own.rho == pytest.approx(row.rho, rel=1e-6)
        assert (own.largest_dt or 0) == pytest.approx(row.largest_dt or 0, rel=1e-6)


def test_the_critical_values_of_a_wave():
    matrices, _ = question("wave", {"scheme": "BE"}, 0, 40)
    dense, large = dense_and_sparse(msdash.critical, matrices, scheme="FE", dt=1e-4)
    assert large.stable_dt == [pytest.approx(dense.stable_dt[0], rel=1e-6)]
    assert large.critical_c_mu == pytest.approx(dense.critical_c_mu, rel=1e-6)
    assert large.equation_c_mu == pytest.approx(dense.equation_c_mu, rel=1e-6)


class TestASubspaceThatIsTooSmall:
    @pytest.fixture
    def case(self, monkeypatch):
        monkeypatch.setattr("msdash.moments.projected.subspace.MAX_RANK", 18)
        return question("rough_noise", {"scheme": "BE"}, 1, 80)

    def test_full_moments_take_over(self, case):
        dense, large = dense_and_sparse(msdash.analyze, case[0], full=80, **case[1])
        assert (large.rho, large.growth_rate) == pytest.approx((dense.rho, dense.growth_rate), 1e-9)
        assert large.certified

    def test_beyond_them_there_are_bounds_and_no_value(self, case):
        dense, large = dense_and_sparse(msdash.analyze, case[0], full=79, **case[1])
        assert (large.rho, large.rho_minus_one, large.stable) == (None, None, dense.stable)
        assert large.rho_low < dense.rho < large.rho_high
        for words in ("did not converge", "does not have a low rank", "Try a coarser grid"):
            assert words in large.notes[-1]

    def test_full_moments_have_a_ration_too(self, case, monkeypatch):
        monkeypatch.setattr("msdash.moments.projected.reduced._WHOLE_ALLOWANCE", 80**3)
        dense, large = dense_and_sparse(msdash.analyze, case[0], full=80, **case[1])
        assert (large.rho, large.stable) == (None, dense.stable)
        assert large.rho_low < dense.rho < large.rho_high

    def test_no_range_is_made_of_estimates(self, case):
        with pytest.raises(msdash.ConvergenceError, match=r"low rank.*Try a coarser grid"):
            as_sparse(msdash.critical, case[0], **case[1])


def test_a_reduced_problem_has_a_limit_on_its_work(monkeypatch):
    monkeypatch.setattr("msdash.moments.projected.reduced._ALLOWANCE", 2 * 60**2)
    matrices, setting = question("swirl", {"scheme": "BE"}, 0, 400)
    result = as_sparse(msdash.analyze, matrices, **setting)
    assert (result.rho, result.stable) == (None, None)
    assert "No bound is proved" in result.notes[-1]
