"""The HTTP around Dash: the job route, health, headers, compression and the URL prefix."""

import gzip
import hashlib
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import brotli
import orjson
from flask import Flask, Response, request
from werkzeug.exceptions import BadRequest, HTTPException, NotFound

from msdash.web.jobs import JOBS
from msdash.web.resources import assets_folder
from msdash.web.runtime.dispatch import Dispatcher
from msdash.web.runtime.settings import MAX_REQUEST_BYTES, Settings

_STATIC = ("/_dash-component-suites/", "/assets/")
_MAX_BUNDLES = 200


def add_routes(server: Flask, dispatcher: Dispatcher) -> None:
    server.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES

    @server.get("/healthz")
    def health() -> Response:
        return Response("OK", mimetype="text/plain")

    @server.get("/favicon.ico")
    def icon() -> Response:
        return Response((assets_folder() / "icon.svg").read_bytes(), mimetype="image/svg+xml")

    @server.post("/_msdash/<job>")
    def run(job: str) -> Response:
        if job not in JOBS:
            raise NotFound
        try:
            body = orjson.loads(request.get_data())
            orjson.dumps(body)  # Refuses deep nesting.
        except (orjson.JSONDecodeError, orjson.JSONEncodeError):
            body = None
        if not isinstance(body, dict) or not request.is_json:
            raise BadRequest("The request is not a JSON object.")
        return Response(dispatcher.handle(job, body), mimetype="application/json")

    @server.errorhandler(Exception)
    def refuse(error: Exception) -> tuple[dict[str, Any], int]:
        if isinstance(error, HTTPException):
            too_large = f"The request exceeds the limit of {MAX_REQUEST_BYTES >> 20} MB."
            message = too_large if error.code == 413 else error.description
            return {"error": {"message": message}}, error.code or 400
        if request.path.startswith(("/_dash-update-component", *_STATIC)):
            return {"error": {"message": "The request is malformed."}}, 400
        server.logger.exception("Unhandled error")
        return {"error": {"message": "The server could not answer this request."}}, 500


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


@dataclass
class _Bundle:
    content_type: str
    etag: str
    bodies: dict[str, bytes] = field(default_factory=dict)


def add_compression(server: Flask) -> None:
    """Static files are compressed once and kept. Answers are compressed lightly, and never kept."""
    by_path: dict[str, _Bundle] = {}
    by_content: dict[str, _Bundle] = {}
    compressing = threading.Lock()

    def serve(bundle: _Bundle) -> Response:
        encoding = next((e for e in ("br", "gzip") if request.accept_encodings[e]), "identity")
        if encoding not in bundle.bodies:
            with compressing:
                if encoding not in bundle.bodies:
                    bundle.bodies[encoding] = _compress(bundle.bodies["identity"], encoding)
        response = Response(bundle.bodies[encoding], content_type=bundle.content_type)
        if encoding != "identity":
            response.content_encoding = encoding
        is_versioned = ".v" in request.path.rsplit("/", 1)[-1]
        response.headers["Cache-Control"] = "max-age=31536000" if is_versioned else "no-cache"
        response.vary.add("Accept-Encoding")
        response.set_etag(bundle.etag, weak=True)
        response.make_conditional(request)
        return response

    @server.before_request
    def known_bundle() -> Response | None:
        bundle = by_path.get(request.path) if request.method == "GET" else None
        return serve(bundle) if bundle else None

    @server.after_request
    def compress(response: Response) -> Response:
        if response.status_code != 200 or "Accept-Encoding" in response.vary:
            return response
        if request.path.startswith(_STATIC) and request.method == "GET":
            response.direct_passthrough = False
            body = response.get_data()
            response.close()
            etag = hashlib.sha256(body).hexdigest()[:20]
            bundle = by_content.setdefault(
                etag, _Bundle(response.content_type, etag, {"identity": body})
            )
            if len(by_path) < _MAX_BUNDLES:
                by_path[request.path] = bundle
            return serve(bundle)
        response.headers["Cache-Control"] = "no-store"
        is_long = not response.direct_passthrough and (response.content_length or 0) > 3000
        if is_long and request.accept_encodings["gzip"]:
            response.set_data(gzip.compress(response.get_data(), 1))
            response.content_encoding = "gzip"
        return response


def _compress(body: bytes, encoding: str) -> bytes:
    return brotli.compress(body, quality=5) if encoding == "br" else gzip.compress(body, 6)


def strip_prefix(application: Callable[..., Iterable[bytes]], prefix: str) -> Any:
    """Serve with and without the prefix, so that a proxy may keep it or remove it."""

    def stripped(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if prefix and (path == prefix or path.startswith(prefix + "/")):
            environ["PATH_INFO"] = path.removeprefix(prefix) or "/"
        return application(environ, start_response)

    return stripped
