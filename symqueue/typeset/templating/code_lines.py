"""Breaks a long line of C or JavaScript where its expression is loosest."""

import re

WIDTH = 100
#: What a line may end with, from the loosest to the tightest.
_ENDINGS = (";", ",", "?", ":", "||", "&&", "=", "<", ">", "+", "-", "*", "/")
_TOKEN = re.compile(r"""[][(){}]|(?:(?<= )(?:\|\||&&|[-+*<>=!]?=|[?:<>+*/-])|[,;]) """)


def _places(line: str) -> list[tuple[int, int, int]]:
    """Where `line` may break: how deep in brackets, how tight the operator, and the position."""
    places, depth = [], 0
    for token in _TOKEN.finditer(line):
        sign = token[0].strip()
        depth += (sign in "([{") - (sign in ")]}")
        if sign in "([{" and line[token.end() :][:1] not in "([{)]}":
            # Just after an opening bracket is the last resort at that depth.
            places.append((depth, len(_ENDINGS), token.end()))
        elif token[0].endswith(" "):
            sign = sign if sign in _ENDINGS else "<" if sign[0] in "<>=!" else "="
            places.append((depth, _ENDINGS.index(sign), token.end()))
    return places


def folded(line: str) -> list[str]:
    """`line`, in pieces that fit the page."""
    if len(line) <= WIDTH:
        return [line]
    indent = line[: len(line) - len(line.lstrip())] + " " * 8
    places, lines, start, lead = _places(line), [], 0, ""
    while len(lead) + len(line) - start > WIDTH:
        room = WIDTH - len(lead)
        fitting = [x for x in places if start < x[2] <= start + room + line[x[2] - 1].isspace()]
        # A break near the start gains too little, unless the rest then fits.
        useful = [
            x for x in fitting if x[2] - start > room / 2 or len(indent + line[x[2] :]) <= WIDTH
        ]
        if not fitting:
            break
        end = min(useful or fitting, key=lambda x: (x[0], x[1], -x[2]))[2]
        lines.append(lead + line[start:end].rstrip())
        start, lead = end, indent
    return [*lines, lead + line[start:]]
