"""A suite's written waveforms, read back as an analysis program reads them.

This shares no code with the writers, nor with shakespec's readers of records.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.design.checking.exhibits import Accelerogram, Exhibit
from pipeline.design.export import FileRow
from pipeline.units import FloatArray

_AT2_TITLE_LINES = 4
_AT2_COUNT_LINE = re.compile(r"NPTS=\s*(\d+), DT=\s*([\d.]+)")
_SAME_STEP = 1e-6


def _numbers(lines: Sequence[str]) -> FloatArray:
    return np.array(" ".join(lines).split(), dtype=float)


def _at2(lines: list[str]) -> tuple[FloatArray, float]:
    count_line = _AT2_COUNT_LINE.search(lines[_AT2_TITLE_LINES - 1])
    if not count_line:
        raise ValueError("it has no NPTS line")
    return _numbers(lines[_AT2_TITLE_LINES:])[: int(count_line[1])], float(count_line[2])


def _csi(lines: list[str]) -> tuple[FloatArray, float]:
    """ETABS and SAP2000 skip a line that begins with $, and stop at a blank one."""
    if "" in lines:
        lines = lines[: lines.index("")]
    pairs = _numbers([line for line in lines if not line.startswith("$")])
    times_s, samples_g = pairs.reshape(-1, 2).T
    return samples_g, times_s[-1] / (len(times_s) - 1)


def _samples_and_step(path: Path, listed_step_s: float) -> tuple[FloatArray, float]:
    """The acceleration in g, and the step in s. Only `files.csv` has that of OpenSees's file."""
    lines = path.read_text("ascii", errors="replace").splitlines()
    if path.suffix == ".AT2":
        return _at2(lines)
    if path.name.endswith(".csi.txt"):
        return _csi(lines)
    return _numbers(lines), listed_step_s


def _faults(channel: Accelerogram, row: FileRow) -> list[str]:
    faults = []
    if len(channel.samples_g) != row["samples"]:
        faults.append(f"{row['file']}: {len(channel.samples_g)} of its {row['samples']} samples")
    if abs(channel.dt_s / row["dt_s"] - 1) > _SAME_STEP:
        faults.append(f"{row['file']}: another time step than files.csv gives")
    return faults


def _with_channels(exhibit: Exhibit, channels: list[Accelerogram]) -> Exhibit:
    azimuths_deg = {channel.label: channel.azimuth_deg for channel in exhibit.channels}
    horizontals = [
        replace(channel, azimuth_deg=azimuths_deg.get(channel.label))
        for channel in channels
        if channel.direction != "Z"
    ]
    if not horizontals:
        return replace(exhibit, channels=tuple(channels))
    vertical = channels[-1] if len(channels) > len(horizontals) else None
    return replace(exhibit, channels=tuple(horizontals), vertical=vertical)


def read_back(
    exhibits: Sequence[Exhibit], folder: Path, rows: Sequence[FileRow]
) -> tuple[list[Exhibit], list[str]]:
    """The exhibits with the channels in the files that `rows` list; and those files' faults."""
    channels_by_record: dict[str, list[Accelerogram]] = {}
    faults = []
    for row in rows:
        samples_g, dt_s = _samples_and_step(folder / row["file"], row["dt_s"])
        channel = Accelerogram(row["channel"], row["direction"], dt_s, samples_g)
        channels_by_record.setdefault(row["record_id"], []).append(channel)
        faults += _faults(channel, row)

    written = []
    for exhibit in exhibits:
        channels = channels_by_record.get(exhibit.record_id, [])
        written.append(exhibit if exhibit.table else _with_channels(exhibit, channels))
    return written, faults
