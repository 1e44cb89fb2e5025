"""An author's captions and labels."""

import re
from collections.abc import Mapping
from typing import Any

from symqueue.errors import SymqueueError


class Plain(str):
    """An author's words, which are escaped and otherwise left alone."""


class Verbatim(str):
    """Text that is already written in the page's format."""


def _listed(value: Any) -> list[str]:
    values = value if isinstance(value, list | tuple) else [value]
    return [str(x) for x in values if x is not None]


def _checked_latex(text: str) -> Verbatim:
    """Refuse what would spoil the document round the caption."""
    bare, depth = re.sub(r"\\.", "", text, flags=re.S), 0
    for mark in re.findall("[{}]", bare):
        if (depth := depth + (1 if mark == "{" else -1)) < 0:
            break
    faults = {
        "has braces that do not match": depth,
        "has a $ that is not closed": bare.count("$") % 2,
        "has a % that would hide the rest of its line": "%" in bare,
        "ends with a backslash": bare.endswith("\\"),
    }
    for fault in (x for x, found in faults.items() if found):
        raise SymqueueError(
            f"the LaTeX caption {text!r:.50} {fault}: correct it, or use --caption for plain text."
        )
    return Verbatim(" ".join(text.split()))


def captions_in(options: Mapping[str, Any], format: str) -> list[str]:
    """The captions that the options `caption` or `caption_latex` give, one for each table."""
    plain, latex = (_listed(options.get(x)) for x in ("caption", "caption_latex"))
    if plain and latex:
        raise SymqueueError("--caption and --caption-latex are both given: use one of the two.")
    if latex and format == "html":
        raise SymqueueError("a page for a browser cannot take LaTeX: use --caption.")
    return [*map(Plain, plain), *map(_checked_latex, latex)]


def labels_in(options: Mapping[str, Any]) -> list[str]:
    """The labels that the option `label` gives, one for each table."""
    labels = _listed(options.get("label"))
    for label in labels:
        if not re.fullmatch(r"[A-Za-z0-9:._/+ -]+", label):
            raise SymqueueError(
                f"{label!r} cannot be a LaTeX label: use letters, digits and : . _ - only."
            )
        if labels.count(label) > 1:
            raise SymqueueError(f"the label {label} is given twice: give each table its own.")
    return labels
