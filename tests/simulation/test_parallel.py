"""One seed, the same bits: on threads, and on a real Dask cluster that loses a worker."""

import sys
from contextlib import ExitStack

import numpy as np
import pytest
from distributed import Client

import msdash
from msdash.models.examples import non_normal
from msdash.models.reading import read_problem
from msdash.simulation.batches import Run, stream
from tests.harness import Process, free_port

CASES = [
    {"paths": 100_000, "t_end": 0.4},
    {"paths": 20_000, "t_end": 0.4, "space": "fem", "integrator": "milstein", "driver": "poisson"},
    {"paths": 50_000, "t_end": 0.4, "system": non_normal()},
]


def bits(run):
    return run.estimate.tobytes(), run.std_error.tobytes(), run.reliable.tobytes()


@pytest.mark.parametrize("case", CASES)
def test_any_number_of_threads_gives_the_same_bits(case):
    results = {bits(msdash.simulate(**case, workers=workers)) for workers in (1, 2, 5)}
    assert len(results) == 1
    assert bits(msdash.simulate(**case, seed=1)) not in results


def test_no_two_batches_share_a_stream():
    words = [stream(seed, k).bit_generator.random_raw(100) for seed, k in np.ndindex(20, 50)]
    assert len(np.unique(words)) == 100_000
    run = Run(read_problem({"paths": 100_000}), np.arange(3))
    assert len({run.tally(k).log_mean[-1] for k in range(run.batches)}) == run.batches > 3


@pytest.fixture
def cluster():
    """The scheduler's address, and its two workers."""
    dask, local = [sys.executable, "-m", "dask"], ["--host", "127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        scheduler = stack.enter_context(Process([*dask, "scheduler", *local, "--port", "{port}"]))
        address = f"tcp://127.0.0.1:{scheduler.port}"
        worker = [*dask, "worker", address, *local, "--no-nanny", "--worker-port", "{port}"]
        workers = [stack.enter_context(Process([*worker, "--nthreads", n])) for n in (1, 2)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, workers


@pytest.mark.slow
def test_a_cluster_gives_the_same_bits_even_if_a_worker_is_lost(cluster):
    address, workers = cluster
    for case in CASES:
        assert bits(msdash.simulate(**case, scheduler=address)) == bits(msdash.simulate(**case))
    grid = {"dt": "1e-4:1:9:log", "scheme": "BE,FE"}
    assert msdash.sweep(grid, space="fem", scheduler=address) == msdash.sweep(grid, space="fem")

    def lose_a_worker(done, total):
        if done > total / 5:
            workers[1].stop()

    long = {"space": "fem", "paths": 300_000, "t_end": 0.8}
    survived = msdash.simulate(**long, scheduler=address, progress=lose_a_worker)
    assert workers[1].process.poll() is not None
    assert bits(survived) == bits(msdash.simulate(**long))


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{port}", "nonsense://"])
def test_a_missing_scheduler_is_named(address, monkeypatch):
    monkeypatch.setattr("msdash.core.parallel._CONNECT_SECONDS", 0.5)
    with pytest.raises(msdash.InputError, match="no Dask scheduler answers"):
        msdash.simulate(paths=10, scheduler=address.format(port=free_port()))
