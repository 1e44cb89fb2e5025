"""Writes out one level's elimination for a given pattern of phases.

With few phases, the loops and calls of `Chain.eliminate` cost several times its arithmetic. Running
it once on numbers that record what is done to them leaves that arithmetic alone, less every
product with a 0 or a 1, and less what phases of equal rates would repeat.
"""

import ast
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.chains.blocks import BlockChain
from symqueue.algorithms.chains.phase_chain import PhaseChain
from symqueue.algorithms.counts import Counts
from symqueue.algorithms.departures import Departures, EqualServers
from symqueue.algorithms.laws.phases import Phases
from symqueue.algorithms.laws.process import Process

#: Past so many operations, the loops cost little beside them and the text would be long.
MAX_OPERATIONS = 600
CLASS_NAME = "UnrolledChain"
_HEAD = f'''class {CLASS_NAME}(PhaseChain):
    """The elimination of one level, written out for this pattern of phases."""

    def eliminate(self, visits: Vector, at: int) -> None:
'''
_PRODUCT = "({} * {})"
#: Each entry of a vector is known to be 0 or 1, or else is the place to read its value from.
Pattern = tuple[int | str, ...]


@dataclass(frozen=True)
class PhasePattern:
    """What is known of the arguments of `Phases` before they have values."""

    alpha: Pattern
    moves: Pattern
    exits: Pattern
    ahead: int
    behind: int


class _Traced:
    """A value: `text`, with a place {} for each of its `operands`. It is `carried` if it depends
    on the level before, and so has to wait for that."""

    def __init__(self, made: dict[Any, "_Traced"], text: str, *operands: Any) -> None:
        self.made, self.text, self.operands, self.hint = made, text, operands, "value"
        self.carried: bool = text.startswith("rows") or any(map(_is_carried, operands))

    def _make(self, text: str, *operands: Any) -> "_Traced":
        return self.made.setdefault((text, *operands), _Traced(self.made, text, *operands))

    def __add__(self, other: Any) -> Any:
        return self if other == 0 else self._make("({} + {})", self, other)

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, _Traced):
            return {0: 0, 1: self}[other]
        # Factors that need not wait are multiplied first. Every row then shares their product.
        if self.text == _PRODUCT and not (other.carried or self.operands[1].carried):
            first, last = self.operands
            if self.carried or (_PRODUCT, last, other) in self.made:
                return self._make(_PRODUCT, first, self._make(_PRODUCT, last, other))
        return self._make(_PRODUCT, self, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: "_Traced") -> "_Traced":
        return self._make("({} / {})", self, other)

    def __rtruediv__(self, other: Any) -> "_Traced":
        return self._make("({} / {})", other, self)


def _is_carried(value: Any) -> bool:
    return isinstance(value, _Traced) and value.carried


class _Stored(list[Any]):
    """A vector that names the values put into it."""

    def __init__(self, name: str, values: Sequence[Any]) -> None:
        super().__init__(values)
        self.name = name

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(value, _Traced) and value.hint == "value":
            value.hint = self.name
        super().__setitem__(index, value)


def _traced_results(pattern: PhasePattern, rule: type[Admission], reach: int) -> dict[str, Any]:
    """What `eliminate` stores, by the text of each place."""
    count, made = len(pattern.alpha), dict[Any, _Traced]()

    def inputs(known: Pattern) -> list[Any]:
        return [made.setdefault(x, _Traced(made, x)) if isinstance(x, str) else x for x in known]

    def unknown(path: str, length: int) -> list[Any]:
        return inputs(tuple(f"{path}[{k}]" for k in range(length)))

    alpha, moves, exits = map(inputs, (pattern.alpha, pattern.moves, pattern.exits))
    phases = Phases(count, alpha, moves, exits, pattern.ahead, pattern.behind)
    tails = unknown("self.admission.sizes.at_least", 3)
    admission = rule(Counts(reach + 1, [], tails, []), reach, False)
    chain = PhaseChain(phases, Departures(), admission)
    chain.prepare()
    for owner, name, hint in (
        (phases, "factors", "factor"),
        (phases, "stays", "stay"),
        (phases, "leaks", "leak"),
        (chain, "row", "row"),
        (chain, "descent", "descent"),
    ):
        setattr(owner, name, _Stored(hint, getattr(owner, name)))
    chain.rate = _Traced(made, "rate")
    chain.chances = (
        [*unknown("self.chances", 1), 1] if rule.single else unknown("self.chances", reach + 1)
    )
    chain.rows = _Stored("carried", unknown("rows", reach * count))
    visits = _Stored("share", [0] * reach)
    chain.eliminate(visits, 0)
    shares = {f"visits[at + {k}]".replace(" + 0", ""): x for k, x in enumerate(visits)}
    return shares | {f"rows[{k}]": x for k, x in enumerate(chain.rows)}


def _statements(results: dict[str, Any]) -> list[str] | None:
    """Assignments that name each value which is used twice; None if they would be too many."""
    uses: Counter[Any] = Counter()
    ordered = []
    pending = [(value, False) for value in reversed(results.values())]
    while pending:
        value, expanded = pending.pop()
        if expanded:
            ordered.append(value)
        elif isinstance(value, _Traced):
            uses[value] += 1
            if uses[value] == 1:
                pending += [(value, True), *((x, False) for x in reversed(value.operands))]
    if len(ordered) > MAX_OPERATIONS:
        return None
    texts: dict[Any, str] = {}
    numbers: Counter[str] = Counter()
    lines = []
    for value in ordered:
        text = value.text.format(*(texts.get(x, x) for x in value.operands))
        # Results are named too, since the rows must all be read before any is overwritten.
        if value.operands and (uses[value] > 1 or value in results.values() or len(text) > 60):
            numbers[value.hint] += 1
            name = f"{value.hint}{numbers[value.hint]}"
            lines.append(f"{name} = {ast.unparse(ast.parse(text))}")
            text = name
        texts[value] = text
    return lines + [f"{place} = {texts.get(value, value)}" for place, value in results.items()]


@lru_cache(maxsize=64)
def unrolled_chain(pattern: PhasePattern, rule: type[Admission], reach: int) -> str | None:
    """The source of a subclass of `PhaseChain`, or None where the loops serve as well."""
    if (reach + 1) * len(pattern.alpha) * 4 > MAX_OPERATIONS:
        return None
    statements = _statements(_traced_results(pattern, rule, reach))
    if statements is None:
        return None
    body = ["phases = self.phases", "rows = self.rows", "rate = self.rate", *statements]
    return _HEAD + "".join(f"        {line}\n" for line in body)


@lru_cache(maxsize=64)
def unrolled_blocks(used: tuple[bool, ...], rule: type[Admission], reach: int) -> str | None:
    """The same for `BlockChain`. `used` tells which rates of D0, and then of D1, are not 0."""
    size, made = len(used) // 2, dict[Any, _Traced]()
    stride = reach * size
    if stride * size > MAX_OPERATIONS:
        return None

    def unknown(place: str, length: int) -> list[Any]:
        return [_Traced(made, place.format(k)) for k in range(length)]

    given = unknown("self.process.moves[{}]", size) + unknown("self.process.arrivals[{}]", size)
    given = [x * int(flag) for x, flag in zip(given, used, strict=True)]
    sizes = Counts(reach + 1, [], unknown("self.admission.sizes.at_least[{}]", 3), [])
    process = Process(math.isqrt(size), given[:size], given[size:])
    chain = BlockChain(process, EqualServers(1, 1), rule(sizes, reach, False))
    chain.prepare()
    chain.rates[reach] = _Traced(made, "rate")
    for name in ("own", "chances", "joining"):
        setattr(chain, name, unknown(f"self.{name}[{{}}]", len(getattr(chain, name))))
    at, stored = (reach - 1) * stride, unknown("returns[at + {}]", 2 * stride)
    chain.returns[at:] = stored
    chain.climb(reach)
    # The last comes first, since `joining` moves up by a level.
    up = {f"self.joining[{k}]": x for k, x in reversed([*enumerate(chain.joining)])}
    up |= {f"self.times[{k}]": x for k, x in enumerate(chain.times)}
    up |= {"self.weights[level]": chain.weights[reach], "self.recent": chain.recent}
    chain.descend(reach)
    down = {x.text: y for x, y in zip(stored[:stride], chain.returns[at:], strict=False)}
    down |= {f"self.own[{k}]": x for k, x in enumerate(chain.own)}
    source = (
        f'class {CLASS_NAME}(BlockChain):\n    """One level, written out for this process."""\n'
    )
    start = ["returns = self.returns", "rate = self.rates[level]", f"at = (level - 1) * {stride}"]
    for name, results in (("descend", down), ("climb", up)):
        if (statements := _statements(results)) is None:
            return None
        source += f"\n    def {name}(self, level: int) -> None:\n"
        source += "".join(f"        {x}\n".replace(" + 0]", "]") for x in start + statements)
    return source


@lru_cache(maxsize=64)
def chain_class(source: str) -> Any:
    """The class that `unrolled_chain` or `unrolled_blocks` has written."""
    names: dict[str, Any] = {"PhaseChain": PhaseChain, "BlockChain": BlockChain, "Vector": list}
    exec(source, names)
    return names[CLASS_NAME]
