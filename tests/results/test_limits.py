"""A result that is past a limit is refused before the work starts."""

import pytest

from symqueue import Queue, SymqueueError


@pytest.mark.parametrize("command", ["plot -o a.png", "report -o a.md", "solve --distribution"])
def test_a_distribution_past_the_limit_is_refused_before_any_solving(command, cli, monkeypatch):
    monkeypatch.setattr(Queue, "solve", None)
    refusal = cli(f"{command} D/M/5001 --arrival-rate 1 --service-rate 1", 2)
    assert "a distribution for 5001 servers" in refusal.stderr


def test_an_expression_past_the_limit_is_refused_before_its_batches_are_listed(monkeypatch):
    monkeypatch.setattr("symqueue.symbolic.transitions.entries.batch_sizes", None)
    with pytest.raises(SymqueueError, match="too large"):
        _ = Queue(3, 10**6, "exponential", 1, 1, "geometric(p=0.5)").formulas().L
