"""Joins modules of this package into one piece of Python that no longer imports it."""

import ast
import importlib
import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache


@dataclass(frozen=True)
class Section:
    """A module's docstring, and its code without the imports."""

    about: str
    code: str


@dataclass(frozen=True)
class Module:
    """A module's source, parsed."""

    about: str
    lines: list[str]
    imports: list[ast.Import | ast.ImportFrom]
    definitions: list[ast.stmt]

    @classmethod
    def parse(cls, source: str) -> "Module":
        tree = ast.parse(source)
        about = ast.get_docstring(tree) or ""
        body = tree.body[bool(about) :]
        imports = [x for x in body if isinstance(x, ast.Import | ast.ImportFrom)]
        return cls(about, source.splitlines(), imports, body[len(imports) :])

    def extent(self, node: ast.stmt) -> range:
        """The indices of a definition's lines, with the comments and blank lines above it."""
        start = min(x.lineno for x in (node, *getattr(node, "decorator_list", ()))) - 1
        while start and re.fullmatch(r"\s*(#.*)?", self.lines[start - 1]):
            start -= 1
        return range(start, node.end_lineno or 0)


@cache
def module_named(name: str) -> Module:
    """One of the package's modules."""
    return Module.parse(inspect.getsource(importlib.import_module(name)))


def defined_name(node: ast.stmt) -> str:
    """The name of a function, class or constant."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return node.name
    assert isinstance(node, ast.Assign | ast.AnnAssign), ast.unparse(node)
    return ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)


@cache
def _mentions(node: ast.AST) -> frozenset[str]:
    """The names in `node`, and its attributes after a dot. A class's methods are left out."""
    if isinstance(node, ast.ClassDef):
        parts = [x for x in ast.iter_child_nodes(node) if not isinstance(x, ast.FunctionDef)]
        return frozenset().union(*map(_mentions, parts))
    return _names_in(node)


def _names_in(node: ast.AST) -> frozenset[str]:
    found = set().union(*map(_names_in, ast.iter_child_nodes(node)))
    if isinstance(node, ast.Name):
        found.add(node.id)
    elif isinstance(node, ast.Attribute):
        found.add(f".{node.attr}")
    elif isinstance(node, ast.FunctionDef):
        inner = list(ast.walk(node))
        found -= {x.arg for x in inner if isinstance(x, ast.arg)}
        found -= {x.id for x in inner if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Store)}
    return frozenset(found)


@dataclass
class Bundle:
    """Modules in an order in which each follows those that it uses.

    `stand_ins` names the module to take in place of another.
    """

    stand_ins: Mapping[str, str] = field(default_factory=dict)
    modules: dict[str, Module] = field(default_factory=dict)

    def add(self, name: str, source: str | None = None) -> None:
        """Add the package's module `name`, or else `source` under that name."""
        name = self.stand_ins.get(name, name)
        if name not in self.modules:
            module = module_named(name) if source is None else Module.parse(source)
            for node in module.imports:
                if (origin := getattr(node, "module", "")).startswith("symqueue"):
                    self.add(origin)
            self.modules[name] = module

    @property
    def names(self) -> set[str]:
        """Every top-level name, imported or defined."""
        modules = self.modules.values()
        imported = {x.asname or x.name for m in modules for node in m.imports for x in node.names}
        return imported | {defined_name(x) for module in modules for x in module.definitions}

    def _reachable(self, wanted: set[str]) -> set[ast.stmt]:
        """The definitions and methods that `wanted` leads to, which grows to all that they name.

        A method counts as called if any attribute has its name.
        """
        waiting = {x: defined_name(x) for m in self.modules.values() for x in m.definitions}
        reached: set[ast.stmt] = set()
        while ready := [x for x, name in waiting.items() if name in wanted or name[:3] == ".__"]:
            for node in ready:
                del waiting[node]
                reached.add(node)
                wanted |= _mentions(node)
                if isinstance(node, ast.ClassDef):
                    methods = (x for x in node.body if isinstance(x, ast.FunctionDef))
                    waiting |= {x: f".{x.name}" for x in methods}
        return reached

    def _sections(self, reached: set[ast.stmt]) -> list[Section]:
        sections = []
        for module in self.modules.values():
            kept = [x for x in module.definitions if x in reached]
            classes = [x for x in kept if isinstance(x, ast.ClassDef)]
            methods = [x for c in classes for x in c.body if isinstance(x, ast.FunctionDef)]
            unused = {k for x in methods if x not in reached for k in module.extent(x)}
            lines = [module.lines[k] for x in kept for k in module.extent(x) if k not in unused]
            sections += [Section(module.about, "\n".join(lines).strip("\n"))] * bool(kept)
        return sections

    def _imports(self, used: set[str]) -> list[str]:
        """The lines that import what is `used` of the standard library, then of other packages."""
        whole, parts = set(), dict[str, set[str]]()
        for node in (x for module in self.modules.values() for x in module.imports):
            names = {x.name for x in node.names if x.name in used}
            if isinstance(node, ast.Import):
                whole |= names
            elif names and not (node.module or "").startswith("symqueue"):
                parts.setdefault(node.module or "", set()).update(names)
        lines = [f"import {x}" for x in sorted(whole - {"mpmath"})]
        for module, names in sorted(parts.items()):
            ordered = sorted(names, key=lambda x: (not x.isupper(), x[0].islower(), x.lower()))
            lines.append(f"from {module} import {', '.join(ordered)}")
        return [*lines, "", "import mpmath"]

    def rendered(
        self, render: Callable[[list[Section], list[str]], str], also: Iterable[str] = ()
    ) -> str:
        """`render` of the sections and the import lines, with only the code that it can reach.

        `also` has further names, and attributes after a dot, that callers may use.
        """
        try:
            wanted = {*also, *_names_in(ast.parse(render([], [])))}
        except SyntaxError:  # a user's template need not be Python
            wanted = {*also, *self.names}
        return render(self._sections(self._reachable(wanted)), self._imports(wanted))
