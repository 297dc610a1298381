"""A suite as files: its tables, and scaled records that an analysis program reads rightly."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.batch.waveform_files import record_files
from pipeline.errors import Refusal, naming, warn
from pipeline.files import Namer, read_json, safe_name, write_bytes, write_json
from pipeline.folders import is_listed, one_run
from pipeline.measures.response import response_spectrum
from pipeline.processing.resampling import scaled, upsampled
from pipeline.records import Channel, Record
from pipeline.tables.writing import FORMAT_VERSION, write_refusals, write_table
from pipeline.units import FloatArray
from pipeline.version import VERSION

REPORT = "report.html"
_KIND = "suite"
_RECORDS = "records"
_SETTINGS = "suite.settings.json"
_REFUSALS = "suite.refused.csv"
_TABLES = ("suite.csv", "statistics.csv", "spectra_scaled.csv", "spectra_unscaled.csv", "files.csv")
_AGREEMENT = 0.004
_MOST_UPSAMPLING = 32


def _upsampling(record: Record, periods_s: FloatArray, damping: float) -> int:
    """The least power of two at which straight lines give the band-limited spectra."""

    def spectrum(channel: Channel, interpolation: str) -> FloatArray:
        return response_spectrum(
            channel.acceleration_m_s2,
            channel.dt_s,
            periods_s,
            damping=damping,
            interpolation=interpolation,
        )

    factor = 1
    for channel in (each for each in record.channels if each.header.bandlimited):
        true = spectrum(channel, "bandlimited")
        while not np.allclose(spectrum(upsampled(channel, factor), "linear"), true, _AGREEMENT, 0):
            if factor == _MOST_UPSAMPLING:
                warn(f"{record.record_id}: even upsampled {factor} times, straight lines differ")
                break
            factor *= 2
    return factor


def scaled_waveforms(
    records: Sequence[tuple[Record, float]], periods_s: FloatArray, damping: float, file_format: str
) -> tuple[dict[str, bytes], list[dict[str, Any]]]:
    """Of records and their factors: the files by name, and a row a channel on how to read it."""
    files: dict[str, bytes] = {}
    index: list[dict[str, Any]] = []
    unique = Namer()
    for record, factor in records:
        name = record.record_id
        times = _upsampling(record, periods_s, damping)
        channels = tuple(scaled(upsampled(each, times), factor) for each in record.channels)
        record = replace(record, channels=channels)
        used = {"scale_factor": factor, "upsample": times}
        own = record_files(record, unique(safe_name(name)), file_format, used, motion=False)
        waveforms = [file for file in own if not file.endswith(".json")]
        for file, channel in zip(waveforms, channels, strict=True):
            about = {
                "record_id": name,
                "channel": channel.header.label,
                "file": f"{_RECORDS}/{file}",
            }
            size = {"dt_s": channel.dt_s, "samples": len(channel.acceleration_m_s2), "units": "g"}
            index.append(about | size | used)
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
