"""`replay`: a queue run on a log's own arrivals."""

from fractions import Fraction
from typing import Any

from symqueue.data.days import DAY
from symqueue.errors import SymqueueError, warn
from symqueue.model.arguments import check_arguments
from symqueue.model.arrivals import Exponential, General
from symqueue.model.units import SECONDS, duration
from symqueue.queue import Queue, checked_queue
from symqueue.results.replay import Replay
from symqueue.studies.rosters import roster_of
from symqueue.studies.sweeps.grid import speeds_fix_the_servers
from symqueue.transient.replay import LogIntervals
from symqueue.transient.stamps import check_stamps


def with_log(queue: Queue, log: Any) -> Queue:
    """`queue` with the arrivals of `log`. If it has those already, it keeps their scale."""
    queue = checked_queue(queue)
    log = queue._described.log if log is None else log
    if getattr(log, "_timeline", None) is None:
        raise SymqueueError(
            "a replay needs a log: give --arrivals-file, or in Python a result of read_arrivals."
        )
    if queue.population is not None:
        raise SymqueueError(
            "in a finite source the arrivals depend on the number present, and a log's do not: "
            "leave out the population."
        )
    if queue._described.log is not log:
        open_law = isinstance(queue.arrivals, General | Exponential)
        if (queue.arrival_rate.is_number or not open_law) and queue.arrivals != log:
            warn("a replay takes its arrivals from the log, so the queue's own were set aside.")
        model = queue._described
        named = not (model.single or model.batch == getattr(model.log, "batch", None))
        queue = queue.replace(arrivals=log, batch=model.batch if named else None)
    queue = queue._with_units()
    check_stamps(queue._described)
    return queue


def intervals_of(queue: Queue, per: Any) -> LogIntervals:
    """The queue's log, in intervals of the length `per` if that is given."""
    model = queue._described
    log, daily = model.log, model.log._timeline.times_of_day
    if per is None:
        return LogIntervals(log, None, daily)
    unit = model.clock.unit or log.time_unit
    length = duration("--per", per, unit)
    if unit and log.time_unit:
        length *= Fraction(SECONDS[unit]) / (1 if daily else SECONDS[log.time_unit])
    if daily and (length % 1 or DAY % length):
        raise SymqueueError(
            f"--per is {per}, which is {float(length):g} s: give whole seconds that divide a day, "
            "as 30min or 1h."
        )
    return LogIntervals(log, length, daily)


def replayed(queue: Queue, intervals: LogIntervals, roster: dict[Fraction, int]) -> Replay:
    """The replay of a queue that has its log. A `roster` has the servers by their start."""
    if not roster:
        queue._model.check_admits()
        return Replay(queue._model, queue._model, intervals, {})
    if queue._described.departures.varying:
        raise speeds_fix_the_servers()
    if queue.capacity == queue.servers and queue.population is None:  # as in `size`
        queue = queue.replace(waiting_room=0)
    largest = queue.replace(servers=max(1, *roster.values()))
    largest._model.check_admits()
    return Replay(largest._model, queue.replace(servers="c")._described, intervals, roster)


def replay(queue: Queue, log: Any = None, *, per: Any = None, roster: Any = None) -> Replay:
    """The mean outcome of `log` in its own order, over all service times and patiences.

    `log` is a result of `read_arrivals`, and may be left out if it is the queue's arrival law.
    `per`, such as "30min", adds a result for each such interval of the day. `roster` gives the
    servers in each of them, as a list or as the CSV file that `size` writes.
    """
    check_arguments(locals())
    queue = with_log(queue, log)
    intervals = intervals_of(queue, per)
    if roster is not None and per is None:
        raise SymqueueError("a roster needs the length of its intervals: give --per, as 30min.")
    return replayed(queue, intervals, {} if roster is None else roster_of(roster, intervals))
