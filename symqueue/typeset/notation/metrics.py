"""The width of LaTeX mathematics in points, set in 10 pt Computer Modern.

It knows the commands that `Latex` emits, and errs on the wide side.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_SCRIPT = 0.86
_WIDTHS = {
    **dict.fromkeys("0123456789*/", 5.0),
    **dict.fromkeys("()", 3.9),
    **dict.fromkeys("[]!.|'", 2.8),
    **dict.fromkeys("il", 3.5),
    **dict.fromkeys("cejrst", 4.8),
    **dict.fromkeys("abdgopqvyz", 5.4),
    **dict.fromkeys("fhknux", 6.0),
    **dict.fromkeys("ABCDEFGIJLOPQRSTVYZ", 8.4),
    **dict.fromkeys("HKNUX", 9.2),
    **dict.fromkeys("MW", 10.9),
    **dict.fromkeys([r"\lambda", r"\mu", r"\sigma", r"\pi", r"\rho"], 6.1),
    **dict.fromkeys([r"\cdots", r"\ddots", r"\ldots", r"\exp", r"\log", r"\erfc"], 18.0),
    **dict.fromkeys(
        [r"\mathrm", r"\mathit", r"\tilde", r"\hat", r"\bar", r"\text", r"\operatorname"], 0.0
    ),
    **dict.fromkeys([r"\mathbf", r"\boldsymbol"], 1.0),
    **{"m": 8.8, "w": 7.5, ",": 4.5, r"\,": 1.7, r"\;": 2.8, r"\ ": 3.4, r"\!": -1.6},
    **{r"\quad": 10.0, r"\qquad": 20.0, r"\infty": 10.0, r"\sqrt": 10.0, r"\int": 12.0},
}
_OPERATORS = {"+": 4.5, "-": 4.5, r"\times": 4.5, r"\cdot": 0.0}
_OPERATORS |= dict.fromkeys(["=", "<", ">", r"\le", r"\ge", r"\approx"], 5.6)
_DELIMITERS = {"big": 0.8, "Big": 2.2, "bigg": 3.6, "Bigg": 4.2}


def _argument(tokens: Iterator[str], level: int) -> float:
    token = next(tokens)
    return _group(tokens, level) if token == "{" else _group(iter([token]), level)


def _group(tokens: Iterator[str], level: int) -> float:
    """The width up to the closing brace. `level` is 0 in a display, 1 in text, 2 in a script."""
    scale = _SCRIPT if level > 1 else 1.0
    width = script = 0.0
    limits = False
    for token in tokens:
        if token == "}":
            break
        if token in "^_":
            # Scripts stack, and in a display those of a sum are centred on it.
            wider = max(_argument(tokens, 2) + 0.5 - (14.5 if limits else 0), script)
            width, script = width + wider - script, wider
            continue
        script, limits = 0.0, token in (r"\sum", r"\prod") and level == 0
        if token == "{":
            width += _group(tokens, level)
        elif token == r"\displaystyle":
            level = 0
        elif token in (r"\frac", r"\tfrac", r"\binom"):
            inner = 2 if token == r"\tfrac" else level + 1
            width += max(_argument(tokens, inner), _argument(tokens, inner))
            width += 15.0 if token == r"\binom" else 2.4
        elif token in (r"\sum", r"\prod"):
            width += 17.9 if level == 0 else 14.0
        elif token in _OPERATORS:
            width += 7.8 * scale + (_OPERATORS[token] if level < 2 else 0)
        elif token[1:].rstrip("lr") in _DELIMITERS:
            width += _DELIMITERS[token[1:].rstrip("lr")]
        else:
            width += _WIDTHS.get(token, 8.4) * scale
    return width


@lru_cache(maxsize=16384)
def latex_width(latex: str, display: bool = True) -> float:
    """The width of `latex` in a display, or else in a line of text or an array's cell."""
    return _group(iter(_TOKEN.findall(latex)), 0 if display else 1)
