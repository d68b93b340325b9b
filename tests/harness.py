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
from functools import cached_property
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import psutil

ROOT = Path(__file__).parents[1]
CONDA_PREFIX = Path(sys.prefix) / "conda"
JSON = {"Content-Type": "application/json"}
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
        inherited = {
            k: v for k, v in os.environ.items() if not k.startswith(("MSDASH_", "PORT", "WEB_"))
        }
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
        self.env = {name: text for name, text in self.env.items() if text != "None"}
        self.env.setdefault("MSDASH_CACHE_DIR", str(self.folder))
        self.url = f"http://127.0.0.1:{self.port}"

    def answers(self):
        return fetch(f"{self.url}/healthz")[0] == 200

    def workers(self):
        return psutil.Process(self.process.pid).children()

    @cached_property
    def callbacks(self):
        """By panel, what Dash says of its callback."""
        listed = json.loads(fetch(f"{self.url}/_dash-dependencies")[2])
        found = [c for c in listed if not c["clientside_function"] and len(c["inputs"]) == 1]
        return {str(c["inputs"][0]["id"]).removeprefix("latest-"): c for c in found}

    def request(self, panel, asked, last=None):
        """The body that Dash's renderer posts."""
        callback = self.callbacks[panel]
        pairs = [part.split(".") for part in callback["output"].strip(".").split("...")]
        outputs = [{"id": name, "property": prop} for name, prop in pairs]
        body = {
            "output": callback["output"],
            "outputs": outputs if callback["output"].startswith("..") else outputs[0],
            "inputs": [callback["inputs"][0] | {"value": {"n": 1} | asked}],
            "state": [state | {"value": last} for state in callback["state"]],
            "changedPropIds": [f"latest-{panel}.data"],
        }
        return json.dumps(body).encode()

    def ask(self, panel, query=None, **asked):
        """As the page does: again, for as long as the server says that it is busy."""
        body = self.request(panel, {"query": query or {}} | asked)

        def answered():
            status, _, text = fetch(f"{self.url}/_dash-update-component", body, JSON)
            assert status == 200, text
            reply = Reply(json.loads(text), panel)
            return None if reply.get("busy") or reply.get("lost") else reply

        return wait_until(answered, 120, panel)

    def rho(self, **query):
        return self.ask("verdict", query).rho


class Reply(dict):
    """What a callback tells the gate, with the properties that it sets in `props`."""

    def __init__(self, response, panel):
        self.props = response["response"] | response.get("sideUpdate", {})
        super().__init__(self.props.pop(f"reply-{panel}")["data"])

    def find(self, name):
        """The properties of the component with this id."""
        return self.props.get(name) or next(
            p for p in _components(self.props) if p.get("id") == name
        )

    def text(self, name):
        return _words(self.find(name)["children"])

    @property
    def rho(self):
        return float(self.find("rho")["data-value"])

    @property
    def figures(self):
        return {name: props["figure"] for name, props in self.props.items() if "figure" in props}


def _components(part):
    if isinstance(part, dict | list):
        yield from [part["props"]] if isinstance(part, dict) and "props" in part else []
        for child in part.values() if isinstance(part, dict) else part:
            yield from _components(child)


def _words(part):
    if isinstance(part, dict):
        return _words(part["props"].get("children") or part["props"].get("parts"))
    return "".join(map(_words, part)) if isinstance(part, list) else part or ""


def find_redis():
    folders = [str(CONDA_PREFIX / "bin"), os.environ["PATH"]]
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
