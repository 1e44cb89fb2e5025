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


class BalkingMeasures(NamedTuple):
    """The `Measures`, and the share of the arriving customers who balk."""

    L: Real
    Lq: Real
    W: Real
    Wq: Real
    throughput: Real
    utilization: Real
    loss_probability: Real
    wait_probability: Real
    balk_probability: Real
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


def with_balking(given: Measures, balked: Real) -> BalkingMeasures:
    """The same measures, and the share who balk."""
    return BalkingMeasures(
        given.L,
        given.Lq,
        given.W,
        given.Wq,
        given.throughput,
        given.utilization,
        given.loss_probability,
        given.wait_probability,
        balked,
        given.abandon_probability,
    )


def with_geometric_tail(no_room: Measures, servers: int, rate: Real, load: Real) -> Measures:
    """The measures for single Poisson arrivals at this `rate` in unlimited room, from those with
    `no_room` to wait. For equal servers, this takes Erlang's B formula to his C formula."""
    full = no_room.loss_probability / (1 - load)
    scale = 1 / (1 + full * load)
    waiting = scale * full
    busy = scale * no_room.L + servers * waiting * load
    return by_littles_law(servers, rate, busy, waiting * load / (1 - load), waiting, 0 * waiting)
