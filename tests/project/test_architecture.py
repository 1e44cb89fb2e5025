"""That imports go one way."""

import ast
import graphlib
import re
from functools import cache

from oracles.tools import ROOT

#: Each layer may import those in the rows above it.
LAYERS = [
    {"errors", "inputs", "keywords", "not_covered", "progress", "sequences", "version"},
    {"algorithms"},
    {"model"},
    {"solve", "symbolic", "data"},
    {"specialise"},
    {"typeset", "transient"},
    {"codegen", "results"},
    {"queue"},
    {"studies"},
]
FRONTS = {"api", "cli", "__init__", "__main__"}


@cache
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


def test_each_layer_imports_only_the_stages_before_it():
    for module, imported in imports().items():
        layer = module.split(".")[1]
        if layer not in FRONTS:
            used = {f"{x}.".split(".")[1] for x in imported}
            row = next(k for k, names in enumerate(LAYERS) if layer in names)
            assert used <= {layer}.union(*LAYERS[: max(row, 1)]), module


def test_no_modules_import_each_other_in_a_circle():
    graph = imports()
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= graph.keys()


def test_no_test_imports_another():
    for path in (ROOT / "tests").rglob("*.py"):
        assert not re.search(r"^\s*(from|import) [\w.]*\btest_", path.read_text("utf-8"), re.M), (
            path
        )
