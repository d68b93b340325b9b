"""Flask-Caching back ends that store plain bytes: a bounded directory, or Redis."""

import logging
import os
import re
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from cachelib.serializers import BaseSerializer
from flask import Flask
from flask_caching import Cache
from flask_caching.backends import FileSystemCache, RedisCache

from msdash.core.errors import InputError
from msdash.web.runtime.settings import Settings

log = logging.getLogger("msdash")
_BLOCK = 4096  # What even the smallest file takes up.


class RawBytes(BaseSerializer):
    """In place of the default, which would unpickle whatever it is given."""

    def dumps(self, value: Any, *_: Any, **__: Any) -> Any:
        return value

    def loads(self, bvalue: Any) -> Any:
        return bvalue

    def dump(self, value: Any, f: IO[bytes], *_: Any, **__: Any) -> None:
        f.write(value)

    def load(self, f: IO[bytes]) -> bytes:
        return f.read()


class BoundedDirectory(FileSystemCache):
    """Bounded in bytes rather than items, and with an `add` that is atomic between processes."""

    max_bytes = 0
    _sweeper: threading.Thread | None = None
    _written = float("inf")  # So that the first write sweeps.

    def set(self, key: str, value: Any, timeout: Any = None, mgmt_element: bool = False) -> bool:
        _private_directory(Path(self._path))  # Cleaners of /tmp remove it.
        self._written += len(value) + _BLOCK
        if self._is_sweep_due():
            # Aside, since it takes as long as many verdicts. Waiting for the last keeps the bound.
            if self._sweeper:
                self._sweeper.join()
            (sweeper := threading.Thread(target=self._sweep, daemon=True)).start()
            self._sweeper = sweeper
        if not super().set(key, value, timeout):
            self._written = float("inf")
            raise OSError("the cache directory cannot be written")
        return True

    def add(self, key: str, value: Any, timeout: Any = None) -> bool:
        path = Path(self._get_filename(key))
        with suppress(FileNotFoundError):
            if abs(time.time() - path.stat().st_mtime) > timeout:
                path.unlink()
        try:
            path.touch(0o600, exist_ok=False)
        except FileExistsError:
            return False
        except FileNotFoundError:
            _private_directory(path.parent)
        return True

    def _is_sweep_due(self) -> bool:
        """After a fifth of the room is written. All processes count in one file, a byte for 1%."""
        percent = int(min(100 * self._written / self.max_bytes, 20))
        if not percent:
            return False
        self._written = 0
        with open(Path(self._path, "written"), "ab", buffering=0) as ledger:
            ledger.write(b"%" * percent)
            if is_due := ledger.tell() >= 20:
                ledger.truncate(0)
        return is_due

    def _sweep(self) -> None:
        entries = []
        with suppress(OSError), os.scandir(self._path) as listing:
            for entry in listing:
                if re.fullmatch(r"[0-9a-f]{64}|.*\.__wz_cache", entry.name):
                    with suppress(OSError):
                        status = entry.stat()
                        entries.append((status.st_mtime, status.st_size + _BLOCK, entry.path))
        total = 0
        for _, size, path in sorted(entries, reverse=True):
            total += size
            if total > 0.5 * self.max_bytes:  # Room for what is written until the next sweep ends.
                with suppress(OSError):
                    os.remove(path)

    def _run_safely(self, fn: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        return fn(*args, **kwargs)  # The original retries a denied permission for ten seconds.


class SharedRedis(RedisCache):
    def add(self, key: str, value: Any, timeout: Any = None) -> bool:
        """In one command: a kill between the original's two would leave the key for good."""
        return bool(self._write_client.set(self._get_prefix() + key, value, nx=True, ex=timeout))


def _private_directory(path: Path) -> Path:
    """Whoever can write here can forge a verdict, so it must be ours alone."""
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = path.lstat()
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        raise PermissionError(f"{path} is not a private directory")
    return path


def open_backend(settings: Settings) -> Any:
    config: dict[str, Any] = {"CACHE_SERIALIZER": RawBytes(), "CACHE_DEFAULT_TIMEOUT": 86_400}
    if settings.cache_url:
        config |= {"CACHE_TYPE": f"{__name__}.SharedRedis", "CACHE_KEY_PREFIX": "msdash:"}
        config["CACHE_REDIS_HOST"] = _redis(settings.cache_url)
        return Cache(Flask(__name__), config=config).cache
    try:
        name = f"msdash-cache-{os.getuid()}" if hasattr(os, "getuid") else "msdash-cache"
        directory = _private_directory(Path(settings.cache_dir or tempfile.gettempdir(), name))
    except OSError as error:
        log.warning("No shared cache (%s). Each process keeps a small one in memory.", error)
        config |= {"CACHE_TYPE": "SimpleCache", "CACHE_THRESHOLD": 200}
        return Cache(Flask(__name__), config=config).cache
    config |= {"CACHE_TYPE": f"{__name__}.BoundedDirectory", "CACHE_DIR": str(directory)}
    backend: Any = Cache(Flask(__name__), config=config | {"CACHE_THRESHOLD": 0}).cache
    backend.max_bytes = settings.cache_mb * 2**20
    return backend


def _redis(url: str) -> Any:
    try:
        from redis import Redis
        from redis.backoff import NoBackoff
        from redis.retry import Retry
    except ImportError:
        raise InputError(
            "MSDASH_CACHE_URL needs the redis extra: pip install '.[redis]'."
        ) from None
    try:
        # A Redis that is down must cost a moment, not seconds. One retry renews a stale connection.
        return Redis.from_url(
            url, socket_timeout=0.5, socket_connect_timeout=0.5, retry=Retry(NoBackoff(), 1)
        )
    except ValueError as error:
        raise InputError(f"MSDASH_CACHE_URL is not usable: {error}") from None
