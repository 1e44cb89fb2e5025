"""Lets a module's model and interface stand above the solver that they use."""

import ast
from collections.abc import Iterator

from symqueue.codegen.python_bundle.modules import (
    annotation_of,
    extent,
    replaced,
    syntax_tree,
    types_in,
)


def _run_at_import(node: ast.AST) -> Iterator[ast.AST]:
    """`node` and its parts, less annotations and the bodies of functions."""
    yield node
    skipped = [annotation_of(node), *(node.body if isinstance(node, ast.FunctionDef) else ())]
    for child in ast.iter_child_nodes(node):
        if child not in skipped:
            yield from _run_at_import(child)


def _defined(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    names = (x for x in ast.walk(statement) if isinstance(x, ast.Name))
    return {x.id for x in names if isinstance(x.ctx, ast.Store)}


def in_working_order(text: str, solver: str) -> str:
    """`text`, made to run although its part `solver` may come after code that uses it.

    Types from the solver are quoted. A user's template may also run or redefine a part of the
    solver as the module is imported; from that statement on, the code moves below it.
    """
    above, found, below = text.partition(solver)
    try:
        statements = syntax_tree(above).body
    except SyntaxError:  # a user's template need not be Python
        return text
    if not found:
        return text
    later = {name for x in syntax_tree(solver).body for name in _defined(x)}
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
