"""This package's modules as text, and the names that a piece of Python uses."""

import ast
import importlib
import inspect
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache


def syntax_tree(source: str) -> ast.Module:
    """`ast.parse`, but with the docstrings, which from Python 3.14 it drops under -OO."""
    tree = compile(source, "<source>", "exec", ast.PyCF_ONLY_AST, optimize=0)
    assert isinstance(tree, ast.Module)
    return tree


def children(node: ast.AST) -> list[ast.AST]:
    """As `ast.iter_child_nodes`, but far sooner, and without the Load or Store of each name."""
    found = []
    for field in node._fields:
        value = getattr(node, field, None)
        if type(value) is list:
            found += [x for x in value if isinstance(x, ast.AST)]
        elif field != "ctx" and isinstance(value, ast.AST):
            found.append(value)
    return found


def walk(node: ast.AST) -> list[ast.AST]:
    """`node`, its `children`, theirs, and so on."""
    found = [node]
    for x in found:
        found += children(x)
    return found


@dataclass(frozen=True)
class Module:
    """A module's source, parsed."""

    about: str
    lines: list[str]
    imports: list[ast.Import | ast.ImportFrom]
    definitions: list[ast.stmt]

    @classmethod
    def parse(cls, source: str) -> "Module":
        tree = syntax_tree(source)
        about = ast.get_docstring(tree) or ""
        body = tree.body[bool(about) :]
        imports = [x for x in body if isinstance(x, ast.Import | ast.ImportFrom)]
        return cls(about, source.splitlines(), imports, body[len(imports) :])

    def extent(self, node: ast.stmt) -> range:
        """The indices of a definition's lines, with the comments and blank lines above it."""
        return extent(self.lines, node)

    def text(self, node: ast.stmt) -> str:
        """Those lines."""
        span = self.extent(node)
        return "\n".join(self.lines[span.start : span.stop])


def extent(lines: list[str], node: ast.stmt) -> range:
    """The indices of a statement's `lines`, with the comments and blank lines above it."""
    start = min(x.lineno for x in (node, *getattr(node, "decorator_list", ()))) - 1
    while start and lines[start - 1].lstrip()[:1] in ("", "#"):
        start -= 1
    return range(start, node.end_lineno or 0)


def replaced(lines: list[str], node: ast.expr, text: str) -> list[str]:
    """`lines` with `text` in place of `node`, whose columns count bytes."""
    last = node.end_lineno or 0
    before = lines[node.lineno - 1].encode()[: node.col_offset].decode()
    after = lines[last - 1].encode()[node.end_col_offset :].decode()
    return [*lines[: node.lineno - 1], *(before + text + after).split("\n"), *lines[last:]]


@cache
def module_named(name: str) -> Module:
    """One of the package's modules."""
    return Module.parse(inspect.getsource(importlib.import_module(name)))


def defined_name(node: ast.stmt) -> str:
    """The name of a function, class or constant."""
    if isinstance(node, (ast.FunctionDef, ast.ClassDef)):
        return node.name
    assert isinstance(node, (ast.Assign, ast.AnnAssign)), ast.unparse(node)
    target = node.targets[0] if isinstance(node, ast.Assign) else node.target
    return target.id if isinstance(target, ast.Name) else ast.unparse(target)


def bases_of(node: ast.ClassDef) -> list[str]:
    return [x.id if isinstance(x, ast.Name) else ast.unparse(x) for x in node.bases]


def annotation_of(node: ast.AST) -> ast.expr | None:
    """The type that is written on an argument, a variable or a function."""
    return getattr(node, "annotation", None) or getattr(node, "returns", None)


def bound_in(nodes: Sequence[ast.AST]) -> Iterator[str]:
    """Each binding of a name inside a definition, of which `nodes` is the `walk`."""
    for x in nodes[1:]:
        if isinstance(x, ast.Name) and not isinstance(x.ctx, ast.Load):
            yield x.id
        elif isinstance(x, ast.arg):
            yield x.arg
        elif isinstance(x, (ast.FunctionDef, ast.ClassDef)):
            yield x.name


def names_in(node: ast.AST) -> set[str]:
    """What `node` uses from outside itself.

    That is `name`, `.attribute`, `^attribute` of `super()`, and `:name` where it is only a type.
    """
    match node:
        case ast.Name(name):
            return {name}
        case ast.Attribute(ast.Call(ast.Name("super")), name):
            return {f"^{name}"}
        case ast.Call(ast.Name("cast"), [kind, value]):
            return {"cast", *types_in(kind), *names_in(value)}
    annotation = annotation_of(node)
    found = set().union(*[names_in(x) for x in children(node) if x is not annotation])
    if isinstance(node, ast.Attribute):
        found.add(f".{node.attr}")
    elif isinstance(node, ast.FunctionDef):
        found.difference_update(bound_in(walk(node)))
    return found | types_in(annotation) if annotation else found


def types_in(annotation: ast.AST) -> set[str]:
    """`:name` for each name in an annotation, quoted or not."""
    if isinstance(annotation, ast.Name):
        return {f":{annotation.id}"}
    text = re.sub(r"Literal\[.*?\]", "Literal", ast.unparse(annotation))
    return {f":{name}" for name in re.findall(r"(?<![\w.])[^\W\d]\w*", text)}
