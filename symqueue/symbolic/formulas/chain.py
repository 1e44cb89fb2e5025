"""For each argument, the whole solution as a chain of definitions."""

from collections.abc import Sequence

from symqueue.symbolic.arguments import Argument, condition_for_series
from symqueue.symbolic.formulas import batches, birth_death, finite, geometric
from symqueue.symbolic.formulas.abandonment_series import AbandonmentSeries
from symqueue.symbolic.formulas.erlang import Markovian
from symqueue.symbolic.formulas.general import FOUND, Own, Rules
from symqueue.symbolic.formulas.loads import Loads
from symqueue.symbolic.formulas.matrix_geometric import Blocks
from symqueue.symbolic.formulas.product_form import ProductForm
from symqueue.symbolic.formulas.takacs import Takacs
from symqueue.symbolic.statements import Section, Sentence, Step


def chain(rules: Rules) -> list[Section]:
    """Every section, in an order in which each needs only those before. Some are recursions."""
    own: Own = {}
    empty, second_way = None, []
    match rules.argument:
        case Argument.MATRIX_GEOMETRIC:
            return Blocks(rules).sections()
        case Argument.PRODUCT_FORM:
            return ProductForm(rules, rules.lam / rules.mu).sections()
        case Argument.ERLANG | Argument.BIRTH_DEATH if rules.N is None:
            found, own = birth_death.unlimited_room(rules)
        case Argument.ERLANG | Argument.BIRTH_DEATH | Argument.LEVEL_CROSSING:
            found = [rules.batches(), birth_death.weights(rules, rules.N), rules.normalised()]
        case Argument.CUT_EQUATIONS | Argument.TAKACS_LOSS:
            found = [rules.transitions(), finite.cut_equations(rules), rules.normalised()]
            if rules.argument is Argument.TAKACS_LOSS:
                second_way = [Takacs(rules).loss_probability()]
        case Argument.STATE_REDUCTION:
            found = [rules.transitions(), finite.state_reduction(rules), rules.normalised()]
        case Argument.TAKACS:
            return Takacs(rules).delay_system(rules.model.load)
        case Argument.GEOMETRIC_TAIL:
            found = [rules.transitions(), geometric.root(rules), *geometric.lower_states(rules)]
            own = rules.geometric_measures(rules.model.load, rules.sigma)
        case Argument.BINOMIAL_MOMENTS:
            found = _by_series(rules, *Takacs(rules).infinite_servers())
        case Argument.ABANDONMENT_SERIES:
            series = AbandonmentSeries(rules)
            lead = "By binomial moments, as in Takács's formula for GI/M/c,"
            found, empty = _by_series(rules, lead, series.steps()), series.empty()
            own = {"wait_probability": [series.waits()], "Lq": [series.queue()]}
        case Argument.TAIL_ROOTS | Argument.BALANCE_EQUATIONS:
            found = [rules.transitions(), batches.balance(rules), *batches.tail(rules)]
    found = [rules.joining(), *rules.rates(), *found, rules.time_averages(empty)]
    return [*found, rules.performance(own), *second_way]


def _by_series(rules: Rules, lead: str, steps: Sequence[Step]) -> list[Section]:
    """These `steps`, whose `lead` gains any condition for their series to converge."""
    if condition := condition_for_series(rules.model.arrivals):
        lead = Sentence("{} and {},", lead, condition)
    return [rules.arrivals(), Section(FOUND, (lead,), tuple(steps))]


def without_recursion(rules: Rules, loads: Loads) -> list[Section] | None:
    """The solution as a textbook has it, if there is one in which no definition refers to itself.

    Each result can then be had as one expression, even if the sizes are letters.
    """
    match rules.argument:
        case Argument.ERLANG:
            return Markovian(rules, loads).sections()
        case Argument.PRODUCT_FORM:
            return ProductForm(rules, loads.a).sections()
        case Argument.ABANDONMENT_SERIES:
            return chain(rules)
        case Argument.BIRTH_DEATH if rules.model.departures.endless:
            return chain(rules)
        case Argument.TAKACS if rules.c == 1:
            return Takacs(rules).one_server(loads.rho)
        case Argument.TAKACS if rules.model.letters:
            return Takacs(rules).delay_system(loads.rho)
        case Argument.TAKACS_LOSS if rules.model.letters:
            return Takacs(rules).loss_system()
    return None
