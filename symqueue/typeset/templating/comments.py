"""Tells a template's comments from its code."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

_TAG = r"\{\{.*?\}\}|\{%.*?%\}"
_STRING = r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'"""
# Tags and strings are matched so that a comment's sign inside one is passed by.
_JINJA = re.compile(rf"(?P<comment>\{{#.*?#\}})|{_TAG}", re.S)
_C = re.compile(rf"(?P<comment>/\*.*?\*/|//[^\n]*)|{_TAG}|{_STRING}", re.S)
_PYTHON = re.compile(rf'(?P<comment>#[^\n]*|^ *r?""".*?""")|{_TAG}|{_STRING}', re.S | re.M)
_LANGUAGES = {".c": _C, ".h": _C, ".py": _PYTHON}


@dataclass(frozen=True)
class Separated:
    #: The lines that hold more than comments, without those, by their numbers from 1.
    code: dict[int, str]
    #: The comments and docstrings that reach the output. Jinja's own comments never do.
    comments: list[str]


def _language(name: str) -> str:
    return PurePosixPath(name.removesuffix(".j2")).suffix


def separated(name: str, text: str) -> Separated:
    """The code and the comments of the template `name`.

    >>> separated("sum.c.j2", '{# Why. #}\\nputs("/*"); // How.')
    Separated(code={2: 'puts("/*");'}, comments=['// How.'])
    """
    comments = []

    def blanked(match: re.Match[str]) -> str:
        # A statement in a comment of the output's language still steers the template.
        if not match["comment"] or (match.re is not _JINJA and "{%" in match[0]):
            return match[0]
        if match.re is not _JINJA:
            comments.append(re.sub(r"[ \t]+$", "", match[0].strip(), flags=re.M))
        return "\n" * match[0].count("\n")

    text = _JINJA.sub(blanked, text)
    if pattern := _LANGUAGES.get(_language(name)):
        text = pattern.sub(blanked, text)
    lines = enumerate(text.split("\n"), 1)
    return Separated({number: line.rstrip() for number, line in lines if line.strip()}, comments)


def as_comment(name: str, text: str) -> str:
    """`text` as a comment that may stand anywhere in the output of the template `name`."""
    if _language(name) == ".py":
        lines = (line.strip() for line in text.split("\n"))
        return "\n".join(x if x.startswith("#") else f"# {x}".rstrip() for x in lines)
    return text if text.startswith(("/*", "//")) else f"/* {text} */"
