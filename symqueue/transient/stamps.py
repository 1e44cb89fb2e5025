"""Whether a log's clock is fine enough for the service time."""

from symqueue.errors import SymqueueError, warn
from symqueue.model.description import Model

#: With fewer gaps, or a smaller share of them zero, shared stamps may well be chance.
_FEWEST_GAPS, _SHARED = 24, 0.2
#: The ticks in a mean service time below which there is a warning, and a refusal.
_DOUBTFUL, _TOO_FEW = 10, 2


def check_stamps(model: Model) -> None:
    """Ask what arrivals that share a stamp mean, if that decides the result."""
    timeline, speed = model.log._timeline, model.departures.speeds[-1]
    tick, rate = getattr(timeline, "tick", None), model.arrivals.rate
    if tick is None or len(timeline) < _FEWEST_GAPS or not (rate / speed).is_number:
        return
    ticks = float(timeline.mean / tick * rate / speed)
    shared = timeline.gaps.count(0) / len(timeline)
    if ticks < _DOUBTFUL and shared >= _SHARED:
        message = (
            f"{shared:.0%} of the arrivals share a stamp with the one before, and a mean service "
            f"lasts only {ticks:.2g} ticks of the log's clock: give --spread if they came at "
            "different moments within the tick, or --batches if they came together."
        )
        if ticks < _TOO_FEW:
            raise SymqueueError(message)
        warn(message)
