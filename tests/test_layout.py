"""Imports run one way, and no library is used through a private name."""

import ast
import re
from graphlib import TopologicalSorter

from tests.harness import ROOT

#: The table of folders in the manual, from the top.
LAYERS = [
    name
    for row in (ROOT / "docs/development.md").read_text("utf-8").splitlines()
    if row.startswith("| `msdash/")
    for name in re.findall(r"`msdash/(\w+)", row.split("|")[1])
]


def imports():
    """For each module of the package, the dotted names that it imports."""
    found = {}
    for path in (ROOT / "msdash").rglob("*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        found[module] = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                found[module] |= {prefix + alias.name for alias in node.names}
    return found


def own_imports():
    found = imports()
    return {
        module: {n if n in found else n.rpartition(".")[0] for n in names if "msdash." in n}
        for module, names in found.items()
    }


def test_no_layer_imports_a_later_one():
    def layer(module):
        return LAYERS.index(module.split(".")[1])

    graph = {k: v for k, v in own_imports().items() if k not in ("msdash", "msdash.__main__")}
    assert [
        (k, name) for k, names in graph.items() for name in names if layer(name) > layer(k)
    ] == []


def test_no_module_imports_itself_through_others():
    graph = own_imports()
    assert set(TopologicalSorter(graph).static_order()) == set(graph)


def test_nothing_private_is_imported():
    assert [n for names in imports().values() for n in names if "._" in n or n[0] == "_"] == []
