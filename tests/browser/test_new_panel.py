"""The recipe "A new panel" in docs/development.md, followed on a copy of the project."""

import math
import re
import shutil

from playwright.sync_api import expect

from tests.harness import ROOT, Server


def test_one_file_and_one_line_make_a_tab_that_follows_the_sliders(visit, tmp_path):
    manual = (ROOT / "docs" / "development.md").read_text("utf-8")
    recipe = re.split(r"\n#+ ", manual.partition("# A new panel")[2])[0]
    module, line = re.findall(r"```python\n(.*?)```", recipe, re.DOTALL)
    new_file, table = (tmp_path / path for path in re.findall(r"`(msdash/\S+\.py)`", recipe))
    for name in ("msdash", "assets"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "app.py", tmp_path)
    new_file.write_text(module, "utf-8")
    table.write_text(
        re.sub(r"(?m)^TABS = \{\n", rf"\g<0>{line}", table.read_text("utf-8")), "utf-8"
    )

    with Server(cwd=tmp_path, env={"PYTHONPATH": tmp_path}, workers=1) as server:
        user = visit("/?c_mu=0&paths=0&hide=region,curve&tab=rate", server.url)
        # Without noise the slowest mode decays as exp(−νπ²t), and its square twice as fast.
        expect(user["#rate-text"]).to_contain_text(f"exp({-2 * math.pi**2:.4g}·t)")
        expect(user.type("nu", "2")["#rate-text"]).to_contain_text(f"{-4 * math.pi**2:.4g}")
