"""Writes every other file in this folder. Run it with `make generated`."""

from pathlib import Path

import sympy

from symqueue import Queue
from symqueue.symbolic.statements import Sentence
from symqueue.typeset.document.blocks import Document
from symqueue.typeset.document.page import Page
from symqueue.typeset.document.table import Decimals, Table
from symqueue.typeset.notation.digits import decimal_text

FOLDER = Path(__file__).parent
SMALL = {
    "Deterministic": "deterministic",
    "Erlang": "erlang(k=2)",
    "Exponential": "exponential",
    "Hyperexponential": "hyperexponential(probs=[0.8, 0.2], rates=[8, 2])",
}
LARGE_HYPEREXPONENTIAL = "hyperexponential(probs=[0.873563218, 0.126436782], rates=[8, 2])"
SYMBOLIC = {
    "general": Queue.from_kendall("GI/M/3/6"),
    "deterministic": Queue(3, 6, "deterministic(mean=a)"),
    "exponential": Queue.from_kendall("M/M/3/6"),
    "erlang": Queue.from_kendall("E2/M/3/6"),
    "hyperexponential": Queue.from_kendall("H2/M/3/6"),
}


def decimals(value):
    """Nine places, as in the paper."""
    whole_digits = int(sympy.floor(sympy.log(value, 10))) + 1
    return Decimals(decimal_text(value, 9 + whole_digits))


def tables():
    small = {name: Queue(3, 6, law, 5, 2).solve() for name, law in SMALL.items()}
    large = {name: Queue(30, None, law, "5.8", "0.2").solve() for name, law in SMALL.items()}
    large["Hyperexponential"] = Queue(30, None, LARGE_HYPEREXPONENTIAL, None, "0.2").solve()
    n, size, time = (Sentence("{}", sympy.Symbol(name)) for name in "nLW")

    def distribution(names):
        columns = [small[name].time_average for name in names]
        rows = [[Decimals(k), *map(decimals, row)] for k, row in enumerate(zip(*columns))]
        return [n, *names], rows

    def measures(solutions):
        rows = [[name, decimals(x.L), decimals(x.W)] for name, x in solutions.items()]
        return ["Arrivals", size, time], rows

    setting = "c = 3, N = 6, λ = 5, μ = 2"
    others = [name for name in SMALL if name != "Exponential"]
    return [
        Table(*distribution(["Exponential"]), caption=f"Time-average probabilities, {setting}"),
        Table(*distribution(others), caption=f"Time-average probabilities, {setting}"),
        Table(*measures(small), caption=f"Measures, {setting}"),
        Table(*measures(large), caption="Measures, c = 30, unlimited room, λ = 5.8, μ = 0.2"),
    ]


def files():
    """The text of each file, by name."""
    texts = {f"matrix_{name}.tex": q.latex(width="17cm") for name, q in SYMBOLIC.items()}
    for number, table in enumerate(tables(), 1):
        about = f"Table {number} of El-Taha and Michaud, with true values"
        texts[f"table_{number}.tex"] = Document(about, [table]).render(Page())
    texts["closed_matrix_general.py"] = SYMBOLIC["general"].render("python")
    texts["closed_formulas_deterministic.py"] = (
        Queue(3, 6, "deterministic").formulas().render("python")
    )
    texts["evaluator_mpmath.py"] = SYMBOLIC["general"].source("mpmath")
    texts["evaluator.mjs"] = SYMBOLIC["erlang"].source("javascript")
    texts["evaluator_numpy.py"] = SYMBOLIC["erlang"].source("numpy")
    texts["evaluator.c"] = SYMBOLIC["erlang"].source("c")
    texts["evaluator.h"] = SYMBOLIC["erlang"].header()
    return texts


if __name__ == "__main__":
    texts = files()
    for path in FOLDER.iterdir():
        if path.is_file() and path.name not in (*texts, "regenerate.py"):
            path.unlink()
    for name, text in texts.items():
        (FOLDER / name).write_bytes(text.encode())
