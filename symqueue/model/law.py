"""What arrival laws and batch laws share: parameters, conditions and a text form."""

import dataclasses
import difflib
import inspect
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, ClassVar, Self, TypeVar

import sympy

from symqueue.errors import SymqueueError, SymqueueWarning
from symqueue.model.arguments import check_keywords, check_shape
from symqueue.model.constants import holds, substituted
from symqueue.model.symbols import Expr, symbols_in
from symqueue.model.syntax import expression, parse_call, written

#: Probabilities that sum to within this of 1 are taken to be rounded, and are normalised.
ROUNDING_ALLOWANCE = sympy.Rational(11, 1000)
_OTHER_NAMES = {"poisson": "exponential", "constant": "deterministic", "fixed": "deterministic"}
#: Words with a {} for each of the values that follow them.
Words = tuple[Any, ...]


def series(opening: str, items: Iterable[Words], last: str = "and") -> Words:
    """A sentence that ends with a list of `items`."""
    texts, values = zip(*((x[0], x[1:]) for x in items), strict=True)
    ending = f"{', '.join(texts[:-1])}, {last} " * (len(texts) > 1) + texts[-1]
    return f"{opening} {ending}.", *leaves(values)


@dataclass(frozen=True)
class Requirement:
    """A condition on parameters. While they are symbols it is left for an evaluator to check."""

    holds: Expr
    message: str


def shown(value: Expr) -> str:
    """A value for a message. An evaluator's message is written before its symbols have values."""
    return (
        written(value)
        if value.is_number
        else "out of range" + ("" if value.is_Symbol else f" ({written(value)})")
    )


def must_be_positive(name: str, value: Expr) -> Requirement:
    """That a rate, mean or shape is above zero."""
    # SymPy's own test deduces every fact about a new number, which shows beside a quick solve.
    if (value.is_Rational and value.p > 0) or value.is_positive:
        return Requirement(sympy.true, "")
    return Requirement(
        sympy.false if value.is_number else value > 0,
        f"{name} is {shown(value)}: make it positive.",
    )


def check(requirements: Iterable[Requirement]) -> None:
    """Refuse the first requirement that is known to fail."""
    for requirement in requirements:
        condition = sympy.sympify(requirement.holds)
        if not (condition.free_symbols or holds(condition)):
            raise SymqueueError(requirement.message)


def leaves(value: Any) -> Iterator[Any]:
    """The scalars in a parameter, which may be a vector or a matrix."""
    if isinstance(value, tuple):
        for item in value:
            yield from leaves(item)
    else:
        yield value


def as_list(name: str, value: Any) -> list[Any]:
    """The items of a parameter that has to be a list."""
    items = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(items, str | Mapping | set) or not isinstance(items, Iterable):
        raise SymqueueError(f"{name} must be a list: write it in brackets, as in [0.8, 0.2].")
    if not (items := list(items)):
        raise SymqueueError(f"{name} is empty: give at least one value.")
    return items


def _expressions(name: str, value: Any, depth: int) -> Any:
    if depth == 0:
        return expression(name, value)
    if depth == 1 and isinstance(value, sympy.MatrixBase):
        value = list(value)
    return tuple(_expressions(name, item, depth - 1) for item in as_list(name, value))


@lru_cache(maxsize=256)
def _arguments(family: Any) -> list[dataclasses.Field[Any]]:
    return [field for field in dataclasses.fields(family) if field.init]


def _substituted(value: Any, values: Mapping[Expr, Expr]) -> Any:
    if isinstance(value, tuple):
        return tuple(_substituted(item, values) for item in value)
    return substituted(value, values) if isinstance(value, sympy.Basic) else value


class _Restating(type):
    """Lets a law be made from other parameters than its fields, as in `Gamma(cv=1.6)`."""

    @property
    def __signature__(cls: Any) -> inspect.Signature:
        """That of the fields, which `__call__` would hide from help()."""
        return inspect.signature(partial(cls.__init__, None))

    def __call__(cls: Any, *values: Any, **keywords: Any) -> Any:
        names = [field.name for field in _arguments(cls)]
        given = dict(zip(names, values)) | keywords
        for name, value in given.items():
            check_shape(name, value, printable=False)
        if keywords.keys() <= set(names):
            return type.__call__(cls, *values, **keywords)
        check_keywords(given := cls.restated(given), names)
        return type.__call__(cls, **given)


def take_known(given: dict[str, Any], key: str, *instead_of: str) -> Expr:
    """Remove from `given` the positive parameter `key`, which stands in for others."""
    for other in (x for x in instead_of if x in given):
        raise SymqueueError(f"{key} and {other} are both given, and {key} sets {other}: give one.")
    value = expression(key, given.pop(key))
    check([must_be_positive(key, value)])
    return value


@dataclass(frozen=True)
class Law(metaclass=_Restating):
    """A frozen dataclass whose fields are its parameters."""

    #: The law's name in text, and an example of its use.
    name: ClassVar[str]
    example: ClassVar[str]
    #: The fields that are not plain scalars: vectors (1), matrices (2) or formulas (0).
    depths: ClassVar[Mapping[str, int]] = {}
    #: The field, if any, whose values are probabilities that sum to 1.
    probabilities: ClassVar[str | None] = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "_given_symbols", (*symbols_in([*self.parameters().values()]),))
        for key, value in self.parameters().items():
            object.__setattr__(self, key, self._converted(key, value))
        if self.probabilities:
            self._normalise(self.probabilities)
        check(self.all_requirements())

    @classmethod
    def restated(cls, given: dict[str, Any]) -> dict[str, Any]:
        """`given`, with its own fields in place of what people know, such as a mean or a cv."""
        return given

    @classmethod
    def _converted(cls, name: str, value: Any) -> Any:
        return _expressions(name, value, cls.depths.get(name, 0))

    def _normalise(self, key: str) -> None:
        chances = getattr(self, key)
        whole = sympy.Add(*chances)
        if whole.is_number and whole != 1 and abs(whole - 1) <= ROUNDING_ALLOWANCE:
            if abs(whole - 1) > 1e-14:  # less is only the rounding of floats
                message = (
                    f"the values of {key} sum to {written(whole)}, and were scaled to sum to 1."
                )
                warnings.warn(message, SymqueueWarning, stacklevel=4)
            object.__setattr__(self, key, tuple(chance / whole for chance in chances))

    def parameters(self) -> dict[str, Any]:
        """The fields, by name."""
        return {field.name: getattr(self, field.name) for field in _arguments(type(self))}

    def requirements(self) -> Iterable[Requirement]:
        """The law's own conditions. By default, that every parameter is positive."""
        return (must_be_positive(key, value) for key, value in self.parameters().items())

    def all_requirements(self) -> Iterator[Requirement]:
        """`requirements`, after those on its probabilities."""
        if key := self.probabilities:
            chances = getattr(self, key)
            for chance in chances:
                yield Requirement(
                    chance >= 0, f"a value of {key} is {shown(chance)}: make it at least 0."
                )
            whole = sympy.expand(sympy.Add(*chances))
            yield Requirement(
                (whole - 1) ** 2 < sympy.Rational(1, 10**24),
                f"the sum of {key} is {shown(whole)}: make the values sum to 1.",
            )
        yield from self.requirements()

    def weighted(self) -> Self:
        """The same law, with probabilities that sum to 1 whatever the values of their symbols."""
        chances = getattr(self, self.probabilities) if self.probabilities else [1]
        if (whole := sympy.cancel(sympy.Add(*chances))) == 1:
            return self
        shares = {str(self.probabilities): [chance / whole for chance in chances]}
        return type(self)(**self.parameters() | shares)

    @property
    def free_symbols(self) -> set[Expr]:
        """The symbols in its parameters."""
        values = leaves(tuple(self.parameters().values()))
        return {x for value in values for x in getattr(value, "free_symbols", ())}

    def subs(self, values: Mapping[Expr, Expr]) -> Self:
        """The law with these values for symbols."""
        if self.free_symbols.isdisjoint(values):
            return self
        return type(self)(**{k: _substituted(v, values) for k, v in self.parameters().items()})

    def __str__(self) -> str:
        defaults = {field.name: field.default for field in dataclasses.fields(self)}
        given = [f"{k}={written(v)}" for k, v in self.parameters().items() if v != defaults[k]]
        return f"{self.name}({', '.join(given)})" if given else self.name


AnyLaw = TypeVar("AnyLaw", bound=Law)


def _named(family: type[AnyLaw]) -> dict[str, type[AnyLaw]]:
    laws = {family.name: family} if "name" in vars(family) else {}
    for member in family.__subclasses__():
        laws |= _named(member)
    return laws


@lru_cache
def _with_defaults(law: Any) -> Any:
    return law()


def read_law(family: type[AnyLaw], value: AnyLaw | str, kind: str) -> AnyLaw:
    """The member of `family` that `value` is or describes. `kind` names the family in errors."""
    if isinstance(value, family):
        return value
    if not isinstance(value, str):
        raise SymqueueError(f"{value!r} is no {kind}: give one, or its text, as {family.example}.")
    call, laws = parse_call(value), _named(family)
    squeezed = {name.replace("_", ""): law for name, law in laws.items()}
    law = squeezed.get(call.name.lower().replace("_", "").replace("-", ""))
    if law is None:
        meant = _OTHER_NAMES.get(call.name.lower(), call.name.lower())
        nearest = difflib.get_close_matches(meant, laws, n=1, cutoff=0.6)
        cure = f"did you mean {laws[nearest[0]].example}?" if nearest else f"use {', '.join(laws)}."
        raise SymqueueError(f"unknown {kind} {call.name!r}: {cure}")
    fields = _arguments(law)
    names = [field.name for field in fields]
    given = dict(zip(names, call.positional, strict=False))
    missing = [f.name for f in fields if f.default is dataclasses.MISSING]
    twice = [key for key in call.keywords if key in given]
    given = law.restated(given | call.keywords)
    causes = [
        *(["takes fewer values"] if len(call.positional) > len(names) else []),
        *(f"has no parameter {key}" for key in given if key not in names),
        *(f"is given {key} twice" for key in twice),
        *(f"needs {key}" for key in missing if key not in given),
    ]
    if causes:
        raise SymqueueError(f"{law.name} {causes[0]}: write it as {law.example}.")
    made: AnyLaw = law(**given) if given else _with_defaults(law)
    return made
