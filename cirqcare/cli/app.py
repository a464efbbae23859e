"""The `cirqcare` command. Commands import what they need when they run, so that help is quick."""

import atexit
import contextlib
import gc
import io
import logging
import sys
import warnings
from collections.abc import Sequence
from importlib import metadata
from typing import Annotated, TextIO

import typer

from cirqcare.cli.energy import demo, energy
from cirqcare.cli.estimate import estimate
from cirqcare.cli.export import export
from cirqcare.cli.solve import solve
from cirqcare.cli.sweep import model, sweep
from cirqcare.cli.verify import verify
from cirqcare.errors import CirqcareError, IgnoredOptionWarning
from cirqcare.progress import logger

REFUSED = 2

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(demo)
app.command()(energy)
app.command()(solve)
app.command()(estimate)
app.command()(export)
app.command()(verify)
app.command()(sweep)
app.command()(model)
for _entry in metadata.entry_points(group="cirqcare.commands"):
    try:
        app.command(_entry.name)(_entry.load())
    except ImportError as _error:
        logger.warning("The command %s is left out: %s", _entry.name, _error)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(metadata.version("cirqcare"))
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    """Quantum circuits for algebraic Riccati equations and m-RPA correlation energies."""


class _Log(logging.Handler):
    """Looks up standard error at each message, since progress bars put their own in its place."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr)


def _progress() -> contextlib.AbstractContextManager[None]:
    if not sys.stderr.isatty():
        return contextlib.nullcontext()
    from cirqcare.cli.bars import shown

    return shown()


def _show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: TextIO | None = None,
    line: str | None = None,
) -> None:
    print(f"cirqcare: warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    """Runs one command and exits. Progress and refusals go to standard error."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    handler, level = _Log(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    # The garbage collector would spend half a second on Cirq and PySCF as they are imported,
    # and longer still when Python exits.
    atexit.register(gc.freeze)
    pace = gc.get_threshold()
    gc.set_threshold(50_000)
    try:
        with warnings.catch_warnings(), _progress():
            warnings.simplefilter("always", IgnoredOptionWarning)
            warnings.showwarning = _show_warning
            app(args=arguments, prog_name="cirqcare")
    except CirqcareError as refusal:
        print(f"cirqcare: {refusal}", file=sys.stderr)
        sys.exit(REFUSED)
    except MemoryError:
        print("cirqcare: Out of memory. Try a lower rank or a smaller problem.", file=sys.stderr)
        sys.exit(REFUSED)
    finally:
        gc.set_threshold(*pace)
        logger.removeHandler(handler)
        logger.setLevel(level)
