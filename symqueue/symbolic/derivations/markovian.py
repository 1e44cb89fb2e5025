"""Markovian arrivals: the matrix-geometric argument, and why an entry's working carries over."""

from collections.abc import Iterable

import sympy
from sympy import Integral, exp, factorial, oo

from symqueue.errors import LimitError
from symqueue.model.symbols import Expr
from symqueue.symbolic.derivations.measures import measures
from symqueue.symbolic.derivations.working import Working
from symqueue.symbolic.formulas.matrix_geometric import Blocks, times
from symqueue.symbolic.statements import Section, Sentence, Step, equal, within
from symqueue.symbolic.transitions.blocks import BlockAstar, MatrixPower
from symqueue.symbolic.transitions.theorem import Letters

SAME_COEFFICIENTS = (
    "So a block has the same coefficients as the entry, and each multiplies a matrix."
)


def _balance(w: Working, b: Blocks) -> None:
    x, n, r, top, beta = b.x, b.n, b.r, w.N, w.names.beta
    w.part(
        "The balance equations",
        "{} Write down the balance equations for these rows.",
        b.rows,
    )
    w.say(
        "Successive inter-arrival times may be correlated, so the number that arrivals find need "
        "not be a Markov "
        "chain. But the number present, which is called the level, and the phase together form one "
        "in continuous time. {}",
        b.rows,
    )

    def net_flow(n: Expr, joins: Expr, below: bool = True, above: bool = True) -> Expr:
        staying = b.D0 + times(1 - joins, b.D1) - (times(r(n), b.I) if below else 0)
        flow = times(x(n), staying) + (times(r(n + 1), x(n + 1)) if above else 0)
        return flow + (times(beta(n - 1), x(n - 1), b.D1) if below else 0)

    reason = (
        "Each state is entered as often as it is left. An arrival that joins raises the level, and "
        "a departure lowers it and leaves the phase as it is."
    )
    w.state(0, net_flow(0, beta(0), below=False), reason, name="empty")
    w.state(0, net_flow(n, beta(n)), reason, within(1, n, top and top - 1), name="levels")
    if top is not None:
        reason = "An arrival that finds the system full is lost, but still moves the phase."
        w.state(0, net_flow(top, 0, above=False), reason, name="top")


def _geometric_tail(w: Working, b: Blocks) -> None:
    n, R = b.n, b.R
    w.part("The geometric tail", "Find an equation for a matrix {} with {}.", R, _rises(b))
    reason = Sentence(
        "From level {} on the departure rate is {}, so {} for {} solves the equations{} of those "
        "levels if",
        *(w.c, b.full, _rises(b), n >= w.c, w.cite("levels")),
    )
    w.state(
        b.D1 + times(R, b.D0 - times(b.full, b.I)) + times(b.full, MatrixPower(R, 2)), 0, reason
    )
    w.say(
        "We quote from Neuts that a stable queue has this form, with {} the least non-negative "
        "solution. Its eigenvalues lie inside the unit circle, and {}.",
        *(R, equal(times(b.full, R, b.ones), times(b.D1, b.ones))),
    )
    w.add(*b.ratio().steps)


def _rises(b: Blocks) -> Expr:
    return equal(b.x(b.n), times(b.x(b.n - 1), b.R))


def _elimination(w: Working, b: Blocks) -> None:
    x, n, U, r, beta = b.x, b.n, b.U, b.r, w.names.beta
    w.part("Block elimination", "Eliminate the levels from the top, and find {}.", x(n))
    leaving, entering = times(r(n), b.I) - U(n), times(beta(n - 1), x(n - 1), b.D1)
    first, *others = b.elimination().steps
    reason: str = Sentence("The equation{} of the top level has that form, with", w.cite("top"))
    if w.N is None:
        reason = Sentence(
            "Putting in {} gives the equation of level {} that form, with",
            *(equal(x(w.c), times(x(b.top), b.R)), b.top),
        )
    form = Sentence("the form {}", equal(times(x(0), U(0)), 0))
    if others:
        each = equal(times(x(n), leaving), entering)
        form = Sentence("{}, and that of each level {} into {}", form, n >= 1, each)
    w.say(
        "Following Gaver, Jacobs and Latouche, we bring the equation{} of level 0 into {}.",
        w.cite("empty"),
        form,
    )
    w.say(
        "Here {} is to be a generator: its rows sum to 0, and only its diagonal may be negative.",
        U(n if others else 0),
    )
    w.state(first.subject, first.expression, reason)
    reasons = (
        Sentence(
            "For a generator, {} has an inverse, so that {}, where this matrix is stochastic:",
            leaving,
            equal(times(r(n), x(n)), times(entering, b.G(n))),
        ),
        Sentence(
            "Put that in for {} in the equation{} of level {}, which then has the form too, with "
            "another generator:",
            *(times(r(n + 1), x(n + 1)), w.cite("levels"), n),
        ),
    )
    for step, reason in zip(others, reasons, strict=False):
        w.add(Step(step.subject, step.expression, reason, step.conditions))
    for step in b.weights().steps:
        w.state(step.subject, step.expression, step.reason, *step.conditions)


def matrix_geometric(w: Working) -> None:
    """The whole solution, as far as the measures."""
    b = Blocks(w.rules)
    if not w.model.single:
        raise LimitError(
            f"the worked solution of {w.model.kendall} is for single arrivals only: use formulas, "
            "or ask for one entry with --entry I,J."
        )
    _balance(w, b)
    if w.N is None:
        _geometric_tail(w, b)
    _elimination(w, b)
    w.part("The distributions", "Find {} and {}.", w.p(b.n), w.pi(b.n))
    for step in b.distributions().steps:
        w.state(step.subject, step.expression, step.reason, *step.conditions)
    measures(w, b.measures())


def matrix_wait(w: Working, tail: Expr) -> None:
    """The law of the wait with unlimited room, from the mixture over the number ahead."""
    b, n, k, t = Blocks(w.rules), w.names.n, w.names.k, w.t
    reason = Sentence(
        "Every arrival is admitted, so put in {} with {}. Exchange the two sums{}, and add up "
        "the geometric series over {}. What remains is the sum over {} of {}, which is the matrix "
        "exponential {}.",
        *(
            w.pi(n),
            equal(b.x(n), times(b.x(w.c), MatrixPower(b.R, n - w.c))),
            w.cite("wait"),
            n >= w.c + k,
        ),
        *(
            k,
            times(MatrixPower(b.full * t, k), MatrixPower(b.R, k)) / factorial(k),
            exp(times(b.full * t, b.R)),
        ),
    )
    w.state(tail, b.wait_tail(t), reason)


def carried_over(letters: Letters, results: Iterable[Step]) -> Section:
    """Why a working for independent inter-arrival times gives the blocks, which are `results`."""
    (D0, D1, identity), n = letters.phase_matrices(), letters.index("n")
    s, t = letters.real("s"), letters.real("t")
    density, term = times(exp(times(D0, t)), D1), t**n * exp(-s * t)
    lead = (
        Sentence(
            "The working above finds a probability for an inter-arrival time of given length {}, "
            "writes it as a sum of multiples of {}, and averages term by term.",
            *(t, term),
        ),
        "Only the averaging depends on the arrivals, because services, patience, batch sizes and "
        "balking are independent of the phase.",
        Sentence(
            "For a Markovian arrival process, the density of the time to the next arrival is the "
            "matrix {}, with a row for the phase at the start and a column for the phase just "
            "after that arrival.",
            density,
        ),
    )
    matrix = Sentence(
        "Average each term with this density, so that from here on the transform is a matrix. The "
        "integral converges for {}, since every "
        "eigenvalue of {} has a negative real part.",
        *(sympy.Ge(s, 0, evaluate=False), D0),
    )
    constant = (
        "A constant term averages to a multiple of the following matrix, which takes the phase "
        "from one arrival to the next. Its rows sum to 1, but it need not be the identity."
    )
    power = MatrixPower(s * identity - D0, sympy.Mul(-1, n + 1, evaluate=False))
    steps = (
        Step(BlockAstar(n, s), Integral(times(term, density), (t, 0, oo)), matrix),
        Step(BlockAstar(n, s), times(factorial(n), power, D1), matrix),
        Step(BlockAstar(0, 0), times(MatrixPower(-D0, -1), D1), constant),
        *results,
    )
    task = "Explain why the same coefficients give the blocks for a Markovian arrival process."
    return Section("From numbers to blocks", lead, steps, task=task)
