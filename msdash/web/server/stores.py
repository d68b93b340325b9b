"""Flask-Caching's own back ends, with what they lack: a bound in bytes, and an atomic claim."""

import logging
import os
import re
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from cachelib.serializers import BaseSerializer
from flask import Flask
from flask_caching import Cache

from msdash.core.errors import InputError
from msdash.web.server.settings import Settings

CLAIM_SECONDS = 3  # A claim outlives a killed process by this long.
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


class Store:
    """In this process's memory, unless `config` says otherwise."""

    def __init__(self, **config: Any) -> None:
        usual = {"CACHE_TYPE": "SimpleCache", "CACHE_THRESHOLD": 100}
        usual |= {"CACHE_SERIALIZER": RawBytes(), "CACHE_DEFAULT_TIMEOUT": 86_400}
        self.cache = Cache(Flask(__name__), config=usual | config).cache

    def get(self, key: str) -> Any:
        return self.cache.get(key)

    def set(self, key: str, entry: bytes) -> None:
        if not self.cache.set(key, entry):
            raise OSError("the cache cannot be written")

    def claim(self, key: str, renew: bool = False) -> bool:
        """Whether this process is the one to compute the entry."""
        return True

    def release(self, key: str) -> None:
        pass


class Directory(Store):
    def __init__(self, path: Path, max_bytes: int) -> None:
        self._path, self._max_bytes = path, max_bytes
        self._written = max_bytes  # So that the first write sweeps.
        self._sweeper: threading.Thread | None = None
        self._require_private()
        super().__init__(CACHE_TYPE="FileSystemCache", CACHE_DIR=str(path), CACHE_THRESHOLD=0)

    def _require_private(self) -> None:
        """Whoever can write here can forge a verdict. And cleaners of /tmp remove it."""
        self._path.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = self._path.lstat()
        is_shared = hasattr(os, "getuid") and (
            status.st_uid != os.getuid() or status.st_mode & 0o022
        )
        # The back end would retry a denied permission for ten seconds.
        if is_shared or not os.access(self._path, os.R_OK | os.W_OK | os.X_OK):
            raise PermissionError(f"{self._path} is not a private, writable directory")

    def get(self, key: str) -> Any:
        self._require_private()
        return super().get(key)

    def set(self, key: str, entry: bytes) -> None:
        self._written += len(entry) + _BLOCK
        if self._is_sweep_due():
            # Aside, since it takes as long as many verdicts. Waiting for the last keeps the bound.
            if self._sweeper:
                self._sweeper.join()
            (sweeper := threading.Thread(target=self._sweep, daemon=True)).start()
            self._sweeper = sweeper
        written, self._written = self._written, self._max_bytes  # A full disk calls for a sweep.
        super().set(key, entry)
        self._written = written

    def claim(self, key: str, renew: bool = False) -> bool:
        path = self._path / f"{key}.claim"
        with suppress(FileNotFoundError):
            if abs(time.time() - path.stat().st_mtime) > CLAIM_SECONDS:
                path.unlink()
        try:
            path.touch(0o600, exist_ok=renew)
        except FileExistsError:
            return False
        return True

    def release(self, key: str) -> None:
        (self._path / f"{key}.claim").unlink(missing_ok=True)

    def _is_sweep_due(self) -> bool:
        """After a fifth of the room is written. All processes count in one file, a byte for 1%."""
        percent = min(100 * self._written // self._max_bytes, 20)
        if not percent:
            return False
        self._written = 0
        with open(self._path / "written", "ab", buffering=0) as ledger:
            ledger.write(b"%" * percent)
            if is_due := ledger.tell() >= 20:
                ledger.truncate(0)
        return is_due

    def _sweep(self) -> None:
        entries, total = [], 0
        with suppress(OSError), os.scandir(self._path) as listing:
            for entry in listing:
                if re.fullmatch(r"[0-9a-f]{64}(\.claim)?|tmp\w{8}\..*", entry.name):
                    with suppress(OSError):
                        status = entry.stat()
                        entries.append((status.st_mtime, status.st_size + _BLOCK, entry.path))
        for _, size, path in sorted(entries, reverse=True):
            total += size
            if total > 0.5 * self._max_bytes:  # Room for what is written until the next sweep ends.
                with suppress(OSError):
                    os.remove(path)


class Redis(Store):
    def __init__(self, url: str) -> None:
        try:
            import redis
            from redis.backoff import NoBackoff
            from redis.retry import Retry

            # A Redis that is down must cost a moment. One retry renews a stale connection.
            self._client = redis.Redis.from_url(
                url, socket_timeout=0.5, socket_connect_timeout=0.5, retry=Retry(NoBackoff(), 1)
            )
        except ImportError:
            raise InputError(
                "MSDASH_CACHE_URL needs the redis extra: pip install '.[redis]'."
            ) from None
        except ValueError as error:
            raise InputError(f"MSDASH_CACHE_URL is not usable: {error}") from None
        super().__init__(
            CACHE_TYPE="RedisCache", CACHE_KEY_PREFIX="msdash:", CACHE_REDIS_HOST=self._client
        )

    def claim(self, key: str, renew: bool = False) -> bool:
        return bool(self._client.set(f"msdash:{key}.claim", 1, nx=not renew, ex=CLAIM_SECONDS))

    def release(self, key: str) -> None:
        self._client.delete(f"msdash:{key}.claim")


def open_store(settings: Settings) -> Store:
    if settings.cache_url:
        return Redis(settings.cache_url)
    name = f"msdash-cache-{os.getuid()}" if hasattr(os, "getuid") else "msdash-cache"
    try:
        return Directory(
            Path(settings.cache_dir or tempfile.gettempdir(), name), settings.cache_mb * 2**20
        )
    except OSError as error:
        message = "No shared cache (%s). Each process keeps a small one in memory."
        logging.getLogger("msdash").warning(message, error)
        return Store()
