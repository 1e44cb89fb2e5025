"""Time zones as they are written after a time of day. Offsets are seconds east of UTC."""

import datetime
import re
import zoneinfo
from collections.abc import Collection
from functools import cache, lru_cache

_OFFSET = r"(?:UTC|GMT)? ?([-+−])([0-9]{1,2})(?::?([0-9]{2}))?\b"
_NAME = (
    r"(?:(?:[A-Z][a-z]*\.? ){1,3}(?:Standard|Daylight|Summer) Time|[A-Z][A-Za-z]+/[A-Z][\w/+-]+"
    r"|Z|UTC|MS[KD]|WIB|WITA|(?!GET|PUT|POST)[A-Z]{2,4}T)\b"
)
_BARE_OFFSET = re.sub(r"\((?!\?)", "(?:", _OFFSET)
_ANY_NAME = rf"(?:\({_NAME}\)|\[{_NAME}\]?|{_NAME})"
#: An offset, a name or both, as in -0500 EST. The pattern has no groups.
ZONE = rf"(?:{_BARE_OFFSET}(?: ?{_ANY_NAME}| [-+][0-9]{{2,4}}\b)?|{_ANY_NAME})"
#: What cannot be a word or a number of a log's message.
PLAIN_ZONE = re.compile(r"(Z|UTC|GMT|[-+](0\d|1[0-4]):?(00|30|45))\b")
_WHOLE_HOURS = re.compile(r"[-+](0\d|1[0-4])\b")
_UTC = dict.fromkeys(("Z", "UTC", "GMT"), 0)


@cache
def _abbreviations() -> set[frozenset[tuple[str, int]]]:
    """For each zone, the names and offsets of its winter and its summer."""
    zones = map(zoneinfo.ZoneInfo, zoneinfo.available_timezones())
    seasons = ([datetime.datetime(2024, month, 15, tzinfo=x) for month in (1, 7)] for x in zones)
    return {frozenset((x.tzname() or "", _offset_at(x)) for x in pair) for pair in seasons}


def _offset_at(moment: datetime.datetime) -> int:
    return int((moment.utcoffset() or datetime.timedelta()).total_seconds())


def abbreviation_offsets(words: Collection[str]) -> dict[str, int]:
    """The offsets of those `words` of one log that are abbreviations, and leave no doubt.

    IST is India's, Ireland's and Israel's, but beside IDT it is Israel's. CST and PST are also
    Asian, but are American among others that may all be.
    """
    if set(words) <= set(_UTC):
        return _UTC
    zones = [dict(x) for x in _abbreviations()]
    meanings = {word: found for word in words if (found := {x[word] for x in zones if word in x})}
    if len(meanings) > 1 and all(min(x) < 0 for x in meanings.values()):
        return _UTC | {word: min(x) for word, x in meanings.items()}
    pairs = [x for x in zones if len(x) == 2 and set(x) <= set(words)]
    paired = {word: {x[word] for x in pairs if word in x} or meanings[word] for word in meanings}
    return _UTC | {word: min(x) for word, x in paired.items() if len(x) == 1}


@lru_cache(maxsize=1024)
def read_zone(text: str) -> int | zoneinfo.ZoneInfo | str:
    """An offset, or a place with its rules, or else the bare name."""
    if found := re.match(_OFFSET, text):
        seconds = 3600 * int(found[2]) + 60 * int(found[3] or 0)
        return seconds if found[1] == "+" else -seconds
    text = text.strip("()[]")
    try:
        return zoneinfo.ZoneInfo(text) if "/" in text else text
    except (KeyError, ValueError, OSError):
        return text


def place_offsets(place: zoneinfo.ZoneInfo, day: int, seconds: int) -> set[int]:
    """The offset at a time on a place's clock; or two, in the hour in which that is changed."""
    moment = datetime.datetime.fromordinal(day) + datetime.timedelta(seconds=min(seconds, 86399))
    return {_offset_at(moment.replace(tzinfo=place, fold=fold)) for fold in (0, 1)}


def are_zones(texts: Collection[str]) -> bool:
    """Whether the `texts` that follow some times are their zones, and no other words or numbers."""

    def is_known(text: str) -> bool:
        if not re.fullmatch(ZONE, text):
            return False
        if isinstance(zone := read_zone(text), str):
            return zone.endswith(" Time") or any(zone in dict(x) for x in _abbreviations())
        return not isinstance(zone, int) or any(x.match(text) for x in (PLAIN_ZONE, _WHOLE_HOURS))

    known = set(filter(is_known, set(texts)))
    # The database has dropped some abbreviations, such as BRT and BRST.
    alike = len({x[:1] for x in texts}) == 1 and all(re.fullmatch(_NAME, x) for x in texts)
    return 2 * sum(x in known for x in texts) > len(texts) or (alike and len(max(texts)) < 5)
