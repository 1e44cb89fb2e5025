"""A sweep over a symbol that is named like one of its columns."""

import csv
import json

import pytest

from symqueue import Queue, sweep


def swept(name):
    queue = Queue.from_kendall("M/M/1", arrival_rate=name, service_rate=4, time_unit="s")
    return sweep(queue, digits=3, **{name: [3]})


@pytest.mark.parametrize("name", ["L", "W", "status", "time_unit", "abandon_probability"])
def test_the_parameter_and_the_result_are_told_apart(name):
    points = swept(name)
    (row,) = csv.DictReader(points.render("csv", measures=["W", "abandon_probability"]).split("\n"))
    expected = {"W": "1.00", "abandon_probability": "0", "status": "ok", "time_unit": "s"}
    assert row == {f"parameter {name}": "3", **expected}
    assert points.render().startswith(f"parameter {name} ")
    assert json.loads(points.render("json"))["points"][0]["parameters"] == {name: 3}


def test_so_they_are_in_print_and_in_a_plot():
    points = swept("W")
    assert r"\tilde" in points.markdown(measures="W")
    (axes,) = points.plot("W").axes
    assert axes.get_xlabel() == "parameter W"
    assert axes.get_ylabel() == "Mean time in the system, $W$ (s)"
