"""What the readers share: ObsPy's plugin interface, and traces that carry our `Header`.

A text format is two functions. `recognise(head)` sees the start of the text. `parse(text, name,
headonly)` returns traces for which `data * stats.calib` is in m/s².
"""

import os
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import IO, TypeVar

import numpy as np
from obspy import Stream, Trace

from pipeline import limits
from pipeline.errors import InputError, naming, one_line
from pipeline.files import decode
from pipeline.records import Header, trace_stats
from pipeline.units import FloatArray

HEAD_CHARACTERS = 4000  # a format is recognised by this much of a file's start
GAL_M_S2 = 0.01
_LARGEST_M_S2 = 1e12  # a larger sample can only come from damage
# What a parser raises when a line is missing or a number is garbled. Any other exception, such as
# a `NameError`, is a mistake in the parser, and is not caught.
_DAMAGE = (ValueError, LookupError, ArithmeticError)

_EPOCH = datetime(1970, 1, 1)
_FIRST_TWO_DIGIT_YEAR = 33  # the first strong-motion records are of 1933
_FARTHEST_TIME_S = 1e10  # about three centuries from 1970

Parser = Callable[[str, str, bool], list[Trace]]
File = str | os.PathLike[str] | IO[bytes] | IO[str]
Block = TypeVar("Block")


def make_trace(header: Header, dt_s: float, count: float, data_m_s2: FloatArray | None) -> Trace:
    """A trace of `count` samples at steps of `dt_s`. Without data, it holds the header alone."""
    limits.check_samples(count)
    limits.check_step(dt_s)
    stats = trace_stats(header, dt_s) | {"npts": int(count)}
    if data_m_s2 is None:
        return Trace(np.empty(0), stats)
    return Trace(data_m_s2, stats)


def refused_trace(cause: str) -> Trace:
    """Hold the place of a channel that cannot be used, so that the file's other channels can be."""
    return Trace(header={"refusal": cause})


def is_refused(trace: Trace) -> bool:
    return "refusal" in trace.stats


def _cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    return f"its header is damaged or cut off ({one_line(error)})"


def read_blocks(read: Callable[[Block], Trace], blocks: Sequence[Block]) -> list[Trace]:
    """Read a trace from every block of a file. A damaged block gives a refused trace."""
    traces = []
    for number, block in enumerate(blocks, 1):
        try:
            traces.append(read(block))
        except _DAMAGE as error:
            cause = _cause(error)
            if len(blocks) > 1:
                cause = f"channel {number} of {len(blocks)}: {cause}"
            traces.append(refused_trace(cause))
    return traces


def check_finite(data_m_s2: FloatArray) -> None:
    """Refuse samples that are NaN, infinite or impossibly large, and name the first of them."""
    if np.abs(data_m_s2).max(initial=0) < _LARGEST_M_S2:
        return
    first_bad = np.argmin(np.abs(data_m_s2) < _LARGEST_M_S2)
    if np.isfinite(data_m_s2[first_bad]):
        raise InputError(f"sample {first_bad + 1} is impossibly large; the file is damaged")
    raise InputError(f"sample {first_bad + 1} is not a finite number; the file is damaged")


def _finite_trace(trace: Trace) -> Trace:
    # Looking at the extremes first spares a sound trace from being copied.
    extremes = np.array([trace.data.min(initial=0), trace.data.max(initial=0)])
    if not np.abs(extremes * trace.stats.calib).max() < _LARGEST_M_S2:
        check_finite(trace.data * trace.stats.calib)
    return trace


def parse_checked(parse: Parser, text: str, name: str, headonly: bool) -> list[Trace]:
    """Run a parser so that any text ends in sound or refused traces, or in an `InputError`."""
    if len(text) > limits.FILE_LINES:
        limits.check_count(text.count("\n"), limits.FILE_LINES, "lines")
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            return read_blocks(_finite_trace, parse(text, name, headonly))
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(_cause(error)) from error


def epoch_s(
    year: float, month: float, day: float, hour: float = 0, minute: float = 0, second: float = 0
) -> float | None:
    """Seconds since 1970, or None for no such date. Two-digit years run from 1933 to 2032."""
    if 0 <= year < _FIRST_TWO_DIGIT_YEAR:
        year += 2000
    elif 0 <= year < 100:
        year += 1900
    try:
        moment = datetime(int(year), int(month), int(day), int(hour), int(minute), tzinfo=UTC)
    except (ValueError, OverflowError):
        return None
    is_plausible = 1900 < year < 2200 and 0 <= second < 62  # a minute may have leap seconds
    if not is_plausible:
        return None
    return moment.timestamp() + second


def time_id(time_s: float | None) -> str:
    """A time to the minute, as an identifier; empty for one that is centuries off.

    >>> time_id(epoch_s(92, 6, 28, 15, 5, 30.5))
    '19920628T1505Z'
    """
    if time_s is None or not abs(time_s) < _FARTHEST_TIME_S:
        return ""
    return f"{_EPOCH + timedelta(seconds=time_s):%Y%m%dT%H%MZ}"


def _first_bytes(file: File, size: int) -> bytes:
    if isinstance(file, str | os.PathLike):
        with open(file, "rb") as opened:
            return opened.read(size)
    contents = file.read(size)
    if isinstance(contents, str):
        return contents.encode()
    return contents


def _peek(file: File, size: int) -> bytes:
    """Read a file's first bytes, and leave an open file where it was."""
    if isinstance(file, str | os.PathLike) or not hasattr(file, "tell"):
        return _first_bytes(file, size)
    position = file.tell()
    try:
        return _first_bytes(file, size)
    finally:
        file.seek(position)


def obspy_hooks(
    recognise: Callable[[str], bool], parse: Parser
) -> tuple[Callable[[File], bool], Callable[..., Stream]]:
    """A format's `isFormat` and `readFormat` entry points, for paths and open files alike."""

    def is_format(file: File) -> bool:
        try:
            head = _peek(file, 2 * HEAD_CHARACTERS)
        except (OSError, AttributeError):  # it cannot be opened, or is no file at all
            return False
        return recognise(decode(head).lstrip())

    def read_format(file: File, headonly: bool = False, **_: object) -> Stream:
        name = "record"
        if isinstance(file, str | os.PathLike):
            name = Path(file).name
        with naming(name):
            data = _first_bytes(file, limits.RECORD_FILE_BYTES + 1)
            limits.check_size(len(data), limits.RECORD_FILE_BYTES)
            traces = parse_checked(parse, decode(data).lstrip(), name, headonly)
            for trace in traces:
                if is_refused(trace):
                    # A stream has no way to name a channel that it lacks.
                    raise InputError(trace.stats.refusal)
            return Stream(traces)

    return is_format, read_format
