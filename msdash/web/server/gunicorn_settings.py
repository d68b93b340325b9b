"""gunicorn's settings, shared by `msdash serve`, the checkout's gunicorn.conf.py and the image."""

import os
from typing import Any

from msdash.web.server.dispatch import THREADS
from msdash.web.server.settings import read_settings


def gunicorn_settings() -> dict[str, Any]:
    settings = {
        "workers": read_settings().workers,
        "worker_class": "gthread",
        "threads": THREADS,
        "keepalive": 30,
        "graceful_timeout": 3,
        "limit_request_line": 8190,
        # The settings have read it. gunicorn would refuse every path without it, /healthz too.
        "raw_env": ["SCRIPT_NAME="],
        # Neither a writable home nor a writable temporary directory is then needed.
        "control_socket_disable": True,
    }
    return settings | ({"worker_tmp_dir": "/dev/shm"} if os.access("/dev/shm", os.W_OK) else {})
