"""Serving under a path such as /tools/msdash, however the host announces that path.

The routes always lie at the root. The prefix is put before every address that the browser is given,
and is taken off each request that still has it, so a proxy may keep it or strip it.
"""

import json
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote, unquote

from dash import Dash
from flask import request


class PrefixedDash(Dash):
    """Dash fixes its prefix at the start, but a WSGI server gives SCRIPT_NAME with each request."""

    def interpolate_index(self, *arguments: Any, **parts: Any) -> str:
        page = super().interpolate_index(*arguments, **parts)
        root = public_prefix("")
        if not root or self.config.requests_pathname_prefix != "/":
            return page
        page = re.sub(r'\b(src|href)="/(?!/)', rf'\1="{root}/', page)
        setting = f'"requests_pathname_prefix":{json.dumps(root + "/")}'
        return re.sub(r'"requests_pathname_prefix":\s*"[^"]*"', setting, page)


def public_prefix(configured: str) -> str:
    """The path before the site's root, as the browser of the current request must write it."""
    root = quote(request.script_root, safe="/@%+,=:").strip("/")
    return configured or (f"/{root}" if root else "")


def without_prefix(path: str, prefix: str) -> str:
    """A decoded path from the site's root on. The prefix may be percent-encoded.

    >>> without_prefix("/user/a@b.edu/paper", "/user/a%40b.edu")
    '/paper'
    """
    # WSGI decodes a path as Latin-1. A proxy that keeps the prefix may have encoded it once more.
    for spelling in (unquote(prefix, "latin-1"), prefix):
        if spelling and (path == spelling or path.startswith(spelling + "/")):
            return path.removeprefix(spelling) or "/"
    return path


def strip_prefixes(application: Callable[..., Iterable[bytes]], prefixes: tuple[str, ...]) -> Any:
    """A WSGI application that answers under each of the prefixes, and under none."""

    def stripped(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        environ["PATH_INFO"] = min([path, *(without_prefix(path, p) for p in prefixes)], key=len)
        return application(environ, start_response)

    return stripped


@contextmanager
def base_pathname_hidden() -> Iterator[None]:
    """The settings have taken this variable in, and Dash refuses it beside an explicit prefix."""
    names = ("DASH_URL_BASE_PATHNAME", "dash_url_base_pathname")
    hidden = {name: os.environ.pop(name) for name in names if name in os.environ}
    try:
        yield
    finally:
        os.environ.update(hidden)
