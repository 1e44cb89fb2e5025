"""Time spent in the phases of a phase-type law."""

from collections.abc import Mapping, Sequence

from symqueue.algorithms.field import Scalar, total


def sojourn(
    moves: Sequence[Mapping[int, Scalar]],
    exits: Sequence[Scalar],
    rate: Scalar,
    start: Sequence[Scalar],
) -> list[Scalar]:
    """The row vector start (rate I - T)^-1: mean times in each phase until an exit or an event.

    T is given by the rates of its `moves` between phases and of its `exits`. Each pivot is the sum
    of the rates that leave its phase, so nothing is subtracted.
    """
    onward = [dict(row) for row in moves]
    leaks = [rate + exit_rate for exit_rate in exits]
    times = list(start)
    returns: list[tuple[int, int, Scalar]] = []
    for phase, row in enumerate(onward):
        leaving = total(row.values()) + leaks[phase]
        times[phase] = times[phase] / leaving
        for target, move in row.items():
            times[target] = times[target] + times[phase] * move
        for later in range(phase + 1, len(onward)):
            if phase in onward[later]:
                share = onward[later].pop(phase) / leaving
                returns.append((phase, later, share))
                leaks[later] = leaks[later] + share * leaks[phase]
                for target, move in row.items():
                    if target != later:
                        onward[later][target] = share * move + onward[later].get(target, 0)
    for phase, later, share in reversed(returns):
        times[phase] = times[phase] + share * times[later]
    return times
