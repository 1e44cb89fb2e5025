"""From what arrivals find to time averages and measures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

from symqueue.algorithms.admission import Admission
from symqueue.algorithms.death import busy
from symqueue.algorithms.field import Scalar, dot, total


@dataclass(frozen=True)
class Measures(Generic[Scalar]):
    """The long-run performance of a queue. Waits are over admitted customers."""

    L: Scalar
    Lq: Scalar
    W: Scalar
    Wq: Scalar
    throughput: Scalar
    utilization: Scalar
    loss_probability: Scalar
    wait_probability: Scalar


def measures_from(
    servers: int, mu: Scalar, throughput: Scalar, queue: Scalar, waiting: Scalar, loss: Scalar
) -> Measures[Scalar]:
    """Complete the measures by Little's law, from the mean `queue` and the share `waiting`."""
    present = queue + throughput / mu
    return Measures(
        L=present,
        Lq=queue,
        W=present / throughput,
        Wq=queue / throughput,
        throughput=throughput,
        utilization=throughput / (servers * mu),
        loss_probability=loss,
        wait_probability=waiting,
    )


def entering(pre_arrival: Sequence[Scalar], admission: Admission[Scalar]) -> list[Scalar]:
    """For n = 0..N-1, the mean number per batch who get in with n customers ahead of them."""
    flows = [0 * pre_arrival[0]] * admission.capacity
    for found, chance in enumerate(pre_arrival[: admission.capacity]):
        admitted = admission.admitted(found)
        enough = 0 * chance
        for place in range(len(admitted) - 1, 0, -1):
            enough = enough + admitted[place]
            flows[found + place - 1] = flows[found + place - 1] + chance * enough
    return flows


def occupied(flows: Sequence[Scalar], servers: int, offered: Scalar) -> list[Scalar]:
    """p(1), p(2), ...: each level is left as often as it is entered. `offered` is lambda / mu."""
    return [offered * flow / busy(ahead + 1, servers) for ahead, flow in enumerate(flows)]


def finite_measures(
    pre_arrival: Sequence[Scalar],
    flows: Sequence[Scalar],
    admission: Admission[Scalar],
    servers: int,
    lam: Scalar,
    mu: Scalar,
) -> Measures[Scalar]:
    """The measures for finite room, where `flows` is what `entering` gives."""
    admitted = total(flows)
    rejected = dot(pre_arrival, map(admission.rejected, range(len(pre_arrival))))
    queued = flows[servers:]
    return measures_from(
        servers,
        mu,
        throughput=lam * admitted,
        queue=lam * dot(queued, range(1, len(flows) + 1)) / (servers * mu),
        waiting=total(queued) / admitted,
        loss=rejected / admission.sizes.overshoot[0],
    )
