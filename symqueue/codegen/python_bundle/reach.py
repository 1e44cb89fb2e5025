"""Finds the code that a program can reach in some modules.

A class is made if running code names it. A method is reached if running code names an attribute
that a class which is made resolves to it. An attribute, an argument or a result is constant if all
that is reached gives it one value. Branches that constants rule out reach nothing, which can leave
fewer classes and so more constants. Each round assumes only what an earlier one has proved.

The modules have single inheritance, and do not use their own attributes by `getattr` or `setattr`.
"""

import ast
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from symqueue.codegen.python_bundle.folding import (
    FIRST_ARGUMENT,
    NOTHING,
    UNKNOWN,
    folded,
    literal,
    parsed,
)
from symqueue.codegen.python_bundle.modules import (
    Module,
    bases_of,
    bound_in,
    defined_name,
    extent,
    names_in,
    types_in,
    walk,
)

#: These may be asked of objects that the modules do not define.
_FOREIGN = {f".{name}" for kind in (list, dict, set, str, Decimal, Fraction) for name in dir(kind)}


@dataclass(frozen=True)
class _Piece:
    """A definition or a member: its text, what it uses, and what `_stores` finds in it."""

    text: str
    uses: frozenset[str]
    #: The keys of `folded` that could matter to it.
    asks: tuple[str, ...]
    stores: tuple[tuple[str, Any], ...]
    #: What calling it gives.
    result: Any


def _stores(nodes: list[ast.AST]) -> Iterator[tuple[str, Any]]:
    """The values given to each `.attribute`, and the first arguments of each `function(...)`."""
    calls = {x.func: x for x in nodes if isinstance(x, ast.Call)}
    values = {x.targets[0]: literal(x.value) for x in nodes if isinstance(x, ast.Assign)}
    for node in nodes:
        if isinstance(node, ast.Attribute) and not isinstance(node.ctx, ast.Load):
            yield f".{node.attr}", values.get(node, UNKNOWN)
            yield f".{node.attr}()", UNKNOWN
        elif isinstance(node, ast.Name):
            given = calls[node].args if node in calls else []
            is_plain = not any(isinstance(x, ast.Starred) for x in given)
            yield f"{node.id}(...)", tuple(map(literal, given)) * is_plain


def _result(node: ast.stmt) -> Any:
    """What a function gives, if it is as simple as a constant."""
    if not isinstance(node, ast.FunctionDef) or node.decorator_list:
        return UNKNOWN
    match node.body[ast.get_docstring(node) is not None :], node.args.args:
        case [] | [ast.Pass()], _:
            return NOTHING
        case [ast.Return(ast.Name(name))], [first, *_] if name == first.arg != "self":
            return FIRST_ARGUMENT
        case [ast.Return(value)], _:
            return literal(value)
    return UNKNOWN


@lru_cache(maxsize=4096)
def _piece(text: str, known: str = "{}") -> _Piece:
    """`known` is the text of a dictionary, in which True is not 1."""
    if known != "{}":
        return _piece(folded(text, ast.literal_eval(known)))
    node = parsed(text)
    uses = names_in(node)
    if isinstance(node, ast.Assign | ast.AnnAssign):
        uses.discard(defined_name(node))
    asks = tuple(sorted(k for x in uses for k in (x, f"{x}()")))
    return _Piece(text, frozenset(uses), asks, tuple(set(_stores(walk(node)))), _result(node))


def _declaration(module: Module, method: ast.FunctionDef) -> str:
    """A method that never runs, cut down to what type checkers and readers need."""
    documented = ast.get_docstring(method) is not None
    if documented and len(method.body) == 1:
        return module.text(method)
    stop = extent(module.lines, method.body[documented]).start
    head = module.lines[module.extent(method).start : stop]
    return "\n".join([*head, " " * method.body[0].col_offset + "raise NotImplementedError"])


@lru_cache(maxsize=256)
def _members(node: ast.ClassDef) -> Sequence[tuple[str, ast.stmt]]:
    """Each member of a class, after its name as an `.attribute`."""
    members = (x for x in node.body if not isinstance(x, ast.Expr | ast.Pass))
    return [(f".{defined_name(x)}", x) for x in members]


def _fields(owner: ast.ClassDef) -> list[tuple[str, ast.stmt]]:
    """The `_members` that the constructor of a dataclass or a named tuple sets."""
    if not (owner.decorator_list or "NamedTuple" in bases_of(owner)):
        return []
    return [
        (attribute, x)
        for attribute, x in _members(owner)
        if isinstance(x, ast.AnnAssign) and ":ClassVar" not in types_in(x.annotation)
    ]


class Reach:
    """One round: what the names `wanted` lead to, given the `known` values."""

    def __init__(
        self, modules: Iterable[Module], wanted: Iterable[str], known: Mapping[str, Any]
    ) -> None:
        self._known = known
        self._definitions = {defined_name(x): (x, m) for m in modules for x in m.definitions}
        #: The names that have come up, written as by `names_in`.
        self.wanted: set[str] = set()
        self._pieces: dict[ast.stmt, _Piece] = {}
        #: Those pieces that are more than a declaration.
        self._running: set[ast.stmt] = set()
        self._classes: list[str] = []
        #: The members that wait for their attribute to be named, with their classes.
        self._waiting: dict[str, list[tuple[str, ast.stmt]]] = defaultdict(list)
        self._values: dict[str, list[Any]] = defaultdict(list)
        self._pending = list(wanted)
        for name in self._pending:
            # Callers from outside may pass anything.
            self._values[f"{name}(...)"].append(())
        self._follow()
        while self._declare():
            self._follow()

    def _lineage(self, name: str) -> Iterator[ast.ClassDef]:
        node = self._definitions.get(name, (None,))[0]
        if isinstance(node, ast.ClassDef):
            yield node
            for base in bases_of(node):
                yield from self._lineage(base)

    def _resolved(self, lineage: list[ast.ClassDef]) -> dict[str, list[tuple[str, ast.stmt]]]:
        """For each attribute, the nearest class's members of that name."""
        found: dict[str, list[tuple[str, ast.stmt]]] = {}
        for owner in reversed(lineage):
            own = defaultdict(list)
            for attribute, member in _members(owner):
                # A bare annotation hides nothing.
                if getattr(member, "value", member) is not None:
                    own[attribute].append((owner.name, member))
            found |= own
        return found

    def _follow(self) -> None:
        while self._pending:
            name = self._pending.pop()
            if name in self.wanted:
                continue
            self.wanted.add(name)
            for owner, member in self._waiting.pop(name, ()):
                self._keep(member, owner)
            if (plain := name.removeprefix(":")) in self._definitions:
                node = self._definitions[plain][0]
                if not isinstance(node, ast.ClassDef):
                    self._keep(node, plain)
                elif name == plain:
                    self._make(name)
                else:
                    self._name(node)

    def _keep(self, node: ast.stmt, owner: str, text: str | None = None) -> None:
        """Keep `node`, which is the top-level definition `owner` or a member of it. A `text`
        takes the place of a method that never runs."""
        if node in self._running:
            return
        if text is None:
            self._running.add(node)
        piece = _piece(text or self._definitions[owner][1].text(node))
        if isinstance(node, ast.FunctionDef):
            known = {k: self._known[k] for k in piece.asks if k in self._known}
            for place in range(len(node.args.args) if node.name == owner else 0):
                known[f"({place})"] = self._known.get(f"{owner}({place})", UNKNOWN)
            if known := {k: x for k, x in known.items() if x != UNKNOWN}:
                piece = _piece(piece.text, repr(known))
        self._pieces[node] = piece
        name = defined_name(node)
        if name == owner:
            self._values[name].append(literal(getattr(node, "value", None)))
        if text is None:
            self._values[f"{name}()" if name == owner else f".{name}()"].append(piece.result)
        if name != owner and not isinstance(node, ast.FunctionDef):
            # The body of a class can use its own members by their bare names.
            for attribute, member in _members(next(self._lineage(owner))):
                if attribute[1:] in piece.uses:
                    self._keep(member, owner)
        for attribute, value in piece.stores:
            self._values[attribute].append(value)
        for name in piece.uses:
            if name.startswith("^"):
                inherited = self._resolved(list(self._lineage(owner))[1:])
                for base, member in inherited.get(f".{name[1:]}", ()):
                    self._keep(member, base)
            else:
                self._pending.append(name)

    def _name(self, node: ast.ClassDef) -> None:
        """Keep a class as a type, without its methods."""
        self._classes.append(node.name)
        self._pending += [x for base in node.bases for x in types_in(base)]
        self._pending += [x for decorator in node.decorator_list for x in names_in(decorator)]
        for _, member in _fields(node):
            self._keep(member, node.name)

    def _make(self, name: str) -> None:
        lineage = list(self._lineage(name))
        self._pending.append(f":{name}")
        for owner in lineage:
            for attribute, _ in _fields(owner):
                self._values[attribute].append(UNKNOWN)
        for attribute, members in self._resolved(lineage).items():
            self._values[attribute] += [literal(getattr(x, "value", None)) for _, x in members]
            if attribute in self.wanted or attribute.startswith(".__"):
                for base, member in members:
                    self._keep(member, base)
            else:
                self._waiting[attribute] += members

    def _declare(self) -> bool:
        """Keep the first declaration of each attribute that is named, though it may never run.
        Returns whether there was one to add."""
        before = len(self._pieces)
        for name in self._classes:
            owner, *bases = self._lineage(name)
            inherited = {word for base in bases for word, _ in _members(base)}
            for word, member in _members(owner):
                if member in self._pieces or word not in self.wanted or word in inherited:
                    continue
                if isinstance(member, ast.FunctionDef):
                    self._keep(member, name, _declaration(self._definitions[name][1], member))
                else:
                    self._keep(member, name)
        return len(self._pieces) > before

    def constants(self) -> dict[str, Any]:
        """What has one value wherever this code runs: the keys of `folded`, and `function(0)`."""
        given = {key: values for key, values in self._values.items() if key[-5:] != "(...)"}
        for name in self.wanted & self._definitions.keys():
            for place, values in enumerate(zip(*self._values[f"{name}(...)"])):
                given[f"{name}({place})"] = list(values)
        return {
            key: values[0]
            for key, values in given.items()
            if UNKNOWN not in values
            and len(set(map(repr, values))) == 1
            and key.removesuffix("()") not in _FOREIGN
        }

    def text(self, node: ast.stmt, module: Module) -> str | None:
        """What is left of a top-level definition."""
        if not isinstance(node, ast.ClassDef):
            return self._pieces[node].text if node in self._pieces else None
        if node.name not in self._classes:
            return None
        members = [x for _, x in _members(node)]
        if not members:
            return module.text(node)
        lines = module.lines[module.extent(node).start : module.extent(members[0]).start]
        documented, gap = ast.get_docstring(node) is not None, False
        kept: list[str] = []
        for member in members:
            # A blank line above a member that goes still parts those that stay.
            gap = gap or not module.lines[module.extent(member).start].strip()
            if member in self._pieces:
                kept += [""] * (gap and bool(kept or documented))
                kept.append(self._pieces[member].text.lstrip("\n"))
                gap = False
        return "\n".join(lines + (kept if kept or documented else ["    pass"]))


def _said_by(program: ast.AST) -> Iterator[tuple[str, Any]]:
    """The values that `program` may give to names and attributes."""
    nodes = walk(program)
    yield from _stores(nodes)
    for node in nodes:
        if isinstance(node, ast.keyword):
            yield f".{node.arg}", literal(node.value)
        elif isinstance(node, ast.FunctionDef):
            yield f"{node.name}()", UNKNOWN
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield from ((key, UNKNOWN) for key in (node.id, f"{node.id}()"))
        elif isinstance(node, ast.ClassDef):
            yield from (
                (f".{x}{call}", UNKNOWN) for x in bound_in(walk(node)) for call in ("", "()")
            )


def reach(
    modules: list[Module], program: ast.AST, also: Iterable[str], facts: Mapping[str, Any]
) -> Reach:
    """What `program` and the names `also` can reach. `facts` are attributes that the caller knows
    to be constant; they are trusted unless `program` says otherwise."""
    wanted = {*also, *(x.replace("^", ".") for x in names_in(program))}
    said = set(_said_by(program))
    given = dict(facts)
    while True:
        doubtful = {name for name, value in said if name in given and given[name] != value}
        known = {k: x for k, x in given.items() if k not in doubtful}
        result = Reach(modules, wanted, known)
        proved = result.constants()
        if proved.keys() <= given.keys():
            return result
        given = proved | given
