"""The state-transition diagram as a part of a document."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from symqueue.model.description import Model
from symqueue.symbolic.state_graph import StateGraph, state_graphs
from symqueue.typeset.document.blocks import Laid, prose
from symqueue.typeset.document.page import Page
from symqueue.typeset.figures.drawing import drawn

#: What an arrow between two states takes in a line of symbols, in quads.
_LEAST_ARROW = 2.5


def _in_a_line(graph: StateGraph, page: Page) -> dict[str, Any]:
    """For formats that cannot draw: the states and the steps between them, then the jumps."""
    text, width = page.notation.script, page.notation.width
    labels = {(x.start, x.end): text(x.label) for x in graph.arrows}
    cells: list[dict[str, Any]] = []
    for place, state in enumerate(graph.states):
        up, down = labels.get((place, place + 1), ""), labels.get((place + 1, place), "")
        name = None if state is None else text(state)
        size = max(width(up), width(down), _LEAST_ARROW * page.em) if up or down else 0
        cells.append({"state": name, "up": up, "down": down, "size": int(size)})
    longer = [
        (text(x.source), text(x.target), text(x.label))
        for x in graph.arrows
        if abs(x.start - x.end) > 1
    ]
    total = sum(x["size"] + width(x["state"] or "") + 2.5 * page.em for x in cells)
    return {"cells": cells, "cut": graph.cut, "longer": longer, "width": total}


@dataclass(frozen=True)
class Diagram:
    """The model's states and transitions, with the cut between two neighbouring states.

    Its own caption says what is drawn. With an empty `caption` there is only the picture.
    """

    model: Model
    caption: str | None = None
    label: str | None = None
    #: Whether the document has already said what p(i, j) and b_k mean.
    explained: bool = False

    def lay_out(self, page: Page) -> Iterator[Laid]:
        content: dict[str, Any]
        if page.format in ("latex", "html"):
            room = page.room("small")
            drawing = drawn(self.model, page.notation, room)
            unit = (page.points - 2) / max(room, drawing.width)
            graph, content = drawing.graph, {"drawing": drawing, "unit": f"{unit:.3f}"}
            # Where even the narrowest is too wide, its labels shrink with it, and so stay clear.
            content["shrink"] = round(min(1, room / drawing.width), 2)
        else:
            for graph in state_graphs(self.model):
                content = _in_a_line(graph, page)
                if content["width"] <= page.room():
                    break
        said = [x for x in graph.caption if not (self.explained and x in graph.meanings)]
        caption = " ".join(
            prose(x, page) for x in (said if self.caption is None else [self.caption])
        )
        content |= {"caption": caption, "label": self.label, "columns": int(page.room())}
        yield Laid("diagram", content, ("tikz",))
