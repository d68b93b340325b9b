"""The Dash application. Each page's panels bring their own callbacks."""

import gc
import mimetypes
import os
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

from dash import Dash, Input, Output, html
from flask import Response, request

from msdash.core.parallel import one_blas_thread
from msdash.web.gate import latest, stores
from msdash.web.pages import PATHS, page
from msdash.web.server import http, prefix
from msdash.web.server.cache import result_cache
from msdash.web.server.compression import add_compression
from msdash.web.server.dispatch import dispatcher
from msdash.web.server.resources import assets_folder
from msdash.web.server.settings import read_settings, route_prefixes

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>
<link rel="icon" type="image/svg+xml" href="ROOT/assets/icon.svg">{%css%}</head>
<body>{%app_entry%}<noscript>msdash needs JavaScript.</noscript>
<div class="notices"><p id="offline" role="alert"></p><p id="toast" role="status"></p></div>
<div hidden>{%config%}{%scripts%}{%renderer%}</div></body>
</html>"""
#: Windows takes these from its registry, which may say text/plain.
_TYPES = {
    ".js": "text/javascript",
    ".mjs": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}


def create_app() -> Dash:
    settings = read_settings()
    result_cache(settings)  # A cache that is set up wrongly stops the start.
    one_blas_thread()  # For the life of the process: BLAS threads of two workers starve each other.
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")  # The same on macOS.
    for suffix, kind in _TYPES.items():
        mimetypes.add_type(kind, suffix)
    with prefix.base_pathname_hidden():
        app = prefix.PrefixedDash(
            __name__,
            title="msdash",
            update_title=None,
            description="Mean-square stability of numerical schemes for stochastic equations",
            assets_folder=str(assets_folder()),
            assets_path_ignore=["^script$"],  # main.mjs imports these modules.
            index_string=_INDEX.replace("ROOT", settings.url_prefix),
            routes_pathname_prefix="/",
            requests_pathname_prefix=f"{settings.url_prefix}/",
            suppress_callback_exceptions=True,
            enable_mcp=False,
        )
    # The layout uses the script's components, and this event waits for the script's modules.
    app.renderer = 'addEventListener("DOMContentLoaded", () => new DashRenderer());'
    app.layout = html.Div([html.Div(id="page", disable_n_clicks=True), *stores("page")])

    @app.callback(
        Output("page", "children"),
        Output("reply-page", "data"),
        Input(latest("page"), "data"),
        prevent_initial_call=True,
    )
    def show_page(asked: dict[str, Any]) -> Any:
        dispatcher(settings).warm()
        root = prefix.public_prefix(settings.url_prefix)
        path = prefix.without_prefix(unquote(str(asked["argument"]), "latin-1"), root)
        return page(root + path, replace(settings, url_prefix=root)), {"n": asked["n"]}

    server = app.server
    http.add_routes(server)
    http.limit_requests(server)
    http.add_security_headers(server, settings, lambda: app.csp_hashes())
    add_compression(server)
    # Under gunicorn, SCRIPT_NAME is gone by now, and only the settings remember it.
    prefixes = (settings.url_prefix, *route_prefixes())
    server.wsgi_app = prefix.strip_prefixes(server.wsgi_app, prefixes)

    @server.after_request
    def mark_unknown_page(response: Response) -> Response:
        if request.endpoint == "/<path:path>" and request.path.rstrip("/") not in PATHS:
            response.status_code = 404
        return response

    gc.freeze()  # A full collection over the libraries would hold up every thread for long.
    return app
