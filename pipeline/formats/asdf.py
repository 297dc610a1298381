"""ASDF, as gmprocess's workspaces hold it: each channel's raw trace, with its StationXML.

Every member's kind is checked before it is used. A file that is laid out wrongly then raises
`ValueError`, and not an `AttributeError` or `TypeError` that would pass for a mistake of ours.
"""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
import obspy
from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError, is_our_own_error, one_line
from pipeline.formats import seed
from pipeline.formats.plugin import refused_trace, time_id
from pipeline.records import Event

if TYPE_CHECKING:
    from h5py import Dataset, Group
    from obspy.core.event import Event as QuakeMLEvent

MAGIC = b"\x89HDF"
_RAW_TAG = re.compile(r"unprocessed|(^|_)raw", re.IGNORECASE)
_SEED_CODES = ("network", "station", "location", "channel")


@dataclass(frozen=True)
class _Waveform:
    """One data set of samples. Its name is `NET.STA.LOC.CHA__start__end__tag`."""

    name: str
    dataset: Dataset

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):  # h5py gives the bytes of a name that is not UTF-8
            raise ValueError(f"the name {self.name!r} is not text")
        _check_array(self.dataset)

    def number(self, attribute: str) -> float:
        stated = np.asarray(self.dataset.attrs[attribute])
        if stated.size != 1 or stated.dtype.kind not in "iufSU":
            raise ValueError(f"the {attribute} of {self.seed_id} is not a number")
        return stated.item()

    @property
    def seed_id(self) -> str:
        return self.name.split("__")[0]

    @property
    def tag(self) -> str:
        return self.name.split("__")[-1]

    @property
    def is_raw(self) -> bool:
        return bool(_RAW_TAG.search(self.tag))

    @property
    def event_id(self) -> str:
        resource_id = self.dataset.attrs.get("event_id", "")
        if isinstance(resource_id, bytes):
            resource_id = resource_id.decode()
        return _short_id(resource_id)


def _short_id(resource_id: object) -> str:
    """The last part of a QuakeML resource's id."""
    return str(resource_id).rpartition("/")[2]


def _members(group: Group) -> Iterator[tuple[str, Group | Dataset]]:
    """The members that the file itself holds. HDF5 can also point to other files."""
    import h5py

    if not isinstance(group, h5py.Group):
        raise ValueError(f"{group.name} is not a group")
    for name in group:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        member = group[name]
        if isinstance(member, h5py.Datatype):
            raise ValueError(f"{member.name} is neither a group nor a data set")
        if isinstance(member, h5py.Group) or not (member.external or member.is_virtual):
            yield name, member


def _check_array(member: Group | Dataset) -> None:
    import h5py

    if not isinstance(member, h5py.Dataset) or member.shape is None:
        raise ValueError(f"{member.name} is not an array")


def _document(dataset: Dataset | None) -> bytes:
    """The XML document that a data set holds; empty if there is no such data set."""
    if dataset is None:
        return b""
    _check_array(dataset)
    limits.check_size(dataset.nbytes, limits.RECORD_FILE_BYTES)
    contents = dataset[()]
    if not isinstance(contents, np.ndarray | np.generic):
        raise ValueError(f"{dataset.name} is not an array")
    return contents.tobytes()


def _event(quake: QuakeMLEvent) -> Event:
    origin = quake.preferred_origin() or quake.origins[0]
    if origin.time is None:
        raise ValueError("an origin in its QuakeML has no time")
    event = Event(time_id(origin.time.timestamp), origin.latitude, origin.longitude)
    if origin.depth is not None:
        event = replace(event, depth_km=origin.depth / 1000)
    magnitude = quake.preferred_magnitude()
    if not magnitude and quake.magnitudes:
        magnitude = quake.magnitudes[0]
    if not magnitude:
        return event
    return replace(event, magnitude=magnitude.mag, magnitude_type=magnitude.magnitude_type or "")


def _events(quakeml: bytes) -> dict[str, Event]:
    """The earthquakes that have an origin, by their short ids."""
    if b"<event " not in quakeml or b"<!ENTITY" in quakeml:
        return {}
    with warnings.catch_warnings(action="ignore"):
        catalogue = obspy.read_events(io.BytesIO(quakeml), format="QUAKEML")
    return {_short_id(quake.resource_id): _event(quake) for quake in catalogue if quake.origins}


def _event_of(waveform: _Waveform, events: dict[str, Event]) -> Event:
    """The earthquake that a waveform names, or else the file's only earthquake."""
    if len(events) == 1:
        (only_event,) = events.values()
        return only_event
    return events.get(waveform.event_id, Event())


def _one_version(waveforms: list[_Waveform]) -> list[_Waveform]:
    """For each channel and earthquake, keep one tag: a raw one if there is one, else the first."""
    raw_first = sorted(waveforms, key=lambda waveform: not waveform.is_raw)
    chosen_tags: dict[tuple[str, str], str] = {}
    for waveform in raw_first:
        chosen_tags.setdefault((waveform.seed_id, waveform.event_id), waveform.tag)
    return [
        waveform
        for waveform in waveforms
        if waveform.name.endswith(f"__{chosen_tags[waveform.seed_id, waveform.event_id]}")
    ]


def _waveforms(stations: Group) -> Iterator[tuple[_Waveform, Dataset | None]]:
    """The waveforms that are to be read, each with its station's StationXML."""
    for _, station in _members(stations):
        datasets = dict(_members(station))
        station_xml = datasets.pop("StationXML", None)
        waveforms = [_Waveform(name, dataset) for name, dataset in datasets.items()]
        for waveform in _one_version(waveforms):
            yield waveform, station_xml


def _trace(
    waveform: _Waveform, station_xml: Dataset | None, units: str | None, headonly: bool
) -> Trace:
    dataset = waveform.dataset
    limits.check_samples(dataset.size)
    codes = dict(zip(_SEED_CODES, waveform.seed_id.split("."), strict=True))
    stats = {
        **codes,
        "starttime": obspy.UTCDateTime(ns=int(waveform.number("starttime"))),
        "sampling_rate": float(waveform.number("sampling_rate")),
        "npts": dataset.size,
    }
    if headonly:
        return seed.in_m_s2(Trace(header=stats), [], units, headonly)
    return seed.in_m_s2(Trace(dataset[()], stats), [_document(station_xml)], units, headonly)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if is_our_own_error(error):
            raise
        raise InputError(f"not valid ASDF; it may be cut off ({one_line(error)})") from error


class Workspace:
    """An ASDF file's bytes, with its waveforms listed. Their samples are read when asked for."""

    def __init__(self, data: bytes) -> None:
        import h5py

        with _refusing_damage():
            file = h5py.File(io.BytesIO(data), "r")  # it closes with the last of its data sets
            sections = dict(_members(file))
            is_asdf = file.attrs.get("file_format") in ("ASDF", b"ASDF")
            if not is_asdf or "Waveforms" not in sections:
                raise InputError("it is HDF5 but not ASDF; convert it to AT2 or plain columns")
            self._events = _events(_document(sections.get("QuakeML")))
            listing = _waveforms(sections["Waveforms"])
            self._waveforms = list(islice(listing, limits.FILE_CHANNELS + 1))
        limits.check_count(len(self._waveforms), limits.FILE_CHANNELS, "channels")

    def __len__(self) -> int:
        return len(self._waveforms)

    def _trace(self, index: int, units: str | None, headonly: bool) -> Trace:
        waveform, station_xml = self._waveforms[index]
        try:
            trace = _trace(waveform, station_xml, units, headonly)
        except InputError as error:
            return refused_trace(f"{waveform.seed_id}: {error}")
        event = _event_of(waveform, self._events)
        header = replace(trace.stats.shakespec, format="ASDF", event=event)
        if waveform.is_raw:
            header = replace(header, correction="raw")
        trace.stats.shakespec = header
        return trace

    def traces(self, indices: Sequence[int], units: str | None, headonly: bool) -> list[Trace]:
        """The traces at these places. `units` is that of samples that are no counts."""
        with _refusing_damage():
            if not headonly:
                sample_count = sum(self._waveforms[index][0].dataset.size for index in indices)
                limits.check_count(sample_count, limits.FILE_SAMPLES, "samples")
            return [self._trace(index, units, headonly) for index in indices]


def parse(data: bytes, units: str | None, headonly: bool) -> list[Trace]:
    """All traces of the file whose bytes are `data`."""
    workspace = Workspace(data)
    return workspace.traces(range(len(workspace)), units, headonly)
