"""The formulas and derivations for Markovian arrivals, evaluated as they are printed."""

import json
import math
import pickle
import re
from functools import cache, reduce

import numpy as np
import pytest
import sympy
from scipy.integrate import quad_vec
from scipy.linalg import expm
from sympy.core.function import AppliedUndef

import symqueue
from symqueue import Queue
from symqueue.errors import SymqueueError

D0 = np.array([[-4, 0.5, 0.25], [0.25, -1.25, 0], [0, 1, -1.5]])
D1 = np.array([[2, 1, 0.25], [0, 0.5, 0.5], [0.5, 0, 0]])
PROCESS = f"map(D0={D0.tolist()}, D1={D1.tolist()})"
SINGLE = [
    {"servers": 2, "capacity": 5},
    {"servers": 1, "capacity": 1},
    {"servers": 3, "capacity": 3},
    {"servers": 2, "capacity": 6, "abandon_rate": 0.5, "join": "1/(n+1)"},
    {"servers": 2, "capacity": 4, "join": 0.5},
    {"servers": 1},
    {"servers": 2},
    {"servers": 4},
    {"servers": 3, "service_rate": [2, 1.5, 1]},
]
BATCHES = [
    {"servers": 2, "capacity": 5, "batch": "geometric(mean=2)"},
    {"servers": 2, "capacity": 5, "batch": "geometric(mean=2)", "rejection": "full"},
    {"servers": 1, "capacity": 4, "batch": "fixed(2)", "rejection": "full", "join": "1/(n+1)"},
]


def queue(**keywords):
    return Queue(**{"arrivals": PROCESS, "service_rate": 2} | keywords)


@cache
def read(text):
    """SymPy's syntax, in which none of our names has SymPy's own meaning."""
    own = {"Sum", "exp", "factorial", "Matrix", "oo"}
    kinds = {"(": sympy.Function, "[": sympy.IndexedBase, "": sympy.Symbol}
    found = re.findall(r"([A-Za-z]\w*)([(\[]?)", text)
    return sympy.sympify(text, {x: kinds[y](x) for x, y in found if x not in own})


class Chain:
    """Evaluates a chain of definitions with NumPy. `known` has the values of letters."""

    def __init__(self, data, **known):
        self.known = {"ones": np.ones(3), "I": np.eye(3), "D0": D0, "D1": D1} | known
        self.rules = [
            (
                read(x["name"]),
                read(x["value"]),
                [y.split(" <= ") for y in x["for"].split(", ") if y],
            )
            for x in data["definitions"] + data.get("wait_tail", [])
        ]
        self.named = cache(self._named)

    def _named(self, name, at):
        if (name, at) == ("x", (0,)):
            both = np.column_stack([self.named("U", (0,)), np.ones(3)])
            return np.linalg.lstsq(both.T, [0, 0, 0, 1], rcond=None)[0]
        for subject, value, spans in self.rules:
            places = getattr(subject, "indices", subject.args)
            if re.match(r"\w+", str(subject))[0] != name or len(places) != len(at):
                continue
            letters = {x.name: y for x, y in zip(places, at) if x.is_Symbol} | self.known
            ends = [[self(read(x), letters) for x in span] for span in spans]
            if tuple(self(x, letters) for x in places) != at or any(x != sorted(x) for x in ends):
                continue
            if name != "R":
                return self(value, letters)
            return reduce(lambda R, _: self(value, {"R": R}), range(400), np.zeros((3, 3)))
        raise KeyError((name, at))

    def __call__(self, x, letters=()):
        letters = self.known | dict(letters)
        if x.is_number and not x.atoms(AppliedUndef) and not x.is_Matrix:
            return int(x) if x.is_Integer else float(x)
        if x.is_Matrix:
            return np.array(x, float)
        if isinstance(x, sympy.Sum):
            *inner, (index, first, last) = x.limits
            body = sympy.Sum(x.function, *inner) if inner else x.function
            span = range(self(first, letters), int(min(self(last, letters), 70)) + 1)
            return sum(self(body, letters | {index.name: k}) for k in span)
        name = re.match(r"\w*", str(x) if x.is_Symbol or x.is_Indexed else type(x).__name__)[0]
        args = [self(y, letters) for y in getattr(x, "indices", x.args)]
        operations = {
            "Add": lambda *terms: sum(terms),
            "Mul": lambda *factors: math.prod(factors),
            "Pow": lambda base, power: float(base) ** power,
            "MatrixProduct": lambda *factors: reduce(np.dot, factors),
            "MatrixPower": np.linalg.matrix_power,
            "exp": lambda y: expm(y) if np.ndim(y) else math.exp(y),
            "factorial": math.factorial,
        }
        if name in operations:
            return operations[name](*args)
        return letters[name] if name in letters and not args else self.named(name, tuple(args))


def chain(q, *measures, **known):
    data = json.loads(q.formulas().render("json", measures=measures))
    return data, Chain(data, **known)


@pytest.mark.parametrize("keywords", SINGLE + BATCHES, ids=str)
def test_the_definitions_give_what_solve_gives(keywords):
    q = queue(**keywords)
    (data, value), solution = chain(q), q.solve()
    for name, formula in data["measures"].items():
        assert value(read(formula)) == pytest.approx(float(getattr(solution, name)), 1e-9), name
    for n in range((q.capacity or 5) + 1):
        assert value.named("p", (n,)) == pytest.approx(float(solution.time_average[n]))
        assert value.named("pi", (n,)) == pytest.approx(float(solution.pre_arrival[n]))
    if "wait_tail" in data:
        assert value.named("G_q", (0.5,)) == pytest.approx(float(solution.wait_tail(0.5)))


@pytest.mark.parametrize("sizes", [{"c": 1}, {"c": 3}, {"c": 2, "N": 2}, {"c": 2, "N": 5}], ids=str)
def test_the_definitions_hold_for_any_size_and_process(sizes):
    solution = queue(servers=sizes["c"], capacity=sizes.get("N")).solve()
    general = Queue.from_kendall("/".join(["MAP/M", *sizes]))
    data, value = chain(general, mu=2, lam=float(queue(servers=1).arrival_rate), **sizes)
    for name, formula in data["measures"].items():
        assert value(read(formula)) == pytest.approx(float(getattr(solution, name)), 1e-9), name


@pytest.mark.parametrize("capacity", [5, None])
@pytest.mark.parametrize(
    "name", ["variance(L)", "variance(W)", "more_than(3)", "busy_period", "served_within(0.5)"]
)
def test_other_measures_are_shared_with_renewal_arrivals(name, capacity):
    q = queue(servers=2, capacity=capacity)
    data, value = chain(q, name)
    assert value(read(data["measures"][name])) == pytest.approx(float(q.solve().measure(name)))


@pytest.mark.parametrize("keywords", SINGLE, ids=str)
def test_every_step_of_the_solution_is_true(keywords):
    q = queue(**keywords)
    time = 1 / np.ravel(keywords.get("service_rate", 2))[-1]
    rates = {"lam": q.arrival_rate, "theta": q.abandon_rate, "mu": 2, "t": time}
    _, value = chain(q, **{name: float(x) for name, x in rates.items()})
    steps = [x for x in q.derive().steps if str(x.subject) not in ("rho", "a")]
    assert len(steps) > 20
    for step in steps:
        tolerance = 1e-4 if step.expression.has(sympy.Float) else 1e-9
        for n in range(7) if step.conditions else [0]:
            ends = [[value(x, {"n": n}) for x in span.terms] for span in step.conditions]
            if all(x == sorted(x) for x in ends):
                sides = [step.subject, step.expression, step.value or step.expression]
                left, *others = (value(read(str(x)), {"n": n}) for x in sides)
                assert all(np.allclose(left, x, tolerance, 1e-12) for x in others), step


@pytest.mark.parametrize(("i", "j"), [(1, 0), (3, 0), (3, 1), (3, 3), (0, 3)])
def test_a_block_is_the_average_over_the_matrix_density(i, j):
    rates = np.array([0, 2, 4, 4, 4, 4])
    deaths = np.diag(rates[1:], -1) - np.diag(rates)
    expected, _ = quad_vec(lambda t: expm(deaths * t)[i + 1, j] * expm(D0 * t) @ D1, 0, 80)
    steps = queue(servers=2, capacity=5).derive(i, j).steps
    blocks = [x.expression for x in steps if hasattr(x.subject, "bold")]
    total = np.zeros((3, 3))
    for term, coefficient in blocks[0].as_coefficients_dict().items() if j <= i + 1 else ():
        n, s = map(int, term.args)
        power = np.linalg.matrix_power(s * np.eye(3) - D0, -n - 1)
        total += float(coefficient) * math.factorial(n) * power @ D1
    assert np.allclose(total, expected)
    assert np.allclose(np.array(blocks[-1], float), expected)


def test_products_keep_their_order_in_print():
    text = Queue.from_kendall("MAP/M/c").formulas().render("latex")
    assert re.search(r"\\mathbf\{x\}\(n - 1\)\S* ?\\mathbf\{D\}_\{1\}\S*r\(n\)", text)


def test_the_theorem_ends_with_the_blocks():
    theorem = pickle.loads(pickle.dumps(symqueue.theorem(markovian=True)))
    assert "From numbers to blocks" in theorem.render()
    assert "From numbers to blocks" not in symqueue.theorem().render()


def test_the_task_of_an_exercise_gives_the_matrices():
    for derivation in (queue(servers=2).derive(), queue(servers=2).derive(1, 0)):
        assert "D₁ =" in derivation.render(exercise="task")


@pytest.mark.parametrize("notation", ["MAP/M/2/3", "MMPP/M/c"])
def test_expressions_and_python_are_refused(notation):
    formulas = Queue.from_kendall(notation).formulas()
    for ask in (
        lambda: formulas.L,
        lambda: formulas.time_average,
        lambda: formulas.sigma,
        lambda: formulas.measure("variance(L)"),
        lambda: formulas.render("python"),
    ):
        with pytest.raises(SymqueueError, match="products of matrices"):
            ask()


@pytest.mark.parametrize("keywords", [{"abandon_rate": 1}, {"join": 0.5}, {"batch": "fixed(2)"}])
def test_unlimited_room_without_a_geometric_tail_is_refused_or_left_out(keywords):
    q = queue(servers=3, **keywords)
    for ask in (q.formulas().render, q.derive):
        with pytest.raises(SymqueueError, match="single arrivals"):
            ask()
    assert "This part is left out, because" in symqueue.report(q, format="markdown")
