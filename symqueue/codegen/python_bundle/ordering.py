"""Lets a module's model and interface stand above the solver that they use."""

import ast
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce

from symqueue.codegen.python_bundle.modules import (
    annotation_of,
    children,
    extent,
    replaced,
    syntax_tree,
    types_in,
    walk,
)


def _run_at_import(node: ast.AST) -> Iterator[ast.AST]:
    """`node` and its parts, less annotations and the bodies of functions."""
    yield node
    skipped = [annotation_of(node), *(node.body if isinstance(node, ast.FunctionDef) else ())]
    for child in children(node):
        if child not in skipped:
            yield from _run_at_import(child)


def _defined(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    names = (x for x in walk(statement) if isinstance(x, ast.Name))
    return {x.id for x in names if isinstance(x.ctx, ast.Store)}


@lru_cache(maxsize=512)
def _defined_in(code: str) -> frozenset[str]:
    return frozenset(name for x in syntax_tree(code).body for name in _defined(x))


def in_working_order(text: str, sections: Sequence[str]) -> str:
    """`text`, made to run although the `sections` of its solver may follow code that uses them.

    Types from the solver are quoted. A user's template may also run or redefine a part of the
    solver as the module is imported; from that statement on, the code moves below it.
    """
    if not sections or any(x not in text for x in sections):
        return text
    start, stop = text.index(sections[0]), text.rindex(sections[-1]) + len(sections[-1])
    above, solver, below = text[:start], text[start:stop], text[stop:]
    try:
        statements = syntax_tree(above).body
    except SyntaxError:  # a user's template need not be Python
        return text
    # Most sections are the same from model to model. A template may put code between them.
    inside = [x for x in sections if x in solver]
    between = reduce(lambda rest, x: rest.replace(x, "", 1), inside, solver)
    later = set[str]().union(*map(_defined_in, [*inside, between]))
    lines, functions, moved = above.split("\n"), set[str](), list[str]()
    forward: list[ast.expr] = []
    for statement in statements:
        parts = list(_run_at_import(statement))
        used = {x.id for x in parts if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Load)}
        if used & (later | functions) or _defined(statement) & later:
            span = slice(extent(lines, statement).start, statements[-1].end_lineno)
            moved, lines[span] = ["", *lines[span]], []
            break
        if any(isinstance(x, ast.FunctionDef) for x in parts):
            functions |= _defined(statement)
        for annotation in filter(None, map(annotation_of, parts)):
            is_forward = any(x[1:] in later for x in types_in(annotation))
            forward += [annotation] * (is_forward and not isinstance(annotation, ast.Constant))
    for annotation in sorted(forward, key=lambda x: (x.lineno, x.col_offset), reverse=True):
        lines = replaced(lines, annotation, f'"{ast.unparse(annotation)}"')
    return "\n".join(lines) + solver + "\n".join(moved) + below
