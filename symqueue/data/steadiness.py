"""Whether a log fits the model, which has independent gaps of one law at all times.

A steady log of any law, however bursty, should pass. So the tests go by the ranks of the gaps, and
by leaps between their lengths, rather than by a variance.
"""

import math
from collections.abc import Sequence
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

from symqueue.errors import warn

Floats = NDArray[np.float64]
_DAY, _HOUR = 86400, 3600
#: A steady log fails a test this rarely, and a rate varies plainly if it passes its mean by this.
_LEVEL, _PLAINLY = 1e-3, 1.2
#: The lengths of the parts of the day that are compared, and the gaps that a part needs.
_PARTS, _LEAST_GAPS = (3600, 7200, 14400, 1800, 600), 12
_FEWEST_GAPS = 24


def _length(seconds: float) -> str:
    size, unit = (_HOUR, "h") if seconds >= _HOUR else (60, "min") if seconds >= 60 else (1, "s")
    return f"{seconds / size:.3g}{unit}"


def _share_a_time_of_day(starts: Floats, lengths: Floats) -> bool:
    """Whether two in three of these stretches cover one time of day, as nights do."""
    hours = np.arange(0, _DAY, _HOUR / 4)[:, None]
    covering = ((hours - starts[:500]) % _DAY < lengths[:500]).mean(axis=1)
    return bool(covering.max() >= 2 / 3)


def closure_length(gaps: Floats, times: Floats | None, seconds: float | None) -> float | None:
    """A length between the ordinary gaps and the closures, if there are any.

    Closures are few, take up a good part of the time, and are many times as long as any other gap.
    `times` are those of the arrivals, and `seconds` is the gaps' unit, if they are known.
    """
    most = len(gaps) // (4 if times is not None else 20)
    order = np.argsort(gaps)[::-1][: most + 1]
    longest, counts = gaps[order], np.arange(1, most + 1)
    # Under a power law, the leap below the k longest gaps exceeds r with a chance of about r^-k.
    leaps = np.maximum(40 ** (1 / counts), 2.5 if times is not None else 10)
    apart = (longest[:-1] > leaps * longest[1:]) & (longest[1:] > 0)
    apart &= np.cumsum(longest[:-1]) > gaps.sum() / 10
    if seconds is not None:
        apart &= longest[:-1] * seconds >= _HOUR / 2
    for k in np.flatnonzero(apart)[::-1] + 1:
        # A few long gaps in a short log are what a bursty law gives, unless they are as nights are.
        rare = len(gaps) >= 120 * k or longest[k - 1] * (seconds or 0) >= 8 * _HOUR
        if rare if times is None or k < 3 else _share_a_time_of_day(times[order[:k]], longest[:k]):
            return math.sqrt(longest[k - 1] * longest[k])
    return None


def _round_between(low: float, high: float, seconds: float | None) -> str:
    """A length between two others, for a flag."""
    middle = math.sqrt(low * high)
    if seconds is None:
        return f"{float(f'{middle:.1g}'):g}"
    usual: list[float] = [60 * x for x in (10, 15, 20, 30, 45)]
    usual += [_HOUR * x for x in (1, 2, 3, 4, 6, 8, 12, 24)]
    fitting = [x for x in usual if low * seconds < x < high * seconds] or [middle * seconds]
    return _length(min(fitting, key=lambda x: abs(math.log(x / middle / seconds))))


def _unlikely(statistic: float, groups: int) -> bool:
    """Whether chi-square, on one degree of freedom less than the `groups`, is rarely so large."""
    context = mpmath.MPContext()
    vast = statistic > 100 * groups
    return vast or context.gammainc((groups - 1) / 2, statistic / 2, regularized=True) < _LEVEL


def _ranks(gaps: Floats) -> Floats:
    """The ranks, with a mean of 0 and a variance of 1; all 0 if the gaps are equal."""
    _, places, repeats = np.unique(gaps, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(repeats) - repeats / 2)[places] - len(gaps) / 2
    return np.asarray(ranks / (ranks.std() or 1))


def _parts(times: Floats | None, count: int) -> tuple[NDArray[np.intp], int | None]:
    """The part of the day in which each gap starts, and its length; else that of the log."""
    for length in _PARTS if times is not None else ():
        parts = (np.asarray(times) % _DAY // length).astype(np.intp)
        sizes = np.bincount(parts)
        if np.count_nonzero(sizes) >= 3 and count >= _LEAST_GAPS * np.count_nonzero(sizes):
            return parts, length
    return np.arange(count) * min(count // _LEAST_GAPS, 8) // count, None


def _peak(start: int, length: int, ratio: float) -> str:
    hours, minutes = divmod(start // 60, 60)
    return (
        f"the arrival rate varies over the day: in the {_length(length)} from {hours:02}:"
        f"{minutes:02} it is {ratio:.2g} times its mean. Results for one steady rate understate "
        f"the waits: give --per {_length(min(length, _HOUR))} for each interval at its own rate."
    )


def seconds_before(moments: Floats, length: int) -> Floats:
    """For each part of the day, its seconds before each of the `moments`, summed."""
    count, places = _DAY // length, (moments % _DAY // length).astype(np.intp)
    passed = len(moments) - np.cumsum(np.bincount(places, minlength=count))
    whole = (np.sum(moments // _DAY) + passed) * length
    return np.asarray(whole + np.bincount(places, moments % length, count))


def _check_open_hours(gaps: Floats, times: Floats, opens: NDArray[np.bool_], length: int) -> None:
    """Compare the rates of a log with closures, each of which ends where a gap `opens` a stretch.

    A long gap cannot start just before closing, so those that do are short whatever the rate. The
    arrivals between a stretch's first and last, over the time between those, have no such bias.
    """
    watched = seconds_before(times + gaps, length) - seconds_before(times, length)
    counts = np.bincount((times[~opens] % _DAY // length).astype(np.intp), minlength=len(watched))
    expected = counts.sum() * watched / watched.sum()
    used = np.flatnonzero((watched > 1) & (np.maximum(counts, expected) >= _LEAST_GAPS))
    if counts[used].any():
        check_steady_counts([(k * length, counts[k], watched[k]) for k in used], length)


def _check_rate(gaps: Floats, times: Floats | None) -> None:
    """Kruskal and Wallis's test, of whether the gaps are alike in every part."""
    parts, length = _parts(times, len(gaps))
    sizes = np.bincount(parts)
    used = np.flatnonzero(sizes)
    statistic = np.sum(np.bincount(parts, _ranks(gaps))[used] ** 2 / sizes[used])
    if not _unlikely(float(statistic), len(used)):
        return
    if times is not None and length:
        opens = np.append(True, np.diff(times) - gaps[:-1] > 1)
        if opens[1:].any():
            return _check_open_hours(gaps, times, opens, length)
    used = used[sizes[used] >= min(_LEAST_GAPS, sizes.max())]
    rates = sizes[used] / np.maximum(np.bincount(parts, gaps)[used], 1e-9 * gaps.mean())
    ratio = rates.max() * gaps.mean()
    if ratio >= _PLAINLY and length:
        warn(_peak(int(used[rates.argmax()]) * length, length, ratio))
    elif ratio >= _PLAINLY:
        warn(
            f"the arrival rate varies through the log, up to {ratio:.2g} times its mean. Results "
            "for one steady rate understate the waits: use a steady part of the log, or with "
            "times of day give --per."
        )


def check_steady(gaps: Floats, times: Floats | None, seconds: float | None) -> None:
    """Warn of closures, and of a rate that varies.

    `times` has the start of each gap in seconds, and `seconds` is the gaps' unit, if known.
    """
    in_seconds = gaps if times is None else gaps * (seconds or 1)
    limit = closure_length(in_seconds, times, seconds if times is None else 1)
    if limit is not None and len(gaps) >= _FEWEST_GAPS:
        is_open = in_seconds <= limit
        closed, ordinary = gaps[~is_open], gaps[is_open]
        shortest = _length(closed.min() * seconds) if seconds else f"{closed.min():.3g}"
        count = "a gap" if len(closed) == 1 else f"{len(closed)} gaps"
        warn(
            f"the log has {count} of {shortest} or more, far longer than any other. Closures make "
            f"the mean gap {gaps.mean() / ordinary.mean():.2g} times that in open hours: give "
            f"--max-gap {_round_between(ordinary.max(), closed.min(), seconds)} to leave them out."
        )
        in_seconds, times = in_seconds[is_open], None if times is None else times[is_open]
    if len(in_seconds) >= _FEWEST_GAPS:
        _check_rate(in_seconds, times)


def check_steady_counts(shares: Sequence[tuple[Any, Any, Any]], length: int) -> None:
    """Warn if arrivals, counted for some seconds in each interval of the day, vary in rate."""
    _, counts, seconds = (np.array(x, float) for x in zip(*shares, strict=True))
    expected = counts.sum() * seconds / seconds.sum()
    statistic, ratios = np.sum((counts - expected) ** 2 / expected), counts / expected
    if len(shares) > 1 and ratios.max() >= _PLAINLY and _unlikely(float(statistic), len(shares)):
        warn(_peak(shares[ratios.argmax()][0], length, ratios.max()))
