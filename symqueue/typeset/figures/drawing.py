"""Places a diagram's states and arrows, for TikZ, SVG and Matplotlib alike.

Lengths are in points at a font size of 10, from the bottom left corner. Labels are LaTeX.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import merge
from itertools import count, pairwise, product, takewhile

from symqueue.model.description import Model
from symqueue.model.symbols import Expr
from symqueue.symbolic.state_graph import Arrow, StateGraph, state_graphs
from symqueue.typeset.figures.label_places import HALF_LINE, Point, label_places
from symqueue.typeset.notation.base import Notation
from symqueue.typeset.notation.metrics import latex_width

_DOTS_RADIUS, _LEAST_RADIUS = 8.0, 10.0
#: The space between two states: at least, and what is added where the page has room.
_LEAST_GAP, _EXTRA_GAP = 9.0, 24.0
#: The height of the lowest arrow above the states' centres, and those to try for one over another.
_FIRST_RISE, _RISES = 13.0, (20.0, 24.0, 28.0, 33.0)
#: What is added to the space between states, each time that the labels find no clear places.
_WIDENING = 3.0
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
    def __init__(self, graph: StateGraph, notation: Notation, room: float, added: float) -> None:
        self.graph, self.notation = graph, notation
        widest = max(self.size(x) for x in graph.states if x is not None)
        self.radius = max(_LEAST_RADIUS, widest / 2 + 2.5)
        self.radii = [_DOTS_RADIUS if x is None else self.radius for x in graph.states]
        pitches = [x + y + _LEAST_GAP for x, y in pairwise(self.radii)]
        for arrow in (x for x in graph.arrows if abs(x.start - x.end) == 1):
            place = min(arrow.start, arrow.end)
            pitches[place] = max(pitches[place], self.size(arrow.label) + 6)
        # The cut runs through a strip of its own, beside the labels of the two arrows there.
        strip = min(pitches[graph.cut] / 2, 14)
        pitches[graph.cut] += strip + added
        # Spare room goes where arrows pass, and most of it where long ones have to clear labels.
        spans = [sorted((x.start, x.end)) for x in graph.arrows]
        passed = [any(low <= k < high for low, high in spans) for k in range(len(pitches))]
        pitches = [x + added * widened for x, widened in zip(pitches, passed, strict=True)]
        ends = self.radii[0] + self.radii[-1] + 2
        most = _EXTRA_GAP * (1.7 if any(high - low > 1 for low, high in spans) else 1)
        spare = min(max((room - ends - sum(pitches)) / sum(passed), 0), most)
        self.xs = [self.radii[0] + 1]
        for pitch, widened in zip(pitches, passed, strict=True):
            self.xs.append(self.xs[-1] + pitch + spare * widened)
        self.width = self.xs[-1] + self.radii[-1] + 1
        low, high = self.xs[graph.cut : graph.cut + 2]
        short = [x for x in graph.arrows if {x.start, x.end} == {graph.cut, graph.cut + 1}]
        beside = max((self.size(x.label) for x in short), default=0) / 2 - strip / 2 + 3
        self.cut = min((low + high) / 2 + max(beside, 0), high - self.radius - 3)

    def text(self, expr: Expr) -> str:
        return self.notation.script(expr)

    def size(self, expr: Expr) -> float:
        return latex_width(self.text(expr), False)

    def _levels(self, side: int, way: int) -> dict[Arrow, int]:
        """Each arrow passes over those before it that it meets, so that its label is its own.
        Those of one length come from the left, or for the `way` -1 from the right."""
        levels: dict[Arrow, int] = {}
        arrows = [x for x in self.graph.arrows if (x.end - x.start) * side > 0]
        for arrow in sorted(arrows, key=lambda x: (abs(x.start - x.end), way * x.start)):
            span, level = arrow.end - arrow.start, 0
            for other, taken in levels.items():
                ends = sorted((other.start, other.end))
                meets = (
                    ends[0] < max(arrow.start, arrow.end) and min(arrow.start, arrow.end) < ends[1]
                )
                if meets:
                    level = max(level, taken + 1)
            levels[arrow] = 0 if abs(span) == 1 else max(level, 1)
        return levels

    def _arc(self, arrow: Arrow, level: int, rise: float) -> tuple[Point, ...]:
        """The arrow's curve, as if it ran above the states."""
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
        height = _FIRST_RISE + self.radius - _LEAST_RADIUS + level * rise + 4 * bool(level)
        pull = (8 * height - y0 - y1) / 6
        lean = (x1 - x0) * (0 if level else 0.3)
        return (x0, y0), (x0 + lean, pull), (x1 - lean, pull), (x1, y1)

    def _curves(self, side: int) -> list[Curve] | None:
        """The steps up, which run above the states, or for the `side` -1 the steps down, below."""
        for rise, way in product(_RISES, (1, -1)):
            levels = self._levels(side, way)
            widths = [self.size(x.label) for x in levels]
            arcs = [self._arc(*x, rise) for x in levels.items()]
            if (places := label_places(arcs, widths, self.cut, self.width)) is not None:
                return [
                    Curve(
                        tuple((x, side * y) for x, y in arc),
                        self.text(arrow.label),
                        (at[0], side * at[1]),
                        self.graph.crosses(arrow),
                    )
                    for arrow, arc, at in zip(levels, arcs, places, strict=True)
                ]
        return None

    def drawing(self) -> Drawing | None:
        """None if some label has no clear place."""
        if (downs := self._curves(-1)) is None or (ups := self._curves(1)) is None:
            return None
        curves = ups + downs
        # A label that has slid aside may be lower than the top of its arrow.
        tops = [(x.points[0][1] + 6 * x.points[1][1] + x.points[3][1]) / 8 for x in curves]
        heights = [0.0, *tops, *(curve.at[1] for curve in curves)]
        low = min(min(heights) - HALF_LINE, -self.radius) - 4
        high = max(max(heights) + HALF_LINE, self.radius) + 4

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
        sizes = (round(x, 1) for x in (self.width, high - low, self.radius, self.cut))
        width, height, radius, cut = sizes
        return Drawing(self.graph, width, height, radius, cut, nodes, curves)


def _widening(graph: StateGraph, notation: Notation, room: float) -> Iterator[_Layout]:
    return (_Layout(graph, notation, room - 0.1, added) for added in count(0, _WIDENING))


def drawn(model: Model, notation: Notation, room: float) -> Drawing:
    """The fullest diagram of the model that fits into `room`, or else the narrowest."""
    graphs = []
    for graph in state_graphs(model):
        graphs.append(graph)
        for layout in takewhile(lambda x: x.width <= room, _widening(graph, notation, room)):
            if drawing := layout.drawing():
                return drawing
    layouts = merge(*(_widening(x, notation, room) for x in graphs), key=lambda x: x.width)
    return next(filter(None, map(_Layout.drawing, layouts)))
