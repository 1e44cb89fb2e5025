"""Joins modules of this package into one piece of Python that no longer imports it."""

import ast
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from symqueue.codegen.python_bundle.modules import Module, defined_name, module_named, syntax_tree
from symqueue.codegen.python_bundle.ordering import in_working_order
from symqueue.codegen.python_bundle.reach import Reach, reach


@dataclass(frozen=True)
class Section:
    """A module's docstring, and its code without the imports. One that `leads` can go first."""

    about: str
    code: str
    leads: bool = False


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

    def _sections(self, reached: Reach, leading: Collection[str]) -> list[Section]:
        sections = []
        for module in self.modules.values():
            for leads in (False, True):
                nodes = (x for x in module.definitions if (defined_name(x) in leading) == leads)
                code = "\n".join(filter(None, (reached.text(x, module) for x in nodes)))
                sections += [Section(module.about, code.strip("\n"), leads)] * bool(code)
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
        self,
        render: Callable[[list[Section], list[str]], str],
        also: Collection[str] = (),
        facts: Mapping[str, Any] | None = None,
        leading: Collection[str] = (),
    ) -> str:
        """`render` of the sections and the import lines, with only the code that it can reach.

        `also` has further names, and attributes after a dot, that callers may use, and `facts`
        the attributes that are constant in this model. The `leading` functions get sections apart.
        """
        try:
            program = syntax_tree(render([], []))
        except SyntaxError:  # a user's template need not be Python
            program, also = syntax_tree(""), {*also, *self.names}
        reached = reach([*self.modules.values()], program, also, facts or {})
        sections = self._sections(reached, leading)
        text = render(sections, self._imports({x.removeprefix(":") for x in reached.wanted}))
        return in_working_order(text, [x.code for x in sections if not x.leads])
