import pytest

from msdash.core.parallel import one_blas_thread
from tests.harness import Server


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`make quick` leaves out the tests that need a browser or a server."""
    for item in items:
        if {"browser", "server"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True, scope="session")
def _one_blas_thread():
    """Test processes run side by side, and the matrices are small."""
    with one_blas_thread():
        yield


@pytest.fixture(scope="session")
def server(tmp_path_factory, worker_id):
    """One for each test process. They share a cache, so that the paper's figures are drawn once."""
    folder = tmp_path_factory.getbasetemp()
    with Server(cache_dir=folder if worker_id == "master" else folder.parent) as running:
        yield running
