"""Takes out of a function's text the branches that cannot run, and leaves the rest as written."""

import ast
import operator
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from symqueue.codegen.python_bundle.modules import bound_in, extent, replaced, syntax_tree, walk

#: The value of what may vary, and of functions that return their first argument or do nothing.
UNKNOWN, FIRST_ARGUMENT, NOTHING = "unknown", "first argument", "nothing"
_HARMLESS_CALLS = {"abs", "bool", "len", "max", "min", "zeros"}
_TESTS: dict[type, Callable[[Any, Any], bool]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_ATOMS = ast.Name | ast.Attribute | ast.Call | ast.Subscript | ast.Constant | ast.List
Lines = list[str]


def literal(node: ast.AST | None) -> Any:
    """The truth value or whole number that `node` spells out."""
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, int) else UNKNOWN


def parsed(text: str) -> ast.stmt:
    """A statement that may be indented. Its lines are numbered from 2."""
    indented = next(x for x in text.split("\n") if x.strip()).startswith(" ")
    tree: Any = syntax_tree("if True:\n" * indented + "\n" * (not indented) + text)
    statement: ast.stmt = tree.body[0].body[0] if indented else tree.body[0]
    return statement


def folded(text: str, known: Mapping[str, Any]) -> str:
    """The function `text`, given the `known` values of `name`, `.attribute`, `function()` and
    `.method()`, and of its own first argument `(0)`, and so on."""
    current = text
    while lines := next(_Folding(current, known, current != text).simpler(), None):
        current = "\n".join(lines[1:])
    # A function that lost its last `yield` would no longer be a generator.
    return text if "yield" in text and "yield" not in current else current


def _assigned(node: ast.AST) -> tuple[str, ast.expr] | None:
    """The variable and the value of a plain assignment."""
    match node:
        case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
            ast.Name(name), _, ast.expr() as value
        ):
            return name, value
    return None


def _name(node: ast.expr) -> str:
    return node.id if isinstance(node, ast.Name) else ""


def _dedented(lines: Lines) -> Lines:
    return [line.removeprefix("    ") for line in lines]


class _Folding:
    """One function. If it has been `changed`, some variables may have lost their use."""

    def __init__(self, text: str, known: Mapping[str, Any], changed: bool) -> None:
        self.lines, self.function = ["def", *text.split("\n")], parsed(text)
        assert isinstance(self.function, ast.FunctionDef)
        self.nodes = walk(self.function)
        bindings = Counter(bound_in(self.nodes))
        self.known = {k: x for k, x in known.items() if k.removesuffix("()") not in bindings}
        for place, argument in enumerate(self.function.args.args):
            if bindings[argument.arg] == 1:
                self.known[argument.arg] = known.get(f"({place})", UNKNOWN)
        assignments = sorted(filter(None, map(_assigned, self.nodes)), key=lambda x: x[1].lineno)
        for name, value in assignments:
            if bindings[name] == 1:
                self.known[name] = self.value(value)
        read = {x.id for x in self.nodes if isinstance(x, ast.Name) and type(x.ctx) is ast.Load}
        self.unread = bindings.keys() - read if changed else set()

    def is_harmless(self, node: ast.AST) -> bool:
        """Whether nothing is lost if `node` is not evaluated."""
        return not any(
            isinstance(x, ast.NamedExpr | ast.Yield | ast.YieldFrom)
            or (isinstance(x, ast.Call) and _name(x.func) not in _HARMLESS_CALLS)
            for x in walk(node)
        )

    def _result(self, call: ast.Call) -> Any:
        """What is known of a call's result, if the call itself can be left out."""
        name = f".{call.func.attr}" if isinstance(call.func, ast.Attribute) else _name(call.func)
        result = self.known.get(f"{name}()", UNKNOWN)
        if result == UNKNOWN or call.keywords:
            return UNKNOWN
        dropped = [call.func, *call.args[result == FIRST_ARGUMENT :]]
        return result if all(map(self.is_harmless, dropped)) else UNKNOWN

    def value(self, node: ast.expr, as_test: bool = False) -> Any:
        """The value of `node`; or, `as_test`, one that is as true."""
        match node:
            case ast.Name(name):
                return self.known.get(name, UNKNOWN)
            case ast.Attribute(owner, name) if f".{name}" in self.known and self.is_harmless(owner):
                return self.known[f".{name}"]
            case ast.Call() if isinstance(result := self._result(node), int):
                return result
            case ast.UnaryOp(ast.Not(), operand) if (x := self.value(operand, True)) != UNKNOWN:
                return not x
            case ast.Compare(left, [test], [right]) if type(test) in _TESTS:
                pair = self.value(left), self.value(right)
                return UNKNOWN if UNKNOWN in pair else _TESTS[type(test)](*pair)
            case ast.BoolOp(kind, operands):
                values = [self.value(x, as_test) for x in operands]
                for operand, x in zip(operands, values):
                    if x != UNKNOWN and bool(x) == isinstance(kind, ast.Or):
                        return x
                    if x == UNKNOWN and not (as_test and self.is_harmless(operand)):
                        return UNKNOWN
                return UNKNOWN if UNKNOWN in values else values[-1]
        return literal(node)

    def simpler(self) -> Iterator[Lines]:
        """The lines after any one step."""
        for parent in self.nodes:
            for field, child in ast.iter_fields(parent):
                children = child if isinstance(child, list) else [child]
                for node in children:
                    if isinstance(node, ast.stmt):
                        yield from self._statement(node, children)
                    elif isinstance(node, (ast.BoolOp, ast.IfExp, ast.Call)):
                        for text in self._expression(node, parent, field == "test"):
                            yield replaced(self.lines, node, text)

    def _source(self, node: ast.expr, bracketed: bool) -> str:
        text = ast.get_source_segment("\n".join(self.lines), node) or ""
        return f"({text})" if (bracketed or "\n" in text) and not isinstance(node, _ATOMS) else text

    def _expression(self, node: ast.expr, parent: ast.AST, as_test: bool) -> Iterator[str]:
        match node:
            case ast.IfExp(test, chosen, other) if (x := self.value(test, True)) != UNKNOWN:
                yield self._source(chosen if x else other, False)
            case ast.Call(ast.Name(), [first, *_]) if self._result(node) == FIRST_ARGUMENT:
                yield self._source(first, not isinstance(parent, ast.stmt | ast.Call))
            case ast.BoolOp() if isinstance(x := self.value(node), bool):
                yield repr(x)
            case ast.BoolOp(kind, operands):
                is_or = isinstance(kind, ast.Or)
                # The last operand can be the result, so it goes only if truth alone is asked for.
                needed = [
                    x
                    for x in operands
                    if (value := self.value(x, True)) == UNKNOWN
                    or bool(value) == is_or
                    or (x is operands[-1] and not as_test)
                ]
                if 0 < len(needed) < len(operands):
                    loose = ast.BoolOp | ast.IfExp | ast.NamedExpr | ast.Lambda
                    several = len(needed) > 1 or isinstance(parent, ast.expr)
                    texts = (self._source(x, several and isinstance(x, loose)) for x in needed)
                    yield (" or " if is_or else " and ").join(texts)

    def _statement(self, node: ast.stmt, block: list[ast.stmt]) -> Iterator[Lines]:
        lines = self.lines
        match node:
            case ast.Return() | ast.Raise() | ast.Break() | ast.Continue() if node is not block[-1]:
                yield lines[: node.end_lineno] + lines[block[-1].end_lineno :]
            case ast.Return(None) if block is getattr(self.function, "body", None):
                yield self._without(node, block)
            case ast.Pass() if len(block) > 1:
                yield self._without(node, block)
            case ast.Expr(ast.Call() as call) if self._result(call) == NOTHING:
                yield self._without(node, block)
            case ast.If(test, [ast.Pass()], []) if self.is_harmless(test):
                yield self._without(node, block)
            case ast.While(ast.Constant(True), [*body, ast.Break()], []) if body:
                if sum(isinstance(x, ast.Break | ast.Continue) for x in walk(node)) == 1:
                    once = _dedented(lines[extent(lines, body[0]).start : body[-1].end_lineno])
                    yield lines[: node.lineno - 1] + once + lines[node.end_lineno :]
            case ast.If(test) if (holds := self.value(test, True)) != UNKNOWN:
                yield self._branch(node, block, bool(holds))
            case _ if (pair := _assigned(node)) and pair[0] in self.unread:
                if self.is_harmless(pair[1]) or self.value(pair[1]) != UNKNOWN:
                    yield self._without(node, block)

    def _is_elif(self, node: ast.stmt) -> bool:
        return self.lines[node.lineno - 1].lstrip().startswith("elif ")

    def _without(self, node: ast.stmt, block: list[ast.stmt]) -> Lines:
        span = extent(self.lines, node)
        filler = [" " * node.col_offset + "pass"] * (len(block) == 1 and not self._is_elif(node))
        return self.lines[: span.start] + filler + self.lines[span.stop :]

    def _branch(self, node: ast.If, block: list[ast.stmt], holds: bool) -> Lines:
        """The lines with only that side of `node` which is taken."""
        lines, taken, indent = self.lines, node.body if holds else node.orelse, node.col_offset
        if not taken:
            return self._without(node, block)
        # The comments above an `if` are about its first branch.
        before = lines[: node.lineno - 1 if holds else extent(lines, node).start]
        kept = lines[extent(lines, taken[0]).start : taken[-1].end_lineno]
        if self._is_elif(taken[0]):
            if not self._is_elif(node):
                at = taken[0].lineno - 1 - extent(lines, taken[0]).start
                kept[at] = kept[at].replace("elif", "if", 1)
        elif self._is_elif(node):
            kept = [" " * indent + "else:", *kept]
        else:
            kept = _dedented(kept)
        return before + kept + lines[node.end_lineno :]
