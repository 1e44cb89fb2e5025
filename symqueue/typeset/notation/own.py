"""An author's own symbols in place of symqueue's, throughout a document."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from symqueue.errors import SymqueueError, SymqueueWarning
from symqueue.typeset.notation.arithmetic import GREEK
from symqueue.typeset.notation.spelling import Spelling, ours, spelled

_EXAMPLE = "N=K, p(i,j)=p_{ij}, A*=~A"
#: Our letters that take indices, so that in b_k or p_{ij} the subscript is not part of the name.
_INDEXED = {"p", "pi", "b", "r", "D", "Q", "q", "w", "x", "f", "C", "G", "u"}
_LONGEST_FILE = 100_000


@dataclass(frozen=True)
class Name:
    """One of our symbols. `count` is how many arguments or indices it has; None is any number."""

    stem: str
    accent: str = ""
    label: str = ""
    count: int | None = 0

    def __str__(self) -> str:
        places = {1: "(s)" if self.stem == "A" else "(n)", 2: "(i,j)", 3: "(n,i,j)"}
        label = f"_{self.label}" if self.label else ""
        return f"{self.stem}{self.accent}{label}{places.get(self.count or 0, '')}"


def _items(source: Any) -> Iterator[tuple[str, str]]:
    """The pairs of our symbol and the author's, from a mapping, a text, a file or several."""
    if isinstance(source, Mapping):
        yield from ((str(key), str(value)) for key, value in source.items())
    elif isinstance(source, list | tuple):
        yield from (item for part in source for item in _items(part))
    elif isinstance(source, str) and ("=" in source or not source.strip()):
        yield from _pairs(source) if not os.path.isfile(source) else _items(Path(source))
    elif isinstance(source, str | os.PathLike):
        try:
            with Path(source).open(encoding="utf-8-sig") as file:
                text = file.read(_LONGEST_FILE)
        except (OSError, ValueError):
            raise SymqueueError(
                f"the notation {str(source)[:60]!r} is neither a list of symbols nor a text file "
                f'that can be read: write OURS=YOURS, as in "{_EXAMPLE}".'
            ) from None
        yield from _pairs(re.sub(r"[#%].*", "", text))
    else:
        raise SymqueueError(f'cannot read the notation {source!r:.40}: write it as "{_EXAMPLE}".')


def _pairs(text: str) -> Iterator[tuple[str, str]]:
    # A comma inside brackets belongs to a symbol.
    for item in filter(str.strip, re.split(r"[;\n]|,(?![^(){}\n]*[)}])", text)):
        left, _, right = (part.strip() for part in item.partition("="))
        if not (left and right):
            raise SymqueueError(
                f"cannot read {item.strip()[:40]!r} in the notation: "
                f'write OURS=YOURS, as in "{_EXAMPLE}".'
            )
        yield left, right


def _with_indices(symbol: Spelling, indexed: bool) -> Spelling:
    """`symbol`, with a subscript such as n or ij taken for its indices."""
    letters = symbol.label.replace(",", "")
    if not (indexed and re.fullmatch(r"[ijkmn]{1,3}", letters)):
        return symbol
    return replace(symbol, label="", places=symbol.places or letters, lowered=not symbol.places)


def _rule(left: str, right: str) -> tuple[Name, Spelling]:
    old = ours(left)
    indexed = bool(old.places) or old.stem in _INDEXED or old.after == "*"
    old, new = _with_indices(old, indexed), _with_indices(spelled(right), indexed)
    if len(new.stem) > 1 and new.stem not in GREEK:
        raise SymqueueError(
            f"{right} is not one letter: give a Latin letter or a Greek one's name, with any "
            f"more as a subscript, as in {new.stem[0]}_{{{new.stem[1:]}}}."
        )
    swapped = old.places != new.places and sorted(old.places) == sorted(new.places)
    if swapped or (old.places and new.places and len(old.places) != len(new.places)):
        raise SymqueueError(f"{left} and {right} differ in their indices: give both the same.")
    if (new.places and not indexed) or (new.mean and (old.places or new.places)):
        raise SymqueueError(
            f"{left} and {right} differ in their arguments: give both the same, or leave them out."
        )
    count = len(old.places or new.places) or None
    return Name(old.stem, old.over + old.after, old.label, count), new


class OwnNotation:
    """The rules, and the symbols that one document has printed under them."""

    def __init__(self, source: Any = None) -> None:
        self._rules: dict[Name, Spelling] = {}
        for left, right in _items(() if source is None else source):
            name, new = _rule(left, right)
            if self._rules.setdefault(name, new) != new:
                raise SymqueueError(f"the notation gives {left} two symbols: give it one.")
        self._used: set[Name] = set()
        self._printed: dict[Name, Spelling] = {}
        #: Names that keep their underscore in print, as lam_1 does beside lam1.
        self.twins: frozenset[str] = frozenset()

    def tell_apart(self, text: str) -> None:
        """Find the `twins` among the names in `text`."""
        names = set(re.findall(r"\w+", text))
        self.twins = frozenset(
            x for x in names if re.sub(r"^([A-Za-z]+)_(?=\d|$)", r"\1", x) in names - {x}
        )

    @property
    def rules(self) -> list[str]:
        """The rules, in a form that does not depend on how they were given."""
        return sorted(map(repr, self._rules.items()))

    def __bool__(self) -> bool:
        return bool(self._rules)

    def _found(self, name: Name) -> Spelling | None:
        """By its own rule, or else by that for its letter, as L_q follows L and A* follows A."""
        exact = [name, replace(name, count=None)]
        # The P of P_loss is not the matrix, and our tilde sets a letter apart from the user's.
        letter = [Name(name.stem, count=name.count), Name(name.stem, count=None)]
        letter = [] if name.stem == "P" else letter[: 1 if name.accent == "~" else 2]
        for key in (x for x in exact + letter if x in self._rules):
            self._used.add(key)
            new = self._rules[key]
            if key in exact:
                return new
            kept = name.accent == "~" and new.stem == name.stem
            return replace(
                new,
                over=new.over or "~" * kept,
                after=new.after or "*" * (name.accent == "*"),
                label=",".join(filter(None, [new.label, name.label])),
            )
        return None

    def spelling(self, name: Name, lowered: bool = False) -> Spelling:
        """How to write `name`, whose indices we would write as subscripts if `lowered`."""
        if name not in self._printed:
            over, after = ("~", "") if name.accent == "~" else ("", name.accent)
            new = self._found(name) or Spelling(name.stem, over, after, name.label)
            self.claim(name, new if new.places else replace(new, lowered=lowered))
        new = self._printed[name]
        return new if new.places or new.lowered == lowered else replace(new, lowered=lowered)

    def claim(self, name: Name, new: Spelling) -> None:
        """Note that `name` is written as `new`, unless a rule has made that another's symbol."""
        for other, taken in self._printed.items() if self._rules else ():
            renamed = [x for x, y in ((name, new), (other, taken)) if not _unchanged(x, y)]
            if other != name and renamed and _alike(name, new, other, taken):
                stays = name if renamed == [other] else other
                used = {x.stem for x in (*self._rules.values(), *self._printed.values())}
                free = next((x for x in "zyvhg" if x not in used), "z_1")
                cure = f', or give {stays} a new one too, as in "{stays}={free}"'
                raise SymqueueError(
                    f"the notation gives {other} and {name} the same symbol: choose another for "
                    f"{renamed[0]}{cure * (stays.count is not None and len(renamed) == 1)}."
                )
        self._printed[name] = new

    def warn_of_slips(self) -> None:
        """A rule need not apply to every fragment, but some that did not look like mistakes."""
        for name, new in self._rules.items():
            reverse = Name(new.stem, new.over + new.after, new.label, name.count or 0)
            if name in self._used:
                continue
            if len(name.stem) > 1 and name.stem not in GREEK:
                message = f"the notation renames {name}, but there is no such symbol here."
            elif reverse in self._printed and _unchanged(reverse, self._printed[reverse]):
                message = (
                    f"the notation renames {name}, but this has {reverse} and no {name}: "
                    f"our symbol comes first, as in {reverse}={name}."
                )
            else:
                continue
            warnings.warn(message, SymqueueWarning, stacklevel=2)


def _unchanged(name: Name, new: Spelling) -> bool:
    return (name.stem, name.accent, name.label) == (new.stem, new.over + new.after, new.label)


def _alike(name: Name, new: Spelling, other: Name, taken: Spelling) -> bool:
    """Whether one could be read as the other: mu_1 could be mu_n, but mu could not."""
    if (new.stem, new.over, new.after) != (taken.stem, taken.over, taken.after):
        return False
    if (name.count or 0) == (other.count or 0):
        return new.label == taken.label
    return any(
        x.lowered and not x.label and count == 1 and re.fullmatch(r"\d+|[ijkmn]", y.label)
        for x, count, y in ((new, name.count, taken), (taken, other.count, new))
    )
