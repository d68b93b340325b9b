import pytest

from msdash.parallel import one_blas_thread
from tests.harness import Server


@pytest.fixture(autouse=True, scope="session")
def _one_blas_thread():
    """Test processes run side by side, and the matrices are small."""
    with one_blas_thread():
        yield


@pytest.fixture(scope="session")
def server():
    with Server() as running:
        yield running
