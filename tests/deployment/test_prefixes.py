"""The usual ways of putting the site under a path."""

import json
import re
import sys

import pytest

from msdash import InputError
from msdash.web.server.settings import read_settings
from tests.harness import Server, fetch

GUNICORN = [sys.executable, "-m", "gunicorn", "app:server", "--bind", "127.0.0.1:{port}"]


def prefix_for(monkeypatch, **variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    return read_settings.__wrapped__().url_prefix


@pytest.mark.parametrize(
    ("variables", "prefix"),
    [
        ({}, ""),
        ({"MSDASH_URL_PREFIX": "/user/a@b.edu/proxy/8050/"}, "/user/a@b.edu/proxy/8050"),
        ({"MSDASH_URL_PREFIX": "user/a%40b.edu"}, "/user/a%40b.edu"),
        ({"MSDASH_URL_PREFIX": "/user/zoë"}, "/user/zo%C3%AB"),
        ({"SCRIPT_NAME": "/tools"}, "/tools"),
        ({"DASH_URL_BASE_PATHNAME": "/tools/"}, "/tools"),
        ({"DASH_ROUTES_PATHNAME_PREFIX": "/tools/"}, "/tools"),
        ({"DASH_REQUESTS_PATHNAME_PREFIX": "/a/", "DASH_ROUTES_PATHNAME_PREFIX": "/b/"}, "/a"),
        ({"DASH_APP_NAME": "tools"}, "/tools"),
        ({"SCRIPT_NAME": "/a", "DASH_URL_BASE_PATHNAME": "/a/"}, "/a"),
        ({"SCRIPT_NAME": "/a", "DASH_URL_BASE_PATHNAME": "/b/"}, "/a/b"),
        ({"MSDASH_URL_PREFIX": "/a", "SCRIPT_NAME": "/b"}, "/a"),
    ],
)
def test_the_prefix_that_the_browser_is_given(variables, prefix, monkeypatch):
    assert prefix_for(monkeypatch, **variables) == prefix


@pytest.mark.parametrize("value", ['/a"b', "/50%", "/a?b", "https://example.org/a", "/a//b"])
def test_what_is_no_path_is_refused_by_its_variables_name(value, monkeypatch):
    with pytest.raises(InputError, match=r"DASH_URL_BASE_PATHNAME: .* a path such as"):
        prefix_for(monkeypatch, DASH_URL_BASE_PATHNAME=value)


class Mounted(Server):
    """A server that is reached under a path."""

    def __init__(self, path, *arguments, **variables):
        super().__init__([*GUNICORN, *arguments], env=variables, workers=1)
        self.origin, self.url = self.url, self.url + path


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prefix", "visited", "arguments", "variables"),
    [
        ("/user/a%40b.edu", "/user/a@b.edu", [], {"DASH_URL_BASE_PATHNAME": "/user/a%40b.edu/"}),
        ("/tools", "/tools", [], {"SCRIPT_NAME": "/tools"}),
        ("/tools", "/tools", ["--env", "SCRIPT_NAME=/tools"], {}),
    ],
    ids=["Dash's variable", "SCRIPT_NAME", "SCRIPT_NAME with each request"],
)
def test_the_site_works_under_its_prefix(prefix, visited, arguments, variables):
    with Mounted(visited, *arguments, **variables) as server:
        status, _, body = fetch(f"{server.url}/lessons")
        assert status == 200
        addresses = re.findall(r'(?:src|href)="([^"]+)"', body.decode())
        assert all(address.startswith(f"{prefix}/") for address in addresses)
        assert [fetch(server.origin + addresses[k])[0] for k in (0, -1)] == [200, 200]
        config = json.loads(re.search(r'id="_dash-config"[^>]*>(.*?)</script>', body.decode())[1])
        assert config["requests_pathname_prefix"] == f"{prefix}/"
        page = json.dumps(server.ask("page", argument=f"{visited}/lessons").props)
        assert f'"href": "{prefix}/lessons/' in page
        if not arguments:  # The image's health check knows no prefix.
            assert fetch(f"{server.origin}/healthz")[2] == b"OK"
