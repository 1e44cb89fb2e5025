"""The Jinja environment."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any

import jinja2
from jinja2.sandbox import SandboxedEnvironment

from symqueue.errors import SymqueueError
from symqueue.version import __version__

_PACKAGE = Path(__file__).resolve().parent.parent
#: A wheel has the templates inside the package; a checkout has them beside it.
BUILT_IN = next(x for x in (_PACKAGE / "templates", _PACKAGE.parent / "templates") if x.is_dir())


@lru_cache(maxsize=8)
def _environment(folders: tuple[Path, ...]) -> jinja2.Environment:
    environment = SandboxedEnvironment(
        loader=jinja2.FileSystemLoader(folders, encoding="utf-8-sig"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["braced"] = lambda text: f"{{{text}}}"
    environment.globals["version"] = __version__
    return environment


def render(name: str, templates: str | os.PathLike[str] | None, /, **context: Any) -> str:
    """Fill in the template `name`, taking it from the user's `templates` folder if it is there."""
    if templates is None:
        return _environment((BUILT_IN,)).get_template(name).render(context)
    folder = Path(templates).resolve()
    if not any((folder / x.relative_to(BUILT_IN)).is_file() for x in BUILT_IN.rglob("*.j2")):
        raise SymqueueError(
            f"{templates} holds no template of a known name, such as {name}: "
            "start from a copy made by `symqueue templates FOLDER`."
        )
    try:
        return _environment((folder, BUILT_IN)).get_template(name).render(context)
    except jinja2.TemplateSyntaxError as error:
        cause = f"{error.name}, line {error.lineno}: {error.message}"
    except Exception as error:  # a template can fail in any way that an expression can
        cause = str(error)
    raise SymqueueError(f"a template in {templates} failed ({cause}): correct or remove it.")
