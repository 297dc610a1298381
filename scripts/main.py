"""The entry point: the commands, and the one place where failures become messages."""

import io
import logging
import os
import re
import sys
import warnings
from typing import Annotated, Any

import typer

from pipeline.errors import InputError, ShakespecWarning, one_line
from pipeline.version import VERSION

from .commands import (
    demo,
    design,
    evaluate,
    evolve,
    export,
    models,
    predict,
    process,
    runs,
    simulate,
    spectra,
    target,
    train,
)
from .console.groups import with_groups
from .console.help import with_topics
from .console.terminal import say

COMMANDS = (
    demo.demo,
    spectra.spectra,
    process.process,
    train.train,
    evolve.evolve,
    predict.predict,
    evaluate.evaluate,
    target.target,
    design.design,
    export.export,
    models.models,
    runs.runs,
    simulate.simulate,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in COMMANDS:
    _summary = str(_command.__doc__).splitlines()[0]  # given whole, it is wrapped and not cut
    app.command(_command.__name__, cls=with_topics(_command), short_help=_summary)(
        with_groups(_command)
    )


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"shakespec {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Accelerograms to response spectra, ground-motion models and scaled design suites.

    \b
    Example:
      shakespec spectra downloads/ -o spectra.csv
    """


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    say(f"warning: {message}")


def _quieten_libraries() -> None:
    warnings.simplefilter("ignore")
    warnings.simplefilter("default", ShakespecWarning)
    warnings.showwarning = _show_warning
    logging.disable(logging.CRITICAL)


def _is_out_of_memory(error: Exception) -> bool:
    """Torch says so in a RuntimeError, and a library that cannot be loaded in an ImportError."""
    said = re.search(
        "allocate memory|out of memory|bad_alloc|failed to map segment", str(error), re.I
    )
    return isinstance(error, MemoryError) or bool(said)


def main() -> None:
    # The matrices are small: BLAS threads only slow the start and fight the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Arrow's own allocator reserves a gigabyte of addresses, which counts against `ulimit -v`.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    debug = bool(os.environ.get("SHAKESPEC_DEBUG"))
    if not debug:
        _quieten_libraries()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A pipe gets UTF-8, as a file does, whatever the code page.
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="replace")
    try:
        try:
            app(prog_name="shakespec")
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except Exception as error:
        if debug:
            raise
        if isinstance(error, InputError):
            say(f"error: {error}")
        elif _is_out_of_memory(error):
            say("error: out of memory; use fewer rows, periods or --jobs, or a machine with more")
        elif isinstance(error, OSError):
            say(f"error: {error.filename or 'output'}: {one_line(error)}")
        else:
            cause = f"{type(error).__name__}: {one_line(error)}"
            say(f"error: unexpected {cause} (set SHAKESPEC_DEBUG=1 for the traceback)")
        sys.exit(2)
