"""A file's bytes through one of ObsPy's readers, within the limits."""

import io
import threading
import warnings
from codecs import BOM_UTF8
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from obspy import Stream, Trace

from pipeline import limits
from pipeline.errors import InputError, is_our_own_error, one_line
from pipeline.formats import kinemetrics
from pipeline.formats.obspy_formats import FORMATS, MSEED, SAC, ObspyFormat

# A miniSEED record has 128 bytes at least, and 65,535 samples at most.
_SURELY_WITHIN_LIMITS_BYTES = 128 * (limits.FILE_SAMPLES // 65_535)
_DROPPING_REPEATS = ("GCF", "REFTEK130")  # their readers leave out blocks that stand twice
_ONE_READER = threading.Lock()  # the EVT reader keeps a file's header in its class


@cache
def _obspy_plugin(obspy_name: str, function: str) -> Callable[..., Any]:
    """ObsPy's plugin for a format. `obspy.read` looks it up anew for every file, in 2 ms."""
    plugins = distribution("obspy").entry_points
    (plugin,) = plugins.select(group=f"obspy.plugin.waveform.{obspy_name}", name=function)
    return plugin.load()


@contextmanager
def _on_disk(data: bytes) -> Iterator[str]:
    """The path of a temporary copy, since several of ObsPy's readers take nothing else."""
    with TemporaryDirectory(prefix="shakespec-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "waveform")
        path.write_bytes(data)
        yield str(path)


def _obspy_agrees(data: bytes, obspy_format: ObspyFormat) -> bool:
    try:
        with _on_disk(obspy_format.prepare(data)) as path, warnings.catch_warnings(action="ignore"):
            return bool(_obspy_plugin(obspy_format.obspy_name, "isFormat")(path))
    except Exception as error:
        if is_our_own_error(error):
            raise
        return False


def format_of(data: bytes) -> ObspyFormat | None:
    if data.startswith(b"Origin Time"):
        return None  # K-NET, whose archives are large enough for these tests to cost 2% of a run
    for obspy_format in FORMATS:
        if not obspy_format.recognise(data):
            continue
        if not obspy_format.has_weak_mark or _obspy_agrees(data, obspy_format):
            return obspy_format
    return None


def _check_limits(stream: Stream) -> int:
    """The number of samples that the traces' headers state."""
    limits.check_count(len(stream), limits.FILE_CHANNELS, "channels or pieces of them")
    sample_count = sum(trace.stats.npts for trace in stream)
    limits.check_count(sample_count, limits.FILE_SAMPLES, "samples")
    return sample_count


def _read_in_memory(data: bytes, obspy_format: ObspyFormat, headonly: bool) -> list[Trace]:
    """Read the headers first, so that a file past the limits is never unpacked."""
    reader = _obspy_plugin(obspy_format.obspy_name, "readFormat")
    if headonly or len(data) > _SURELY_WITHIN_LIMITS_BYTES:
        stream = reader(io.BytesIO(data), headonly=True)
        _check_limits(stream)
    if not headonly:
        stream = reader(io.BytesIO(data))
    return list(stream)


def _name_channel(trace: Trace, number: int, obspy_format: ObspyFormat) -> None:
    stats = trace.stats
    stats["_format"] = obspy_format.obspy_name
    if "gcf" in stats:  # it states only the component, before which ObsPy puts HH
        stats.channel = stats.channel[-1]
    if not stats.channel.strip():
        stats.channel = f"trace {number}"


def _read_from_disk(data: bytes, obspy_format: ObspyFormat) -> list[Trace]:
    """The samples are always read, since some readers join pieces only when they have them."""
    reader = _obspy_plugin(obspy_format.obspy_name, "readFormat")
    with _on_disk(obspy_format.prepare(data.removeprefix(BOM_UTF8))) as path, _ONE_READER:
        promised = 0
        if obspy_format.reads_headers_alone:
            promised = _check_limits(reader(path, headonly=True))
        stream = reader(path)
    _check_limits(stream)
    held = sum(len(trace.data) for trace in stream)
    if held < promised and obspy_format.obspy_name not in _DROPPING_REPEATS:
        raise InputError(
            f"its headers promise {promised} samples and it holds {held}; download it again"
        )
    for number, trace in enumerate(stream, 1):
        trace.stats.npts = len(trace.data)
        _name_channel(trace, number, obspy_format)
    return kinemetrics.with_axes(stream)


def _ends_inside_record(data: bytes, traces: list[Trace]) -> bool:
    record_bytes = min(trace.stats.mseed.record_length for trace in traces)
    return len(data) % record_bytes != 0


def read(data: bytes, obspy_format: ObspyFormat, headonly: bool) -> list[Trace]:
    """ObsPy's traces of a file's bytes, in the units that they have there."""
    try:
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            if obspy_format in (MSEED, SAC):
                traces = _read_in_memory(data, obspy_format, headonly)
            else:
                traces = _read_from_disk(data, obspy_format)
        if not traces:
            raise ValueError("it holds no trace")
    except InputError:
        raise
    except Exception as error:
        if is_our_own_error(error):
            raise
        raise InputError(f"not valid {obspy_format.obspy_name} ({one_line(error)})") from error
    is_cut_off = obspy_format is MSEED and _ends_inside_record(data, traces)
    is_damaged = any("integrity" in str(doubt.message).lower() for doubt in doubts)
    if is_cut_off or is_damaged:
        raise InputError("it is cut off or damaged inside a miniSEED record; download it again")
    return traces
