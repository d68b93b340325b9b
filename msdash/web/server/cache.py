"""Results shared between processes. The cache may fail in any way; the answers stay right."""

import hashlib
import logging
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import scipy

import msdash
from msdash.core.budget import OverBudgetError, time_left
from msdash.web.server.settings import Settings
from msdash.web.server.stores import CLAIM_SECONDS, open_store

log = logging.getLogger("msdash")

MAX_ENTRY_BYTES = 2**20
_REST_SECONDS = 2  # A failing back end is left alone for this long.


@cache
def numerics_version() -> str:
    """Changes with any line of the package, so that no upgrade can forget to change it."""
    digest = hashlib.sha256(f"{np.__version__} {scipy.__version__}".encode())
    for path in sorted(Path(msdash.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def key_of(*parts: Any) -> str:
    encoded = orjson.dumps([numerics_version(), *parts], _plain, orjson.OPT_SORT_KEYS)
    return hashlib.sha256(encoded).hexdigest()


def _plain(item: Any) -> Any:
    if isinstance(item, complex):
        return {"re": item.real, "im": item.imag}
    return item.to_plotly_json() if hasattr(item, "to_plotly_json") else item.tolist()


def to_json(value: Any) -> bytes:
    """Also of arrays, of complex numbers and of Dash's components."""
    return orjson.dumps(value, default=_plain, option=orjson.OPT_SERIALIZE_NUMPY)


class ResultCache:
    def __init__(self, settings: Settings) -> None:
        self._store = open_store(settings)
        self._resting_until = 0.0

    def get(self, key: str) -> Any:
        entry = self._try("get", key)
        if isinstance(entry, bytes) and entry[:32] == _seal(key, entry[32:]):
            return orjson.loads(entry[32:])
        return None

    def compute_once(self, key: str, compute: Callable[[], Any]) -> tuple[Any, bool]:
        """The value, and whether it was computed here. Waits if another process is at it."""
        pause, deadline = 0.002, time.monotonic() + time_left()
        while (value := self.get(key)) is None:
            if time.monotonic() >= deadline:
                raise OverBudgetError
            if self._try("claim", key) is not False:
                return self._compute(key, compute)
            time.sleep(pause := min(2 * pause, 0.05))
        return value, False

    def _compute(self, key: str, compute: Callable[[], Any]) -> tuple[Any, bool]:
        done = threading.Event()
        try:
            if (value := self.get(key)) is not None:
                return value, False
            if time_left() > CLAIM_SECONDS / 10:  # Quicker work ends before its claim does.
                threading.Thread(target=self._renew, args=(key, done), daemon=True).start()
            body = to_json(compute())
            if len(body) <= MAX_ENTRY_BYTES:
                self._try("set", key, _seal(key, body) + body)
            return orjson.loads(body), True
        finally:
            done.set()
            self._try("release", key)

    def _renew(self, key: str, done: threading.Event) -> None:
        while not done.wait(CLAIM_SECONDS / 4):
            self._try("claim", key, True)

    def _try(self, method: str, *arguments: Any) -> Any:
        if time.monotonic() < self._resting_until and method != "release":
            return None
        try:
            return getattr(self._store, method)(*arguments)
        except Exception as error:  # Whatever it was, computing afresh is right.
            if method != "release":
                log.warning("The cache failed (%s: %s).", type(error).__name__, error)
            self._resting_until = time.monotonic() + _REST_SECONDS
            return None


@cache
def result_cache(settings: Settings) -> ResultCache:
    return ResultCache(settings)


def _seal(key: str, body: bytes) -> bytes:
    """A garbled digit would still be valid JSON, so every entry carries a checksum."""
    return hashlib.sha256(key.encode() + body).digest()
