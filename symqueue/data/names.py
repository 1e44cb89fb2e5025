"""What a column's name says of its values."""

import re
import unicodedata


class Hint:
    """Words that a name may have. Underscores and capitals part words, as blanks do."""

    def __init__(self, pattern: str, unless: str = "(?!)") -> None:
        self._pattern, self._unless = (re.compile(x, re.I) for x in (pattern, unless))

    def __call__(self, name: str | None) -> bool:
        words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", name or "").strip()
        return bool(self._pattern.search(words)) and not self._unless.search(words)


_STARTS = r"\b(start\w*|begin\w*|from)\b"
_ENDS = r"\b(end(s|ed|ing|time)?|stop\w*|until|finish\w*)\b"
_GAPS = r"gap(?!ore)|inter ?arriv|interval|between|headway|\biat\b|delta|spacing"
_WAITS = r"\bwait(s|ing|ed|time)?\b"
_COUNTS = (
    r"\b(counts?|calls|arrivals|requests|visitors|visits|customers|patients|orders|tickets|"
    r"contacts|hits|volume|offered|vehicles|passengers|qty|quantity|footfall|frequency|"
    r"cnt|demand|admissions)\b"
)

says_gaps = Hint(f"{_GAPS}|{_WAITS}", unless=f"{_STARTS}|{_ENDS}|stamp|wait(ing)? list")
#: The wait between two events is a gap, and the wait in a queue is not.
says_waits = Hint(_WAITS, unless=f"{_GAPS}|list")
says_arrivals = Hint(r"gap(?!ore)|arriv|headway|\biat\b")
says_times = Hint(r"date|stamp|epoch|arriv\w* ?(time|at)")
hints_at_times = Hint(r"time|arriv|^t$")
#: Enough to make a column one of times, if its content says so too.
allows_times = Hint(
    r"date|stamp|epoch|time|arriv|clock|hhmm|\b(t|ts|at|when|received|created|joined|entry|start\w*)\b",
    unless=_GAPS,
)
says_days = Hint(r"date|datum|\b(week)?day\b|yymmdd", unless=r"time|stamp|update")
says_zones = Hint(r"zone|offset|\b(tz\w*|utc|gmt)\b")
says_hours = Hint(r"^(hour|hr|hour of (the )?day)$")
says_counts = Hint(_COUNTS, unless=rf"{_GAPS}|time|stamp|\bid\b")
says_periods = Hint(r"^(hour|hr|day|weekday|week|month|quarter|year|slot|period|shift|bin)s?$")
#: Units of time, and the words for a time, a gap or an arrival in some other languages.
says_lengths = Hint(
    r"\b(m?s|se[ck]\w*|min|mins|minut\w*|h|hrs?|hours|days|dt|δt|tau|diff\w*)\b|"
    r"zeit|abstand|ankunft|dauer|durée|[ée]cart|temp[so]\b|tiempo|llegada|chegada|tijd|czas|"
    r"odstęp|врем|интервал|間隔|间隔|時間|时间|간격|시간"
)
#: What programs call a column that has no name of its own.
says_nothing = Hint(r"^([a-z]|var|col|column|value|data|obs\w*|sample|unnamed)s? ?\d*$")
says_start = Hint(_STARTS)
says_end = Hint(_ENDS)
#: Durations and amounts that a log has beside its arrivals.
says_other_numbers = Hint(
    r"servic|duration|handl|talk|hold|length|\blos\b|stay|latency|elapsed|response|process|"
    r"\b(aht|size|bytes|status|code|price|amount|cost|total|age|score|rate|weight|temp\w*)\b",
    unless=r"gap|inter ?arriv|between|headway|\biat\b",
)
#: Dates and times of something other than an arrival.
says_other_times = Hint(
    rf"{_ENDS}|born|birth|\bdob\b|expir|depart|dischar|complet|resolv|updat|modif|"
    r"\b(due|exit\w*|left|closed?|answered|served|(check|time|clock) ?out)\b",
    unless=r"arriv",
)
#: The events in a log of those who come and go.
says_coming = Hint(r"arriv|regist|^(enter\w*|entry|join\w*|(check|log|sign)? ?in)$|\bstart(ed)?$")
says_going = Hint(r"depart(ure|ed)?\b|dischar|^(exit\w*|leave|(check|log|sign)? ?out)$|\bend(ed)?$")


def folded(name: str) -> str:
    """A name without regard to case, width or blanks."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip(" #")
