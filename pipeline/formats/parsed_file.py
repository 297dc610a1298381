"""A file that is parsed once, and then hands out its traces a few at a time.

A file may hold many stations, and a batch works on one station's motion at a time. miniSEED is
therefore unpacked once, and only the traces that are asked for are converted from counts, by
their station's StationXML. ASDF is listed once, and only those traces are read at all.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from obspy import Trace

from pipeline.errors import InputError
from pipeline.formats import asdf, seed
from pipeline.formats.hints import Hints
from pipeline.formats.inventory_formats import is_full_seed
from pipeline.formats.plugin import is_refused
from pipeline.formats.registry import read_traces

_Picker = Callable[[Sequence[int], Sequence[bytes]], list[Trace]]


@dataclass(frozen=True)
class ParsedFile:
    count: int  # of its traces
    size_bytes: int  # of what is held in memory
    needs_station_xml: bool
    _pick: _Picker

    def traces(self, indices: Sequence[int], station_xml: Sequence[bytes]) -> list[Trace]:
        """The traces at these places, as `read_traces` gives them. One at least is not refused."""
        if max(indices) >= self.count:
            raise InputError("it holds fewer channels than when it was first read")
        traces = self._pick(indices, station_xml)
        if all(is_refused(trace) for trace in traces):
            raise InputError(traces[0].stats.refusal)
        return traces


def _size_bytes(traces: list[Trace]) -> int:
    return sum(trace.data.nbytes for trace in traces)


def _seed_file(data: bytes, units: str | None) -> ParsedFile:
    in_counts = seed.read(data, headonly=False)
    volume = [data] if is_full_seed(data) else []  # which is its own inventory

    def pick(indices: Sequence[int], station_xml: Sequence[bytes]) -> list[Trace]:
        inventories = [*volume, *station_xml]
        return [
            seed.converted_or_refused(in_counts[index], inventories, units, headonly=False)
            for index in indices
        ]

    size_bytes = _size_bytes(in_counts) + sum(map(len, volume))
    return ParsedFile(len(in_counts), size_bytes, True, pick)


def _asdf_file(data: bytes, units: str | None) -> ParsedFile:
    workspace = asdf.Workspace(data)

    def pick(indices: Sequence[int], _: Sequence[bytes]) -> list[Trace]:
        return workspace.traces(indices, units, headonly=False)

    return ParsedFile(len(workspace), len(data), False, pick)


def parse_file(data: bytes, name: str, hints: Hints) -> ParsedFile:
    """The file whose bytes are `data`, and whose headers `read_traces` has accepted."""
    is_our_export = hints.sidecar is not None and hints.sidecar.vouches_for(data)
    if seed.binary_format(data) and not is_our_export:
        return _seed_file(data, hints.units)
    if data.startswith(asdf.MAGIC):
        return _asdf_file(data, hints.units)
    traces = read_traces(data, name, hints)

    def pick(indices: Sequence[int], _: Sequence[bytes]) -> list[Trace]:
        return [traces[index] for index in indices]

    return ParsedFile(len(traces), _size_bytes(traces), False, pick)
