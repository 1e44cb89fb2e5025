"""What is remembered of each release's templates.

`released/VERSION.json` has hashes of them all, and `released/VERSION/` the text of those that have
changed since. A template that has been removed is known by its hashes alone.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

from symqueue.typeset.templating.comments import separated

RELEASED = Path(__file__).with_name("released")


def short_hash(text: str) -> str:
    """Enough to tell one line, or one comment, from an edit of it."""
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def digest(text: str) -> str:
    """A hash of a template that white space at the ends of its lines does not alter."""
    trimmed = "\n".join(line.rstrip() for line in text.rstrip().split("\n"))
    return hashlib.sha256(trimmed.encode()).hexdigest()


@dataclass(frozen=True)
class Fingerprint:
    """One template of one release."""

    digest: str
    #: The templates that named this one.
    included_by: list[str]
    #: The short hashes of its lines of code and of its comments, with spaces between them.
    code: str
    comments: str


@dataclass(frozen=True)
class Release:
    fingerprints: Mapping[str, Fingerprint]
    folder: Path

    def text(self, name: str) -> str | None:
        """The template as it was released, if it has changed since."""
        path = self.folder / name
        return path.read_text("utf-8") if path.is_file() else None


@cache
def releases(folder: Path) -> list[Release]:
    """The releases that are recorded in `folder`."""
    found = []
    for index in sorted(folder.glob("*.json")):
        entries = json.loads(index.read_text("utf-8")).items()
        found.append(Release({name: Fingerprint(**x) for name, x in entries}, folder / index.stem))
    return found


def index_text(templates: Mapping[str, str]) -> str:
    """The JSON file for a release with these templates, which are given by name."""
    index = {}
    for name, text in sorted(templates.items()):
        parts = separated(name, text)
        fingerprint = Fingerprint(
            digest(text),
            sorted(other for other in templates if f'"{name}"' in templates[other]),
            " ".join(map(short_hash, parts.code.values())),
            " ".join(map(short_hash, parts.comments)),
        )
        index[name] = asdict(fingerprint)
    return json.dumps(index, indent=1) + "\n"
