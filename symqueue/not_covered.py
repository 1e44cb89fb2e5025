"""Models that people ask for, and that symqueue does not cover."""

import re

from symqueue.errors import SymqueueError

_FEATURES = {
    "retr|orbit": "retrials are",
    "vacat|setup|set-up|n-policy": "vacations and set-up times are",
    "breakd|unreliab": "servers that break down are",
    "priorit|preempt|prp|nprp": "priorities are",
    "lcfs|lifo|siro|\\bps\\b|sharing|discipline": "orders other than first come, first served are",
    "hetero|unequal|/m_?i/": "servers with rates of their own are",
    "network|tandem|->": "networks of queues are",
    "/m\\^|/m\\[": "services in batches are",
}
_COVERED = (
    "symqueue has identical exponential servers and one first-come, first-served queue, with "
    "batches, abandonment, balking and finite sources."
)


def check_covered(text: str) -> None:
    """Refuse Kendall's notation, or the name of an option, that asks for such a model."""
    for pattern, what in _FEATURES.items():
        if re.search(pattern, text, re.I):
            raise SymqueueError(f"{what} not covered: {_COVERED}")
    laws = r"(?i)[^/]{1,12}/\s*(GI?|D|PH|E_?\w{1,3}|H_?\d\d?)\s*/"
    if found := re.match(laws, text):
        raise SymqueueError(
            f"service times of the law {found[1]} are not covered, since service is "
            "exponential here: write /M/ for that in Kendall's notation."
        )
    if re.search(r"(?i)\+\s*(GI?|D)\s*$", text):
        raise SymqueueError(f"only exponential patience is covered, as +M: {_COVERED}")
