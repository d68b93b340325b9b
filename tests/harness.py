"""Real processes for the tests and the benchmarks: servers, Redis and Chromium, all on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import psutil

ROOT = Path(__file__).parents[1]
_opener = build_opener(ProxyHandler({}))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, seconds=60, what="the condition"):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.05)
    return result


def fetch(url, body=None, headers=None):
    """(status, headers, bytes), also for an error status."""
    try:
        response = _opener.open(Request(url, body, headers or {}), timeout=120)
    except HTTPError as error:
        response = error
    with response:
        return response.status, response.headers, response.read()


class Process:
    """A command that listens on a port, started and stopped with all of its children."""

    def __init__(self, command, env=None, cwd=ROOT):
        self.port = free_port()
        self.command = [str(part).replace("{port}", str(self.port)) for part in command]
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("MSDASH_")}
        self.env, self.cwd = inherited | {k: str(v) for k, v in (env or {}).items()}, cwd
        self.folder = Path(tempfile.mkdtemp(prefix="msdash-test-"))
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    def start(self):
        with open(self.folder / "log", "ab") as log:
            self.process = subprocess.Popen(
                self.command, env=self.env, cwd=self.cwd, stdout=log, stderr=log
            )

        def is_ready():
            assert self.process.poll() is None, self.log
            with suppress(OSError):
                return self.answers()

        wait_until(is_ready, what=self.command)

    def answers(self):
        socket.create_connection(("127.0.0.1", self.port), timeout=1).close()
        return True

    def stop(self):
        if self.process.poll() is None:
            for process in self.family():
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            self.process.wait()

    def family(self):
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    @property
    def log(self):
        return (self.folder / "log").read_text()


class Server(Process):
    """msdash under gunicorn, with a cache of its own unless the settings name one."""

    def __init__(self, command=None, cwd=ROOT, env=None, **settings):
        gunicorn = [sys.executable, "-m", "gunicorn", "app:server", "--bind", "127.0.0.1:{port}"]
        variables = {f"MSDASH_{name.upper()}": value for name, value in settings.items()}
        super().__init__(command or gunicorn, {"MSDASH_WORKERS": 2} | variables | (env or {}), cwd)
        self.env.setdefault("MSDASH_CACHE_DIR", str(self.folder))
        self.url = f"http://127.0.0.1:{self.port}"

    def answers(self):
        return fetch(f"{self.url}/healthz")[0] == 200

    def workers(self):
        return psutil.Process(self.process.pid).children()

    def ask(self, job, query=None, **body):
        """As the page does: again, for as long as the server says that it is busy."""
        data = json.dumps({"query": query or {}} | body).encode()

        def answered():
            status, _, text = fetch(
                f"{self.url}/_msdash/{job}", data, {"Content-Type": "application/json"}
            )
            assert status == 200, text
            return None if "retry" in (reply := json.loads(text)) else reply

        return wait_until(answered, 120, job)

    def rho(self, **query):
        return float(self.ask("verdict", query)["attributes"]["rho"]["data-value"])


def find_redis():
    folders = [str(Path(sys.executable).parent), os.environ["PATH"]]
    return shutil.which("redis-server", path=os.pathsep.join(folders))


class Redis(Process):
    def __init__(self):
        program = find_redis()
        assert program, "redis-server is missing. `make test` installs it."
        super().__init__([program, "--bind", "127.0.0.1", "--port", "{port}", "--save", ""])
        self.url = f"redis://127.0.0.1:{self.port}/0"


def find_chromium():
    """An installed browser, or None for the one that Playwright downloads."""
    names = [os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


def launch_chromium(playwright):
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    return playwright.chromium.launch(
        executable_path=find_chromium(), args=[*quiet, "--disable-quic"]
    )
