"""Arguments of the wrong type or shape end in a result or a SymqueueError."""

from contextlib import suppress
from functools import partial, reduce

import numpy as np
import pytest

from symqueue import Erlang, Pmf, Queue, SymqueueError, plot, report, size, sweep

DEEP = reduce(lambda inner, _: [inner], range(3000), [])
ODD = [0.8, "5", ["c"], {1: 2}, np.array([1.0, 2.0]), np.array(2.0), object(), DEEP]
QUEUE = Queue(1, 2, "exponential", 1, 2)
CALLS = [
    (partial(Queue, servers=2), "servers capacity arrivals batch patience service_rate time_unit"),
    (partial(Queue.from_kendall, "M/M/1"), "capacity unknown"),
    (QUEUE.replace, "waiting_room unknown"),
    (QUEUE.render, "format state_labels tint font_size templates"),
    (QUEUE.source, "target templates unknown"),
    (QUEUE.solve().render, "format states wait quantile distribution"),
    (QUEUE.formulas().render, "format measures"),
    (sweep(QUEUE, servers=[1]).render, "measures"),
    (partial(size, QUEUE, "servers", Wq=1), "service_level minimum Wq waiting_room"),
    (partial(sweep, QUEUE, servers=[1]), "servers wait executor"),
    (partial(plot, QUEUE), "kind font"),
    (partial(report, QUEUE), "format"),
    (partial(Erlang, k=2), "k cv unknown"),
    (Pmf, "probs"),
]


@pytest.mark.parametrize("call, key", [(x, key) for x, keys in CALLS for key in keys.split()])
def test_odd_values_are_read_or_refused(call, key):
    for value in ODD:
        with suppress(SymqueueError):
            call(**{key: value})


def test_a_refusal_names_the_keyword_and_the_cure():
    with pytest.raises(SymqueueError, match=r"target is \['c'\]: give its name"):
        QUEUE.source(["c"])
    with pytest.raises(SymqueueError, match="patience is an array: give a single value"):
        QUEUE.replace(patience=np.array([1, 2]))


@pytest.mark.parametrize(
    "level", ["80%:20", (0.8, 20), ("80%", "20"), ["80%:20"], [(0.8, 20)], ["50%:20", (0.8, 20)]]
)
def test_a_service_level_is_read_as_text_or_as_a_pair(level):
    # By Erlang C, 13 agents answer 79.6% within 20 s, and 14 answer 88.8%.
    queue = Queue.from_kendall("M/M/c", arrival_rate="100/1800", service_time=180)
    assert size(queue, "servers", service_level=level).servers == 14
