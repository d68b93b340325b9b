"""The Dash application.

Dash lays out the pages, and carries the sliders and graphs. Results do not go through its server
callbacks, which run every request of a drag and cannot tell the page that one has failed: the
script in assets/js asks for them one at a time on a route of their own.
"""

import mimetypes
from typing import Any

from dash import Dash, Input, Output, State, dcc, html
from flask import Response, request

from msdash.core.parallel import one_blas_thread
from msdash.web.pages import PATHS, page
from msdash.web.resources import assets_folder
from msdash.web.runtime import http
from msdash.web.runtime.dispatch import Dispatcher
from msdash.web.runtime.settings import read_settings

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>
<link rel="icon" type="image/svg+xml" href="ROOT/assets/icon.svg">{%css%}</head>
<body>{%app_entry%}<noscript>msdash needs JavaScript.</noscript>
<div hidden>{%config%}{%scripts%}{%renderer%}</div></body>
</html>"""


def create_app() -> Dash:
    settings = read_settings()
    one_blas_thread()  # For the life of the process: BLAS threads of two workers starve each other.
    mimetypes.add_type("text/javascript", ".js")  # Windows may map it to text/plain.
    app = Dash(
        __name__,
        title="msdash",
        update_title=None,
        description="Mean-square stability of numerical schemes for stochastic equations",
        assets_folder=str(assets_folder()),
        assets_path_ignore=["js"],  # main.mjs imports these.
        index_string=_INDEX.replace("ROOT", settings.url_prefix),
        routes_pathname_prefix="/",
        requests_pathname_prefix=f"{settings.url_prefix}/",
        suppress_callback_exceptions=True,
        enable_mcp=False,
    )
    app.layout = html.Div(
        [dcc.Location(id="location"), html.Div(id="page", disable_n_clicks=True)],
        disable_n_clicks=True,
    )
    dispatcher = Dispatcher(settings)

    @app.callback(
        Output("page", "children"), Input("location", "pathname"), State("location", "search")
    )
    def show_page(path: str, search: str) -> Any:
        dispatcher.warm()
        return page(path, search or "", settings)

    server = app.server
    http.add_routes(server, dispatcher)
    http.add_security_headers(server, settings, lambda: app.csp_hashes())
    http.add_compression(server)
    server.wsgi_app = http.strip_prefix(server.wsgi_app, settings.url_prefix)

    @server.after_request
    def mark_unknown_page(response: Response) -> Response:
        if request.endpoint == "/<path:path>" and request.path.rstrip("/") not in PATHS:
            response.status_code = 404
        return response

    return app
