"""Places a diagram's states and arrows, for TikZ, SVG and Matplotlib alike.

Lengths are in points at a font size of 10, from the bottom left corner. Labels are LaTeX.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.symbolic.state_graph import Arrow, StateGraph, state_graphs
from symqueue.typeset.notation.base import Notation
from symqueue.typeset.notation.metrics import latex_width

Point = tuple[float, float]
_DOTS_RADIUS, _LEAST_RADIUS = 8.0, 10.0
#: The space between two states: at least, and what is added where the page has room.
_LEAST_GAP, _EXTRA_GAP = 9.0, 24.0
#: The height of the lowest arrow above the states' centres, and of each one over another.
_FIRST_RISE, _RISE = 13.0, 15.0
_HALF_LINE = 7.5
#: In degrees, where an arrow that spans 1, 2, ... states meets their circles.
_ANGLES = (32, 82, 102, 120)


@dataclass(frozen=True)
class Node:
    """A state in its circle, or dots without one."""

    at: Point
    label: str
    circled: bool


@dataclass(frozen=True)
class Curve:
    """An arrow along the cubic Bézier curve with these four `points`."""

    points: tuple[Point, ...]
    label: str
    at: Point
    crosses: bool


@dataclass(frozen=True)
class Drawing:
    """`cut` is the distance of the dashed line from the left."""

    graph: StateGraph
    width: float
    height: float
    radius: float
    cut: float
    nodes: list[Node]
    curves: list[Curve]


class _Layout:
    def __init__(self, graph: StateGraph, notation: Notation, room: float) -> None:
        self.graph, self.notation = graph, notation
        widest = max(self.size(x) for x in graph.states if x is not None)
        self.radius = max(_LEAST_RADIUS, widest / 2 + 2.5)
        self.radii = [_DOTS_RADIUS if x is None else self.radius for x in graph.states]
        pitches = [x + y + _LEAST_GAP for x, y in pairwise(self.radii)]
        for arrow in (x for x in graph.arrows if abs(x.start - x.end) == 1):
            place = min(arrow.start, arrow.end)
            pitches[place] = max(pitches[place], self.size(arrow.label) + 6)
        # The cut runs through a strip of its own, beside the labels of the two arrows there.
        self.strip = min(pitches[graph.cut] / 2, 14)
        pitches[graph.cut] += self.strip
        ends = self.radii[0] + self.radii[-1] + 2
        # Spare room goes where arrows pass, and most of it where long ones have to clear labels.
        spans = [sorted((x.start, x.end)) for x in graph.arrows]
        passed = [any(low <= k < high for low, high in spans) for k in range(len(pitches))]
        most = _EXTRA_GAP * (1.7 if any(high - low > 1 for low, high in spans) else 1)
        spare = min(max((room - ends - sum(pitches)) / sum(passed), 0), most)
        self.xs = [self.radii[0] + 1]
        for pitch, widened in zip(pitches, passed, strict=True):
            self.xs.append(self.xs[-1] + pitch + spare * widened)
        self.width = self.xs[-1] + self.radii[-1] + 1

    def text(self, expr: Expr) -> str:
        return self.notation.script(expr)

    def size(self, expr: Expr) -> float:
        return latex_width(self.text(expr), False)

    def _levels(self) -> dict[Arrow, int]:
        """Each arrow passes over those before it that it meets, so that its label is its own."""
        levels: dict[Arrow, int] = {}
        for arrow in sorted(self.graph.arrows, key=lambda x: abs(x.start - x.end)):
            span, level = arrow.end - arrow.start, 0
            for other, taken in levels.items():
                ends = sorted((other.start, other.end))
                meets = (
                    ends[0] < max(arrow.start, arrow.end) and min(arrow.start, arrow.end) < ends[1]
                )
                if span * (other.end - other.start) > 0 and meets:
                    level = max(level, taken + 1)
            levels[arrow] = 0 if abs(span) == 1 else max(level, 1)
        return levels

    def _middle(self, arrow: Arrow) -> float:
        return (self.xs[arrow.start] + self.xs[arrow.end]) / 2

    def _curves(self) -> Iterator[Curve]:
        """Steps up run above the states, and steps down below."""
        for arrow, level in self._levels().items():
            side = 1 if arrow.end > arrow.start else -1
            # Longer arrows leave more steeply, so that their heads do not meet.
            angle = math.radians(_ANGLES[min(abs(arrow.end - arrow.start), len(_ANGLES)) - 1])
            (x0, y0), (x1, y1) = (
                (
                    self.xs[place] + way * self.radii[place] * math.cos(angle),
                    self.radii[place] * math.sin(angle),
                )
                for place, way in ((arrow.start, side), (arrow.end, -side))
            )
            height = _FIRST_RISE + self.radius - _LEAST_RADIUS + level * _RISE + 12 * bool(level)
            pull = (8 * height - y0 - y1) / 6
            lean = (x1 - x0) * (0 if level else 0.3)
            points = ((x0, y0), (x0 + lean, pull), (x1 - lean, pull), (x1, y1))
            # A short arrow would be hidden by a label that lay on it.
            at = self._middle(arrow), side * (height + (0 if level else _HALF_LINE + 0.5))
            crosses = self.graph.crosses(arrow)
            if crosses and not level:
                at = at[0] - self.strip / 2, at[1]
            turned = tuple((x, side * y) for x, y in points)
            yield Curve(turned, self.text(arrow.label), at, crosses)

    def drawing(self) -> Drawing:
        curves, place = list(self._curves()), self.graph.cut
        heights = [0.0, *(curve.at[1] for curve in curves)]
        low = min(min(heights) - _HALF_LINE, -self.radius) - 6
        high = max(max(heights) + _HALF_LINE, self.radius) + 6

        def raised(point: Point) -> Point:
            return round(point[0], 1), round(point[1] - low, 1)

        nodes = [
            Node(
                raised((x, 0)), r"\cdots" if state is None else self.text(state), state is not None
            )
            for x, state in zip(self.xs, self.graph.states, strict=True)
        ]
        curves = [
            Curve(tuple(map(raised, x.points)), x.label, raised(x.at), x.crosses) for x in curves
        ]
        short = [x for x in self.graph.arrows if {x.start, x.end} == {place, place + 1}]
        beside = max(self.size(x.label) for x in short) / 2 - self.strip / 2 + 3
        middle = (self.xs[place] + self.xs[place + 1]) / 2
        cut = min(middle + max(beside, 0), self.xs[place + 1] - self.radius - 3)
        sizes = (round(x, 1) for x in (self.width, high - low, self.radius, cut))
        width, height, radius, cut = sizes
        return Drawing(self.graph, width, height, radius, cut, nodes, curves)


def drawn(model: Model, notation: Notation, room: float) -> Drawing:
    """The fullest diagram of the model that fits into `room`, or else the narrowest."""
    layouts = []
    for graph in state_graphs(model):
        layouts.append(_Layout(graph, notation, room - 0.1))
        if layouts[-1].width <= room:
            break
    return min(layouts, key=lambda layout: layout.width).drawing()
