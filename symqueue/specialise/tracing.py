"""Turns a run of the chain's code into straight-line statements, for targets that use doubles."""

import re
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Tape:
    """Assignments, in order. The text is valid in both Python and C."""

    names: dict[str, str] = field(default_factory=dict)
    varying: set[str] = field(default_factory=set)

    def named(self, text: str, varying: bool) -> "Traced":
        name = self.names.setdefault(text, f"t{len(self.names)}")
        if varying:
            self.varying.add(name)
        return Traced(self, name, varying)

    def statements(self, results: list[str]) -> list[tuple[str, str, bool]]:
        """Name, value and whether it varies, for those that `results` need."""
        needed = set(re.findall(r"\w+", " ".join(results)))
        kept = []
        for text, name in reversed(self.names.items()):
            if name in needed:
                needed.update(re.findall(r"\w+", text))
                kept.append((name, text, name in self.varying))
        return kept[::-1]


@dataclass(frozen=True)
class Traced:
    """A name or a product of names. Adding a plain 0 leaves no trace."""

    tape: Tape
    text: str
    #: Whether it depends on the right-hand side, rather than on the matrix alone.
    varying: bool = False

    def __add__(self, other: Any) -> "Traced":
        if other == 0:
            return self
        return self.tape.named(f"{self.text} + {other.text}", self.varying or other.varying)

    __radd__ = __add__

    def __mul__(self, other: Any) -> "Traced":
        return Traced(self.tape, f"{self.text} * {other.text}", self.varying or other.varying)

    def __truediv__(self, other: Any) -> "Traced":
        # One reciprocal serves every division by a pivot, and every level with the same rate.
        quotient = self * self.tape.named(f"1.0 / {other.text}", other.varying)
        return self.tape.named(quotient.text, quotient.varying)
