"""The C target: its source, its header, and building it into a module."""

import ctypes
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path
from types import ModuleType
from typing import Any

from symqueue.codegen.common import command_for, load_python
from symqueue.codegen.doubles.context import QUESTIONS, double_context
from symqueue.codegen.doubles.model import DoubleModel, double_model
from symqueue.codegen.doubles.printer import FUNCTIONS
from symqueue.codegen.doubles.program import program_for
from symqueue.codegen.ir.differentiation import twin
from symqueue.codegen.parameters import arguments_of
from symqueue.codegen.targets.c.printer import CPrinter
from symqueue.codegen.targets.numpy.target import numpy_bundle
from symqueue.errors import SymqueueError
from symqueue.model.description import Model
from symqueue.specialise.unrolling import CLASS_NAME
from symqueue.typeset.templating.render import render

DEFAULT_NAME = "queue"
_EXPORTED: tuple[str, ...] = ("measures", "message", "solve", "distributions", "matrix", "many")
_EXPORTED += ("gradient", "many_gradients", "states", *QUESTIONS)
#: Keywords of C and C++, lower-case macros, and the names that share a scope with the parameters.
_WORDS = """
    alignas alignof and asm auto bitand bitor bool break case catch char class compl complex const
    constexpr continue default delete do double else enum errno explicit export extern false float
    for friend goto i386 if imaginary inline int isfinite linux long math_errhandling mutable
    namespace new noexcept not nullptr operator or private protected public register restrict return
    short signed size_t sizeof static stderr stdin stdout struct switch template this throw true try
    typedef typeid typename typeof union unix unsigned using virtual void volatile while xor
    I Model Work gradient list_sizes sum_tails matrix measures model parameter
    pre_arrival status time_average work ask check_share check_time is_size
"""


def _context(model: Model, doubles: DoubleModel, name: str, gradient: bool) -> dict[str, Any]:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", str(name)):
        raise SymqueueError(
            f"{name!r} cannot be a prefix in C: use up to 40 letters, digits and underscores, "
            "starting with a letter."
        )
    names = (x.name for x in arguments_of(model))
    # A longer name in capitals may be some header's macro.
    risky = (x for x in names if re.fullmatch(r"[A-Z][A-Z0-9_]{2,}", x) or x.startswith(f"{name}_"))
    reserved = {*_WORDS.split(), *FUNCTIONS, *risky}
    command = command_for(model, "c", "--name", name, gradient=gradient)
    context = double_context(model, doubles, command, "", reserved)
    return context | {"name": name, "gradient": gradient}


def c_source(
    model: Model, name: str = DEFAULT_NAME, templates: Any = None, gradient: bool = False
) -> str:
    """C99 that needs only libm. It repeats its header, so that it compiles on its own."""
    doubles = double_model(model, numpy_bundle(), gradient)
    return _source(model, doubles, _context(model, doubles, name, gradient), templates)


def _source(model: Model, doubles: DoubleModel, context: dict[str, Any], templates: Any) -> str:
    name, gradient = context["name"], context["gradient"]
    program = program_for(model, doubles, gradient)
    point = doubles.classes[-1]
    entries = {x: f"{point}_{x}" for x in ("measures", "transitions", "distributions")}
    entries["slopes"] = twin(entries["measures"])
    printer = CPrinter(program, [f"{name}_{x}" for x in _EXPORTED])
    return render(
        "c/source.c.j2",
        templates,
        algorithms=printer.source(),
        primitives=printer.primitives,
        point=point,
        record=model.admission.measures.__name__,
        numbers=(2 * doubles.numbers + 512) * (3 if gradient else 1),
        entries={key: printer.name(x) for key, x in entries.items()},
        small=CLASS_NAME in doubles.classes and not model.letters,
        **context,
    )


def c_header(
    model: Model, name: str = DEFAULT_NAME, templates: Any = None, gradient: bool = False
) -> str:
    """The declarations that go with `c_source`."""
    doubles = double_model(model, numpy_bundle(), gradient)
    return render("c/header.h.j2", templates, **_context(model, doubles, name, gradient))


def _compiler() -> list[str]:
    given = os.environ.get("CC", "")
    # A backslash parts the folders of a Windows path, unless it is before a space or a quote.
    kept = re.sub(r"""'[^']*'|\\(?![ "'])""", lambda x: x[0] * (1 + (x[0] == "\\")), given)
    try:
        chosen = [given] if shutil.which(given) else shlex.split(kept)
    except ValueError:
        raise SymqueueError("CC has a quotation mark that is not closed: correct it.") from None
    for command in [chosen] if chosen else [["cc"], ["gcc"], ["clang"]]:
        if program := shutil.which(command[0]):
            # It runs in another folder. A level of optimisation in CC stands.
            level = [] if any(x.startswith("-O") for x in command) else ["-O3"]
            return [os.path.abspath(program), *command[1:], *level]
    missing = (
        f"the C compiler {chosen[0]} (from CC)" if chosen else "a C compiler (cc, gcc or clang)"
    )
    raise SymqueueError(
        f"{missing} is not on the PATH: install one (on Debian, apt install gcc), set CC, "
        "or use the numpy target."
    )


def _built(source: str) -> ctypes.CDLL:
    command = [*_compiler(), "-std=c99", "-shared", "-fPIC", "queue.c", "-o", "queue.so", "-lm"]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        Path(folder, "queue.c").write_text(source, encoding="utf-8")
        try:
            run = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
            if run.returncode:
                lines = run.stderr.splitlines() or [f"status {run.returncode}"]
                raise OSError(next((x for x in lines if "error" in x), lines[0]))
            return ctypes.CDLL(str(Path(folder, "queue.so")))
        except OSError as error:
            raise SymqueueError(
                f"the C compiler failed ({error}): set CC to one that builds shared C99 libraries."
            ) from None


def load_c(
    model: Model, name: str = DEFAULT_NAME, templates: Any = None, gradient: bool = False
) -> ModuleType:
    """The C source, built with the user's compiler, behind the NumPy target's interface."""
    doubles = double_model(model, numpy_bundle(), gradient)
    context = _context(model, doubles, name, gradient)
    library = _built(_source(model, doubles, context, templates))
    module = load_python(
        doubles.bundle.rendered(
            lambda sections, _: render("c/wrapper.py.j2", templates, sections=sections, **context)
        )
    )
    module._attach(library)
    return module
