"""Joins modules of this package into one piece of source that no longer imports it."""

import ast
import importlib
import inspect
from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Section:
    """A module's docstring, and its code without the imports."""

    about: str
    code: str


@dataclass
class Bundle:
    """Modules in an order in which each follows those that it uses."""

    sections: list[Section] = field(default_factory=list)
    #: Every top-level name, imported or defined.
    names: set[str] = field(default_factory=set)
    _imports: dict[str, set[str | None]] = field(default_factory=dict)
    _seen: set[str] = field(default_factory=set)

    def add(self, module_name: str) -> None:
        if module_name in self._seen:
            return
        self._seen.add(module_name)
        module = importlib.import_module(module_name)
        source = inspect.getsource(module)
        tree, start = ast.parse(source), 0
        for node in tree.body:
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("symqueue"):
                self.add(node.module or "")
            elif isinstance(node, ast.ImportFrom):
                self.require(node.module or "", [alias.name for alias in node.names])
            elif isinstance(node, ast.Import):
                self.require(node.names[0].name, [None])
            elif node is not tree.body[0]:
                break
            start = node.end_lineno or 0
        code = "\n".join(source.splitlines()[start:]).strip("\n")
        self.sections.append(Section(ast.get_docstring(tree) or "", code))
        self.names |= set(vars(module))

    def require(self, module: str, names: Iterable[str | None]) -> None:
        """Import these names from `module`; None imports the module itself."""
        self._imports.setdefault(module, set()).update(names)

    def imports(self, third_party: str) -> list[str]:
        """The import lines, in the usual order."""
        standard = sorted(x for x in self._imports if x != third_party)
        lines = [f"import {x}" for x in standard if None in self._imports[x]]
        for module in standard:
            names = [x for x in self._imports[module] if x]
            names.sort(key=lambda x: (not x.isupper(), x[0].islower(), x.lower()))
            lines += [f"from {module} import {', '.join(names)}"] * bool(names)
        return [*lines, "", f"import {third_party}"]
