"""Writes what the package remembers of released templates. Run it after changing a template.

It reads `tests/releases/templates/VERSION.tar.gz`, one for each release, made by
`git archive -o tests/releases/templates/VERSION.tar.gz COMMIT templates`.
"""

import shutil
import tarfile
from functools import cache
from pathlib import Path

from symqueue.typeset.templating.releases import RELEASED, digest, index_text
from symqueue.typeset.templating.render import BUILT_IN

ARCHIVES = Path(__file__).parents[1] / "releases/templates"


@cache
def released_templates():
    """The text of every template, by its release and then by its name."""
    found = {}
    for path in sorted(ARCHIVES.glob("*.tar.gz")):
        with tarfile.open(path) as archive:
            found[path.name.removesuffix(".tar.gz")] = {
                member.name.removeprefix("templates/"): archive.extractfile(member).read().decode()
                for member in archive
                if member.isfile()
            }
    return found


@cache
def _index(version):
    return index_text(released_templates()[version])


def files_to_store(built_in):
    """Each release's hashes, and the text of its templates that differ from those in `built_in`."""
    files = {}
    for version, templates in released_templates().items():
        files[f"{version}.json"] = _index(version)
        for name, text in templates.items():
            current = built_in / name
            if current.is_file() and digest(current.read_text("utf-8")) != digest(text):
                files[f"{version}/{name}"] = text
    return files


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())
    return folder


if __name__ == "__main__":
    needed = files_to_store(BUILT_IN)
    shutil.rmtree(RELEASED, ignore_errors=True)
    write_files(RELEASED, needed)
    print(*(RELEASED / name for name in needed), sep="\n")
