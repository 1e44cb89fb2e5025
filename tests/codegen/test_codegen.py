"""The translation of the algorithms' Python, and the bundling of it."""

import ctypes
import re
import subprocess

import pytest
from oracles.tools import ROOT, needs_c

from symqueue.codegen.ir.lowering import NotPortableError, lowered
from symqueue.codegen.python_bundle.bundle import Bundle
from symqueue.codegen.targets.c.printer import CPrinter

SAMPLE = """
class Shape:
    sides: int

    def weight(self, x: Real) -> Real:
        raise NotImplementedError


class Square(Shape):
    hollow: ClassVar[bool] = False

    def __init__(self) -> None:
        self.sides = 4

    def weight(self, x: Real) -> Real:
        if self.hollow:
            return never_defined(x)
        return -(-x) - (self.sides - x) / (2 * x) ** 2


def weigh(shape: Shape, x: Real) -> Real:
    stop = 5
    result: Real = 0
    for k in range(stop):
        stop -= 1
        if k % 2 == 0:
            carried = shape.weight(x + k)
        elif k > 2 and not (k == 1 or stop > 3):
            continue
        result = result - (carried - 1) * (k if k > 1 else stop // 2)
    return result


def entry(x: Real) -> Real:
    return weigh(Square(), x)
"""


def translated(source, classes=()):
    bundle = Bundle()
    bundle.add("sample", source)
    return CPrinter(lowered(bundle, classes, ["entry"]), []).source()


@needs_c
def test_translated_code_gives_what_python_gives(tmp_path):
    head = "#include <math.h>\n#include <stdlib.h>\ntypedef long Index; typedef void Memory;\n"
    head += "#define allocate(memory, bytes) malloc(bytes)\n"
    tail = "\ndouble run(double x) { return entry(0, x); }\n"
    (tmp_path / "a.c").write_text(head + translated(SAMPLE, ["Square"]) + tail)
    subprocess.run(["cc", "-shared", "-fPIC", "a.c", "-o", "a.so", "-lm"], cwd=tmp_path, check=True)
    run = ctypes.CDLL(str(tmp_path / "a.so")).run
    run.argtypes, run.restype = [ctypes.c_double], ctypes.c_double
    names = {"Real": float, "ClassVar": list}
    exec(SAMPLE, names)
    assert run(1.25) == pytest.approx(names["entry"](1.25), rel=1e-14)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("x += 1", "others share"),
        ("x = n / 2", "divides whole numbers"),
        ("x = 1 if x > 0 else 2", "point to point"),
        ("x = max(x, 1)", "smaller or larger"),
        ("n = x", "is int, but is given Real"),
        ("x = [k for k in range(n)]", "not supported"),
    ],
)
def test_what_would_differ_between_languages_is_refused(line, cause):
    with pytest.raises(NotPortableError, match=cause):
        translated(f"def entry(x: Real, n: int) -> None:\n    {line}\n")


def test_a_bundle_keeps_only_what_can_be_reached():
    bundle = Bundle()
    bundle.add("sample", SAMPLE)
    text = bundle.rendered(lambda sections, _: "".join(x.code for x in sections) + "\nSquare()")
    assert re.findall(r"(?:def|class) (\w+)", text) == ["Shape", "Square", "__init__"]


def test_no_template_has_a_loop_over_states():
    for path in (ROOT / "templates").rglob("*.j2"):
        loops = re.findall(r"(?m)^\s*(?:for|while)\b.*", path.read_text("utf-8"))
        assert not [x for x in loops if re.search("SERVERS|TOP|STATES|level", x)], path
