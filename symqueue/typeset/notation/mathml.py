"""The LaTeX notation as MathML, which browsers set without help."""

import html
import re
from functools import lru_cache
from itertools import pairwise
from xml.etree.ElementTree import Element, tostring

#: A sign after one of these has no left operand.
_OPENING = set("([=,<>≤≥≈")
_SIGNS = set("+−")
#: The height of \bigl and \bigr.
_BIG = "1.2em"
#: How many scripts each kind of element has, after its base.
_SCRIPTS = {"msub": 1, "msup": 1, "msubsup": 2}


def _row(*children: Element) -> Element:
    row = Element("mrow")
    row.extend(children)
    return row


def _tidy(element: Element) -> Element:
    """`element` with TeX's sizes and spacing, where a browser's own rules would give others."""
    element.text = html.unescape(element.text or "")
    element[:] = map(_tidy, element)
    text, children = element.text, list(element)
    if element.tag == "mrow" and len(children) == 1 and not element.attrib:
        return children[0]
    if element.tag == "mi" and text.isupper() and not text.isascii():
        element.set("mathvariant", "normal")
    if text in ("/", ".") or (element.tag == "mo" and text.isalpha()):
        element.tag, element.attrib = "mi", {"mathvariant": "normal"}
    if element.get("minsize") == _BIG:
        # Chromium leaves a stretched bracket the room of the widest, which is too much here.
        element.attrib = {"stretchy": "false", "mathsize": _BIG}
    elif "minsize" in element.attrib:
        element.set("form", "prefix" if text in _OPENING else "postfix")
    if element.tag in _SCRIPTS and "minsize" in children[0].attrib:
        # A bracket keeps its size only in a row, and beside something that is not an operator.
        end = -_SCRIPTS[element.tag]
        element[:end] = [_row(Element("mi"), *children[:end])]
    if element.tag == "mrow":
        for before, child in pairwise(children):
            if child.text in _SIGNS and before.text in _OPENING:
                child.set("form", "prefix")
    return element


@lru_cache(maxsize=4096)
def mathml(latex: str, display: bool = False, continued: bool = False) -> str:
    """What goes inside <math>. A `continued` line has a left operand on the line before.

    >>> mathml(r"\\mu^{2}")
    '<msup><mi>μ</mi><mn>2</mn></msup>'
    """
    from latex2mathml.converter import convert_to_element  # slow to load

    (row,) = convert_to_element(latex, display="block" if display else "inline")
    if continued:
        row.insert(0, Element("mi"))
    return tostring(_tidy(row), encoding="unicode", short_empty_elements=False)


def punctuation_kept(sentence: str) -> str:
    """HTML in which no line can start with the comma or stop that follows some mathematics."""
    return re.sub(
        r"<math>(?:(?!</math>).)*</math>[,.:;]", r'<span class="kept">\g<0></span>', sentence
    )
