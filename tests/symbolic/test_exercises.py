"""That an exercise can be solved from its task, and that a derivation can be cited and read."""

import functools
import re
from fractions import Fraction

import pytest
from oracles.task_reader import queue_in
from oracles.tools import article, assert_compiles, assert_katex_accepts, needs_katex, needs_tex

from symqueue import Queue, theorem

M = "exponential"
LAWS = [
    "erlang(k=3, mean=0.5)",
    "gamma(shape=0.5, mean=0.4)",
    "uniform(0.1, 0.3)",
    "pareto(shape=2.5, mean=0.5)",
    "weibull(shape=1.5, mean=0.5)",
    "lognormal(cv=1.5, mean=0.5)",
    "hyperexponential(probs=[0.8, 0.2], rates=[8, 2])",
    "phase_type(alpha=[0.25, 0.75], T=[[-3, 2], [0, -4]])",
    "empirical([0.1, 0.1, 0.55])",
    "transform(4/(s + 2)**2)",
    "map(D0=[[-3, 1], [1, -5]], D1=[[2, 0], [1, 3]])",
]
BATCHES = ["pmf([0.2, 0, 0.8])", "geometric(p=0.4)", "poisson(1.5)", "fixed(2)"]
QUEUES = [
    *(Queue(1, 2, law, service_rate=2) for law in LAWS),
    *(Queue(2, 3, M, 1, 2, batch, rejection="full") for batch in BATCHES),
    Queue(2, None, M, 1, 2, "pmf([0.2, 0.3, 0.5])"),
    Queue(2, None, "deterministic", 3, 2),
    Queue(2, None, "erlang(k=2)", 1, 2, "fixed(2)"),
    Queue(2, None, "erlang(k=2)", 3, 2, abandon_rate=1),
    Queue(2, None, LAWS[-1], service_rate=2),
    Queue(2, 2, M, 3, 2),
    Queue(3, None, M, 5, 2, abandon_rate="1/3"),
    Queue("inf", None, M, 3, 2),
    Queue(13, 14, M, 3, list(range(1, 14))),
    Queue(1, None, M, 3, 2, join="1/(n+1)"),
    Queue(2, 4, "deterministic", 3, 2, join="[1, 1/2, 1/(n+1)]"),
    Queue(2, 3, M, 3, 2, population=5),
    Queue(1, 4, M, 3, 2, population=4),
]
MEASURES = {
    "P_loss": "loss_probability",
    "P_balk": "balk_probability",
    "P_ab": "abandon_probability",
    "P_wait": "wait_probability",
    "λ_eff": "throughput",
    "L_q": "Lq",
    "W_q": "Wq",
    "L": "L",
    "W": "W",
    "U": "utilization",
}


@functools.cache
def sheet(queue):
    derivation = queue.derive(digits=6)
    return [" ".join(derivation.render(exercise=x).split()) for x in ("task", "solution")]


@pytest.mark.parametrize("queue", QUEUES, ids=repr)
def test_the_task_states_the_whole_model(queue):
    assert queue_in(sheet(queue)[0]) == queue


@pytest.mark.parametrize("queue", QUEUES, ids=repr)
def test_the_parts_follow_the_model_and_each_is_answered(queue):
    task, solution = sheet(queue)
    parts = task[task.index("(a) ") :]
    marks = re.compile(r" (\([a-z]\)) [A-Z]")
    assert marks.findall(f" {parts}") == marks.findall(solution)
    solved, wanted = queue.solve(10), {}
    for symbol, name in MEASURES.items():
        value = getattr(solved, name, 0) or 0
        assert bool(re.search(rf" {symbol}[ ,.]", parts)) == (value != 0), symbol
        wanted |= {symbol: value} if value else {}
    if queue.population:
        assert "are running" in parts
        wanted[f"{queue.population} - L"] = queue.population - solved.L
    time = re.search(r"its value at t = ([\d/]+)", parts)
    assert bool(time) == ("P_wait" in wanted and "P_ab" not in wanted)
    if time:
        wanted[f"G_q({time[1]})"] = solved.wait_tail(Fraction(time[1]))
    ending = solution.partition("The results in numbers")[2]
    for symbol, value in (wanted | {"p(1)": solved.time_average[1]}).items():
        printed = re.search(rf"(?<!-) {re.escape(symbol)} [=≈] ([\d.e-]+)", ending)
        assert float(printed[1]) == pytest.approx(float(value), rel=1e-5), symbol
    assert "assumed" not in solution


@functools.cache
def derivations():
    notations = ["GI/M/c+M", "GI/M/c", "GI/M/c/N", "M^X/M/c", "MAP/M/c", "M/M/c+M"]
    whole = [*map(Queue.from_kendall, notations), *QUEUES[16:18]]
    entry = Queue(2, 4, abandon_rate="theta").derive(3, 1)
    return [*(x.derive(digits=6) for x in whole), entry, theorem()]


def test_numbers_run_on_and_the_text_refers_back_to_them():
    for derivation in derivations():
        text = derivation.render(numbered=True)
        tags = [*re.finditer(r"    \((\d+)\)$", text, re.M)]
        assert [int(x[1]) for x in tags] == list(range(1, len(tags) + 1))
        cited = [*re.finditer(r"equations?\s\((\d+)\)", text)]
        assert cited and all(tags[int(x[1]) - 1].start() < x.start() for x in cited)
        assert not re.search(r"equations? above|\bthat rule|earlier sum", " ".join(text.split()))
        assert not re.search(r"equations?\s\(\d+\)|    \(\d+\)$", derivation.render(), re.M)


def test_a_reference_names_the_equation_that_is_meant():
    text = Queue.from_kendall("M/M/1").derive().render(numbered=True)
    number = re.search(r"λ p\(n - 1\) = μ p\(n\).*(\(\d+\))", text)[1]
    assert f"By equation {number}, each probability" in text


def test_labels_are_unique_among_fragments_and_every_reference_has_one(cli):
    text = "".join(x.latex(numbered=True) for x in derivations())
    labels = re.findall(r"\\label\{(.*?)\}", text)
    assert len(labels) == len(set(labels))
    assert set() < set(re.findall(r"\\eqref\{(.*?)\}", text)) <= set(labels)
    text = cli("derive M/M/1 --label one --format latex").stdout
    assert r"\label{one:Wq}" in text and r"equation~\eqref{one:2}" in text


@needs_tex
def test_numbered_fragments_compile_in_one_narrow_document(tmp_path):
    parts = [x.latex(width=252, numbered=True) for x in derivations()]
    preamble = r"\usepackage{tikz}\textwidth=252pt"
    assert_compiles(article(*parts, options="11pt", preamble=preamble), tmp_path)


@needs_katex
def test_katex_accepts_numbered_derivations():
    assert_katex_accepts("\n".join(x.markdown(numbered=True) for x in derivations()))


def test_numbers_are_put_in_as_by_hand():
    text = " ".join(str(Queue(1, 5, M, 5, 6).derive()).split())
    assert "ρ = λ/μ = 5/6 With" in text
    assert "= 1 + 5/6 + (5/6)² + (5/6)³ + (5/6)⁴ + (5/6)⁵ = 31031/7776" in text
    assert "= 3/(2 · 2) = 3/4" in str(Queue(2, None, M, 3, 2).derive())
    assert not re.search(r"\(1\)λ|· 1\b", str(Queue(2, 3, M, batch="fixed(2)").derive()))
