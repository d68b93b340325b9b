"""Large sparse systems that conserve a mass, against the eigenvalues of the periodic Laplacian."""

import numpy as np
import pytest
from scipy import sparse

from msdash import System, analyze

N = 1100
SHIFT = sparse.eye_array(N, k=1, format="csr") + sparse.eye_array(N, k=1 - N, format="csr")
FIRST, SECOND = (SHIFT - SHIFT.T) * N / 2, (SHIFT + SHIFT.T - 2 * sparse.eye_array(N)) * N**2
SINE = np.sin(2 * np.pi * np.arange(N) / N)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"source": SINE, "additive": SINE}, None),
        ({"source": SINE + 0.01}, "source"),
        ({"additive": SINE + 0.01}, "additive noise"),
    ],
)
def test_constant_terms(terms, cause):
    result = analyze(system=System(A=SECOND, **terms))
    assert (result.bounded, result.unbounded_by) == (cause is None, cause)


def test_undamped_transport_is_left_undecided():
    result = analyze(system=System(A=FIRST), scheme="CN", dt=0.01)
    assert (result.rho, result.growth_rate, result.bounded, result.rho_rest) == (1, 0, None, None)
