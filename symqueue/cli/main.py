"""The `symqueue` command."""

import gc
import os
import sys
import warnings
from contextlib import suppress
from typing import Any

import click

from symqueue.cli import (
    derivations,
    documents,
    formulas,
    generate,
    in_time,
    matrix,
    size,
    solve,
    sweep,
)
from symqueue.cli.progress import clear_progress, showing_progress
from symqueue.errors import SymqueueError, SymqueueWarning
from symqueue.keywords import at_prompt
from symqueue.version import __version__


class _Refusal(click.ClickException):
    exit_code = 2


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    clear_progress()
    with suppress(OSError):  # the result matters more
        click.echo(f"Warning: {message}", err=True)


def _drop_unwritten() -> None:
    """Discard what a stream cannot take, lest Python complain again as it exits."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _Group(click.Group):
    """Turns the library's errors and warnings into lines on standard error."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def main(self, *arguments: Any, **options: Any) -> Any:
        # Python has None for a stream that the shell has closed.
        sys.stdin = sys.stdin or open(os.devnull)  # noqa: SIM115
        sys.stderr = sys.stderr or open(os.devnull, "w")  # noqa: SIM115
        # Importing SymPy makes many objects and no garbage, so collecting often only costs time.
        gc.set_threshold(50_000)
        try:
            return super().main(*arguments, **options)
        except OSError as error:  # as when the help goes to a full disk
            with suppress(OSError):
                _Refusal(f"the system refused to read or write ({error}).").show()
            sys.exit(_Refusal.exit_code)
        finally:
            _drop_unwritten()

    def invoke(self, ctx: click.Context) -> Any:
        token = at_prompt.set(True)
        try:
            with warnings.catch_warnings(), showing_progress():
                warnings.simplefilter("default", SymqueueWarning)
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except SymqueueError as error:
            raise _Refusal(str(error)) from None
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(130)
        except BrokenPipeError:  # the reader has left, as `head` does
            ctx.exit(141)
        finally:
            at_prompt.reset(token)


@click.group(
    cls=_Group,
    commands=[
        matrix.matrix,
        formulas.formulas,
        derivations.derive,
        solve.solve,
        generate.generate,
        sweep.sweep,
        size.size,
        in_time.replay,
        in_time.transient,
        documents.plot,
        documents.report,
        generate.templates,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="symqueue")
def main() -> None:
    """The GI^X/M/c/N queue: closed forms, LaTeX, exact numbers and evaluators.

    Describe a queue in Kendall's notation (GI, M, D, E2 or H2, with ^X for batches), or by flags.

    \b
    Example:
      symqueue matrix GI/M/3/6 --format latex
      symqueue solve D/M/3/6 --arrival-rate 5 --service-rate 2
    """
