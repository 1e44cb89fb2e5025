"""The Jinja environment."""

import atexit
import os
import shutil
import tempfile
import traceback
import zipfile
from functools import cache, lru_cache
from pathlib import Path
from types import CodeType
from typing import Any

import jinja2
from jinja2.sandbox import SandboxedEnvironment

from symqueue.errors import SymqueueError
from symqueue.typeset.templating.code_lines import folded
from symqueue.typeset.templating.loader import StoredTemplates
from symqueue.typeset.templating.releases import RELEASED, releases
from symqueue.version import __version__


@cache
def _on_disk(folder: Path) -> Path:
    """One of the package's folders, or a copy of it if the package is in a zip file."""
    archive = next((x for x in folder.parents if x.is_file()), None)
    if archive is None:
        return folder
    inside, copy = folder.relative_to(archive), tempfile.mkdtemp()
    atexit.register(shutil.rmtree, copy, ignore_errors=True)
    with zipfile.ZipFile(archive) as packed:
        packed.extractall(copy, [x for x in packed.namelist() if Path(x).is_relative_to(inside)])
    return copy / inside


def _built_in() -> Path:
    """A wheel has the templates inside the package; a checkout has them beside it."""
    package = Path(__file__).resolve().parents[2]
    for folder in map(_on_disk, (package / "templates", package.parent / "templates")):
        if folder.is_dir():
            return folder
    raise SymqueueError(f"the templates are missing from {package}: install symqueue with pip.")


BUILT_IN = _built_in()


def _environment(loader: jinja2.BaseLoader | None) -> jinja2.Environment:
    environment = SandboxedEnvironment(
        loader=loader,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["braced"] = lambda text: f"{{{text}}}"
    environment.filters["folded"] = lambda line: "\n".join(folded(line))
    environment.globals["version"] = __version__
    return environment


@cache
def _built_in_environment(folder: Path) -> jinja2.Environment:
    return _environment(jinja2.FileSystemLoader(folder))


@lru_cache(maxsize=256)
def _compiled(source: str, name: str, filename: str) -> CodeType:
    return _environment(None).compile(source, name, filename)


class _CompiledOnce(StoredTemplates):
    """Reads the user's files at every rendering, but compiles only text that is new."""

    def load(self, environment: Any, name: str, globals: Any = None) -> Any:
        source, filename, _ = self.get_source(environment, name)
        code = _compiled(source, name, filename)
        return environment.template_class.from_code(environment, code, globals or {})


def render(name: str, templates: str | os.PathLike[str] | None, /, **context: Any) -> str:
    """Fill in the template `name`, with the edits in the user's `templates` folder."""
    if templates is None:
        return _built_in_environment(BUILT_IN).get_template(name).render(context)
    folder = Path(templates)
    loader = _CompiledOnce(folder, BUILT_IN, releases(_on_disk(RELEASED)))
    if not any((folder / known).is_file() for known in loader.known_names):
        raise SymqueueError(
            f"{templates} holds no template of a known name, such as {name}: "
            "start from a copy made by `symqueue templates FOLDER`."
        )
    environment = _environment(loader)
    try:
        output = environment.get_template(name).make_module(context)
        # Carried comments may use what the template has set, as they could when it included them.
        comments = environment.from_string(loader.carried_comments())
        return str(output) + comments.render(context | vars(output))
    except SymqueueError:
        raise
    except jinja2.TemplateSyntaxError as error:
        cause = f"{error.name}, line {error.lineno}: {error.message}"
    except Exception as error:  # a template can fail in any way that an expression can
        files = [Path(frame.filename) for frame in traceback.extract_tb(error.__traceback__)]
        own = [x for x in files if x.is_relative_to(folder) and x.suffix == ".j2"]
        cause = f"{own[-1].relative_to(folder).as_posix()}: {error}" if own else str(error)
    raise SymqueueError(f"a template in {templates} failed ({cause}): correct or remove it.")
