"""Reads emitted LaTeX as a person would, and evaluates it. It knows nothing of the package.

A `Sheet` takes and gives mpmath's numbers, and works in MPFR's, which are many times quicker.
"""

import functools
import itertools
import math
import operator
import re

import gmpy2
import mpmath
from gmpy2 import mpfr

from oracles.quick_reals import from_mpmath, mpmaths_precision, to_mpmath

_NOISE = re.compile(
    r"\\[Bb]igg?[lr]|\\displaystyle|\\enspace\{\}|\\q?quad|\\[,;]|\\times(?!\s*10\^)"
    r"|\\cellcolor\[rgb\]\{[^}]*\}|\\rule\{0pt\}\{[^}]*\}|\\hline|\\notag"
    r"|\\label\{[^}]*\}"
)
_TOKEN = re.compile(r"\d[\d ]*(?:\.[\d ]+)?|\\(?:tilde|mathit|mathrm)\{[^}]*\}|\\[A-Za-z]+|\^\*|\S")
_ENDS = {"", "+", "-", ")", "]", "}", ",", "=", r"\le", r"\ge", r"\ne", r"\approx"}
#: Infinite sums are cut here. The tests' terms fall fast.
TERMS = 45


def _equal(a, b):
    return a == b or mpmath.almosteq(to_mpmath(a), to_mpmath(b))


_RELATIONS = {r"\le": operator.le, r"\ge": operator.ge, "=": _equal}
_RELATIONS[r"\ne"] = lambda a, b: not _equal(a, b)


def divided_difference(slope, points):
    """By Newton's table. `slope(n, x)` is (-d/dx)^n of the function."""
    points = sorted(points)
    row = [slope(0, x) for x in points]
    for n in range(1, len(points)):
        row = [
            (b - a) / (y - x) if abs(y - x) > 1e-12 else (-1) ** n * slope(n, x) / math.factorial(n)
            for a, b, x, y in zip(row, row[1:], points, points[n:])
        ]
    return row[0]


class Parser:
    """Turns a formula into a function of (sheet, index values)."""

    def __init__(self, text, symbols):
        self.tokens = _TOKEN.findall(_NOISE.sub(" ", text))[::-1]
        self.symbols = symbols

    def peek(self):
        return self.tokens[-1] if self.tokens else ""

    def accept(self, *tokens):
        return self.tokens.pop() if self.peek() in tokens else None

    def until(self, closing):
        value = self.sum()
        assert self.accept(closing), self.tokens[::-1]
        return value

    def group(self):
        assert self.accept("{"), self.tokens[::-1]
        return self.until("}")

    def sum(self):
        terms = [(self.accept("-"), self.product())]
        while sign := self.accept("+", "-"):
            terms.append((sign, self.product()))
        if len(terms) == 1 and not terms[0][0]:
            return terms[0][1]
        return lambda *env: sum([-x(*env) if sign == "-" else x(*env) for sign, x in terms])

    def product(self):
        factors = []
        while self.peek() not in _ENDS:
            self.accept(r"\cdot", r"\times")
            factors.append((self.accept("/"), self.power()))
        assert factors, self.tokens[::-1]
        if len(factors) == 1 and not factors[0][0]:
            return factors[0][1]
        return lambda *env: math.prod([1 / x(*env) if under else x(*env) for under, x in factors])

    def power(self):
        base = self.primary()
        if self.accept("^"):
            exponent = self.group()
            return lambda *env: base(*env) ** exponent(*env)
        if self.accept("!"):
            return lambda sheet, env: sheet.look_up("!", base(sheet, env))
        return base

    def primary(self):
        token = self.tokens.pop()
        if token[0].isdigit():
            return lambda *_: mpfr(token.replace(" ", ""))
        if token in "([":
            return self.until(")" if token == "(" else "]")
        if token in (r"\frac", r"\binom"):
            top, bottom = self.group(), self.group()
            if token == r"\frac":
                return lambda *env: top(*env) / bottom(*env)
            return lambda sheet, env: sheet.look_up(token, top(sheet, env), bottom(sheet, env))
        if token == r"\sqrt":
            radicand = self.group()
            return lambda *env: gmpy2.sqrt(radicand(*env))
        if token in (r"\sum", r"\prod"):
            return self.big_sum(*((sum, 0) if token == r"\sum" else (math.prod, 1)))
        if token == "A" and self.tokens[-2:] == ["[", "^*"]:
            return self.divided_difference()
        name, arguments = self.name(token)
        if arguments:
            return lambda sheet, env: sheet.look_up(name, *[x(sheet, env) for x in arguments])
        return lambda sheet, env: env[name] if name in env else sheet.look_up(name)

    def name(self, token):
        name, arguments = token + (self.accept("^*") or ""), []
        if self.accept("_"):
            self.accept("{")
            label = f"{name}_{self.peek().strip()}"
            if label in self.symbols or "mathrm" in label or label in ("L_q", "W_q", "G_q", "V_L"):
                name = label
                del self.tokens[-2:]
            else:
                arguments.append(self.until("}"))
        elif name == "A^*":
            arguments.append(lambda *_: mpfr(0))
        functions = {"A^*", "p^*", "p", "D", "a", "r", "Q", r"\pi", r"\Gamma", r"\exp", r"\log"}
        functions |= {r"\gamma", "F", r"\beta", "G_q", r"\pi_\mathrm{in"}
        stem = name.replace(r"\tilde{", "").replace("}", "")
        if stem in functions and name not in self.symbols and self.accept("("):
            arguments.append(self.sum())
            while self.accept(","):
                arguments.append(self.sum())
            assert self.accept(")")
        return name, arguments

    def divided_difference(self):
        """A^*[r(j), ..., r(m)]."""
        del self.tokens[-2:]
        rate, (first,) = self.name(self.tokens.pop())
        del self.tokens[-3:]
        _, (last,) = self.name(self.tokens.pop())
        assert self.accept("]")

        def value(sheet, env):
            levels = range(int(first(sheet, env)), int(last(sheet, env)) + 1)
            points = [sheet.look_up(rate, mpfr(n)) for n in levels]
            return divided_difference(lambda n, s: sheet.look_up("A^*", mpfr(n), s), points)

        return value

    def big_sum(self, combine, empty):
        _, _, index, _ = (self.tokens.pop() for _ in range(4))
        first, skipped = self.sum(), lambda *_: None
        if self.accept(","):
            assert self.accept(index)
            assert self.accept(r"\ne")
            skipped = self.sum()
        assert self.accept("}")
        assert self.accept("^")
        last, body = self.group(), self.product()

        def value(sheet, env):
            start = int(first(sheet, env))
            indices = range(start, int(min(last(sheet, env), start + TERMS)) + 1)
            left_out = skipped(sheet, env)
            terms = [body(sheet, env | {index: mpfr(k)}) for k in indices if k != left_out]
            return combine(terms, start=mpfr(empty))

        return value

    def condition(self):
        terms, relations = [self.sum()], []
        while relation := self.accept(r"\le", r"\ge", r"\ne", "="):
            relations.append(relation)
            terms.append(self.sum())

        def holds(*env):
            pairs = zip(relations, itertools.pairwise(x(*env) for x in terms))
            return all(_RELATIONS[r](a, b) for r, (a, b) in pairs)

        return holds


class Sheet:
    """A typeset matrix and equations. `known` gives symbols and functions, by their LaTeX names."""

    def __init__(self, latex, known):
        self.known = {"e": mpmath.e, r"\infty": mpmath.inf, r"\Gamma": mpmath.gamma} | known
        self.known |= {r"\exp": mpmath.exp, r"\log": mpmath.log}
        self.known |= {"!": mpmath.factorial, r"\binom": mpmath.binomial}
        self.known[r"\gamma"] = lambda a, x: mpmath.gammainc(a, 0, x)
        self.symbols = {name for name, value in known.items() if not callable(value)}
        self.symbols |= set(re.findall(r"^ *(a|\\beta) &=", latex, re.M))
        self.cells, self.rules, self.values = {}, {}, []
        self.look_up = functools.cache(self._look_up)
        self.pending = set()
        wrapped = r"\\begin\{array\}\[t\]\{@\{\}l@\{\}\}(.*?)\\end\{array\}"
        latex = re.sub(wrapped, lambda m: m[1].replace("\\\\", " "), latex)
        for spec, body in re.findall(r"\\begin\{array\}(.*?)\n(.*?)\\end\{array\}", latex, re.S):
            self._read_array(body, labelled="|" in spec)
        lines = "\\\\".join(re.findall(r"\\begin\{align\*?\}(.*?)\\end\{align", latex, re.S))
        lines = re.sub(r",\\quad (\S+[({]\d+[)}]) (=|\\approx) ", r"\\\\ \1 &\2 ", lines)
        for line in re.sub(r"\\\\\*?\s*&\\qquad", " ", lines.replace("[3pt]", "")).split("\\\\"):
            if line.strip() and r"\int" not in line:
                self._read_equation(_NOISE.sub(" ", line).lstrip("*").strip().rstrip(".,"))

    def _read_array(self, body, labelled):
        rows = [row.split("&") for row in re.split(r"\\\\(?:\[.*?\])?", body)]
        columns = [x.strip() for x in rows.pop(0)[1:]] if labelled else range(len(rows[0]))
        for i, row in enumerate(rows):
            state = _NOISE.sub("", row.pop(0)).strip() if labelled else i
            for j, text in zip(columns, row, strict=True):
                if "dots" not in text:
                    parser = Parser(text, self.symbols)
                    self.cells[int(state), int(j)] = parser.sum()
                    assert not parser.tokens, text

    def _read_equation(self, line):
        left, right = re.split(r"&(?:=|\\approx)", line)
        head, parser = Parser(left, self.symbols), Parser(right, self.symbols)
        written = head.tokens[::-1]
        name, arguments = head.name(head.tokens.pop())
        letters = [x for x in written[1:] if x.isalpha() or x.startswith(r"\tilde")]
        letters = [x for x in letters if x not in self.symbols and not name.endswith(f"_{x}")]
        value, conditions = parser.sum(), []
        if parser.accept("=", r"\approx"):
            self.values.append((value, parser.sum()))
        while parser.accept(","):
            conditions.append(parser.condition())
        assert not parser.tokens, line
        rule = (arguments, letters, value, conditions)
        self.rules.setdefault((name, len(arguments)), []).append(rule)

    def _look_up(self, name, *values):
        if name in self.known:
            known = self.known[name]
            return from_mpmath(known(*map(to_mpmath, values)) if values else known)
        assert (name, values) not in self.pending, f"{name}{values} is not defined"
        self.pending.add((name, values))
        for arguments, letters, value, conditions in self.rules.get((name, len(values)), []):
            for chosen in itertools.combinations(values, len(letters) if values else 0):
                env = dict(zip(letters, chosen))
                matches = [x(self, env) for x in arguments] == list(values)
                if matches and all(holds(self, env) for holds in conditions):
                    return value(self, env)
        assert "p" in name, f"{name}{values} is not defined"
        return self._cell(*map(int, values))

    def _cell(self, i, j):
        return self.cells[i, j](self, {}) if (i, j) in self.cells else mpfr(0)

    def _evaluate(self, formula):
        with mpmaths_precision():
            return to_mpmath(formula(self, {}))

    def value(self, name, *values):
        return self._evaluate(lambda *_: self.look_up(name, *map(from_mpmath, values)))

    def read(self, text):
        """The value of a formula in this sheet's names."""
        return self._evaluate(Parser(text, self.symbols).sum())

    def holds(self, text):
        """Whether a condition in this sheet's names is true."""
        with mpmaths_precision():
            return Parser(text, self.symbols).condition()(self, {})

    def chained(self):
        """The two sides of each second equals sign."""
        return [(self._evaluate(left), self._evaluate(right)) for left, right in self.values]

    def entry(self, i, j):
        """Rows that a panel leaves out are zero."""
        return self._evaluate(lambda *_: self._cell(i, j))
