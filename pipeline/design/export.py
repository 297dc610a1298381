"""A suite as files: its tables, and scaled records that an analysis program reads rightly."""

import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeline.errors import InputError, naming, warn
from pipeline.files import (
    Namer,
    PathLike,
    check_writable,
    read_json,
    safe_name,
    write_bytes,
    write_json,
)
from pipeline.records import Channel, Record
from pipeline.tables.columns import period_column
from pipeline.tables.writing import FORMAT_VERSION, write_refusals, write_table
from pipeline.units import FloatArray
from pipeline.version import VERSION

if TYPE_CHECKING:
    from pipeline.design.suite import Suite

_RECORDS = "records"
_AGREEMENT = 0.004
_MOST_UPSAMPLING = 32


def _upsampling(record: Record, periods_s: FloatArray, damping: float) -> int:
    """The least power of two at which straight lines give the band-limited spectra."""
    from pipeline.measures.response import response_spectrum
    from pipeline.processing.resampling import upsampled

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


def _scaled_records(
    suite: "Suite", file_format: str
) -> tuple[dict[str, bytes], list[dict[str, Any]]]:
    """The files by name, and a row for each channel that says how to read its file."""
    files: dict[str, bytes] = {}
    index: list[dict[str, Any]] = []
    unique, periods_s = Namer(), suite.periods_s[suite._grid.in_range]
    rows = zip(suite.records, suite.table["record_id"], suite.table["scale_factor"], strict=True)
    for record, name, factor in rows:
        if record is None:
            continue
        from pipeline.batch.waveform_files import record_files
        from pipeline.processing.resampling import scaled, upsampled

        times = _upsampling(record, periods_s, suite.target.damping)
        channels = tuple(scaled(upsampled(each, times), factor) for each in record.channels)
        record = replace(record, record_id=name, channels=channels)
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


def _earlier_records(folder: Path) -> list[Path]:
    """What an earlier suite wrote here: left among the new records, it would pass for them."""
    path = folder / "suite.settings.json"
    if not path.is_file():
        return []
    with naming(path):
        return [
            folder / _RECORDS / Path(str(name)).name for name in read_json(path).get("files", [])
        ]


def save_suite(suite: "Suite", folder: PathLike, file_format: str) -> list[Path]:
    folder = Path(folder)
    check_writable(folder, folder=True)
    files, index = _scaled_records(suite, file_format)
    names = [period_column("psa_g", period_s) for period_s in suite.periods_s]
    identity = {name: suite.table[name] for name in ("record_id", "event_id", "component")}
    identity["damping"] = np.full(len(suite.table), suite.target.damping)
    tables = {
        "suite.csv": suite.table,
        "statistics.csv": suite.statistics(),
        "spectra_scaled.csv": identity | dict(zip(names, suite.scaled_g.T, strict=True)),
        "spectra_unscaled.csv": identity | dict(zip(names, suite.unscaled_g.T, strict=True)),
    }
    if index:
        tables["files.csv"] = {key: [row[key] for row in index] for key in index[0]}
    paths, earlier = [folder / name for name in (*files, *tables)], _earlier_records(folder)
    if clash := next(
        (path for path in paths + earlier if os.path.realpath(path) in suite._inputs), None
    ):
        raise InputError(f"{clash}: it is an input and would be overwritten; choose another folder")

    for path in (*earlier, folder / "files.csv"):
        path.unlink(missing_ok=True)
    for name, data in files.items():
        write_bytes(folder / name, data)
    for name, table in tables.items():
        write_table(table, folder / name)
    write_refusals(suite.refused, folder / "suite.refused.csv")
    settings = {key: x for key, x in asdict(suite.settings).items() if key != "periods_s"}
    about = {"format_version": FORMAT_VERSION, "shakespec": VERSION, "target": suite.target.name}
    about |= {"rule": asdict(suite.rule), "settings": settings, "least_share": suite.least_share}
    about |= {"warnings": suite.warnings, "checksums": suite.checksums, "files": list(files)}
    write_json(folder / "suite.settings.json", about)
    return paths
