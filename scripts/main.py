"""The entry point: the commands, and the one place where failures become messages."""

import io
import logging
import os
import re
import sys
import warnings
from typing import Annotated

import typer

from pipeline.errors import InputError, ShakespecWarning, one_line
from pipeline.version import VERSION

from .commands import (
    demo,
    design,
    earthquake,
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
    view,
)
from .console.groups import with_groups
from .console.help import with_topics
from .console.terminal import say

COMMANDS = (
    demo.demo,
    spectra.spectra,
    view.view,
    process.process,
    earthquake.earthquake,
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

_FAILED = 2
# A shell reports a program that a signal ended as 128 plus the signal's number.
_INTERRUPTED = 130
_PIPE_CLOSED = 141

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in COMMANDS:
    # A summary that is given to Typer is wrapped; one that it takes for itself is cut short.
    _summary = str(_command.__doc__).splitlines()[0]
    _register = app.command(_command.__name__, cls=with_topics(_command), short_help=_summary)
    _register(with_groups(_command))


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


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    say(f"warning: {message}")


def _quieten_libraries() -> None:
    warnings.simplefilter("ignore")
    warnings.simplefilter("default", ShakespecWarning)
    warnings.showwarning = _show_warning
    logging.disable(logging.CRITICAL)


def _is_out_of_memory(error: Exception) -> bool:
    """Torch says so in a RuntimeError, and a library that cannot be loaded in an ImportError."""
    if isinstance(error, MemoryError):
        return True
    phrases = "allocate memory|out of memory|bad_alloc|failed to map segment"
    return re.search(phrases, str(error), re.IGNORECASE) is not None


def _explanation(error: Exception) -> str:
    """The one line that the user reads in place of a traceback."""
    if isinstance(error, InputError):
        return str(error)
    if _is_out_of_memory(error):
        return "out of memory; use fewer rows, periods or --jobs, or a machine with more"
    if isinstance(error, OSError):
        return f"{error.filename or 'output'}: {one_line(error)}"
    cause = f"{type(error).__name__}: {one_line(error)}"
    return f"unexpected {cause} (set SHAKESPEC_DEBUG=1 for the traceback)"


def _set_output_encoding() -> None:
    """A pipe gets UTF-8, as a file does, whatever the code page. A terminal keeps its encoding."""
    if not isinstance(sys.stdout, io.TextIOWrapper):
        return
    if sys.stdout.isatty():
        sys.stdout.reconfigure(errors="replace")
    else:
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")


def main() -> None:
    """Run the command that `sys.argv` names, and exit with its status."""
    # The matrices are small: BLAS threads only slow the start and fight the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Arrow's own allocator reserves a gigabyte of addresses, which counts against `ulimit -v`.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    debug = bool(os.environ.get("SHAKESPEC_DEBUG"))
    if not debug:
        _quieten_libraries()
    _set_output_encoding()
    try:
        try:
            app(prog_name="shakespec")
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except BrokenPipeError:
        # Python flushes standard output once more as it exits, which must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(_PIPE_CLOSED)
    except Exception as error:
        if debug:
            raise
        say(f"error: {_explanation(error)}")
        sys.exit(_FAILED)
