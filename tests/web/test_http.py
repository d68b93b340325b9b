"""The server from outside: routes, headers, limits and settings."""

import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from msdash.web.pages import PATHS
from tests.harness import JSON, ROOT, Server, fetch

pytestmark = pytest.mark.slow


def test_routes(server):
    assert fetch(f"{server.url}/healthz")[::2] == (200, b"OK")
    assert {fetch(server.url + path)[0] for path in PATHS} == {200}
    assert fetch(f"{server.url}/lessons/none")[0] == 404


def test_security_headers_allow_only_embedded_pages_in_frames(server):
    headers = fetch(server.url)[1]
    assert headers["X-Content-Type-Options"] == "nosniff"
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    assert "frame-ancestors 'self'" in headers["Content-Security-Policy"]
    assert "frame-ancestors" not in fetch(f"{server.url}/?embed=1")[1]["Content-Security-Policy"]


def test_the_host_controls_embedding_and_limits():
    with Server(frame_ancestors="https://slides.example", max_n_h=31, time_limit=1) as server:
        policy = fetch(f"{server.url}/?embed=1")[1]["Content-Security-Policy"]
        assert policy.endswith("frame-ancestors https://slides.example")
        assert "up to 31" in server.ask("verdict", {"n_h": "32"})["failure"]
        ring = [[(i == (j + 1) % 200) - 2 * (i == j) for j in range(200)] for i in range(200)]
        system = {"A": str(ring), "G": str(ring[::-1])}
        assert "more than the 1 s" in server.ask("region", system=system)["failure"]
        assert server.rho(n_h=31) < 1


def test_bundles_are_compressed_and_revalidated(server):
    page = fetch(server.url)[2].decode()
    for path in re.findall(r'(?:src|href)="(/[^"]+)"', page):
        status, headers, _ = fetch(server.url + path, headers={"Accept-Encoding": "br"})
        assert (status, headers["Content-Encoding"]) == (200, "br"), path
        assert fetch(server.url + path, headers={"If-None-Match": headers["ETag"]})[0] == 304


@pytest.mark.parametrize(
    ("job", "body", "limit"),
    [
        ("verdict", {"query": {"n_h": "1024"}}, "1023"),
        ("curve", {"query": {"paths": "1e7"}}, "1000000"),
        ("levels", {"query": {"n_h": "255", "levels": "4"}}, "1023"),
        ("verdict", {"system": {"A": "1", "G": "1\n" * 33}}, "32"),
        ("verdict", {"system": {"A": ("0 " * 201 + "\n") * 201}}, "200"),
    ],
)
def test_limits_are_checked_on_the_server(server, job, body, limit):
    assert limit in server.ask(job, **body)["failure"]


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        ("/_dash-update-component", b"{", 400),
        ("/_dash-update-component", b"[]", 400),
        ("/_dash-update-component", b"[" * 10**6, 413),
        ("/_msdash/verdict", b"{}", 405),
        ("/_dash-update-component", b'{"output": 1}', 400),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_malformed_request_shows_no_traceback(server, path, body, status):
    code, _, text = fetch(server.url + path, body, JSON)
    assert code == status
    assert set(json.loads(text)) == {"error"}


def test_a_request_past_the_size_limit_is_refused_unread(server):
    status, _, text = fetch(
        f"{server.url}/_dash-update-component", b"{}", JSON | {"Content-Length": "99999999"}
    )
    assert status == 413
    assert b"32 MB" in text


@pytest.mark.parametrize(("job", "kind"), [("verdict", "analysis"), ("region", "region")])
def test_thirty_people_opening_one_link_compute_it_once(server, job, kind):
    query = {"space": "fem", "n_h": "101", "nu": "0.3030"}
    with ThreadPoolExecutor(30) as people:
        replies = list(people.map(lambda _: server.ask(job, query), range(30)))
    assert sum(reply.pop("computed").count(kind) for reply in replies) == 1
    assert all(reply.props == replies[0].props for reply in replies)


def test_verdicts_are_answered_while_the_largest_size_is_computed(server):
    with ThreadPoolExecutor(4) as people:
        large = [
            people.submit(server.ask, "verdict", {"space": "fem", "n_h": "1023", "c_mu": str(k)})
            for k in (1, 2)
        ]
        assert all(server.rho(c_mu=k / 7) < 1 for k in range(10))
        assert not any(request.done() for request in large)
    assert all(request.result().text("headline") == "Mean-square stable" for request in large)


@pytest.mark.parametrize("setting", ["MAX_N_H=many", "CACHE_URL=memcached://x", "URL_PREFIX=a b"])
def test_a_bad_setting_stops_the_start_with_its_name(setting):
    name, value = f"MSDASH_{setting}".split("=")
    result = subprocess.run(
        [sys.executable, "app.py"], cwd=ROOT, env={name: value}, capture_output=True, timeout=60
    )
    assert result.returncode == 2
    assert result.stderr.decode().startswith(f"msdash: {name}")
