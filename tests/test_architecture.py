"""That imports go one way."""

import ast
import graphlib

from tools import ROOT

BASE = {"errors", "inputs", "progress", "version"}
LAYERS = {
    **{name: set() for name in (*BASE, "chain", "model")},
    "kernel": {"chain"},
    "symbolic": {"model", "chain"},
    "numeric": {"model", "chain", "kernel", "symbolic"},
    "emit": {"model", "chain", "kernel", "symbolic", "numeric"},
    "views": {"model", "kernel", "symbolic", "numeric", "emit"},
    "queue": {"model", "symbolic", "numeric", "emit", "views"},
    "data": {"model"},
    "studies": {"model", "kernel", "symbolic", "numeric", "emit", "views", "queue"},
}
FRONTS = {"api", "cli", "__init__", "__main__"}


def imports():
    """For each module, the package's modules that it imports anywhere."""
    graph = {}
    for path in (ROOT / "symqueue").rglob("*.py"):
        name, found = ".".join(path.relative_to(ROOT).with_suffix("").parts), set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0
                is_package = (ROOT / node.module.replace(".", "/")).is_dir()
                found |= {
                    f"{node.module}.{x.name}" if is_package else node.module for x in node.names
                }
        graph[name] = {x for x in found if x.startswith("symqueue")}
    return graph


def test_each_layer_imports_only_those_below_it():
    for module, imported in imports().items():
        layer = module.split(".")[1]
        if layer not in FRONTS:
            used = {f"{x}.".split(".")[1] for x in imported}
            assert used <= LAYERS[layer] | BASE | {layer}, module


def test_no_modules_import_each_other_in_a_circle():
    graph = imports()
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= graph.keys()
