"""The Jinja loader for a user's folder, whichever release wrote it."""

from itertools import zip_longest
from pathlib import Path

import jinja2
from jinja2.loaders import split_template_path

from symqueue.errors import SymqueueError
from symqueue.typeset.templating.comments import as_comment, separated
from symqueue.typeset.templating.merge import ConflictError, Lines, likeness, merged
from symqueue.typeset.templating.releases import Fingerprint, Release, digest, short_hash

_SUCCESSOR = "the evaluators' mathematics is now generated from symqueue/algorithms/"
#: In documents, white space at the end of a line or of a file can be a deliberate edit.
_DOCUMENTS = (".md.j2", ".tex.j2", ".txt.j2")


def _lines(text: str) -> list[str]:
    return text.removesuffix("\n").split("\n")


class StoredTemplates(jinja2.BaseLoader):
    """Gives the built-in templates with the edits in `folder`. It serves for one rendering."""

    def __init__(self, folder: Path, built_in: Path, releases: list[Release]) -> None:
        self._folder, self._built_in, self._releases = folder, built_in, releases
        current = {x.relative_to(built_in).as_posix() for x in built_in.rglob("*.j2")}
        self.known_names = current.union(*(release.fingerprints for release in releases))
        self._removed = sorted(self.known_names - current)
        #: The user's files that have been loaded, by name.
        self._loaded: dict[str, str] = {}
        #: Comments added to removed templates, with the names of those that have the same ones.
        self._carried: dict[tuple[str, ...], list[str]] = {}

    def get_source(self, environment: jinja2.Environment, template: str) -> tuple[str, str, None]:
        name = "/".join(split_template_path(template))
        if name in self._removed:
            raise self._refusal_to_include(name)
        self._take_over_from_removed(name)
        stored, current = self._read(self._folder, name), self._read(self._built_in, name)
        if stored is None or (current is not None and self._is_unedited(name, stored, current)):
            if current is None:
                raise jinja2.TemplateNotFound(template)
            return current, str(self._built_in / name), None
        # Before any merge, so that a mistake is reported by its line in the user's own file.
        environment.parse(stored, name)
        self._loaded[name] = stored
        text = stored if current is None else self._updated(name, stored, current)
        return text, str(self._folder / name), None

    def carried_comments(self) -> str:
        """A template for the end of the output, with the comments added to removed templates."""
        lines = []
        for comments, names in self._carried.items():
            heading = f"Comments from {', '.join(names)}:"
            lines += ["", *(as_comment(names[0], text) for text in (heading, *comments))]
        return "".join(f"{line}\n" for line in lines)

    @staticmethod
    def _read(folder: Path, name: str) -> str | None:
        path = folder / name
        try:
            return path.read_text("utf-8-sig") if path.is_file() else None
        except UnicodeDecodeError:
            raise SymqueueError(f"{path} is not in UTF-8: save it in that encoding.") from None

    def _fingerprints(self, name: str) -> list[Fingerprint]:
        return [x.fingerprints[name] for x in self._releases if name in x.fingerprints]

    def _is_unedited(self, name: str, stored: str, current: str) -> bool:
        if digest(stored) == digest(current):
            return not name.endswith(_DOCUMENTS)
        return any(x.digest == digest(stored) for x in self._fingerprints(name))

    def _updated(self, name: str, stored: str, current: str) -> str:
        """`stored`, with what has changed in the built-in template since it was copied."""
        edited, latest = _lines(stored), _lines(current)
        earlier = [_lines(text) for release in self._releases if (text := release.text(name))]
        if not earlier:
            return stored
        bases = [(likeness(lines, edited), lines) for lines in (latest, *earlier)]
        nearest, base = max(bases, key=lambda pair: (pair[0].kept, -pair[0].lost))
        is_written_anew = nearest.kept < nearest.lost
        if base is latest or is_written_anew:
            return stored

        def only_comments(lines: Lines) -> bool:
            return not separated(name, "\n".join(lines)).code

        try:
            return "\n".join(merged(base, edited, latest, only_comments)) + "\n"
        except ConflictError as conflict:
            # With no line that only the older text has, it may as well be a copy of the latest,
            # and then redoing the edit would be no cure.
            if nearest.kept == bases[0][0].kept:
                return stored
            raise SymqueueError(
                f"{self._folder / name}, line {conflict.line}: this edit is to lines that have "
                "changed in the built-in template since it was copied. Run `symqueue templates "
                f"NEW`, redo your edits in NEW/{name}, and put that file in place of this one."
            ) from None

    def _take_over_from_removed(self, includer: str) -> None:
        """Keep the comments added to templates that `includer` used, and refuse other edits."""
        refused = []
        for name in self._removed:
            fingerprints = [x for x in self._fingerprints(name) if includer in x.included_by]
            if not fingerprints or (stored := self._read(self._folder, name)) is None:
                continue
            parts = separated(name, stored)
            code = [short_hash(line) for line in parts.code.values()]
            agreed = [_common_start(code, x.code.split()) for x in fingerprints]
            if same := [x for x in fingerprints if x.code.split() == code]:
                released = {word for x in same for word in x.comments.split()}
                if added := tuple(x for x in parts.comments if short_hash(x) not in released):
                    self._carried.setdefault(added, []).append(name)
            else:
                line = [*parts.code, len(_lines(stored))][max(agreed)]
                refused.append(f"{self._folder / name} (line {line})")
        if refused:
            raise SymqueueError(
                f"the edits to {', '.join(refused)} cannot be carried over: {_SUCCESSOR}, and no "
                f"template holds it. Delete {'those files' if refused[1:] else 'that file'}, and "
                f"edit the generated output instead, or add code of your own to {includer}."
            )

    def _refusal_to_include(self, removed: str) -> SymqueueError:
        places = (
            f"{self._folder / name}, line {number},"
            for name, text in reversed(self._loaded.items())
            for number, line in enumerate(_lines(text), 1)
            if removed in line
        )
        includers = sorted({name for x in self._fingerprints(removed) for name in x.included_by})
        return SymqueueError(
            f"{next(places, f'a template in {self._folder}')} includes {removed}, which is no "
            f"longer a template: {_SUCCESSOR}. Run `symqueue templates NEW`, and bring it in as "
            f"{' or '.join(f'NEW/{name}' for name in includers)} does."
        )


def _common_start(first: list[str], second: list[str]) -> int:
    """How many items the lists have in common before they first differ."""
    return next((k for k, (x, y) in enumerate(zip_longest(first, second)) if x != y), len(first))
