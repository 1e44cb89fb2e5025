"""What the symbols in and under a matrix mean."""

from collections.abc import Sequence

import sympy

from symqueue.model.symbols import Expr
from symqueue.symbolic.glossary import Glossary, Meanings, listed
from symqueue.symbolic.statements import Equation, Sentence
from symqueue.symbolic.transitions.definitions import Definitions
from symqueue.typeset.document.fragment import AboutModel


def _rate_says_all(names: Definitions) -> bool:
    """Whether the arrival rate is enough to explain the arrival law's symbols."""
    law = names.model.arrivals
    return len(law.free_symbols) <= 1 and law.free_symbols == law.rate.free_symbols


def with_laws(names: Definitions, equations: list[Equation], arrivals: bool) -> list[Equation]:
    """`equations`, with the batch law, and with the law of `arrivals` if it has parameters."""
    laws = [] if names.model.single else names.batch_law()
    if arrivals and not names.blocks and not _rate_says_all(names):
        laws += names.arrival_law()
    return [*equations, *(x for x in laws if x not in equations)]


def queue_sentence(names: Definitions) -> str:
    """The queue that P belongs to, with the meaning of its letters and rates."""
    model, law = names.model, names.model.arrivals
    facts: list[str] = []
    if model.servers in model.letters:
        facts.append(Sentence("{} servers", model.servers))
    if model.capacity in model.letters and model.capacity != model.population:
        facts.append(Sentence("room for {} customers in all", model.capacity))
    if model.population is not None:
        facts.append(Sentence("a population of {}", model.population))
        facts.append(Sentence("arrival rate {} for each customer who is outside", law.rate))
    elif law.name != "general" and law.renewal and _rate_says_all(names):
        what = "arrival rate {}" if model.single else "batches at rate {}"
        facts.append(Sentence(what, law.rate))
    facts += [Sentence(*x) for x in model.departures.phrases()]
    sentence = Sentence("The queue is {}", model.kendall)
    if facts:
        sentence = Sentence("{}, with {}", sentence, listed(facts))
    for clause in model.admission.clauses():
        sentence = Sentence("{}; {}", sentence, Sentence(*clause))
    return AboutModel("{}.", sentence)


def meanings(names: Definitions, glossary: Glossary, written: Sequence[Expr]) -> list[str]:
    """What an entry is, and what the names in `written` mean that the `glossary` has not said."""
    entry = names.p(names.i, names.j)
    words = f"The {'blocks' if names.blocks else 'entries'} of {{}} are {{}}, counting from 0."
    sentences: list[str] = [Sentence(words, names.P, entry)]
    sentences += glossary.introduce([entry, *written], after_use=True)
    if names.blocks:
        words = "The blocks in each row add up to {}, which takes the phase from one arrival to "
        sentences.append(Sentence(words + "the next.", names.row_sum))
    return [*sentences, *rate_sentences(names, sympy.Tuple(*written))]


def state_sentence(names: Definitions, phases: int) -> str:
    """What a row and a column are, when every phase is written out."""
    words = (
        "In the transition matrix {}, row and column {} stand for an arrival that finds {} "
        "customers and leaves the arrival process in phase {}, counting from 0."
    )
    return Sentence(words, names.P, phases * names.n + names.k, names.n, names.k)


def rate_sentences(names: Definitions, written: Expr) -> list[str]:
    """What r(n) means, if it is `written`."""
    words = "With {} customers present, the departure rate is {}."
    return [Meanings.of_last(words, names.n, names.r(names.n))] if written.has(names.r) else []


def joining_sentences(names: Definitions, written: Expr) -> list[str]:
    """The rule of balking: by the name beta(n) if that is `written`, and otherwise in full."""
    if not (names.joining_law() and written.has(names.beta(names.n).func)):
        return [AboutModel(*x) for x in names.model.join.sentences()]
    words = "An arrival that finds {} customers joins with probability {}, and otherwise balks."
    return [Meanings.of_last(words, names.n, names.beta(names.n))]
