"""Reference cases with a command and part of its JSON. They come from the continuous-time chain at
60 digits, and are good to 20."""

import json
from decimal import Decimal

import pytest

from oracles.tools import ROOT

LOGS = ROOT / "tests/transient/logs"


def cases(*kinds):
    listed = json.loads((ROOT / "tests/oracles/further_cases.json").read_text())
    return [pytest.param(x, id=x["name"]) for x in listed if x["name"].split()[0] in kinds]


def assert_holds(found, expected, tolerance):
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(found[key], value, tolerance)
    elif isinstance(expected, list):
        for pair in zip(found, expected, strict=True):
            assert_holds(*pair, tolerance)
    else:
        assert abs(found - Decimal(expected)) <= Decimal(tolerance) * Decimal(expected), expected


def check_case(cli, case, tolerance, *more):
    words = [x.replace("logs/", f"{LOGS}/") for x in case["args"]]
    found = json.loads(cli([*words, *more, "-f", "json"]).stdout, parse_float=Decimal)
    assert_holds(found, case["json"], tolerance)
