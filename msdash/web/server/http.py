"""The HTTP around Dash: health, limits on requests, and headers."""

import threading
from collections.abc import Callable, Iterable
from typing import Any

from flask import Flask, Response, g, request
from werkzeug.exceptions import (
    HTTPException,
    RequestEntityTooLarge,
    ServiceUnavailable,
    UnsupportedMediaType,
)

from msdash.web.server.compression import STATIC
from msdash.web.server.resources import assets_folder
from msdash.web.server.settings import MAX_REQUEST_BYTES, Settings

_SMALL_BYTES = 2**16


def add_routes(server: Flask) -> None:
    @server.get("/healthz")
    @server.get("/health")  # Cloud Run keeps /healthz to itself.
    def health() -> Response:
        return Response("OK", mimetype="text/plain")

    @server.get("/favicon.ico")
    def icon() -> Response:
        return Response((assets_folder() / "icon.svg").read_bytes(), mimetype="image/svg+xml")

    @server.errorhandler(Exception)
    def refuse(error: Exception) -> tuple[dict[str, Any], int]:
        if isinstance(error, HTTPException):
            too_large = f"The request exceeds the limit of {MAX_REQUEST_BYTES >> 20} MB."
            message = too_large if error.code == 413 else error.description
            return {"error": {"message": message}}, error.code or 400
        if request.path.startswith(("/_dash-update-component", *STATIC)):
            return {"error": {"message": "The request is malformed."}}, 400
        server.logger.exception("Unhandled error")
        return {"error": {"message": "The server could not answer this request."}}, 500


def limit_requests(server: Flask) -> None:
    """In size, and in the bytes of them that are in memory at a time."""
    server.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    room, held = threading.Condition(), [0]

    @server.before_request
    def admit() -> None:
        if request.content_encoding:  # Dash would unpack it past the limit.
            raise UnsupportedMediaType("A request may not be compressed.")
        size = MAX_REQUEST_BYTES if request.content_length is None else request.content_length
        if request.method != "POST" or not _SMALL_BYTES < size <= MAX_REQUEST_BYTES:
            return
        with room:
            if room.wait_for(lambda: held[0] + size <= MAX_REQUEST_BYTES, timeout=3):
                held[0], g.size = held[0] + size, size
        if "size" not in g:
            while request.stream.read(2**16):  # Or the sender would see a broken connection.
                pass
            raise ServiceUnavailable("The server is reading another large request.")
        body = request.get_data()  # Parsed, each list takes some eighty bytes, and a number thirty.
        if 8 * (body.count(b"[") + body.count(b"{")) + body.count(b",") > 2**21:
            raise RequestEntityTooLarge

    @server.teardown_request
    def leave(_: BaseException | None) -> None:
        if "size" in g:
            with room:
                held[0] -= g.pop("size")
                room.notify_all()


def add_security_headers(
    server: Flask, settings: Settings, hashes: Callable[[], Iterable[str]]
) -> None:
    @server.after_request
    def secure(response: Response) -> Response:
        ancestors = settings.frame_ancestors
        if not ancestors and request.args.get("embed") != "1":
            ancestors = "'self'"
        policy = [
            "default-src 'self'",
            " ".join(
                ["script-src 'self'", *(hashes() if response.mimetype == "text/html" else [])]
            ),
            "style-src 'self' 'unsafe-inline'",  # Plotly and MathJax write styles.
            "img-src 'self' data: blob:",
            "object-src 'none'",
            "base-uri 'none'",
            "form-action 'none'",
        ]
        # A wildcard would shut out slides opened from a file, so it is expressed by omission.
        policy += [f"frame-ancestors {ancestors}"] if ancestors not in ("", "*") else []
        response.headers["Content-Security-Policy"] = "; ".join(policy)
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["Permissions-Policy"] = "camera=(), microphone=(), geolocation=()"
        return response
