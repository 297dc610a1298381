"""A suite as files: its tables, and scaled records that an analysis program reads rightly."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.batch.exports.waveform_files import record_files
from pipeline.design.waveforms import each_of
from pipeline.errors import Refusal, naming, warn
from pipeline.files import Namer, read_json, safe_name, write_bytes, write_json
from pipeline.folders import is_listed, one_run
from pipeline.measures.response import response_spectrum
from pipeline.processing.resampling import upsampled
from pipeline.progress import Progress
from pipeline.records import Channel, Record
from pipeline.tables.columns import Row
from pipeline.tables.writing import FORMAT_VERSION, write_refusals, write_table
from pipeline.units import FloatArray
from pipeline.version import VERSION

SUITE_FORMATS = ("at2", "opensees", "csi")
REPORT = "report.html"
_KIND = "suite"
_RECORDS = "records"
_SETTINGS = "suite.settings.json"
_REFUSALS = "suite.refused.csv"
_TABLES = ("suite.csv", "statistics.csv", "spectra_scaled.csv", "spectra_unscaled.csv", "files.csv")
_AGREEMENT = 0.004
_EVERY = 4  # of the periods; the difference changes slowly from one to the next
_MOST_UPSAMPLING = 32


def _upsampling(record: Record, periods_s: FloatArray, damping: float) -> int | None:
    """The least power of two at which straight lines give the band-limited spectra, if any."""

    def spectrum(channel: Channel, interpolation: str) -> FloatArray:
        return response_spectrum(
            channel.acceleration_m_s2,
            channel.dt_s,
            periods_s[::_EVERY],
            damping=damping,
            interpolation=interpolation,
        )

    factor = 1
    if record.header.matching:  # matched as straight lines, at the step that it has
        return factor
    for channel in (each for each in record.channels if each.header.bandlimited):
        true = spectrum(channel, "bandlimited")
        while not np.allclose(spectrum(upsampled(channel, factor), "linear"), true, _AGREEMENT, 0):
            if factor == _MOST_UPSAMPLING:
                return None
            factor *= 2
    return factor


def _files_of(
    item: tuple[Record, str], periods_s: FloatArray, damping: float, file_format: str
) -> tuple[dict[str, bytes], int | None]:
    record, stem = item
    needed = _upsampling(record, periods_s, damping)
    times = needed or _MOST_UPSAMPLING
    record = replace(record, channels=tuple(upsampled(each, times) for each in record.channels))
    used = {"scale_factor": record.header.scale_factor, "upsample": times}
    return record_files(record, stem, file_format, used, motion=False), needed


def scaled_waveforms(
    records: Sequence[tuple[Record, Row]],
    periods_s: FloatArray,
    damping: float,
    file_format: str,
    jobs: int,
    progress: Progress,
) -> tuple[dict[str, bytes], list[Row]]:
    """Of scaled records and their rows: the files by name, and a row on how to read each."""
    files: dict[str, bytes] = {}
    index: list[Row] = []
    unique = Namer()
    items = [(record, unique(safe_name(record.record_id))) for record, _ in records]
    task = partial(_files_of, periods_s=periods_s, damping=damping, file_format=file_format)
    written = each_of(task, items, "Writing records", jobs, progress)
    for (record, row), (own, needed) in zip(records, written, strict=True):
        times = needed or _MOST_UPSAMPLING
        if not needed:
            warn(f"{record.record_id}: even upsampled {times} times, straight lines differ")
        directions = {row["x_channel"]: "X", row["y_channel"]: "Y"}
        waveforms = [file for file in own if not file.endswith(".json")]
        for file, channel in zip(waveforms, record.channels, strict=True):
            header = channel.header
            index.append(
                {
                    "record_id": record.record_id,
                    "channel": header.label,
                    "file": f"{_RECORDS}/{file}",
                    "dt_s": channel.dt_s / times,
                    "samples": (len(channel.acceleration_m_s2) - 1) * times + 1,
                    "units": "g",
                    "scale_factor": row["scale_factor"],
                    "upsample": times,
                    "direction": "Z" if header.vertical else directions.get(header.label, ""),
                }
            )
        files |= {f"{_RECORDS}/{file}": data for file, data in own.items()}
    return files, index


def _unlisted_results(folder: Path) -> list[str]:
    """An earlier suite's report, which Python may have added; and all of one that has no list."""
    names = []
    if (folder / REPORT).is_file():
        with open(folder / REPORT, "rb") as file:
            names += [REPORT] * (b"<title>Scaled record suite" in file.read(2000))
    if (folder / _SETTINGS).is_file() and not is_listed(folder, _KIND):
        with naming(folder / _SETTINGS):
            records = read_json(folder / _SETTINGS).get("files", [])
        names += [_SETTINGS, _REFUSALS, *_TABLES]
        names += [f"{_RECORDS}/{Path(str(name)).name}" for name in records]
    return names


def write_suite(
    folder: Path,
    waveforms: dict[str, bytes],
    tables: dict[str, Any],
    refused: Sequence[Refusal],
    about: dict[str, Any],
    inputs: set[str],
    report: Callable[[Path], None] | None = None,
) -> list[Path]:
    """`report` is given the path at which to write the suite's report."""
    with one_run(folder, _KIND, _unlisted_results, inputs) as scratch:
        for name, data in waveforms.items():
            write_bytes(scratch / name, data)
        for name, table in tables.items():
            write_table(table, scratch / name)
        write_refusals(refused, scratch / _REFUSALS)
        versions = {"format_version": FORMAT_VERSION, "shakespec": VERSION}
        write_json(scratch / _SETTINGS, versions | about | {"files": list(waveforms)})
        if report:
            report(scratch / REPORT)
    return [folder / name for name in (*waveforms, *tables)]
