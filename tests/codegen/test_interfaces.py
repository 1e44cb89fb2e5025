"""The C and JavaScript evaluators, as their own languages' programs use them."""

import hashlib
import math
import re
import subprocess
from itertools import count
from pathlib import Path

import pytest
from oracles.doubles import STRICT
from oracles.tools import ROOT, needs_c, needs_node

from symqueue import Queue, UnstableError, read_arrivals

TSC = ROOT / "node_modules/typescript/bin/tsc"


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def in_c(cli, model, body):
    """Runs the statements, with the sanitizers."""
    cli(f"generate {model} --name q -o q.c")
    headers = "".join(f"#include <{x}.h>\n" for x in ("assert", "math", "stdlib", "string"))
    Path("main.c").write_text(f'{headers}#include "q.h"\nint main(void) {{\n{body}\n}}\n')
    checks = ["-O0", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    run(*STRICT, *checks, "main.c", "q.c", "-lm")
    run("env", "ASAN_OPTIONS=detect_leaks=0", "./a.out")


@needs_c
def test_c_learns_the_length_of_each_distribution(cli):
    # At a load of 1 on one server, every level is as likely as any other.
    body = """
    const double points[] = {2, 2, 1, 3,  2, 2, 1, 1,  2, 2, 3, 2,  2, 2, 1, 0.5,  2, 2, 1, 2};
    assert(q_states(1, 3) == 4 && q_states(1, 0.5) == 0 && q_states(1, 1e6 + 1) == 0);
    double *chances = malloc((4 + 2 + 3 + 3) * sizeof *chances);
    double *matrices = malloc((16 + 4 + 9 + 9) * sizeof *matrices);
    size_t failed;
    const int status = q_many(5, points, NULL, NULL, chances, matrices, &failed);
    assert(failed == 2 && strstr(q_message(status), "capacity N"));
    assert(fabs(chances[3] - 0.25) < 1e-14 && fabs(chances[5] - 0.5) < 1e-14);
    assert(fabs(matrices[19] - 0.5) < 1e-14);
    assert(isnan(chances[6]) && isnan(chances[11]) && isnan(matrices[20]) && isnan(matrices[37]));
    assert(q_distributions(2, 2, 1.5, 3, chances, NULL) == Q_BAD_c);
    assert(q_distributions(2, 2, 1, NAN, chances, NULL) == Q_BAD_N);
    """
    in_c(cli, "M/M/c/N", body)


@needs_c
def test_c_answers_about_the_wait_and_says_why_it_has_no_distribution(cli):
    body = """
    double x, chances[Q_STATES];
    const double point[] = {1, 2};
    assert(!q_wait_tail(1, 2, 3, &x) && fabs(x / (exp(-3) / 2) - 1) < 1e-13);
    assert(!q_served_within(1, 2, 3, &x) && fabs(x - (1 - exp(-3) / 2)) < 1e-14);
    assert(!q_sojourn_tail(1, 2, 3, &x) && fabs(x / exp(-3) - 1) < 1e-13);
    assert(!q_wait_quantile(1, 2, 0.99, &x) && fabs(x - log(50)) < 1e-12);
    assert(q_wait_tail(1, 2, -1, &x) == Q_BAD_TIME && isnan(x));
    assert(q_wait_quantile(1, 2, 1, &x) == Q_BAD_SHARE);
    assert(q_served_within(2, 2, 1, &x) == Q_UNSTABLE && isnan(x));
    const int status = q_many(1, point, NULL, chances, NULL, NULL, NULL);
    assert(status == Q_NO_DISTRIBUTIONS && strstr(q_message(status), "unlimited room"));
    """
    in_c(cli, "M/M/1", body)


@needs_c
def test_c_refuses_the_time_in_the_system_at_varying_speeds_whatever_the_symbols_names(cli):
    body = "double x; assert(q_sojourn_tail(1, 2, 3, 1, &x) == Q_NO_SOJOURN_TAIL && isnan(x));"
    in_c(cli, "M/M/2/4 --arrival-rate t --service-rate '[result, ask]'", body)


@needs_c
def test_the_example_finds_the_fewest_agents(cli):
    cli("generate M/M/c+M --name calls -o calls.c")
    run(*STRICT, "-O0", "-I.", ROOT / "examples/agents.c", "calls.c", "-lm")

    def level(agents):
        rates = {"arrival_rate": "200/h", "service_time": "3min", "patience": "2min"}
        return float(Queue(agents, None, "exponential", **rates).solve().served_within(20))

    agents = next(x for x in count(1) if level(x) >= 0.8)
    assert run("./a.out") == f"{agents} agents answer {level(agents):.4%} within 20 s.\n"


@needs_node
@pytest.mark.skipif(not TSC.exists(), reason="TypeScript is not installed")
def test_the_declarations_pass_strict_typescript_and_describe_the_module(cli):
    cli("generate M/M/c+M --gradient -o calls.mjs")
    cli("generate M/M/2/3 --arrival-rate 1 --service-rate '[1, 2]' --join 0.5 -o fixed.mjs")
    Path("main.mts").write_text("""
    import * as calls from "./calls.mjs";
    import * as fixed from "./fixed.mjs";
    const given: calls.Arguments = {lam: 1, mu: 2, theta: 0, c: 1};
    const found = calls.solve(given);
    const sent: calls.Numbers = structuredClone(found);
    const numbers: number[] = [sent.L, sent.time_average[1], found.wait_quantile(0.99),
        calls.gradient(given).lam.L, fixed.matrix().length, fixed.STATES,
        fixed.solve().balk_probability, fixed.solve().abandon_probability];
    try {
        // @ts-expect-error: c is missing
        calls.solve({lam: 1, mu: 2, theta: 0});
    } catch (error) {
        if (error instanceof calls.SymqueueError) console.log(...numbers);
    }
    """)
    run("node", TSC, "--strict", "--module", "nodenext", "--target", "es2022", "main.mts")
    # For the second queue, p is in proportion to 1, 1/2, 1/16 and 1/128.
    expected = [1, 0.25, math.log(50), 2, 4, 4, 100 / 201, 0]
    assert [*map(float, run("node", "main.mjs").split())] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", ["x.ts", "x.cpp", "x.rs", "x.R"])
def test_a_file_of_another_language_is_refused(cli, name):
    message = cli(f"generate M/M/14 -o {name}", status=2).stderr
    assert all(x in message for x in ("mpmath", "numpy", "javascript")) and not Path(name).exists()


@pytest.mark.parametrize("target", ["c", "javascript"])
def test_an_evaluator_has_only_what_its_model_can_reach(target):
    source = Queue.from_kendall("E2/M/3/6").source(target)
    code = re.sub(r"/\*.*?\*/", "", source, flags=re.S)
    for unreachable in ("> 32", "full_rejection", "widen", "> -1", "while (1)", "while (true)"):
        assert unreachable not in code
    assert re.findall(r"\(void\)\w+;", code) in ([], ["(void)memory;"])
    assert not re.search(r"\b(double|Index|int) ?\*?\n", code)
    assert "the paper" not in source.lower() and "El-Taha and Michaud" in source
    assert max(map(len, source.splitlines())) <= 100


@pytest.mark.parametrize("target", ["numpy", pytest.param("c", marks=needs_c)])
def test_the_class_of_an_error_does_not_depend_on_its_wording(cli, target):
    cli("templates mine")
    path = Path("mine/messages.j2")
    path.write_text(path.read_text().replace("grows without end", "overflows"))
    with pytest.raises(UnstableError, match="overflows"):
        Queue.from_kendall("M/M/1").compile(target, templates="mine").solve(lam=2, mu=1)


@pytest.mark.parametrize("target", ["mpmath", "numpy", "c", "javascript"])
def test_the_stamp_has_the_name_and_checksum_of_a_log(tmp_path, target):
    path = tmp_path / 'my """ log.csv'
    path.write_text("gap\n" + "".join(f"{(k * 37) % 101 + 1}\n" for k in range(60)))
    source = Queue(2, 4, read_arrivals(path, steady=False)).source(target)
    assert "--arrivals-file 'my ___ log.csv'" in source and str(tmp_path) not in source
    assert hashlib.sha256(path.read_bytes()).hexdigest() in source
