"""Leaving out unreachable code and folding constants, on made-up programs."""

import ast
import random
import re

import pytest

from symqueue.codegen.python_bundle.bundle import Bundle
from symqueue.codegen.python_bundle.folding import FIRST_ARGUMENT, NOTHING, folded


def definitions(source):
    return re.findall(r"(?m)^ *(?:def|class) (\w+)", source)


ZOO = '''
class Animal:
    flies: ClassVar[bool] = False

    def legs(self) -> int:
        """How many."""
        return count_legs()

    def move(self):
        if self.flies:
            return Nest()
        return self.legs()

    def unused(self):
        return 0


class Dog(Animal):
    def legs(self) -> int:
        return len("legs")


class Bird(Animal):
    flies: ClassVar[bool] = True


class Puppy(Dog):
    def legs(self) -> int:
        return super().legs() - 1


class Nest:
    def legs(self):
        return count_legs()


def count_legs():
    return len("ab")


def walk(animal: Animal, home: Nest = None):
    return animal.move()
'''


@pytest.mark.parametrize(
    ("program", "kept"),
    [
        ("walk(Dog())", "Animal legs move Dog legs Nest legs walk"),
        ("walk(Puppy())", "Animal legs move Dog legs Puppy legs Nest legs walk"),
        ("Animal().move()", "Animal legs move count_legs"),
        ("dog = Dog(); dog.flies = True; type(dog.move()).__name__", None),
        ("Dog().move(), type(Bird().move()).__name__", None),
    ],
)
def test_a_bundle_runs_as_its_modules_do(program, kept):
    def run(source):
        *statements, last = ast.parse(f"from typing import ClassVar\n{source}\n{program}").body
        exec(ast.unparse(statements), names := {})
        return eval(ast.unparse(last), names)

    bundle = Bundle()
    bundle.add("zoo", ZOO)
    text = bundle.rendered(lambda parts, _: "".join(x.code for x in parts) + f"\n{program}")
    assert run(text) == run(ZOO)
    assert kept is None or definitions(text) == kept.split()
    assert kept is None or "Nest()" not in text


def test_folding_keeps_comments_and_layout():
    before = """def f(x):
    spare = zeros(3)
    if ON and x.big:  # why
        # Inner.
        return g(x,   "é", same(x + 1, 2) * 2)
    # Dead.
    if not ON:
        spare[0] = 1
    hook(x)
    return 1 if ON else 2"""
    after = """def f(x):
    if x.big:  # why
        # Inner.
        return g(x,   "é", (x + 1) * 2)
    return 1"""
    assert folded(before, {"ON": True, "same()": FIRST_ARGUMENT, "hook()": NOTHING}) == after


def random_test(rng, depth):
    if not depth or rng.random() < 0.3:
        return rng.choice(["YES", "NO", "SIX", "SIX > 7", "a", "b", "note(a)", "same(a or b)", "v"])
    x, y, z = (f"({random_test(rng, depth - 1)})" for _ in range(3))
    return rng.choice([f"{x} and {y}", f"{x} or {y} or {z}", f"not {x}", f"{x} if {y} else {z}"])


def random_block(rng, depth):
    lines = []
    for _ in range(rng.randint(1, 3)):
        if depth and rng.random() < 0.6:
            for word in ["if", *["elif"] * rng.randint(0, 2), *["else"] * rng.randint(0, 1)]:
                lines.append("else:" if word == "else" else f"{word} {random_test(rng, 2)}:")
                lines += [f"    {x}" for x in random_block(rng, depth - 1)]
        else:
            form = rng.choice(["note({})", "note({})", "# Why.\nunread = {}", "return {}"])
            lines += form.format(random_test(rng, 2)).split("\n")
    return lines


@pytest.mark.parametrize("seed", range(60))
def test_a_folded_function_does_what_it_did(seed):
    rng, known = random.Random(seed), {"YES": True, "NO": False, "SIX": 6}
    body = [f"v = {rng.choice(['NO or SIX', 'a and NO', 'NO and a'])}", *random_block(rng, 2)]
    source = "\n    ".join(["def f(a, b):", *body])

    def behaviour(text):
        notes = []
        names = known | {"note": lambda x: notes.append(x) or x, "same": lambda x: x}
        exec(text, names)
        return repr(([names["f"](a, b) for a in (0, 2, None) for b in ("", 3)], notes))

    assert behaviour(folded(source, known | {"same()": FIRST_ARGUMENT})) == behaviour(source)
