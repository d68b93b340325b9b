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
from msdash.web.runtime.backends import open_backend
from msdash.web.runtime.settings import Settings

log = logging.getLogger("msdash")

MAX_ENTRY_BYTES = 2**20
_CLAIM_SECONDS = 3  # A claim outlives a killed process by this long.
_REST_SECONDS = 2  # A failing back end is left alone for this long.


@cache
def numerics_version() -> str:
    """Changes with any line of the package, so that no upgrade can forget to change it."""
    digest = hashlib.sha256(f"{np.__version__} {scipy.__version__}".encode())
    for path in sorted(Path(msdash.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def key_of(*parts: Any) -> str:
    encoded = orjson.dumps([numerics_version(), *parts], option=orjson.OPT_SORT_KEYS)
    return hashlib.sha256(encoded).hexdigest()


def to_json(value: Any) -> bytes:
    return orjson.dumps(value, default=lambda x: x.tolist(), option=orjson.OPT_SERIALIZE_NUMPY)


class ResultCache:
    def __init__(self, settings: Settings) -> None:
        self._backend = open_backend(settings)
        self._resting_until = 0.0

    def get(self, key: str) -> Any:
        entry = self._try("get", key)
        if isinstance(entry, bytes) and entry[:32] == _seal(key, entry[32:]):
            return orjson.loads(entry[32:])
        return None

    def compute_once(
        self, key: str, compute: Callable[[], Any], patience: float
    ) -> tuple[Any, bool]:
        """The value, and whether it was computed here. Waits if another process is at it."""
        claim, deadline, pause = f"claim-{key}", time.monotonic() + patience, 0.002
        while (
            self._try("add", claim, b"1", _CLAIM_SECONDS) is False and time.monotonic() < deadline
        ):
            time.sleep(pause := min(2 * pause, 0.05))
            if (value := self.get(key)) is not None:
                return value, False
        done = threading.Event()
        try:
            if (value := self.get(key)) is not None:
                return value, False
            if patience > _CLAIM_SECONDS / 2:  # Quicker work ends before its claim does.
                threading.Thread(target=self._renew, args=(claim, done), daemon=True).start()
            body = to_json(compute())
            if len(body) <= MAX_ENTRY_BYTES:
                self._try("set", key, _seal(key, body) + body)
            return orjson.loads(body), True
        finally:
            done.set()
            self._try("delete", claim)

    def _renew(self, claim: str, done: threading.Event) -> None:
        while not done.wait(_CLAIM_SECONDS / 4):
            self._try("set", claim, b"1", _CLAIM_SECONDS)

    def _try(self, method: str, *arguments: Any) -> Any:
        if time.monotonic() < self._resting_until and method != "delete":
            return None
        try:
            return getattr(self._backend, method)(*arguments)
        except Exception as error:  # Whatever it was, computing afresh is right.
            if method != "delete":
                log.warning("The cache failed (%s: %s).", type(error).__name__, error)
            self._resting_until = time.monotonic() + _REST_SECONDS
            return None


def _seal(key: str, body: bytes) -> bytes:
    """A garbled digit would still be valid JSON, so every entry carries a checksum."""
    return hashlib.sha256(key.encode() + body).digest()
