"""What ordinary hosts ask: their variables, their quotas, and bounded time and memory."""

import base64
import gzip
import io
import json
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from msdash.core import parallel
from msdash.web.server.settings import read_settings
from tests.harness import JSON, ROOT, Server, fetch, wait_until

pytestmark = pytest.mark.slow


def test_serve_honours_port_and_web_concurrency():
    server = Server([sys.executable, "app.py"], env={"WEB_CONCURRENCY": 3}, workers=None)
    server.env["PORT"] = str(server.port)
    with server:
        wait_until(lambda: len(server.workers()) == 3)
        assert fetch(f"{server.url}/health")[::2] == (200, b"OK")


def test_the_images_command_listens_on_the_hosts_port():
    command = json.loads(re.search(r"^CMD (.*)", (ROOT / "Dockerfile").read_text(), re.M)[1])
    server = Server([sys.executable, "-m", *command, "--print-config"])
    server.env["PORT"] = "4321"
    printed = subprocess.check_output(server.command, env=server.env, cwd=ROOT, text=True)
    assert "['0.0.0.0:4321']" in printed


@pytest.mark.parametrize(
    ("files", "quota"),
    [
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu.max": "max 100000"}, None),
        ({"cpu.max": "max 100000", "pod/cpu.max": "50000 100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
    ],
)
def test_a_containers_quota_is_read(files, quota, tmp_path):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": "0::/pod/app\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert parallel.cpu_quota(tmp_path) == quota


def test_the_quota_bounds_the_workers(monkeypatch):
    monkeypatch.setattr(parallel, "cpu_quota", lambda: 1)
    for name in ("MSDASH_WORKERS", "WEB_CONCURRENCY"):
        monkeypatch.delenv(name, raising=False)
    assert read_settings.__wrapped__().workers == 1


def test_scripts_keep_their_type_where_the_system_calls_them_text():
    program = "import mimetypes, runpy; mimetypes.add_type('text/plain', '.js'); "
    program += "runpy.run_path('app.py', run_name='__main__')"
    with Server([sys.executable, "-c", program, "--port", "{port}"], workers=1) as server:
        for name in ("main.mjs", "script/gate.js"):
            assert "javascript" in fetch(f"{server.url}/assets/{name}")[1]["Content-Type"]


def test_the_script_needs_no_recent_safari():
    text = "".join(path.read_text("utf-8") for path in (ROOT / "assets").rglob("*.*js"))
    assert "querySelector" in text
    assert "checkVisibility" not in text


def test_the_time_limit_holds_inside_one_long_product():
    query = {"space": "fem", "n_h": 1023, "kappa": 4096, "integrator": "milstein"}
    with Server(time_limit=1, workers=1) as server:
        assert "more than the 1 s" in server.ask("verdict", query)["failure"]
        (worker,) = server.workers()
        used = [sum(helper.cpu_times()[:2]) for helper in worker.children()]
        time.sleep(0.5)
        assert [sum(helper.cpu_times()[:2]) for helper in worker.children()] == used
        assert server.rho(n_h=31) < 1


def test_a_compressed_request_is_not_unpacked(server):
    body = gzip.compress(server.request("verdict", {"query": {}}))
    headers = JSON | {"Content-Encoding": "gzip"}
    assert fetch(f"{server.url}/_dash-update-component", body, headers)[0] == 415


@pytest.mark.parametrize(
    "shapes", [((1024, 1024), (28, 1024, 1024)), ((200, 200), (256, 200, 200))]
)
def test_uploads_that_the_page_could_never_analyse_are_refused_from_their_headers(shapes):
    np.savez_compressed(file := io.BytesIO(), A=np.zeros(shapes[0]), G=np.zeros(shapes[1]))
    url = "data:;base64," + base64.b64encode(file.getvalue()).decode()

    def upload(number):
        return server.ask("upload", argument={"files": [[f"{number}.npz", url]]})["fault"]

    def peak(process):
        return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])

    with Server(workers=1) as server, ThreadPoolExecutor(8) as people:
        assert all("limit" in message for message in people.map(upload, range(8)))
        assert max(map(peak, server.family())) < 220_000
