"""Reads the algorithms' Python into `nodes`, for one model.

An evaluator has one law, one kind of chain and so on. So every base class stands for one class,
each method call becomes a plain call, and only the functions that can be reached are kept.
"""

import ast
from collections.abc import Iterable, Iterator, Sequence

from symqueue.codegen.ir import nodes
from symqueue.codegen.ir.nodes import Call, Literal, Operation, Statement, Value, Variable
from symqueue.codegen.python_bundle.bundle import Bundle
from symqueue.codegen.python_bundle.modules import Module, bases_of, defined_name, module_named

ARITHMETIC = "symqueue.algorithms.numbers.arithmetic"
_BUILT_IN = {"min": "int", "max": "int", "abs": "Real", "pow": "Real"}
_PLAIN_TYPES = {"Mask": "bool"} | {
    x: x for x in ("int", "bool", "Real", "Vector", "Indices", "None")
}
_ARITHMETIC = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
}
_TESTS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_LOGIC = {ast.And: "and", ast.BitAnd: "and", ast.Or: "or", ast.BitOr: "or"}


class NotPortableError(Exception):
    """An algorithm has left the part of Python that can be translated."""

    def __init__(self, node: ast.AST, why: str = "is not supported") -> None:
        super().__init__(f"`{ast.unparse(node).splitlines()[0]}` {why}")


def lowered(bundle: Bundle, classes: Iterable[str], entries: Iterable[str]) -> nodes.Program:
    """The `entries`, such as "describe" or "Point.measures", and all that they use.

    Each of `classes` takes the place of its bases.
    """
    library, names = _Library(bundle, classes), []
    for entry in entries:
        owner, _, name = entry.rpartition(".")
        names.append(library.function(name, library.type_of(owner) if owner else None).name)
    topics = [module.about for module in bundle.modules.values()]
    return nodes.Program([*library.records.values()], [*library.functions.values()], topics, names)


class _Library:
    """The definitions, and those that have been lowered so far."""

    def __init__(self, bundle: Bundle, classes: Iterable[str]) -> None:
        self.definitions = {
            defined_name(node): (node, module)
            for module in bundle.modules.values()
            for node in module.definitions
        }
        self.primitives = _BUILT_IN | {
            node.name: _PLAIN_TYPES[ast.unparse(node.returns)]
            for node in module_named(ARITHMETIC).definitions
            if isinstance(node, ast.FunctionDef) and node.returns
        }
        self.chosen = {base.name: name for name in classes for base, _ in self.lineage(name)}
        self.records: dict[str, nodes.Record] = {}
        self.functions: dict[str, nodes.Function] = {}
        self._members: dict[str, dict[str, tuple[ast.stmt, Module]]] = {}

    def lineage(self, name: str) -> Iterator[tuple[ast.ClassDef, Module]]:
        """A class, then its base, and so on."""
        node, module = self.definitions.get(name, (None, None))
        if isinstance(node, ast.ClassDef) and module:
            yield node, module
            for base in bases_of(node):
                yield from self.lineage(base)

    def members(self, name: str) -> dict[str, tuple[ast.stmt, Module]]:
        """A class's fields and methods, inherited ones included."""
        if name not in self._members:
            self._members[name] = {
                defined_name(member): (member, module)
                for node, module in reversed(list(self.lineage(name)))
                for member in node.body
                if not isinstance(member, ast.Expr)
            }
        return self._members[name]

    def about(self, owner: str, method: str | None = None) -> str:
        """The nearest docstring of a class or of its method."""
        found: list[ast.ClassDef | ast.FunctionDef] = [node for node, _ in self.lineage(owner)]
        if method:
            methods = (x for node in found for x in node.body if isinstance(x, ast.FunctionDef))
            found = [x for x in methods if x.name == method]
        return next(filter(None, map(ast.get_docstring, found)), "")

    def type_of(self, annotation: ast.expr | str | None) -> str:
        """The type that an annotation stands for here."""
        annotation = annotation.id if isinstance(annotation, ast.Name) else annotation
        text = annotation if isinstance(annotation, str) else ast.unparse(annotation or ast.Pass())
        name = text.strip("'")
        if name in _PLAIN_TYPES:
            return _PLAIN_TYPES[name]
        name = self.chosen.get(name, name)
        if name not in self.records:
            fields = [
                Variable(self.type_of(member.annotation), field)
                for field, (member, _) in self.members(name).items()
                if isinstance(member, ast.AnnAssign) and member.value is None
            ]
            is_object = "__init__" in self.members(name)
            self.records[name] = nodes.Record(name, self.about(name), fields, is_object)
        return name

    def function(self, name: str, owner: str | None) -> nodes.Function:
        """A function, or a method of the class `owner`."""
        key = f"{owner}_{'new' if name == '__init__' else name}" if owner else name
        if key not in self.functions:
            node, module = (self.members(owner) if owner else self.definitions)[name]
            assert isinstance(node, ast.FunctionDef)
            about = self.about(owner, name) if owner else ast.get_docstring(node) or ""
            self.functions[key] = _Body(self, module).function(node, key, about, owner)
        return self.functions[key]


class _Body:
    """Lowers one function."""

    def __init__(self, library: _Library, module: Module) -> None:
        self.library, self.module = library, module
        self.types: dict[str, str] = {}

    def function(
        self, node: ast.FunctionDef, name: str, about: str, owner: str | None
    ) -> nodes.Function:
        for argument in node.args.args:
            self.types[argument.arg] = self.library.type_of(argument.annotation or owner)
        parameters = [Variable(kind, word) for word, kind in self.types.items()]
        body = self.block(node.body[bool(ast.get_docstring(node)) :])
        returns = self.library.type_of(node.returns)
        if node.name == "__init__":
            made, *parameters = parameters
            body = [nodes.Assign(made, nodes.Make(made.type, [])), *body, nodes.Return(made)]
            returns = made.type
        return nodes.Function(name, about, parameters, returns, body, self.module.about)

    def block(self, statements: Sequence[ast.stmt]) -> list[Statement]:
        result: list[Statement] = []
        for node in statements:
            above = self.module.lines[self.module.extent(node).start : node.lineno - 1]
            if comment := "\n".join(x.lstrip("#: ") for x in map(str.strip, above) if x):
                result.append(nodes.Comment(comment))
            result += self.statement(node)
            if result and isinstance(result[-1], nodes.Return):
                break
        return result

    def statement(self, node: ast.stmt) -> list[Statement]:
        match node:
            case ast.AnnAssign(ast.Name(name) as target, annotation, ast.expr() as value):
                self.types[name] = self.library.type_of(annotation)
                return [self.assignment(target, self.value(value))]
            case ast.Assign([target], value):
                return [self.assignment(target, self.value(value))]
            case ast.AugAssign(target, operator, value):
                if self.value(target).type != "int":
                    raise NotPortableError(node, "would change an array that others share")
                return [self.assignment(target, self.value(ast.BinOp(target, operator, value)))]
            case ast.If(test, body, otherwise):
                condition = self.condition(test)
                if isinstance(condition, Literal):
                    return self.block(body if condition.value else otherwise)
                return [nodes.If(condition, self.block(body), self.block(otherwise))]
            case ast.While(test, body, []):
                return [nodes.While(self.condition(test), self.block(body))]
            case ast.For(ast.Name(counter), steps, body, []):
                return [self.loop(counter, steps, body)]
            case ast.Return(value):
                return [nodes.Return(None if value is None else self.value(value))]
            case ast.Break() | ast.Continue():
                return [nodes.Jump(ast.unparse(node))]
            case ast.Expr(ast.Call() as call):
                return [nodes.Do(self.value(call))]
        raise NotPortableError(node)

    def assignment(self, target: ast.expr, value: Value) -> Statement:
        if isinstance(target, ast.Name):
            self.types.setdefault(target.id, value.type)
        place = self.value(target)
        if place.type != value.type and (place.type, value.type) != ("Real", "int"):
            raise NotPortableError(target, f"is {place.type}, but is given {value.type}")
        return nodes.Assign(place, value)

    def loop(self, counter: str, steps: ast.expr, body: Sequence[ast.stmt]) -> Statement:
        match steps:
            case ast.Call(ast.Name("track"), [followed, *_]):
                return self.loop(counter, followed, body)
            case ast.Call(ast.Name("range"), arguments):
                bounds = [Literal("int", 0)] * (len(arguments) == 1) + [*map(self.value, arguments)]
                start, stop, step = [*bounds, Literal("int", 1)][:3]
                if isinstance(step, Literal) and abs(step.value) == 1:
                    self.types[counter] = "int"
                    return nodes.For(counter, start, stop, int(step.value), self.block(body))
        raise NotPortableError(steps)

    def condition(self, node: ast.expr) -> Value:
        """A test, which has to be the same at every point."""
        value = self.value(node)
        if value.type != "bool" or _compares_numbers(value):
            raise NotPortableError(node, "may differ from point to point: use any_of or where")
        return value

    def value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(bool() | int() | float() as constant):
                return Literal({bool: "bool", int: "int", float: "Real"}[type(constant)], constant)
            case ast.Name(name) if name in self.types:
                return Variable(self.types[name], name)
            case ast.Name(name) if name in self.library.definitions:
                definition = self.library.definitions[name][0]
                assert isinstance(definition, ast.Assign)
                return self.value(definition.value)
            case ast.Attribute(owner, name):
                record = self.value(owner)
                member = self.library.members(record.type)[name][0]
                assert isinstance(member, ast.AnnAssign)
                if member.value:
                    return self.value(member.value)
                return nodes.Field(self.library.type_of(member.annotation), record, name)
            case ast.Subscript(vector, index):
                items = self.value(vector)
                return nodes.Item(
                    "Real" if items.type == "Vector" else "int", items, self.value(index)
                )
            case ast.List(items):
                return nodes.Make("Vector", [*map(self.value, items)])
            case ast.Call(function, arguments, []):
                return self.call(function, [*map(self.value, arguments)])
        return self.operation(node)

    def operation(self, node: ast.expr) -> Value:
        match node:
            case ast.UnaryOp(ast.USub(), operand):
                value = self.value(operand)
                if isinstance(value, Literal):
                    return Literal(value.type, -value.value)
                return Operation(value.type, "-", [value])
            case ast.UnaryOp(ast.Not(), operand):
                value = self.condition(operand)
                if isinstance(value, Literal):
                    return Literal("bool", not value.value)
                return Operation("bool", "not", [value])
            case ast.BoolOp(operator, operands):
                return self.logic(_LOGIC[type(operator)], map(self.condition, operands))
            case ast.BinOp(left, ast.BitAnd() | ast.BitOr() as operator, right):
                return self.logic(_LOGIC[type(operator)], map(self.value, (left, right)))
            case ast.BinOp(left, ast.Pow(), right):
                return Call("Real", "pow", [self.value(left), self.value(right)], primitive=True)
            case ast.BinOp(left, operator, right) if type(operator) in _ARITHMETIC:
                pair = [self.value(left), self.value(right)]
                if _widest(pair) == "int" and isinstance(operator, ast.Div):
                    raise NotPortableError(node, "divides whole numbers: use real")
                return Operation(_widest(pair), _ARITHMETIC[type(operator)], pair)
            case ast.Compare(left, [operator], [right]) if type(operator) in _TESTS:
                return Operation("bool", _TESTS[type(operator)], [*map(self.value, (left, right))])
            case ast.IfExp(test, chosen, other):
                pair = [self.value(chosen), self.value(other)]
                return Operation(_widest(pair), "if", [self.condition(test), *pair])
        raise NotPortableError(node)

    @staticmethod
    def logic(operator: str, operands: Iterable[Value]) -> Value:
        """`and` or `or`, less the operands that are known."""
        decisive, unknown = Literal("bool", operator == "or"), []
        for operand in operands:
            if operand == decisive:
                return decisive
            unknown += [operand] * (not isinstance(operand, Literal))
        if len(unknown) > 1:
            return Operation("bool", operator, unknown)
        return unknown[0] if unknown else Literal("bool", operator == "and")

    def call(self, function: ast.expr, arguments: list[Value]) -> Value:
        library = self.library
        match function:
            case ast.Name("min" | "max") if _widest(arguments) != "int":
                raise NotPortableError(function, "is for whole numbers: use smaller or larger")
            case ast.Name(name) if name in library.primitives:
                return Call(library.primitives[name], name, arguments, primitive=True)
            case ast.Name(name) if any(library.lineage(name)):
                if not library.records[library.type_of(name)].is_object:
                    return nodes.Make(name, arguments)
                called = library.function("__init__", library.type_of(name))
            case ast.Name(name) if name in library.definitions:
                called = library.function(name, None)
            case ast.Attribute(owner, name):
                arguments = [self.value(owner), *arguments]
                called = library.function(name, arguments[0].type)
            case _:
                raise NotPortableError(function)
        return Call(called.returns, called.name, arguments)


def _widest(values: Sequence[Value]) -> str:
    return "Real" if any(x.type == "Real" for x in values) else values[0].type


def _compares_numbers(test: Value) -> bool:
    if not isinstance(test, Operation):
        return False
    return any(x.type == "Real" or _compares_numbers(x) for x in test.operands)
