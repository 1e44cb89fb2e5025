"""A finite source: K customers, each of whom comes at the arrival rate while outside."""

from typing import Any

from symqueue.errors import SymqueueError
from symqueue.model.arrival_law import ArrivalLaw
from symqueue.model.arrivals import Exponential
from symqueue.model.balking import Joining
from symqueue.model.batches import BatchLaw
from symqueue.model.departures import DepartureRates


def room_for_all(population: Any, servers: Any) -> Any:
    """The capacity that turns none of the `population` away."""
    both = isinstance(population, int) and isinstance(servers, int)
    return max(population, servers) if both else population


def check_source(
    population: Any, arrivals: ArrivalLaw, batch: BatchLaw, join: Joining, rates: DepartureRates
) -> None:
    """Refuse what a finite source does not go with."""
    if not isinstance(arrivals, Exponential):
        raise SymqueueError(
            f"with {arrivals.name} arrivals, a finite source would need each customer's own time "
            "outside, which is not covered: use exponential arrivals, as in M/M/2/5/5."
        )
    if batch.largest != 1:
        raise SymqueueError(
            "the customers of a finite source come one at a time: leave out the batches."
        )
    if join.balking:
        raise SymqueueError(
            "balking is not covered for a finite source: leave out --join, or give Poisson "
            "arrivals a joining probability that also allows for the number outside."
        )
    if rates.endless:
        raise SymqueueError(
            f"{population} customers keep at most that many servers busy: write {population} in "
            "place of inf."
        )
