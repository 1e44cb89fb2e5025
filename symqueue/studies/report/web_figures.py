"""What a page's chart and heat map need to know."""

from typing import Any

import sympy

from symqueue.model.description import Model
from symqueue.model.markovian import MarkovianProcess
from symqueue.symbolic.statements import Sentence
from symqueue.symbolic.transitions.entries import shown_levels
from symqueue.typeset.document.blocks import prose
from symqueue.typeset.document.page import Page


def figure_content(model: Model, heat_states: int, page: Page) -> dict[str, Any]:
    """The heat map has at most `heat_states`. Sizes that are letters are left to the sliders."""
    phases = model.arrivals.matrices[0].rows if isinstance(model.arrivals, MarkovianProcess) else 1
    states = max(heat_states // phases, 1)
    figures: dict[str, Any] = {"servers": None, "capacity": None, "corner": True}
    if not model.letters:
        states = min(shown_levels(model, None), states)
        figures = {
            "servers": None if model.departures.endless else model.servers,
            "capacity": model.capacity,
            "corner": model.capacity is None or states <= model.capacity,
        }
    n = sympy.Symbol("n")
    symbols = (n, *(sympy.Function(x)(n) for x in ("pi", "p")))
    return {
        "figures": figures | {"states": states, "phases": phases},
        "symbols": [prose(Sentence("{}", x), page) for x in symbols],
    }
