"""The image's pins and the Compose file agree with the package."""

import re
import tomllib
from importlib.metadata import requires

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from msdash.web.server.settings import MAX_REQUEST_BYTES, read_settings
from tests.harness import ROOT


def test_the_pins_cover_all_that_the_image_needs():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pairs = (line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pairs}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    needed = [*project["dependencies"], *extras["redis"], *extras["hdf5"]]
    image = {
        "extra": "",
        "sys_platform": "linux",
        "python_version": "3.11",
        "python_full_version": "3.11.9",
    }
    for requirement in map(Requirement, needed):
        name = canonicalize_name(requirement.name)
        if name != "setuptools" and (not requirement.marker or requirement.marker.evaluate(image)):
            assert pins[name] in requirement.specifier, name
            needed += requires(name) or []
    assert len(needed) > len(pins)


def test_the_compose_file_gives_stateless_replicas_one_redis(monkeypatch):
    compose = yaml.safe_load((ROOT / "compose.yaml").read_text())
    replica, proxy = (
        compose["services"]["msdash"],
        (ROOT / compose["services"]["proxy"]["volumes"][0].split(":")[0]).read_text(),
    )
    assert replica["deploy"]["replicas"] > 1
    assert replica["read_only"]
    assert not {"volumes", "ports"} & set(replica)
    for name, value in replica["environment"].items():
        monkeypatch.setenv(name, value)
    assert (
        re.match(r"redis://(\w+)", read_settings.__wrapped__().cache_url)[1] in compose["services"]
    )
    assert f"client_max_body_size {MAX_REQUEST_BYTES >> 20}m" in proxy
    port = re.search(r"proxy_pass .*:(\d+);", proxy)[1]
    assert f"PORT={port}" in (ROOT / "Dockerfile").read_text()
