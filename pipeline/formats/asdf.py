"""ASDF, as gmprocess's workspaces hold it: each channel's raw trace, with its StationXML."""

import io
import re
import warnings
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import obspy
from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError, one_line
from pipeline.formats import seed
from pipeline.formats.plugin import refused_trace, time_id
from pipeline.records import Event

MAGIC = b"\x89HDF"
_RAW_TAG = re.compile(r"unprocessed|(^|_)raw", re.IGNORECASE)


def _members(group: Any) -> Iterator[tuple[str, Any]]:
    """Only what the file itself holds: HDF5 can also point to other files."""
    import h5py

    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink):
            member = group[name]
            if isinstance(member, h5py.Group) or not (member.external or member.is_virtual):
                yield name, member


def _bytes(dataset: Any) -> bytes:
    if dataset is None:
        return b""
    limits.check_size(dataset.nbytes, limits.RECORD_FILE_BYTES)
    return dataset[()].tobytes()


def _events(quakeml: bytes) -> dict[str, Event]:
    """By the last part of their ids."""
    if b"<event " not in quakeml or b"<!ENTITY" in quakeml:
        return {}
    found = {}
    with warnings.catch_warnings(action="ignore"):
        catalogue = obspy.read_events(io.BytesIO(quakeml), format="QUAKEML")
    for event in (each for each in catalogue if each.origins):
        origin = event.preferred_origin() or event.origins[0]
        size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
        found[str(event.resource_id).rpartition("/")[2]] = Event(
            time_id(origin.time.timestamp),
            origin.latitude,
            origin.longitude,
            origin.depth and origin.depth / 1000,
            size.mag if size else None,
            (size.magnitude_type or "") if size else "",
        )
    return found


def _event_id(dataset: Any) -> str:
    stated = dataset.attrs.get("event_id", "")
    return (stated.decode() if isinstance(stated, bytes) else str(stated)).rpartition("/")[2]


def _one_version(datasets: dict[str, Any]) -> dict[str, Any]:
    """Of each channel and earthquake, the traces with a raw tag; or else those with its first."""
    keys = {name: (name.split("__")[0], _event_id(own)) for name, own in datasets.items()}
    tags: dict[tuple[str, str], str] = {}
    for name in sorted(datasets, key=lambda name: not _RAW_TAG.search(name.split("__")[-1])):
        tags.setdefault(keys[name], name.split("__")[-1])
    return {name: own for name, own in datasets.items() if name.endswith(f"__{tags[keys[name]]}")}


def _trace(name: str, dataset: Any, xml: bytes, units: str | None, headonly: bool) -> Trace:
    limits.check_samples(dataset.size)
    stats: dict[str, Any] = dict(
        zip(
            ("network", "station", "location", "channel"),
            name.split("__")[0].split("."),
            strict=True,
        )
    )
    stats["starttime"] = obspy.UTCDateTime(ns=int(dataset.attrs["starttime"]))
    stats |= {"sampling_rate": float(dataset.attrs["sampling_rate"]), "npts": dataset.size}
    trace = Trace(header=stats) if headonly else Trace(dataset[()], stats)
    return seed.in_m_s2(trace, [xml], units, headonly)


def _traces(file: Any, units: str | None, wanted: Collection[int] | None) -> list[Trace]:
    top = dict(_members(file))
    if file.attrs.get("file_format") not in ("ASDF", b"ASDF") or "Waveforms" not in top:
        raise InputError("it is HDF5 but not ASDF; convert it to AT2 or plain columns")
    events, traces = _events(_bytes(top.get("QuakeML"))), list[Trace]()
    samples = 0
    for _, station in _members(top["Waveforms"]):
        datasets = dict(_members(station))
        description = datasets.pop("StationXML", None)
        for name, dataset in _one_version(datasets).items():
            limits.check_count(len(traces) + 1, limits.FILE_CHANNELS, "channels")
            whole = wanted is None or len(traces) in wanted
            limits.check_count(
                samples := samples + whole * dataset.size, limits.FILE_SAMPLES, "samples"
            )
            try:
                trace = _trace(
                    name, dataset, _bytes(description if whole else None), units, not whole
                )
            except InputError as error:
                traces.append(refused_trace(f"{name.split('__')[0]}: {error}"))
                continue
            only = next(iter(events.values())) if len(events) == 1 else Event()
            header = replace(trace.stats.shakespec, event=events.get(_event_id(dataset), only))
            state = "raw" if _RAW_TAG.search(name.split("__")[-1]) else header.correction
            trace.stats.shakespec = replace(header, format="ASDF", correction=state)
            traces.append(trace)
    return traces


def parse(data: bytes, units: str | None, wanted: Collection[int] | None) -> list[Trace]:
    """Only the traces at the places that are `wanted` get their samples; all, if that is None."""
    import h5py

    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            return _traces(file, units, wanted)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"not valid ASDF; it may be cut off ({one_line(error)})") from error
