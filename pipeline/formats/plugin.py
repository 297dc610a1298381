"""What the readers share: ObsPy's plugin interface, and traces that carry our `Header`.

A text format is two functions. `recognise(head)` sees the start of the text. `parse(text, name,
headonly)` returns traces for which `data * stats.calib` is in m/s².
"""

import os
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from obspy import Stream, Trace

from pipeline import limits
from pipeline.errors import InputError, naming, one_line
from pipeline.files import decode
from pipeline.records import Header, trace_stats
from pipeline.units import FloatArray

HEAD_CHARACTERS = 4000
_EPOCH = datetime(1970, 1, 1)
_LARGEST_M_S2 = 1e12
_DAMAGE = (ValueError, LookupError, ArithmeticError)

Parser = Callable[[str, str, bool], list[Trace]]


def make_trace(header: Header, dt_s: float, count: float, data_m_s2: FloatArray | None) -> Trace:
    """A trace of `count` samples; without data, one that holds the header alone."""
    limits.check_samples(count)
    limits.check_step(dt_s)
    stats = trace_stats(header, dt_s) | {"npts": int(count)}
    return Trace(np.empty(0) if data_m_s2 is None else data_m_s2, stats)


def refused_trace(cause: str) -> Trace:
    """Holds the place of a channel that cannot be used, so that its file's others still are."""
    return Trace(header={"refusal": cause})


def _cause(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    return f"its header is damaged or cut off ({one_line(error)})"


def each_channel(read: Callable[[Any], Trace], blocks: Sequence[Any]) -> list[Trace]:
    """A trace for each block of a file; a refused one for a block that is damaged."""
    traces = []
    for number, block in enumerate(blocks, 1):
        try:
            traces.append(read(block))
        except _DAMAGE as error:
            which = f"channel {number} of {len(blocks)}: " if len(blocks) > 1 else ""
            traces.append(refused_trace(which + _cause(error)))
    return traces


def check_finite(data_m_s2: FloatArray) -> None:
    if not np.abs(data_m_s2).max(initial=0) < _LARGEST_M_S2:
        index = np.argmin(np.abs(data_m_s2) < _LARGEST_M_S2)
        cause = "impossibly large" if np.isfinite(data_m_s2[index]) else "not a finite number"
        raise InputError(f"sample {index + 1} is {cause}; the file is damaged")


def _finite(trace: Trace) -> Trace:
    ends = np.array([trace.data.min(initial=0), trace.data.max(initial=0)])
    if not np.abs(ends * trace.stats.calib).max() < _LARGEST_M_S2:
        check_finite(trace.data * trace.stats.calib)
    return trace


def parse_checked(parse: Parser, text: str, name: str, headonly: bool) -> list[Trace]:
    """Run a parser so that any text ends in sound or refused traces, or in an `InputError`."""
    if len(text) > limits.FILE_LINES:
        limits.check_count(text.count("\n"), limits.FILE_LINES, "lines")
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            return each_channel(_finite, parse(text, name, headonly))
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(_cause(error)) from error


def epoch_s(
    year: float, month: float, day: float, hour: float = 0, minute: float = 0, second: float = 0
) -> float | None:
    """Seconds since 1970, or None for no such date. Two-digit years run from 1933 to 2032."""
    if 0 <= year < 100:
        year += 1900 if year >= 33 else 2000
    try:
        moment = datetime(int(year), int(month), int(day), int(hour), int(minute), tzinfo=UTC)
    except (ValueError, OverflowError):
        return None
    return moment.timestamp() + second if 0 <= second < 62 and 1900 < year < 2200 else None


def time_id(time_s: float | None) -> str:
    """A time to the minute, as an identifier; empty for one that is centuries off.

    >>> time_id(epoch_s(92, 6, 28, 15, 5, 30.5))
    '19920628T1505Z'
    """
    if time_s is None or not abs(time_s) < 1e10:
        return ""
    return f"{_EPOCH + timedelta(seconds=time_s):%Y%m%dT%H%MZ}"


def _contents(file: Any, size: int) -> bytes:
    if isinstance(file, str | os.PathLike):
        with open(file, "rb") as opened:
            return opened.read(size)
    data = file.read(size)
    return data.encode() if isinstance(data, str) else data


def obspy_hooks(
    recognise: Callable[[str], bool], parse: Parser
) -> tuple[Callable[[Any], bool], Callable[..., Stream]]:
    """A format's `isFormat` and `readFormat` entry points, for paths and open files alike."""

    def is_format(file: Any) -> bool:
        position = file.tell() if hasattr(file, "tell") else None
        try:
            return recognise(decode(_contents(file, 2 * HEAD_CHARACTERS)).lstrip())
        except (OSError, AttributeError):
            return False
        finally:
            if position is not None:
                file.seek(position)

    def read_format(file: Any, headonly: bool = False, **_: Any) -> Stream:
        name = Path(file).name if isinstance(file, str | os.PathLike) else "record"
        with naming(name):
            data = _contents(file, limits.RECORD_FILE_BYTES + 1)
            limits.check_size(len(data), limits.RECORD_FILE_BYTES)
            traces = parse_checked(parse, decode(data).lstrip(), name, headonly)
            if causes := [trace.stats.refusal for trace in traces if "refusal" in trace.stats]:
                raise InputError(causes[0])  # a stream has no way to name what it lacks
            return Stream(traces)

    return is_format, read_format
