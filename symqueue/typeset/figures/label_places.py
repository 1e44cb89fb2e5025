"""Finds each arrow's label a place outside the arrow, clear of all else in the diagram.

Lengths are in points. The arrows of one side are taken at a time, as if above the states.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

Point = tuple[float, float]
HALF_LINE = 6.5
#: A label is nearer to its own arrow than to any other, so that it is plain whose it is.
_OWN_GAP, _OTHER_GAP, _CUT_GAP = 1.0, 3.0, 2.5
_SAMPLES, _SLIDE = 48, 2.0


class Box(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float

    def meets(self, other: "Box") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.bottom < other.top and other.bottom < self.top

    def grown(self, gap: float) -> "Box":
        return Box(self.left - gap, self.right + gap, self.bottom - gap, self.top + gap)


def _pieces(points: Sequence[Point]) -> list[Box]:
    """Small boxes that cover a cubic Bézier curve."""
    xs, ys = (
        [
            (1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d
            for t in (k / _SAMPLES for k in range(_SAMPLES + 1))
        ]
        for a, b, c, d in zip(*points, strict=True)
    )
    return [Box(min(x), max(x), min(y), max(y)) for x, y in zip(pairwise(xs), pairwise(ys))]


def _resting(arc: Sequence[Box], width: float) -> Iterator[Box]:
    """The places where a label rests on the arc, from the middle outwards."""
    start, end = min(x.left for x in arc), max(x.right for x in arc)
    steps = int(0.4 * (end - start) / _SLIDE)
    for step in sorted(range(-steps, steps + 1), key=abs):
        left = (start + end - width) / 2 + step * _SLIDE
        under = [x.top for x in arc if x.right >= left and x.left <= left + width]
        bottom = max(under) + _OWN_GAP
        yield Box(left, left + width, bottom, bottom + 2 * HALF_LINE)


def label_places(
    curves: Sequence[Sequence[Point]], widths: Sequence[float], cut: float, room: float
) -> list[Point] | None:
    """The centres of labels of these `widths`, or None if one of them has no clear place."""
    arcs, labels = [_pieces(x) for x in curves], list[Box]()
    for arc, width in zip(arcs, widths, strict=True):
        others = [x for other in arcs if other is not arc for x in other] + labels
        taken = [x.grown(_OTHER_GAP) for x in others]
        for box in _resting(arc, width):
            on_cut = box.left - _CUT_GAP < cut < box.right + _CUT_GAP
            if not (on_cut or box.left < 0 or box.right > room or any(map(box.meets, taken))):
                labels.append(box)
                break
        else:
            return None
    return [((x.left + x.right) / 2, x.bottom + HALF_LINE) for x in labels]
