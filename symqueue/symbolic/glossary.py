"""What each name in a formula means, so that a document can say so before its first use."""

from collections.abc import Hashable, Iterable, Iterator, Sequence

import sympy
from sympy.core.function import AppliedUndef

from symqueue.model.description import Model
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.names import MEASURE_SYMBOLS
from symqueue.symbolic.statements import Sentence
from symqueue.symbolic.transitions.blocks import BlockAstar, BlockDifference
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.general_theorem import DividedDifference
from symqueue.symbolic.transitions.theorem import Letters

_MEASURES = {
    "loss_probability": "the share of arriving customers who are turned away",
    "balk_probability": "the share of arriving customers who balk",
    "throughput": "the throughput (the rate at which customers are served)",
    "wait_probability": "the share of admitted customers who wait",
    "abandon_probability": "the share of admitted customers who abandon",
    "Lq": "the mean number waiting",
    "L": "the mean number in the system",
    "Wq": "the mean wait",
    "W": "the mean time in the system",
    "utilization": "the utilization",
}


def name_of(x: Expr) -> Hashable:
    """What all uses of one symbol, sequence or function share."""
    if isinstance(x, Astar):
        return "A*", x.args[0] != 0
    if isinstance(x, sympy.Indexed):
        return x.base.label.name, "[]"
    return (x.name, len(x.args)) if isinstance(x, AppliedUndef | sympy.Symbol) else x.func


def names_in(*written: Expr) -> set[Hashable]:
    """The names that these expressions use."""
    found, parts = set(), sympy.preorder_traversal(sympy.Tuple(*written))
    for x in parts:
        found.add(name_of(x))
        if isinstance(x, sympy.Indexed):
            found |= names_in(*x.indices)
            parts.skip()
    return found | {("A*", False)} if found & {DividedDifference, BlockDifference} else found


def listed(items: list[str]) -> Sentence:
    """`items` with commas, and "and" before the last."""
    last = ", and {}" if len(items) > 2 else " and {}"
    return Sentence(", ".join(["{}"] * (len(items) - 1)) + (last if items[1:] else "{}"), *items)


def spoken(sentences: Iterable[str]) -> list[Expr]:
    """The mathematics in these sentences."""
    parts = (x for y in sentences if isinstance(y, Sentence) for x in y.parts)
    return [x for x in parts if not isinstance(x, str)]


class Meanings(Sentence):
    """A sentence that says what some names mean, and can be made again for fewer of them."""

    items: Sequence[tuple[Expr, str]]
    after_use = False

    @classmethod
    def of(cls, items: Sequence[tuple[Expr, str]], after_use: bool) -> "Meanings":
        """From each name and its meaning."""
        opening, verb = ("Here", "is") if after_use else ("Let", "be")
        clauses: list[str] = [
            Sentence("{} {}" if place else f"{{}} {verb} {{}}", x, meaning)
            for place, (x, meaning) in enumerate(items)
        ]
        sentence = cls(f"{opening} {{}}.", listed(clauses))
        sentence.items, sentence.after_use = items, after_use
        return sentence

    @classmethod
    def of_last(cls, words: str, *values: Expr) -> "Meanings":
        """A sentence in its own words, about the last of the `values`."""
        sentence = cls(words, *values)
        sentence.items = [(values[-1], "")]
        return sentence


def process_sentences(model: Model, identity: bool = True) -> list[str]:
    """What D0, D1 and the `identity` I are, for a Markovian arrival process."""
    words = (
        "The phase of the arrival process changes at the rates {} without an arrival and {} with "
        f"one{', and {} is the identity matrix' * identity}."
    )
    return [Sentence(words, *Letters.avoiding(model.free_symbols).phase_matrices()[: 2 + identity])]


class Glossary:
    """Remembers which names a document has explained."""

    def __init__(self, names: Definitions) -> None:
        self._names = names
        self._unsaid = {name_of(x): (x, meaning) for x, meaning in self._meanings()}

    def _meanings(self) -> Iterator[tuple[Expr, str]]:
        names, model, letters = self._names, self._names.model, self._names.letters
        i, j, k, m, n = names.i, names.j, names.k, names.m, names.n
        s, time = letters.real("s"), letters.real("T")
        arrival = "an arrival" if model.single else "an arriving batch"
        finds = f"the probability that {arrival} finds {{}} customers"
        step, decay = "the probability of a step from {} to {}", sympy.exp(-s * time)
        words = "the Laplace–Stieltjes transform of an inter-arrival time {} (the mean of {})"
        by_phase = " (as a matrix, by the phases just after the two arrivals)" * names.blocks
        if names.blocks:
            words += " as a matrix from the phase at its start to the phase at its end"
            yield BlockAstar(0, s), Sentence(words, time, decay)
            yield BlockAstar(n, s), Sentence("the same for {}", time**n * decay)
        else:
            yield Astar(0, s), Sentence(words, time, decay)
            yield Astar(n, s), Sentence("the mean of {}", time**n * decay)
        yield names.b[k], Sentence("the probability that a batch has {} customers", k)
        words = f"the probability that {arrival} who finds {{}} customers joins"
        yield letters.function("beta")(n), Sentence(words.replace("batch who", "batch that"), n)
        if not model.single:
            yield sympy.Symbol("EX"), "the mean batch size"
            yield sympy.Symbol("EX2"), "the mean of its square"
        words = "the probability that {} customers after an arrival have become {} by the next"
        yield names.D(m, j), Sentence(words + by_phase, m, j)
        words = f"the probability that, if {arrival} finds {{}} customers, the next finds {{}}"
        yield names.p(i, j), Sentence(words + by_phase, i, j)
        yield letters.function("a")(k, j), Sentence(f"{step} or below", k, j)
        words = f"{step} when the states above {{}} are skipped"
        yield letters.function("Q")(n, i, j), Sentence(words, i, j, n)
        yield letters.function("pi")(n), Sentence(finds, n)
        yield letters.indexed("x")[n], Sentence(f"proportional to {finds}", n)
        yield letters.function("p")(n), Sentence("the share of time with {} customers present", n)
        words = "the probability that a batch lifts the number from {} or below to above it"
        yield letters.indexed("f")[n], Sentence(words, n)
        for key, meaning in _MEASURES.items():
            yield sympy.Symbol(letters.name(MEASURE_SYMBOLS[key])), meaning
        yield sympy.Symbol(letters.name("lam_in")), "the rate at which customers are admitted"
        words = "the share of admitted customers who enter with {} ahead of them"
        yield letters.function("pi_in")(n), Sentence(words, n)
        t, words = letters.real("t"), "the share of admitted customers who wait longer than {}"
        yield letters.function("G_q")(t), Sentence(words, t)

    def introduce(self, written: Iterable[Expr], after_use: bool = False) -> list[str]:
        """A sentence, "Let ... be ..." or "Here ... is ...", for the new names in `written`."""
        used = names_in(*written)
        if ("A*", True) in used:
            used.add(("A*", False))
        if not self._names.model.single and any(map(_is_size_chance, used)):
            used.add(name_of(self._names.b[1]))
        new = [self._unsaid.pop(name) for name in [*self._unsaid] if name in used]
        return [Meanings.of(new, after_use)] if new else []


def _is_size_chance(name: Hashable) -> bool:
    """Whether this is one of b1, b2, ..., which general batches have in place of b[k]."""
    return isinstance(name, tuple) and name[0][:1] == "b" and name[0][1:].isdigit()
