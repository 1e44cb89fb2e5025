"""Turns the equations of a model into the statements of one function."""

import re
from collections.abc import Hashable, Iterable, Sequence

import sympy
from sympy import exp, oo

from symqueue.codegen.closed_forms.layout import comment, function, noted, statement
from symqueue.codegen.closed_forms.printer import Printer, called
from symqueue.codegen.common import PYTHON_WORDS
from symqueue.codegen.parameters import arguments_of, size_letters
from symqueue.errors import LimitError, SymqueueError
from symqueue.model.arrivals import General
from symqueue.model.batches import GeneralBatch
from symqueue.model.description import Model
from symqueue.model.symbols import Astar, Expr
from symqueue.symbolic.statements import Sentence, Step
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.symbolic.transitions.general_theorem import DividedDifference

MAX_LISTED_GAPS = 10_000
NO_CHANCE = "beta({}) is no probability: make it lie from 0 to 1."
#: What the templates define, and names that linters take for digits.
_RESERVED = """
    iv mp cache partial Fraction comb factorial floor prod A_star Solution transform digits size
    chances stretch SymqueueError l I O
"""
#: For general batches, the largest size to which the caller gives a probability.
LARGEST_BATCH = sympy.Dummy(integer=True)


class Program:
    """The body of a function whose arguments are those of the model, or of the one that it is a
    special case `of`."""

    def __init__(self, names: Definitions, of: Model | None = None) -> None:
        self.names, self.model = names, names.model
        sizes = size_letters(self.model)
        exact = {called(x)[0] for x in (names.r(0), names.b[0])}
        self.text = text = Printer({*PYTHON_WORDS, *_RESERVED.split()}, exact, sizes)
        text.series_arguments = [x for x in sizes if x == names.c]
        self.lines: list[str] = []
        self._said: set[str] = set()
        self.uses_transform = False
        #: Whether the transform is called within sums, and not only for values that get a name.
        self.calls_transform = False
        for x in arguments_of(of or self.model):
            text.name(x)
        text.names[called(Astar(1, 1))[0]] = "A_star"
        text.names[LARGEST_BATCH] = "max(chances)"

    def say(self, sentence: str) -> None:
        """Start a paragraph."""
        self.lines += ["", *comment(sentence)]

    def assign(self, target: str, value: str, note: str = "") -> None:
        self.lines += [*self.text.hoisted(), *noted(statement(f"{target} = ", value), note)]

    def _news(self, step: Step) -> str:
        """The step's reason, unless it has been given already."""
        new = step.reason not in self._said
        self._said.add(step.reason)
        return _reason(step) if new else ""

    def name_transforms(self, written: Expr, top: int) -> None:
        """Give a name to each A*_n(r(k)) that is `written`, for k up to `top`."""
        entries, text = self.names.entries, self.text
        levels = {entries.differences.rate(k): k for k in range(top, 0, -1)}
        values = [x for x in written.atoms(Astar) if x.args[1] in levels]
        for n, k, x in sorted((x.args[0], levels[x.args[1]], x) for x in values):
            self.uses_transform = True
            rate = f"{k if k > 1 else ''}mu" if entries.paper_rates else f"r{k}"
            value = text(x)
            self.assign(text.name(x, f"A{n or ''}_{rate}"), value)

    def note_transform(self, value: Expr) -> None:
        """Record whether `value` calls the transform."""
        if value.has(DividedDifference) or value.atoms(Astar) - self.text.names.keys():
            self.uses_transform = self.calls_transform = True

    def define(self, steps: Iterable[Step]) -> None:
        """A number, a table or a function for each thing that `steps` define, in order."""
        cases: dict[Hashable, list[Step]] = {}
        for x in steps:
            self.note_transform(x.expression)
            cases.setdefault(called(x.subject)[0], []).append(x)
        for key, group in cases.items():
            if not all(x.is_Integer for case in group for x in called(case.subject)[1]):
                self._function(key, group)
                continue
            if called(group[0].subject)[1] and key not in self.text.tables:
                self.text.tables.add(key)
                self.assign(self.text.name(key), "{}")
            for x in group:
                self.assign(self.text(x.subject), self.text.number(x.expression), self._news(x))

    def _function(self, key: Hashable, cases: Sequence[Step]) -> None:
        text = self.text
        places = zip(*(called(x.subject)[1] for x in cases), strict=True)
        indices = [
            next(x for x in place if x.is_Symbol and x not in text.sizes) for place in places
        ]
        name, body = text.name(key), list[str]()
        for case in cases:
            fixed = [(x, y) for x, y in zip(indices, called(case.subject)[1]) if x != y]
            tests = [f"{text(x)} == {text(y)}" for x, y in fixed]
            tests += [self.test(x.terms, indices) for x in case.conditions]
            with text.inside([x for x in indices if x not in dict(fixed)]):
                value = text.number(case.expression, "Fraction" if key in text.exact else "iv.mpf")
            reason = self._news(case)
            if case is cases[-1]:
                otherwise = f"Otherwise {' and '.join(tests)}. " if body and tests else ""
                body += comment(otherwise + reason, 2) + statement("return ", value, depth=2)
            else:
                body += comment(reason, 2) + statement("if ", " and ".join(tests), ":", 2)
                body += statement("return ", value, depth=3)
        self.lines += [*text.hoisted(), *function(name, ", ".join(map(text, indices)), body)]

    def test(self, terms: Sequence[Expr], indices: Sequence[Expr]) -> str:
        """That `terms` do not decrease."""
        if len(terms) == 2 and not terms[0].has(*indices):
            return f"{self.text(terms[1])} >= {self.text(terms[0])}"
        return " <= ".join(map(self.text, terms))

    def joining_check(self, levels: str) -> list[str]:
        """Lines that refuse a formula for beta which is no probability at one of the `levels`."""
        join, n = self.model.join, self.names.n
        if join.formula is None:
            return []
        level, chance = self.text(n), self.text(join.chance(n))
        first = f"{len(join.values) - 1}, " * (len(join.values) > 1)
        message = NO_CHANCE.format(f"{{{level}}}")
        return [
            *statement(f"for {level} in ", f"range({first}{levels})", ":"),
            f'        _require(0 <= {chance} <= 1, f"{message}")',
        ]

    def general_batches(self, written: Expr) -> None:
        """Define b, and the moments that are `written`, from the caller's probabilities."""
        batch, text, k = self.model.batch, self.text, self.names.k
        if not isinstance(batch, GeneralBatch):
            return
        b, own = self.names.b, set(self.model.free_symbols)
        for x in own:
            if x in (batch.mean, batch.mean_square) or (x.name[0] == "b" and x.name[1:].isdigit()):
                raise SymqueueError(f"general batches use the name {x}: rename your symbol.")
        self.say("The law of a batch's size.")
        body = statement("return ", f"chances.get({text(k)}, Fraction(0))", depth=2)
        self.lines += function(text.name(called(b[k])[0]), text(k), body)
        for x in written.free_symbols - own:
            if x.is_Symbol and x.name[0] == "b" and x.name[1:].isdigit():
                text.names[x] = text(b[int(x.name[1:])])
        for power, moment in enumerate((batch.mean, batch.mean_square), 1):
            if written.has(moment):
                self.assign(text(moment), text(sympy.Sum(k**power * b[k], (k, 1, LARGEST_BATCH))))

    def with_law(self, stretched: bool = False) -> list[str]:
        """The lines, after the definition of A*_n(s) if they use it.

        If `stretched`, it is that of inter-arrival times that are `stretch` times as long.
        """
        if not self.uses_transform:
            return self.lines
        text, n, s = self.text, self.names.n, self.names.letters.real("s")
        lines, self.lines = self.lines, []
        self.say("A*_n(s) is the mean of T^n exp(-s T), where T is the inter-arrival time.")
        value, order, rate = self._transform(n, s), text(n), text(s)
        body, general = [], isinstance(self.model.arrivals, General)
        if self.calls_transform:  # some laws' formulas are 0/0 there
            body += statement("if ", f"{order} == {rate} == 0", ":", 2)
            body += statement("return ", "iv.one", depth=3)
        if stretched:
            body += comment(
                "T is scaled by `stretch`, which leaves 1 only for a limit or a rounding.", 2
            )
            body += statement(f"{rate} = ", f"iv.convert(stretch * {rate})", depth=2)
            value = f"stretch**{order} * " + (value if general else f"({value})")
        elif not general:
            body += statement(f"{rate} = ", f"iv.convert({rate})", depth=2)
        if body:
            body += statement("return ", value, depth=2)
            self.lines += function("A_star", f"{order}, {rate}", body, self.calls_transform)
        else:
            self.assign("A_star", "partial(_enclosed, transform)")
        return [*self.lines, *lines]

    def _transform(self, n: Expr, s: Expr) -> str:
        """A*_n(s), after defining what it needs."""
        law, text, letters = self.model.arrivals, self.text, self.names.letters
        if isinstance(law, General):
            return f"_enclosed(transform, {text(n)}, {text(s)})"
        first = self.names.arrival_law()[0]
        if first.lhs != Astar(n, s):
            plain = letters.function("A")(s)
            self.define([Step(plain, first.rhs, "")])
            return f"_derivative({text.name(called(plain)[0])}, {text(n)}, {text(s)})"
        if first.rhs.has(sympy.Integral):
            y = letters.real("y")
            parts = [letters.function(x)(y) for x in ("gap", "density")]
            self.lines += comment("T is gap(y), for a real y of this density.")
            self.define(Step(*x, "") for x in zip(parts, _substitution(self.model, y)))
            gap, density = parts
            return text(sympy.Integral(gap**n * exp(-s * gap) * density, (y, -oo, oo)))
        for gap in first.rhs.atoms(sympy.Indexed):
            self._gaps(called(gap)[0])
        return text(first.rhs)

    def _gaps(self, key: Hashable) -> None:
        """The observed inter-arrival times, of a law that has too many for a term each."""
        gaps = self.model.arrivals.parameters()["gaps"]
        if len(gaps) > MAX_LISTED_GAPS:
            raise LimitError(
                f"{len(gaps):,} gaps is past this format's limit of {MAX_LISTED_GAPS:,}: "
                "use generate --target mpmath."
            )
        self.text.tables.add(key)
        listed = ", ".join(f'"{x}"' for x in gaps)
        self.assign(self.text.name(key), f"dict(enumerate(map(Fraction, [{listed}]), 1))")


def _reason(step: Step) -> str:
    """The step's reason, with its mathematics spelled as the code has it."""
    text = step.reason
    for x in step.reason.parts if isinstance(step.reason, Sentence) else ():
        if isinstance(x, sympy.Eq):
            text = text.replace(Sentence("{}", x), Sentence("{} = {}", *x.args))
    text = text.replace("Astar(", "A_star(").replace("~", "_")
    return re.sub(r"(?<=\w)\[([^][]*)\]", r"(\1)", text)


def _substitution(model: Model, y: Expr) -> tuple[Expr, Expr]:
    substitution = model.arrivals.substitution(y)
    assert substitution, "a law without a closed transform needs a substitution"
    return substitution
