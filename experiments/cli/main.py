"""The command's entry point: its commands, its messages and its exit codes."""

import errno
import gc
import logging
import os
import signal
import sqlite3
import sys
import threading
import warnings
from contextlib import suppress
from typing import Any

import typer
from typer.core import TyperGroup

from experiments.cli import campaigns, catalogue, clusters, lines, reporting, solving, tracking, verifying


class _StderrHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)  # a live display swaps sys.stderr


def _exit_code_and_message(error: Exception) -> tuple[int, str]:
    """Return the exit code and the message of an expected error. Raise any other error again."""
    from mmal_core.common.errors import InputError, RunError, error_notes

    if isinstance(error, InputError | RunError):
        message = "\n".join([str(error), *filter(None, error_notes(error))])
        message = message.replace("Traceback (most recent call last):", "The calls that led there:")  # not a crash
        return 2 if isinstance(error, InputError) else 1, message
    kept = "What was finished is kept: free some space, and run the same command again."
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        return (1, f"{place}the disk is full. {kept}") if full else (2, f"{place}{error.strerror or error}")
    if isinstance(error, sqlite3.OperationalError):
        return 1, f"the ledger cannot be used ({error}). Is its disk full, or that of the temporary files? {kept}"
    if type(error) is sqlite3.DatabaseError:
        return 2, f"the ledger is damaged ({error}). Restore it from a copy, or use another folder."
    raise error


class _Commands(TyperGroup):
    """A command group that logs to standard error, and turns errors into messages and exit codes."""

    def invoke(self, ctx: Any) -> Any:
        log, handler = logging.getLogger("mmal"), _StderrHandler()
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        try:
            return super().invoke(ctx)
        except BrokenPipeError:  # as after `| head`. Typer then ends quietly
            raise
        except Exception as error:
            code, message = _exit_code_and_message(error)
            print(f"Error: {message}", file=sys.stderr)
            raise typer.Exit(code) from error
        finally:
            log.removeHandler(handler)


app = typer.Typer(
    cls=_Commands,
    help="Sequence mixed-model assembly lines, and find out which algorithm does it best.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (solving.solve, solving.evaluate, lines.line, campaigns.init, campaigns.run, campaigns.study):
    app.command()(command)
app.command()(clusters.submit)
app.command()(clusters.status)
for command in (reporting.report, reporting.compare, reporting.archive):  # type: ignore[assignment]
    app.command()(command)
for command in (tracking.ui, tracking.sync, verifying.verify, catalogue.generate):  # type: ignore[assignment]
    app.command()(command)
app.command("list")(catalogue.list_catalogue)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"mmal {version('mmal')}")
        raise typer.Exit


@app.callback()
def _options(version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True)) -> None:
    """Typer needs a function to hang --version on."""


def _reserve_stdout() -> None:
    """Keep standard output for mmal, and send what compiled libraries such as HiGHS print to standard error."""
    sys.stdout.flush()
    stdout = os.fdopen(os.dup(1), "w", buffering=1, encoding=sys.stdout.encoding, errors="backslashreplace")
    with suppress(OSError):  # standard error may be closed
        os.dup2(2, 1)
    sys.stdout = stdout


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and the cores are the workers'
    gc.set_threshold(50_000)  # or a sixth of the time of importing the libraries goes into searching for cycles
    warnings.filterwarnings("ignore", module="urllib3")  # a compiling thread can undo the filter that requests adds
    logging.getLogger("mmal").propagate = False  # libraries give the root logger handlers of their own
    for number in (signal.SIGINT, signal.SIGTERM):  # a script's background job starts with SIGINT ignored
        signal.signal(number, signal.default_int_handler)
    _reserve_stdout()
    try:
        app(prog_name="mmal")
    except SystemExit as exit_request:
        if isinstance(exit_request.code, int) and threading.active_count() > 1:
            # A library call that was left behind may still run, and would abort an orderly exit.
            sys.stdout.flush()
            os._exit(exit_request.code)
        raise
