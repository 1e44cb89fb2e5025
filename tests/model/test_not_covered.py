"""Questions about models that are not covered, or that could be misread."""

import pytest
import sympy

from symqueue import Erlang, Queue, SymqueueError, SymqueueWarning


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("M/G/1", "service times of the law G"),
        ("M/D/2/5", "service times of the law D"),
        ("M/E2/1", "service times of the law E2"),
        ("'M/M/1/1 retrial'", "retrials"),
        ("M/M/1 --retrial-rate 2", "retrials"),
        ("M/M/1+vacations", "vacations"),
        ("M/M/1 --vacation-time 2", "vacations"),
        ("M/M_i/2", "rates of their own"),
        ("M/M/1/inf/inf/LCFS", "first come"),
        ("M/M^Y/1", "services in batches"),
        ("M/M/3+G", "exponential patience"),
    ],
)
def test_the_refusal_names_the_model(cli, words, cause):
    said = cli(f"solve {words}", 2).stderr
    assert cause in said and "covered" in said


def test_first_come_first_served_may_be_written_out():
    assert Queue.from_kendall("M/M/2/5/9/FCFS") == Queue.from_kendall("M/M/2/5/9")


@pytest.mark.parametrize("rate", ["lam/(n+1)", "(5-n)*lam"])
def test_n_in_the_arrival_rate_draws_one_warning(rate):
    with pytest.warns(SymqueueWarning, match="--join or --population") as caught:
        Queue.from_kendall("M/M/1", arrival_rate=rate).replace(servers=2).subs(lam=1)
    assert len(caught) == 1


def test_a_list_of_speeds_is_read_aloud(cli):
    said = cli("solve M/M/2 --arrival-rate 1 --service-rate '[3,1]'").stderr
    assert "rate 3 while 1 is busy, and at 1 while all 2 are" in said


def test_a_cure_is_in_the_callers_terms(cli):
    with pytest.raises(SymqueueError, match=r"give arrival_rate=VALUE and subs\(a=VALUE\)\."):
        Queue.from_kendall("M/M/1", service_rate="a").solve()
    assert (
        "give --arrival-rate VALUE --set a=VALUE." in cli("solve M/M/1 --service-rate a", 2).stderr
    )


def test_a_laws_own_symbols_come_back():
    x = sympy.Symbol("x")
    queue = Queue(1, 1, Erlang(k=2, mean=x), service_rate=1)
    assert queue.free_symbols == {x} and queue.entry(0, 1).subs(x, 2) == sympy.Rational(1, 4)


def test_a_cost_whose_answer_depends_on_an_unstated_unit_draws_a_warning(cli):
    command = (
        "size service-rate M/M/1 --arrival-rate 9/h --minimize 'service_rate + 4*L' --digits 3"
    )
    assert "--time-unit" in cli(command).stderr
    stated = cli(command + " --time-unit h")
    assert "rate: 15.0" in stated.stdout and not stated.stderr
