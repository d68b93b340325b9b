"""Compressed replies. Dash would send its scripts whole, or compress them anew for each request."""

import gzip
import hashlib
import threading
from dataclasses import dataclass, field

import brotli
from flask import Flask, Response, request

STATIC = ("/_dash-component-suites/", "/assets/")
_MAX_BUNDLES = 200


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
        if request.path.startswith(STATIC) and request.method == "GET":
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
