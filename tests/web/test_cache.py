"""The cache under real servers: shared, bounded, and harmless when it fails."""

import os
import pickle
import resource
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import redis

from msdash.web.server.cache import ResultCache
from msdash.web.server.settings import read_settings
from tests.dense import Dense
from tests.harness import ROOT, Redis, Server, wait_until

QUERY = {"space": "fem", "n_h": 5, "c_mu": 12}


def is_computed(server, **changes):
    """Whether the answer, which must be right in any case, was not in the cache."""
    reply = server.ask("verdict", QUERY | changes)
    assert reply.rho == pytest.approx(Dense(**QUERY | changes).rho(), rel=1e-10)
    return bool(reply["computed"])


def entries(folder):
    return [path for path in folder.glob("msdash-cache-*/*") if path.stat().st_size > 40]


class Marker:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def damages(entry, marker):
    """A wrong digit in valid JSON, a cut, noise, nothing, and a pickle behind either header."""
    trap = pickle.dumps(Marker(marker))
    wrong = entry.replace(b'"rho":0.', b'"rho":7.')
    assert wrong != entry
    return [wrong, entry[:50], b"\xff" * 99, b"", b"!" + trap, entry[:4] + trap]


@pytest.mark.slow
def test_a_garbled_entry_is_computed_again_and_never_unpickled(tmp_path):
    with Server() as server:
        assert is_computed(server)
        assert not any(is_computed(server) for _ in range(10))
        (path,) = entries(server.folder)
        for damaged in damages(path.read_bytes(), tmp_path / "unpickled"):
            path.write_bytes(damaged)
            assert is_computed(server)
        wait_until(lambda: not is_computed(server), what="the cache to be used again")
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.slow
def test_a_cache_directory_that_cannot_be_written(tmp_path):
    # A file in its place stops root too, which permissions would not.
    (blocked := tmp_path / "blocked").write_text("")
    with Server(cache_dir=blocked) as server:
        assert is_computed(server)
        assert "No shared cache" in server.log
    with Server(cache_dir=tmp_path / "lost") as server:
        assert is_computed(server)
        shutil.rmtree(tmp_path / "lost")
        (tmp_path / "lost").write_text("")
        assert is_computed(server)
        assert server.ask("region", QUERY).figures


@pytest.mark.slow
def test_a_full_cache_directory():
    with Server(workers=1) as server:
        assert is_computed(server)
        # Writes now fail part of the way through, as they do on a full disk.
        (worker,) = server.workers()
        worker.rlimit(resource.RLIMIT_FSIZE, (100, resource.RLIM_INFINITY))
        assert is_computed(server, dt=0.1)
        assert is_computed(server, dt=0.1)
        worker.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        wait_until(lambda: not is_computed(server, dt=0.1), what="the cache to be used again")


def test_the_directory_is_bounded_in_bytes_and_spares_other_files(tmp_path):
    cache = ResultCache(replace(read_settings(), cache_url="", cache_dir=str(tmp_path), cache_mb=1))
    (folder,) = tmp_path.iterdir()
    (folder / "notes.txt").write_text("not ours")
    for k in range(400):
        cache.compute_once(str(k), lambda: "x" * 20_000)
        assert len(os.listdir(folder)) * 20_000 < 2**20
    assert (cache.get("0"), cache.get("399")) == (None, "x" * 20_000)
    assert (folder / "notes.txt").exists()


@pytest.mark.slow
def test_an_upgrade_does_not_serve_older_results(tmp_path):
    shutil.copytree(ROOT / "msdash", tmp_path / "msdash")
    shutil.copytree(ROOT / "assets", tmp_path / "assets")
    for name in ("app.py", "gunicorn.conf.py"):
        shutil.copy(ROOT / name, tmp_path)
    with Server(cwd=tmp_path, workers=1) as server:
        assert is_computed(server)
        server.stop()
        server.start()
        assert not is_computed(server)
        server.stop()
        with open(tmp_path / "msdash" / "linalg" / "krylov.py", "a") as source:
            source.write("# Newer numerics." + os.linesep)
        server.start()
        assert is_computed(server)


@pytest.mark.slow
def test_two_servers_share_redis_and_outlast_it(tmp_path):
    with (
        Redis() as store,
        Server(cache_url=store.url, workers=1) as one,
        Server(cache_url=store.url, workers=1) as other,
    ):
        assert is_computed(one)
        assert not is_computed(other)
        assert entries(one.folder) == []
        with redis.Redis.from_url(store.url) as client:
            (key,) = client.keys()
            for damaged in damages(client.get(key), tmp_path / "unpickled"):
                client.set(key, damaged)
                assert is_computed(other)
        assert not (tmp_path / "unpickled").exists()

        run = QUERY | {"paths": 10**6}
        carry = one.ask("curve", run, more=True)["carry"]

        def continued(server):
            reply = server.ask("curve", run, more=True, carry=carry)
            return reply["carry"], reply.figures

        expected = continued(other)
        assert continued(one) == expected
        assert expected[0]["batches"] > carry["batches"]

        store.stop()
        assert is_computed(one)
        assert is_computed(other)
        assert continued(other) == expected
        store.start()
        steps = (0.1 + k / 1000 for k in range(10_000))
        wait_until(
            lambda: is_computed(one, dt=(dt := next(steps))) and not is_computed(other, dt=dt)
        )
