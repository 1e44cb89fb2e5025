"""Folders that an earlier release's `symqueue templates` wrote."""

import ctypes
import os
import re
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest
from oracles.independent import assert_digits, continuous_chain
from oracles.released_templates import files_to_store, released_templates, write_files

from symqueue import Queue, SymqueueError, report
from symqueue.typeset.templating import render as rendering
from symqueue.typeset.templating.releases import RELEASED
from symqueue.typeset.templating.render import BUILT_IN, render

FIRST = released_templates()["0.1.0"]
ALGORITHMS = [
    f"{folder}/{part}.{suffix}.j2"
    for folder, suffix in (("c", "c"), ("numpy", "py"))
    for part in ("finite", "mixture", "model", "phases", "transitions", "unlimited")
]
DESK = Queue.from_kendall("E2/M/3/6")
DESK_L = continuous_chain([1, 0], [[-10, 10], [0, -10]], 3, 6, 2)["L"]
needs_c = pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler is installed")
TARGETS = ["mpmath", "numpy", pytest.param("c", marks=needs_c)]
C_FUNCTION = "int answer(void)\n{\n    return 42;\n}\n\n"
PYTHON_FUNCTION = "def answer():\n    return 42\n\n\n"


@pytest.fixture
def folder(tmp_path):
    """What release 0.1.0 wrote."""
    return write_files(tmp_path / "mine", FIRST)


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


def insert(path, new, before=""):
    edit(path, before, new + before)


def comment(name, text):
    return f"# {text}\n" if name.endswith(".py.j2") else f"/* {text} */\n"


@cache
def built_in_source(target):
    return DESK.source(target)


def assert_solves(evaluator):
    assert_digits(evaluator.solve(lam=5, mu=2).L, DESK_L, 10)


# What the package remembers


def test_the_released_text_of_every_changed_template_is_stored():
    cure = "run `make released-templates`, and commit what it writes"
    for name, text in files_to_store(BUILT_IN).items():
        path = RELEASED / name
        assert path.is_file(), f"users' edited copies of {name} could not be merged: {cure}"
        assert path.read_text("utf-8") == text, f"{name} is out of date: {cure}"
    for path in RELEASED.rglob("*.j2"):
        name = Path(*path.relative_to(RELEASED).parts[1:])
        assert (BUILT_IN / name).is_file(), f"{name} has been removed, but its text is kept: {cure}"


def test_a_removed_template_was_included_by_one_that_is_left():
    """Edits to it are looked for when that one is loaded, so otherwise they would go unseen."""
    for templates in released_templates().values():
        left = "".join(text for name, text in templates.items() if (BUILT_IN / name).is_file())
        assert [x for x in templates if not (BUILT_IN / x).is_file() and f'"{x}"' not in left] == []


def test_what_is_remembered_is_not_in_a_users_folder(cli):
    cli("templates mine")
    assert not list(Path("mine").rglob("0.1.0*"))


# The real templates


def test_an_unedited_folder_gives_what_the_built_in_templates_give(folder):
    for name, text in FIRST.items():
        ending = "\r\n" if name.startswith(("latex", "markdown", "text")) else " \r\n"
        (folder / name).write_bytes(text.replace("\n", ending).encode("utf-8-sig"))
    for target in ("mpmath", "numpy", "c"):
        assert DESK.source(target, templates=folder) == built_in_source(target)
    for format in ("latex", "markdown", "text"):
        assert DESK.render(format, templates=folder) == DESK.render(format)


def test_an_edit_to_every_template_of_the_second_release_is_merged(tmp_path):
    second = released_templates()["0.2.0"]
    mine = write_files(tmp_path, {name: "{# Ours. #}\n" + x for name, x in second.items()})
    any_size, numbers = Queue.from_kendall("M/M/c/N"), Queue(1, 2, "exponential", 5, 2)
    for target in ("mpmath", "numpy", "c", "javascript"):
        assert any_size.source(target, templates=mine) == any_size.source(target)
    formulas = any_size.formulas()
    assert formulas.render("python", templates=mine) == formulas.render("python")
    for format in ("html", "latex"):
        assert report(numbers, format=format, templates=mine) == report(numbers, format=format)


@pytest.mark.parametrize("format", ["latex", "markdown", "text"])
def test_edits_to_every_document_template_show(folder, format):
    names = [name for name in FIRST if name.startswith(format)]
    for name in names:
        insert(folder / name, f"<{name}>\n")
    queue = Queue(1, 1, "exponential", 5, 2)
    text = "".join(
        result.render(format, templates=folder) for result in (queue, queue.derive(), queue.solve())
    )
    assert [name for name in names if f"<{name}>" not in text and "picture" not in name] == []


def test_white_space_added_to_a_document_template_is_an_edit(folder):
    edit(folder / "markdown/heading.md.j2", "\n", "  \n")
    assert re.search(r"^#.*  $", DESK.derive(0, 1).markdown(templates=folder), re.M)


def test_each_edit_is_seen_at_once(tmp_path):
    path = write_files(tmp_path, {"text/heading.txt.j2": ""}) / "text/heading.txt.j2"
    for word in ("one", "two", "one"):
        path.write_text(word)
        os.utime(path, (0, 0))
        assert render("text/heading.txt.j2", tmp_path) == word


@pytest.mark.parametrize("target", TARGETS)
def test_a_licence_at_the_top_of_every_template_is_kept(folder, target):
    names = [name for name in FIRST if name.startswith(("c/", "numpy/", "mpmath/"))]
    for name in names:
        insert(folder / name, comment(name, f"Licence of {name}"))
    source = DESK.source(target, templates=folder)
    unused = ("mixture", "unlimited", "wrapper")
    for name in names:
        if name.startswith(f"{target}/") and not any(part in name for part in unused):
            assert f"Licence of {name}" in source
    assert_solves(DESK.compile(target, templates=folder))


@pytest.mark.parametrize(
    ("target", "name", "before"),
    [
        ("mpmath", "mpmath/module.py.j2", "def solve("),
        ("numpy", "numpy/interface.py.j2", "def solve("),
        ("numpy", "numpy/module.py.j2", '{% include "numpy/model.py.j2" %}'),
        ("numpy", "numpy/module.py.j2", '{% include "numpy/transitions.py.j2" %}'),
        ("numpy", "numpy/module.py.j2", "def _blockwise("),
        ("numpy", "numpy/module.py.j2", "def _matrices("),
        pytest.param("c", "c/wrapper.py.j2", "def _run(", marks=needs_c),
        pytest.param("c", "numpy/interface.py.j2", "class Solution(", marks=needs_c),
    ],
)
def test_an_added_python_function_can_be_called(folder, target, name, before):
    insert(folder / name, PYTHON_FUNCTION, before)
    evaluator = DESK.compile(target, templates=folder)
    assert evaluator.answer() == 42
    assert_solves(evaluator)


@needs_c
@pytest.mark.parametrize(
    "before",
    [
        '{% include "c/model.c.j2" %}',
        '{% include "c/transitions.c.j2" %}',
        "static void fill_nan(",
        "int {{ name }}_many(",
        "const char *{{ name }}_message(",
    ],
)
def test_an_added_c_function_can_be_called(folder, cli, before):
    insert(folder / "c/source.c.j2", C_FUNCTION, before)
    insert(folder / "c/declarations.h.j2", "int answer(void);\n", "/* A status in words")
    cli("generate E2/M/3/6 --templates mine -o desk.c")
    assert "int answer(void);" in Path("desk.h").read_text()
    subprocess.run(["cc", "-shared", "-fPIC", "desk.c", "-o", "desk.so", "-lm"], check=True)
    library, result = ctypes.CDLL(str(Path("desk.so").resolve())), (ctypes.c_double * 8)()
    assert library.answer() == 42
    assert library.queue_solve(ctypes.c_double(5), ctypes.c_double(2), result) == 0
    assert_digits(result[0], DESK_L, 10)


@pytest.mark.parametrize("target", TARGETS[1:])
def test_changed_messages_are_raised(folder, target):
    edit(folder / "messages.j2", "give a positive, finite number", "ask Ada")
    edit(folder / "numpy/interface.py.j2", "give a number or an array of them", "ask Grace")
    evaluator = DESK.compile(target, templates=folder)
    for value, message in ((-1, "ask Ada"), ("five", "ask Grace")):
        with pytest.raises(SymqueueError, match=message):
            evaluator.solve(lam=value, mu=2)


@pytest.mark.parametrize("name", ["c/source.c.j2", "numpy/module.py.j2"])
def test_a_lone_edited_file_can_include_another_that_describes_the_queue(tmp_path, name):
    facts = "{{ servers }} {{ states }} {{ finite }} {{ single }} {{ full_rejection }} "
    facts += "{{ parameters[0].keyword }} {{ measures[0] }} {{ service_rate }} {{ subject }}"
    files = {name: FIRST[name] + '{% include "facts.j2" %}\n', "facts.j2": comment(name, facts)}
    source = DESK.source(name.split("/")[0], templates=write_files(tmp_path, files))
    assert "3 7 True True False lam L mu E2/M/3/6" in source


def test_a_failure_names_the_users_file(folder):
    insert(folder / "numpy/interface.py.j2", "{{ missing }}\n")
    with pytest.raises(SymqueueError, match=r"numpy/interface\.py\.j2: 'missing' is undefined"):
        DESK.source("numpy", templates=folder)
    (folder / "c/stamp.j2").write_bytes("/* © */".encode("latin-1"))
    with pytest.raises(SymqueueError, match=r"stamp\.j2 is not in UTF-8"):
        DESK.header(templates=folder)


# A made-up later release, so that every case arises whatever the real templates are

LATER_CHANGES = {
    "c/source.c.j2": [
        (r'\{% include "c/model.*?unlimited.c.j2" %\}\n', "{{ mathematics }}\n"),
        (r"static void fill_nan.*?\n\}\n\n", ""),
        (r"#include <stdlib.h>\n", "#include <stdlib.h>\n#include <string.h>\n"),
        (r"    free\(work\);", "    release(work);"),
    ],
    "numpy/module.py.j2": [
        (
            r'\{% include "numpy/model.*?unlimited.py.j2" %\}\n',
            "def _later():\n    first = 1\n\n\n    return first\n",
        )
    ],
    "c/stamp.j2": [(r"C99; link with -lm.*?\n", "C11.\n * Link with -lm.\n")],
    "text/heading.txt.j2": [(r"\Z", "(later)\n")],
}
SOURCE = "c/source.c.j2"


@pytest.fixture
def later(tmp_path, monkeypatch):
    """Makes the built-in templates those of a release that has changed some and removed others."""
    templates = {name: text for name, text in FIRST.items() if name not in ALGORITHMS}
    for name, changes in LATER_CHANGES.items():
        for pattern, new in changes:
            templates[name], count = re.subn(pattern, new, templates[name], flags=re.S)
            assert count == 1
    built_in = write_files(tmp_path / "later", templates)
    stored = write_files(tmp_path / "released", files_to_store(built_in))
    monkeypatch.setattr(rendering, "BUILT_IN", built_in)
    monkeypatch.setattr(rendering, "RELEASED", stored)
    return built_in


def rendered(name, folder):
    context = {"subject": "a queue", "command": [], "parameters": [], "requirements": []}
    context |= {"name": "desk", "measures": ["L"], "mathematics": "/* Mathematics. */"}
    context |= {"servers": 3, "top": 6, "states": 7, "block": 1, "batch": {"largest": 1}}
    part = {"text": "Title", "level": 1}
    return render(name, folder, finite=True, phases=True, part=part, **context)


def test_unedited_copies_give_way_to_the_later_templates(later, folder):
    for name in (*LATER_CHANGES, "c/wrapper.py.j2"):
        assert rendered(name, folder) == rendered(name, None)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("", "/* Licence. */\n", r"\A/\* Licence"),
        ("all is well.", "fine.", r'return "fine\."'),
        ("    free(work);\n", "    before();\n    free(work);\n", r"before\(\);\n +release"),
        ("    free(work);\n", "    free(work);\n    after();\n", r"release\(work\);\n +after"),
        ("    if (failed)\n", "    if (failed != NULL)\n", r"release\(work\);\n.*!= NULL"),
        ("    free(work);", "    release(work);", r"\}\n    release\(work\);\n    if"),
        ("<stdlib.h>\n", "<stdlib.h>\n#include <time.h>\n", r"string.h>\n#include <time.h>"),
        ("        values[i] = NAN;", "        // Note.\n        values[i] = NAN;", "// Note"),
        ("#define TINY 1e-305\n", "", r"\};\n\n/\* Mathematics"),
        ('{% include "c/tr', C_FUNCTION + '{% include "c/tr', r"Mathematics. \*/\s+int answer"),
        ("NAN;\n}\n\n", "NAN;\n}\n\n" + C_FUNCTION, r"Mathematics. \*/\s+int answer[^}]+\}\n\nint"),
    ],
)
def test_an_edit_is_merged_with_later_changes(later, folder, old, new, expected):
    edit(folder / SOURCE, old, new)
    source = rendered(SOURCE, folder)
    assert re.search(expected, source)
    assert source.count("release(work)") == source.count("Mathematics") == 1


def test_a_function_is_not_put_inside_a_later_one(later, folder):
    name = "numpy/module.py.j2"
    for before in re.findall(r"^(?:\{% include .*|def _(?:block|meas|matr).*)", FIRST[name], re.M):
        write_files(folder, {name: FIRST[name].replace(before, PYTHON_FUNCTION + before)})
        module = {"_Model": object, "__name__": __name__}
        exec(rendered(name, folder), module)
        assert (module["answer"](), module["_later"]()) == (42, 1)


def test_an_edit_is_merged_with_lines_that_were_only_added(later, folder):
    insert(folder / "text/heading.txt.j2", "Mine\n")
    assert rendered("text/heading.txt.j2", folder) == "Mine\nTitle\n=====\n(later)\n"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("    free(work);", "    my_free(work);"),
        ("        values[i] = NAN;", "        count++,\n        values[i] = NAN;"),
        ('{% include "c/transitions.c.j2" %}', '{% include "c/my_transitions.c.j2" %}'),
    ],
)
def test_a_conflict_is_refused_by_file_and_line(later, folder, old, new):
    edit(folder / SOURCE, old, new)
    line = FIRST[SOURCE].splitlines().index(old) + 1
    with pytest.raises(SymqueueError, match=rf"source\.c\.j2, line {line}: .*symqueue templates"):
        rendered(SOURCE, folder)
    assert rendered("c/header.h.j2", folder) and rendered("numpy/module.py.j2", folder)


def test_an_edit_that_is_redone_in_a_later_copy_is_taken_as_it_is(later, folder):
    for name, old in ((SOURCE, "release(work);"), ("c/stamp.j2", "C11.\n * Link with -lm.")):
        shutil.copy(later / name, folder / name)
        edit(folder / name, old, "mine();")
        assert "mine();" in rendered(name, folder)
        assert old not in rendered(name, folder)


def test_a_template_written_anew_is_taken_as_it_is(later, folder):
    write_files(folder, {"c/stamp.j2": "/* Ours. */\n"})
    assert rendered("c/header.h.j2", folder).startswith("/* Ours. */\n\n#ifndef")


def test_a_syntax_error_has_its_line_in_the_users_file(later, folder):
    write_files(folder, {SOURCE: FIRST[SOURCE] + "{% if %}\n"})
    with pytest.raises(SymqueueError, match=f"line {len(FIRST[SOURCE].splitlines()) + 1}:"):
        rendered(SOURCE, folder)


def test_comments_added_to_removed_templates_are_carried_over(later, folder):
    for name in ALGORITHMS:
        insert(folder / name, "{# Private. #}\n" + comment(name, "Licence for {{ name }}") + "\n")
    edit(folder / "c/model.c.j2", "} Model;", "} Model; // It's checked.")
    edit(folder / "c/model.c.j2", "The queue at one point.", "One point,\n * {{ NAME }}.")
    edit(folder / "numpy/model.py.j2", "= _points", "= _points  # Ada's.")
    edit(folder / "numpy/model.py.j2", "The queue at a block", "Our queue\n    at a block")
    for name, added in (
        (SOURCE, ["// It's checked.", "/* One point,\n * DESK. */"]),
        ("numpy/module.py.j2", ["# Ada's.", "Our queue\n# at a block"]),
    ):
        plain, source = rendered(name, None), rendered(name, folder)
        assert source.startswith(plain)
        assert all(text in source for text in added)
        # Once for the five files that have the same comments, and once for the model.
        assert source.count("Licence for desk") == 2
        assert "Private" not in source and "Larger batches" not in source


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("c/model.c.j2", "        beyond -= term;", "        beyond -= 2 * term;"),
        ("c/model.c.j2", "{% if phases %}", "#define MINE\n{% if phases %}"),
        ("c/model.c.j2", "} Model;", "/* {% set top = 1 %} */ } Model;"),
        ("numpy/model.py.j2", "        self.points = _points", "    self.points = _points"),
        ("numpy/model.py.j2", "        self.points = _points", '        self.points = "# 1"'),
    ],
)
def test_other_edits_to_a_removed_template_stop_only_its_target(later, tmp_path, name, old, new):
    folder = write_files(tmp_path / "mine", {name: FIRST[name].replace(old, new, 1)})
    line = FIRST[name].splitlines().index(old) + 1
    for root in (SOURCE, "numpy/module.py.j2", "c/wrapper.py.j2", "text/heading.txt.j2"):
        if root in (SOURCE, "numpy/module.py.j2") and root.split("/")[0] == name.split("/")[0]:
            message = rf"{name} \(line {line}\).*symqueue/algorithms/.*Delete"
            with pytest.raises(SymqueueError, match=message):
                rendered(root, folder)
        else:
            assert rendered(root, folder) == rendered(root, None)


@pytest.mark.parametrize("text", ["", "/* Nothing. */\n", FIRST["c/finite.c.j2"] + "int more;\n"])
def test_a_removed_template_that_was_emptied_or_extended_is_refused(later, folder, text):
    write_files(folder, {"c/finite.c.j2": text})
    with pytest.raises(SymqueueError, match=r"c/finite\.c\.j2"):
        rendered(SOURCE, folder)


@pytest.mark.parametrize("includer", [SOURCE, "c/extra.j2"])
def test_including_a_removed_template_is_refused(later, folder, includer):
    files = {SOURCE: FIRST[SOURCE] + '{% include "c/extra.j2" %}\n'}
    files[includer] = '/* Ours. */\n{% include "c/model.c.j2" ignore missing %}\n'
    message = rf"{includer}, line 2, includes c/model\.c\.j2.*symqueue/algorithms/"
    with pytest.raises(SymqueueError, match=message):
        rendered(SOURCE, write_files(folder, files))


# The templates that held the mathematics in release 0.1.0


@pytest.mark.parametrize("name", ALGORITHMS)
def test_an_edit_to_the_old_mathematics_is_refused_by_name(folder, cli, name):
    insert(folder / name, "edited = 1\n")
    refused = name.split("/")[0]
    error = cli(f"generate E2/M/3/6 --target {refused} --templates mine", status=2).stderr
    assert name in error and "symqueue/algorithms/" in error
    for target in {"mpmath", "numpy", "c"} - {refused}:
        assert DESK.source(target, templates=folder) == built_in_source(target)
    assert DESK.latex(templates=folder) == DESK.latex()


@pytest.mark.parametrize("name", [SOURCE, "numpy/module.py.j2"])
def test_a_file_of_ones_own_cannot_include_the_old_mathematics(folder, name):
    target = name.split("/")[0]
    removed = next(x for x in ALGORITHMS if x.startswith(target))
    write_files(folder, {name: f'{{% include "{removed}" %}}\n'})
    with pytest.raises(SymqueueError, match=f"{name}, line 1, includes {removed}"):
        DESK.source(target, templates=folder)
