"""The last row of D by uniformisation, for laws whose tails are known."""

from abc import abstractmethod
from decimal import Decimal
from itertools import accumulate, count

from symqueue.algorithms.counts import Counts
from symqueue.algorithms.death import busy
from symqueue.progress import track
from symqueue.solve.laws.arrivals import Arrivals, Span
from symqueue.solve.laws.closed_form import closed_form_row
from symqueue.solve.precision import ONE, ZERO, epsilon, working_digits


class Uniformised(Arrivals):
    """A law that can say how likely it is that *at least* n events fall within T."""

    @abstractmethod
    def events(self, s: Decimal, length: int) -> Counts[Decimal]:
        """`weights`, with their tails."""

    def last_row(self, span: Span) -> list[Decimal]:
        """The sum over n of weight(n) e U^n, where U is the death process sampled at rate c mu."""
        servers, s = span.servers, span.servers * span.mu
        if max(s * self.mean(), Decimal(working_digits())) > 20 * span.top:
            # At very light loads, or for very many digits, the steps would be too many.
            return closed_form_row(self, span)
        events = self.events(s, span.top + servers + 64)
        waiting = span.top - servers
        leave = [Decimal(busy(j, servers)) / servers for j in range(1, servers + 1)]
        stay = [Decimal(servers - busy(j, servers)) / servers for j in range(servers + 1)]
        state = [ZERO] * servers + [ONE]
        row, empty = [ZERO] * (servers + 1), ZERO
        for n in track(count(waiting), "Departures"):
            if n == len(events.exactly):
                events = self.events(s, 2 * n)
            if n % 8 == 0:
                # Drop the highest levels once all that they could still add is negligible.
                least = list(accumulate(row[: len(state)], min))
                while (
                    len(state) > 1
                    and state[-1] * events.at_least[n] <= epsilon() * least[len(state) - 1]
                    and state[-1] * events.overshoot[n] <= epsilon() * empty
                ):
                    state.pop()
                if len(state) == 1:
                    break
            weight = events.exactly[n]
            row[: len(state)] = [x + weight * y for x, y in zip(row, state, strict=False)]
            empty += events.at_least[n + 1] * state[0]
            state = [
                *(a * x + b * y for a, x, b, y in zip(stay, state, leave, state[1:], strict=False)),
                stay[len(state) - 1] * state[-1],
            ]
        row[0] += events.at_least[n] * state[0]
        empty += events.overshoot[n] * state[0]
        return [*row, *reversed(events.exactly[:waiting]), empty / s]
