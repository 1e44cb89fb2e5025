"""Sizing questions that have no answer, or none within the limits."""

import pytest

from symqueue import LimitError, NoSizeError, Queue, size


@pytest.fixture
def solved(monkeypatch):
    """The queues that are solved."""
    queues, solve = [], Queue.solve
    monkeypatch.setattr(Queue, "solve", lambda x, *rest: queues.append(x) or solve(x, *rest))
    return queues


@pytest.mark.parametrize(
    "kendall, keywords", [("M/M/c", {}), ("M/M/c", {"patience": 2}), ("D/M/c/c", {})]
)
def test_a_hundred_million_servers_are_refused_without_a_large_solve(kendall, keywords, solved):
    queue = Queue.from_kendall(kendall, arrival_rate=100, service_rate=1, **keywords)
    with pytest.raises(LimitError, match="no size up to 1000000 meets utilization"):
        size(queue, "servers", utilization="0.0001%")
    assert all(x.servers < 200 for x in solved)


def test_at_load_one_the_loss_is_one_over_the_number_of_states(solved):
    queue = Queue.from_kendall("M/M/1", arrival_rate=1, service_rate=1)
    with pytest.raises(LimitError, match="no size up to 1000000 meets loss_probability"):
        size(queue, "capacity", loss_probability=1e-9)
    assert len(solved) < 3
    assert size(queue, "capacity", loss_probability="1/1000").capacity == 999


@pytest.mark.parametrize(
    "kendall, keywords, target",
    [
        ("D/M/3/6", {}, {"W": 0.9}),  # a service alone takes 1
        ("D/M/1/6", {"batch": "fixed(2)"}, {"Wq": 0.1}),  # half wait for a whole service
    ],
)
def test_no_rate_meets_a_target_that_an_empty_system_misses(kendall, keywords, target):
    with pytest.raises(NoSizeError, match="no arrival rate meets"):
        size(Queue.from_kendall(kendall, service_rate=1, **keywords), "arrival_rate", **target)
