"""The long-run performance of a queue."""

from typing import NamedTuple

from symqueue.algorithms.numbers.arithmetic import Real


class Measures(NamedTuple):
    """Waits are over admitted customers. The loss is a share of customers, not of batches."""

    L: Real
    Lq: Real
    W: Real
    Wq: Real
    throughput: Real
    utilization: Real
    loss_probability: Real
    wait_probability: Real
    abandon_probability: Real


def by_littles_law(
    servers: int, admitted: Real, busy: Real, queue: Real, waiting: Real, loss: Real
) -> Measures:
    """The measures, from the rate of `admitted` customers, the mean numbers `busy` and in the
    `queue`, and the shares `waiting` and of `loss`."""
    between = 1 / admitted
    present = queue + busy
    wait = queue * between
    return Measures(
        present, queue, present * between, wait, admitted, busy / servers, loss, waiting, 0
    )


def without_waiting(offered: Real, speed: Real) -> Measures:
    """The measures for endless servers of this `speed`. They depend on the arrivals only through
    the rate at which customers are `offered`."""
    busy = offered / speed
    none = 0 * busy
    return Measures(busy, none, 1 / speed, none, offered, none, none, none, none)


def with_abandonment(given: Measures, served: Real, abandon: Real) -> Measures:
    """The measures when each waiting customer leaves at the rate `abandon`, and the rest are
    `served` at that rate in all."""
    return Measures(
        given.L,
        given.Lq,
        given.W,
        given.Wq,
        served,
        given.utilization,
        given.loss_probability,
        given.wait_probability,
        abandon * given.Wq,
    )
