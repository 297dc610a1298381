"""A corrected channel as files: CSV, AT2, miniSEED, or as OpenSees or CSI's programs take it."""

import hashlib
import io
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np
from obspy import Trace, UTCDateTime

from pipeline.batch.exports.number_lines import lines_of, scientific_lines
from pipeline.batch.exports.seed_codes import SeedCodes
from pipeline.files import Namer, safe_name
from pipeline.formats import sidecar
from pipeline.formats.export_marks import first_line
from pipeline.labels import direction
from pipeline.measures.intensity import velocity_and_displacement
from pipeline.records import Channel, Header, Record
from pipeline.units import G_M_S2, FloatArray

# A channel's files after the endings of their names, the acceleration first. They are made one at
# a time, so that a caller who wants the acceleration alone pays for no integration.
Files = Iterator[tuple[str, bytes]]

FORMATS = ("csv", "at2", "mseed", "opensees", "csi")
ACCELERATION_ENDINGS = (".csv", ".AT2", ".acc.mseed", ".acc.txt", ".csi.txt")


def _series(channel: Channel) -> Iterator[FloatArray]:
    """Acceleration in g, velocity in cm/s and displacement in cm."""
    yield channel.acceleration_m_s2 / G_M_S2
    velocity_m_s, displacement_m = velocity_and_displacement(channel)
    yield 100 * velocity_m_s
    yield 100 * displacement_m


def _times_s(channel: Channel) -> FloatArray:
    return np.arange(len(channel.acceleration_m_s2)) * channel.dt_s


def _csv(channel: Channel) -> Files:
    table = np.column_stack([_times_s(channel), *_series(channel)])
    body = lines_of(table.ravel(), "%.10g,", per_line=4).replace(b",\n", b"\n")
    yield ".csv", b"time_s,acceleration_g,velocity_cm_s,displacement_cm\n" + body


def _at2_field(text: str, longest: int) -> str:
    """Readers find the step and the unit by searching for words, so no name may hold those."""
    return re.sub(r"(?i)[,=\s]+|npts|units?", " ", text).strip()[:longest]


def _at2_title(header: Header) -> str:
    """PEER's second line: the earthquake, its date, the station and the direction."""
    earthquake = header.event.id
    date_in_name = re.search(r"\s(\d+/\d+/\d+)", earthquake)
    if date_in_name:
        date = date_in_name[1]
        earthquake = earthquake.replace(date_in_name[0], "")
    elif header.start_s:
        date = UTCDateTime(header.start_s).strftime("%m/%d/%Y")
    else:
        date = "0/0/0"
    station = _at2_field(f"{header.site.station} {header.site.location}", 200)
    label = header.label
    label_says_vertical, _ = direction(label)
    if header.vertical and not label_says_vertical:  # such as HN1, which its inventory calls so
        label = "UP"
    return f"{_at2_field(earthquake, 200)}, {date}, {station}, {_at2_field(label, 40)}"


def _at2(channel: Channel) -> Files:
    header = channel.header
    corner = f". FILTER POINTS: HP={header.low_hz:g} Hz" if header.low_hz else ""
    quantities = {
        ".AT2": f"ACCELERATION TIME SERIES IN UNITS OF G{corner}",
        ".VT2": "VELOCITY TIME SERIES IN UNITS OF CM/S",
        ".DT2": "DISPLACEMENT TIME SERIES IN UNITS OF CM",
    }
    for (ending, quantity), values in zip(quantities.items(), _series(channel), strict=True):
        lines = (
            first_line(header, safe_name(header.record_id)),
            _at2_title(header),
            quantity,
            f"NPTS= {len(values)}, DT= {channel.dt_s:.10f} SEC\n",
        )
        head = "\n".join(lines).encode("ascii", "replace")
        yield ending, head + scientific_lines(values, width=15, decimals=7, per_line=5)


def _opensees(channel: Channel) -> Files:
    for ending, values in zip((".acc.txt", ".vel.txt", ".dis.txt"), _series(channel), strict=True):
        lines = scientific_lines(values, width=15, decimals=8, per_line=1)
        yield ending, lines.replace(b" ", b"").lower()


def _csi(channel: Channel) -> Files:
    """For ETABS and SAP2000, which skip a line that begins with $, and stop at a blank one."""
    header = channel.header
    acceleration_g = channel.acceleration_m_s2 / G_M_S2
    title = (
        first_line(header, safe_name(header.record_id)),
        f"Station: {safe_name(header.site.station)}",
        f"Event: {safe_name(header.event.id or 'unknown')}",
        f"Component: {safe_name(header.label)}",
        f"{len(acceleration_g)} points, time step {channel.dt_s:.10g} s",
        "Time (s), Acceleration (g)",
    )
    head = "".join(f"$ {line}\n" for line in title).encode()
    table = np.column_stack([_times_s(channel), acceleration_g])
    body = lines_of(table.ravel(), " %.9g", per_line=2)
    yield ".csi.txt", (head + body).replace(b"\n", b"\r\n")


def _mseed(channel: Channel, seed_id: str) -> Files:
    network, station, location, channel_code = seed_id.split(".")
    stats = {
        "network": network,
        "station": station,
        "location": location,
        "channel": channel_code,
        "delta": channel.dt_s,
        "starttime": UTCDateTime(channel.header.start_s or 0),
    }
    series = (channel.acceleration_m_s2, *velocity_and_displacement(channel))
    for ending, values in zip((".acc.mseed", ".vel.mseed", ".dis.mseed"), series, strict=True):
        buffer = io.BytesIO()
        Trace(np.ascontiguousarray(values), stats).write(buffer, "MSEED", encoding="FLOAT64")
        yield ending, buffer.getvalue()


_WRITERS_IN_G = {"csv": _csv, "at2": _at2, "opensees": _opensees, "csi": _csi}


def channel_stems(record: Record, stem: str) -> list[str]:
    """The names of the files of a record's channels, without their endings."""
    unique = Namer()
    return [unique(f"{stem}_{safe_name(channel.header.label)}") for channel in record.channels]


def record_files(
    record: Record,
    stem: str,
    file_format: str,
    settings: Mapping[str, object],
    motion: bool = True,
    codes: SeedCodes | None = None,
) -> dict[str, bytes]:
    """The files of a corrected record by name, with a JSON file for every channel.

    Without `motion`, velocity and displacement get no files. `codes` keeps the miniSEED ids of a
    run's records apart.
    """
    codes = codes or SeedCodes()
    files: dict[str, bytes] = {}
    for index, name in enumerate(channel_stems(record, stem)):
        channel = record.channels[index]
        # The format and the id keep an export apart from its source when both are read.
        header = replace(channel.header, format="export", record_id=record.record_id)
        exported = replace(channel, header=header)
        if file_format == "mseed":
            units = "m/s2"
            by_ending = _mseed(exported, codes.of(record)[index])
        else:
            units = "g"
            by_ending = _WRITERS_IN_G[file_format](exported)
        if not motion:
            by_ending = islice(by_ending, 1)
        waveforms = {name + ending: data for ending, data in by_ending}

        acceleration_name, *other_names = waveforms
        checksum = hashlib.sha256(waveforms[acceleration_name]).hexdigest()
        about = sidecar.Sidecar(header, channel.dt_s, units, checksum, tuple(other_names))
        of_channel: dict[str, object] = {"source": channel.source}
        if "scale_factor" in settings:  # a vertical may have another than its pair
            of_channel["scale_factor"] = header.scale_factor
        description = sidecar.contents(about, {**settings, **of_channel})
        files |= waveforms
        files[f"{name}.json"] = json.dumps(description, indent=1).encode()
    return files
