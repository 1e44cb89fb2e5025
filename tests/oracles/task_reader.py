"""Rebuilds a queue from the plain text of an exercise's task, as a student has to."""

import re
from fractions import Fraction

from symqueue import Queue

NUMBER = r"-?\d+(?:/\d+)?"


def _find(pattern, text):
    """The numbers at each # of the pattern's first match, or None."""
    match = re.search(pattern.replace("#", f"({NUMBER})"), text)
    return match and match.groups()


def _every(pattern, text):
    return re.findall(pattern.replace("#", f"({NUMBER})"), text)


def _list(values):
    return f"[{', '.join(map(str, values))}]"


def _sentence(opening, text):
    return text.partition(opening)[2].partition(". ")[0]


def _phase_type(text):
    size = len(_every("In phase # it", text))
    starts = dict(_every("in phase # with probability #", text))
    rows = []
    for i in range(1, size + 1):
        words = _sentence(f"In phase {i} it", text)
        row = {int(j): Fraction(x) for j, x in _every("phase # at rate #", words)}
        row[i] = -sum(map(Fraction, _every("at rate #", words)))
        rows.append(_list(row.get(j, 0) for j in range(1, size + 1)))
    alpha = _list(starts.get(str(i), 0) for i in range(1, size + 1))
    return f"phase_type(alpha={alpha}, T={_list(rows)})"


def _markovian(text):
    cells = _every("#", text.partition("the two matrices are")[2].partition("Let ")[0])
    size = round((len(cells) / 2) ** 0.5)
    rows = [_list(cells[k : k + size]) for k in range(0, len(cells), size)]
    return f"map(D0={_list(rows[:size])}, D1={_list(rows[size:])})"


def _arrivals(text):
    if found := _find("outside the system arrives after an exponential time of rate #", text):
        return f"exponential(rate={found[0]})"
    if "the two matrices are" in text:
        return _markovian(text)
    name = re.search(r"with ([\w-]+) inter-arrival times", text)[1].lower()
    law = _sentence("An inter-arrival time ", text)
    numbers = _every("#", law)
    if name in ("exponential", "deterministic"):
        return f"{name}(rate={_find('arrive at rate #', text)[0]})"
    if name == "erlang":
        return f"erlang(k={numbers[0]}, mean={int(numbers[0]) / Fraction(numbers[1])})"
    if name == "pareto":
        shape, least = map(Fraction, numbers)
        return f"pareto({shape}, {least * shape / (shape - 1)})"
    if name == "lognormal":
        return "lognormal(mean={}, cv={})".format(*numbers)
    if name == "hyperexponential":
        return f"hyperexponential(rates={_list(numbers[::2])}, probs={_list(numbers[1::2])})"
    if name == "empirical":
        count = max(Fraction(x).denominator for x in numbers[1::2])
        pairs = zip(numbers[::2], numbers[1::2], strict=True)
        return f"empirical({_list(x for x, p in pairs for _ in range(int(Fraction(p) * count)))})"
    if name == "independent":
        return f"transform({law.partition('A*(s) = ')[2].replace('²', '**2')})"
    return _phase_type(text) if name == "phase-type" else f"{name}({', '.join(numbers)})"


def _batch(text):
    if found := re.search(rf"batch is (\w+) with the parameter ({NUMBER})", text):
        return f"{found[1].lower()}({found[2]})"
    if found := _find("Every batch has the size #", text):
        return f"fixed({found[0]})"
    chances = dict(_every("# with probability #", _sentence("A batch has the size", text)))
    sizes = range(1, max(map(int, chances), default=0) + 1)
    return f"pmf({_list(chances.get(str(k), 0) for k in sizes)})" if chances else "fixed(1)"


def _joining(text):
    words = text.partition("joins with probability ")[2].partition(", and otherwise balks")[0]
    values = [x.partition(" on finding")[0].removeprefix("and ") for x in words.split(", ")]
    return _list(values) if words else None


def queue_in(task):
    text = " ".join(task.split())
    text = text[re.search("Customers arrive|Batches arrive|There are", text).start() :]
    servers = 1 if "is one server" in text else int((_find("are # servers", text) or [0])[0])
    room = _find("room for # customers", text)
    speeds = _every("#", _sentence("Each works at rate", text).partition("when")[0])
    source, patience = _find("# customers in all", text), _find("abandons after .*? rate #", text)
    return Queue(
        "inf" if "a server for every customer" in text else servers,
        int(room[0]) if room else servers if "no room to wait" in text else None,
        _arrivals(text),
        service_rate=speeds or _find("service times of rate #", text)[0],
        batch=_batch(text),
        rejection="full" if "rejected whole" in text else "partial",
        abandon_rate=patience and patience[0],
        join=_joining(text),
        population=source and int(source[0]),
    )
