"""Start the dashboard: on gunicorn, or on waitress where gunicorn does not run."""

import os
import socket
import sys
from importlib.util import find_spec
from typing import Any

from msdash.core.errors import InputError, quoted
from msdash.core.fields import Number
from msdash.web.application import create_app
from msdash.web.server.dispatch import THREADS
from msdash.web.server.gunicorn_settings import gunicorn_settings
from msdash.web.server.settings import read_settings

_PORT = Number("port", "port", 8050, "", 1, 65535, whole=True)


def serve(host: str = "127.0.0.1", port: int | str | None = None) -> None:
    number = round(_PORT.read(os.environ.get("PORT") or _PORT.default if port is None else port))
    server = create_app().server
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, number), family=family).close()
    except (OSError, TypeError) as error:
        reason = str(getattr(error, "strerror", None) or error).split(" (while")[0]
        raise InputError(
            f"port: cannot listen on {quoted(host)}, port {number}: {reason}. Choose another "
            "with --port or --host."
        ) from None
    address = f"[{host}]:{number}" if ":" in host else f"{host}:{number}"
    print(
        f"msdash is at http://{address}{read_settings().url_prefix}/", file=sys.stderr, flush=True
    )
    # On macOS, forking a process that has loaded the system's frameworks can crash it.
    if sys.platform in ("win32", "darwin") or not find_spec("gunicorn"):
        _serve_with_waitress(server, address)
    else:
        _serve_with_gunicorn(server, address)


def _serve_with_waitress(server: Any, address: str) -> None:
    import waitress

    waitress.serve(server, listen=address, threads=THREADS, connection_limit=400)


def _serve_with_gunicorn(server: Any, address: str) -> None:
    from gunicorn.app.base import BaseApplication

    class Application(BaseApplication):
        def load_config(self) -> None:
            for name, value in (
                gunicorn_settings() | {"bind": address, "loglevel": "warning"}
            ).items():
                self.cfg.set(name, value)

        def load(self) -> Any:
            return server

    Application().run()
