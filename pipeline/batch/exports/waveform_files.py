"""A corrected channel as files: CSV, AT2, miniSEED, or as OpenSees or CSI's programs take it."""

import hashlib
import io
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from obspy import Trace, UTCDateTime

from pipeline import limits
from pipeline.batch.exports.number_lines import lines_of, scientific_lines
from pipeline.batch.exports.seed_codes import SeedCodes
from pipeline.errors import InputError
from pipeline.files import Namer, checksum_by_name, read_bytes, safe_name
from pipeline.formats import sidecar
from pipeline.formats.export_marks import first_line
from pipeline.measures.intensity import velocity_and_displacement
from pipeline.records import Channel, Record
from pipeline.units import G_M_S2, FloatArray

Files = Iterator[tuple[str, bytes]]  # after the endings of their names, the acceleration first


def _series(channel: Channel) -> Iterator[FloatArray]:
    """In g, cm/s and cm."""
    yield channel.acceleration_m_s2 / G_M_S2
    yield from (100 * each for each in velocity_and_displacement(channel))


def _csv(channel: Channel) -> Files:
    series = list(_series(channel))
    table = np.column_stack([np.arange(len(series[0])) * channel.dt_s, *series])
    body = lines_of(table.ravel(), "%.10g,", 4).replace(b",\n", b"\n")
    yield ".csv", b"time_s,acceleration_g,velocity_cm_s,displacement_cm\n" + body


def _at2(channel: Channel) -> Files:
    header = channel.header
    start = UTCDateTime(header.start_s or 0)
    dated = re.search(r"\s(\d+/\d+/\d+)", header.event.id)
    date = dated[1] if dated else start.strftime("%m/%d/%Y") if header.start_s else "0/0/0"
    event = header.event.id.replace(dated[0], "") if dated else header.event.id
    place = f"{header.site.station} {header.site.location}"
    # Readers find the step by searching for these words, so no name may hold them.
    title = [
        re.sub(r"(?i)[,=\s]+|npts|units?", " ", text).strip()
        for text in (event, place, header.label)
    ]
    corner = f". FILTER POINTS: HP={header.low_hz:g} Hz" if header.low_hz else ""
    kinds = (
        (".AT2", f"ACCELERATION TIME SERIES IN UNITS OF G{corner}"),
        (".VT2", "VELOCITY TIME SERIES IN UNITS OF CM/S"),
        (".DT2", "DISPLACEMENT TIME SERIES IN UNITS OF CM"),
    )
    for (ending, units), values in zip(kinds, _series(channel), strict=True):
        lines = (
            first_line(header, safe_name(header.record_id)),
            f"{title[0][:200]}, {date}, {title[1][:200]}, {title[2][:40]}",
            units,
            f"NPTS= {len(values)}, DT= {channel.dt_s:.10f} SEC\n",
        )
        head = "\n".join(lines).encode("ascii", "replace")
        yield ending, head + scientific_lines(values, 15, 7, 5)


def _opensees(channel: Channel) -> Files:
    for ending, values in zip((".acc.txt", ".vel.txt", ".dis.txt"), _series(channel), strict=True):
        yield ending, scientific_lines(values, 15, 8, 1).replace(b" ", b"").lower()


def _csi(channel: Channel) -> Files:
    """For ETABS and SAP2000, which skip a line that begins with $, and stop at a blank one."""
    header, samples = channel.header, channel.acceleration_m_s2 / G_M_S2
    title = (
        first_line(header, safe_name(header.record_id)),
        f"Station: {safe_name(header.site.station)}",
        f"Event: {safe_name(header.event.id) if header.event.id else 'unknown'}",
        f"Component: {safe_name(header.label)}",
        f"{len(samples)} points, time step {channel.dt_s:.10g} s",
        "Time (s), Acceleration (g)",
    )
    table = np.column_stack([np.arange(len(samples)) * channel.dt_s, samples])
    text = "".join(f"$ {line}\n" for line in title).encode() + lines_of(table.ravel(), " %.9g", 2)
    yield ".csi.txt", text.replace(b"\n", b"\r\n")


def _mseed(channel: Channel, seed_id: str) -> Files:
    stats: dict[str, Any] = {"delta": channel.dt_s}
    stats |= zip(("network", "station", "location", "channel"), seed_id.split("."), strict=True)
    stats["starttime"] = UTCDateTime(channel.header.start_s or 0)
    series = (channel.acceleration_m_s2, *velocity_and_displacement(channel))
    for ending, values in zip((".acc.mseed", ".vel.mseed", ".dis.mseed"), series, strict=True):
        buffer = io.BytesIO()
        Trace(np.ascontiguousarray(values), stats).write(buffer, "MSEED", encoding="FLOAT64")
        yield ending, buffer.getvalue()


_WRITERS_IN_G = {"csv": _csv, "at2": _at2, "opensees": _opensees, "csi": _csi}
_ACCELERATION_ENDINGS = (".csv", ".AT2", ".acc.mseed", ".acc.txt", ".csi.txt")
FORMATS = ("csv", "at2", "mseed", "opensees", "csi")


def record_files(
    record: Record,
    stem: str,
    file_format: str,
    settings: dict[str, Any],
    motion: bool = True,
    codes: SeedCodes | None = None,
) -> dict[str, bytes]:
    """The files of a corrected record by name, with a JSON file for each channel.

    Without `motion`, velocity and displacement get no files of their own. `codes` keeps the
    miniSEED ids of a run's records apart.
    """
    units = "m/s2" if file_format == "mseed" else "g"
    seed_ids = (codes or SeedCodes()).of(record) if file_format == "mseed" else []
    unique = Namer()
    files: dict[str, bytes] = {}
    for index, channel in enumerate(record.channels):
        own = unique(f"{stem}_{safe_name(channel.header.label)}")
        # Its own format and id keep an export apart from its source when both are read.
        header = replace(channel.header, format="export", record_id=record.record_id)
        exported = replace(channel, header=header)
        endings = (
            _mseed(exported, seed_ids[index]) if seed_ids else _WRITERS_IN_G[file_format](exported)
        )
        written = [(own + ending, data) for ending, data in islice(endings, None if motion else 1)]
        checksum = hashlib.sha256(written[0][1]).hexdigest()
        others = tuple(name for name, _ in written[1:])
        about = sidecar.Sidecar(header, channel.dt_s, units, checksum, others)
        contents = sidecar.contents(about, settings | {"source": channel.source})
        files |= dict(written) | {f"{own}.json": json.dumps(contents, indent=1).encode()}
    return files


def exports_in(folder: Path) -> dict[str, list[str]]:
    """The unchanged files of each exported channel in a folder, by the name of its JSON file."""
    found = {}
    for path in sorted(folder.glob("*.json")):
        try:
            about = sidecar.parse(read_bytes(path, limits.SMALL_FILE_BYTES))
        except (InputError, OSError):
            continue
        if about:
            waveforms = [path.with_suffix(ending) for ending in _ACCELERATION_ENDINGS]
            found[path.name] = [
                path.name,
                *about.others,
                f"{safe_name(about.header.record_id)}.png",
            ]
            found[path.name] += [
                waveform.name
                for waveform in waveforms
                if about.acceleration_sha256 in checksum_by_name(waveform).values()
            ]
    return found
