"""The host's settings, from MSDASH_* environment variables."""

import os
import re
from dataclasses import dataclass
from functools import cache
from urllib.parse import quote

from msdash.core.errors import InputError, quoted
from msdash.core.fields import Number
from msdash.core.parallel import cores
from msdash.models.catalogue import NUMBERS
from msdash.models.limits import MAX_SIZE, MAX_SPARSE, Limits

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
    #: Empty, or the path under which the browser sees the site, such as /tools/msdash.
    url_prefix: str
    frame_ancestors: str

    @property
    def limits(self) -> Limits:
        advice = " That is this server's limit; the command line goes further."
        return Limits(self.max_system, MAX_NOISE_TERMS, 64 * 2**20, advice, self.max_sparse)


@cache
def read_settings() -> Settings:
    prefixes = route_prefixes()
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
        url_prefix=prefixes[0] if prefixes else "",
        frame_ancestors=_text("FRAME_ANCESTORS", "", r"[\w *:/.'-]*", "origins, *, or 'none'"),
    )


def route_prefixes() -> tuple[str, ...]:
    """Each prefix that the host has set, which a request may have. The browser gets the first."""
    routes = _path("DASH_URL_BASE_PATHNAME") or _path("DASH_ROUTES_PATHNAME_PREFIX")
    # Dash's routes lie below the place where the application is mounted.
    mount = _path("SCRIPT_NAME") or _path("DASH_APP_NAME")
    mounted = mount if mount == routes else mount + routes
    given = _path("MSDASH_URL_PREFIX"), _path("DASH_REQUESTS_PATHNAME_PREFIX"), mounted, routes
    return tuple(filter(None, given))


def _path(variable: str) -> str:
    """With a slash before it and none after it, and encoded as in an address. It may be empty."""
    value = (os.environ.get(variable) or os.environ.get(variable.lower(), "")).strip()
    if not re.fullmatch(r"(?:[\w/.~@+,=-]|%[0-9A-Fa-f]{2})*", value) or "//" in value.strip("/"):
        shown = "its value" if ":" in value else quoted(value)  # An address may hold a password.
        raise InputError(f"{variable}: {shown} is not usable. Accepted: a path such as /msdash.")
    path = quote(value.strip("/"), safe="/@%+,=")
    return f"/{path}" if path else ""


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
