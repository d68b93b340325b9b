"""The host's settings, from MSDASH_* environment variables."""

import os
import re
from dataclasses import dataclass
from functools import cache

from msdash.core.errors import InputError, quoted
from msdash.core.fields import Number
from msdash.core.parallel import cores
from msdash.models.limits import MAX_SIZE, MAX_SPARSE, Limits
from msdash.models.parameters import NUMBERS

#: An upload travels as Base64, a third larger.
MAX_UPLOAD_BYTES, MAX_REQUEST_BYTES = 22 * 2**20, 32 * 2**20
MAX_NOISE_TERMS = 32


@dataclass(frozen=True)
class Settings:
    cache_url: str
    cache_dir: str
    cache_mb: int
    max_n_h: int
    max_system: int
    max_sparse: int
    max_paths: int
    time_limit: int
    workers: int
    #: Empty, or a path such as /tools/msdash.
    url_prefix: str
    frame_ancestors: str

    @property
    def limits(self) -> Limits:
        advice = " That is this server's limit; the command line goes further."
        return Limits(self.max_system, MAX_NOISE_TERMS, 64 * 2**20, advice, self.max_sparse)


@cache
def read_settings() -> Settings:
    prefix = _text("URL_PREFIX", "", r"[\w/.~-]*", "a path such as /msdash").strip("/")
    max_system = _whole("MAX_SYSTEM", 200, 1, MAX_SIZE)
    # A host that has set one limit on systems means it for all of them.
    usual_sparse = max_system if os.environ.get("MSDASH_MAX_SYSTEM") else 20_000
    return Settings(
        cache_url=_text("CACHE_URL", "", r"((rediss?|unix)://\S+)?", "a redis:// address"),
        cache_dir=os.environ.get("MSDASH_CACHE_DIR", ""),
        cache_mb=_whole("CACHE_MB", 64, 1, 10**6),
        max_n_h=_whole("MAX_N_H", 1023, 15, NUMBERS["n_h"].high),
        max_system=max_system,
        max_sparse=max(_whole("MAX_SPARSE", usual_sparse, 1, MAX_SPARSE), max_system),
        max_paths=_whole("MAX_PATHS", 10**6, NUMBERS["paths"].default, NUMBERS["paths"].high),
        time_limit=_whole("TIME_LIMIT", 30, 1, 3600),
        workers=_whole("WORKERS", _workers(), 1, 256),
        url_prefix=f"/{prefix}" if prefix else "",
        frame_ancestors=_text("FRAME_ANCESTORS", "", r"[\w *:/.'-]*", "origins, *, or 'none'"),
    )


def _workers() -> int:
    """Hosts set WEB_CONCURRENCY."""
    return _whole("WEB_CONCURRENCY", min(cores(), 4), 1, 256, prefix="")


def _whole(name: str, default: int, low: float, high: float, prefix: str = "MSDASH_") -> int:
    variable = prefix + name
    number = Number(variable, variable.lower(), default, "", low, high, whole=True)
    return round(number.read(os.environ.get(variable) or default))


def _text(name: str, default: str, pattern: str, accepted: str) -> str:
    value = os.environ.get(f"MSDASH_{name}", default).strip()
    if not re.fullmatch(pattern, value, re.ASCII):
        shown = "its value" if "@" in value else quoted(value)  # It may hold a password.
        raise InputError(f"MSDASH_{name}: {shown} is not usable. Accepted: {accepted}.")
    return value
