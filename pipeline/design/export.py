"""A suite as files: its tables, and scaled records that an analysis program reads rightly."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipeline.batch.exports.waveform_files import record_files
from pipeline.design.waveforms import run_all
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
REPORT_KIND = "shakespec suite"  # in the head of a suite's report
_REPORT_MARKS = (REPORT_KIND.encode(), b"<title>Scaled record suite")  # the second is 1.1's
_AGREEMENT = 0.004  # between the spectrum of straight lines and the band-limited one
_PERIOD_STRIDE = 4  # their difference changes slowly from one period to the next
_MOST_UPSAMPLING = 32

Table: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike]


@dataclass(frozen=True)
class WaveformFormat:
    """How records are written, and the periods and damping at which they keep their spectra."""

    file_format: str
    periods_s: FloatArray
    damping: float


class FileRow(TypedDict):
    """A row of `files.csv`: how to read one channel's file."""

    record_id: str
    channel: str
    file: str
    dt_s: float
    samples: int
    units: str
    scale_factor: float
    upsample: int
    direction: str


@dataclass(frozen=True)
class SuiteFiles:
    """What is written of a suite beside its waveforms. Tables are by their files' names."""

    waveform_names: list[str]
    tables: dict[str, Table]
    refused: Sequence[Refusal]
    about: dict[str, object]  # for suite.settings.json


class _Upsampling(NamedTuple):
    factor: int
    is_enough: bool


class _RecordFiles(NamedTuple):
    contents: dict[str, bytes]  # by the files' names
    upsampling: _Upsampling


def _upsampling(record: Record, waveform_format: WaveformFormat) -> _Upsampling:
    """The least power of two at which straight lines give the band-limited spectra."""

    def spectrum(channel: Channel, interpolation: str) -> FloatArray:
        return response_spectrum(
            channel.acceleration_m_s2,
            channel.dt_s,
            waveform_format.periods_s[::_PERIOD_STRIDE],
            damping=waveform_format.damping,
            interpolation=interpolation,
        )

    if record.header.matching:  # it was matched as straight lines, at the step that it has
        return _Upsampling(1, is_enough=True)
    factor = 1
    for channel in record.channels:
        if not channel.header.bandlimited:
            continue
        bandlimited = spectrum(channel, "bandlimited")
        while True:
            linear = spectrum(upsampled(channel, factor), "linear")
            if np.allclose(linear, bandlimited, rtol=_AGREEMENT, atol=0):
                break
            if factor == _MOST_UPSAMPLING:
                return _Upsampling(factor, is_enough=False)
            factor *= 2
    return _Upsampling(factor, is_enough=True)


def _with_more_samples(
    record: Record, waveform_format: WaveformFormat
) -> tuple[Record, _Upsampling]:
    upsampling = _upsampling(record, waveform_format)
    channels = tuple(upsampled(channel, upsampling.factor) for channel in record.channels)
    return replace(record, channels=channels), upsampling


def as_written(record: Record, waveform_format: WaveformFormat) -> Record:
    """The record with the samples that its files will hold."""
    return _with_more_samples(record, waveform_format)[0]


def _files_of(record_and_stem: tuple[Record, str], waveform_format: WaveformFormat) -> _RecordFiles:
    record, upsampling = _with_more_samples(record_and_stem[0], waveform_format)
    stem = record_and_stem[1]
    applied = {"scale_factor": record.header.scale_factor, "upsample": upsampling.factor}
    contents = record_files(record, stem, waveform_format.file_format, applied, motion=False)
    return _RecordFiles(contents, upsampling)


def direction_of(channel: Channel, suite_row: Row) -> str:
    """The building's direction along which a channel acts; empty for a horizontal alone."""
    if channel.header.vertical:
        return "Z"
    directions = {suite_row["x_channel"]: "X", suite_row["y_channel"]: "Y"}
    return directions.get(channel.header.label, "")


def _factor_of(channel: Channel, suite_row: Row) -> float:
    has_its_factor = channel.header.vertical and suite_row.get("vertical_scale_factor", 0) > 0
    return suite_row["vertical_scale_factor" if has_its_factor else "scale_factor"]


def joined(pair: Record | None, vertical: Record | None) -> Record | None:
    """Horizontals with their vertical, at one time step again if matching has parted theirs."""
    if pair is None or vertical is None:
        return pair
    steps = Fraction(pair.channels[0].dt_s / vertical.channels[0].dt_s).limit_denominator(1000)
    if max(steps.numerator, steps.denominator) > _MOST_UPSAMPLING:
        steps = Fraction(1)
    horizontals = [upsampled(channel, steps.numerator) for channel in pair.channels]
    return replace(
        pair, channels=(*horizontals, upsampled(vertical.channels[0], steps.denominator))
    )


def _file_rows(record: Record, suite_row: Row, files: _RecordFiles) -> list[FileRow]:
    upsample = files.upsampling.factor
    waveform_names = [name for name in files.contents if not name.endswith(".json")]
    return [
        FileRow(
            record_id=record.record_id,
            channel=channel.header.label,
            file=f"{_RECORDS}/{name}",
            dt_s=channel.dt_s / upsample,
            samples=(len(channel.acceleration_m_s2) - 1) * upsample + 1,
            units="g",
            scale_factor=_factor_of(channel, suite_row),
            upsample=upsample,
            direction=direction_of(channel, suite_row),
        )
        for name, channel in zip(waveform_names, record.channels, strict=True)
    ]


def scaled_waveforms(
    records: Sequence[tuple[Record, Row]],
    waveform_format: WaveformFormat,
    jobs: int,
    progress: Progress,
) -> tuple[dict[str, bytes], list[FileRow]]:
    """For scaled records and their rows of the suite: the files by name, and `files.csv`."""
    unique_name = Namer()
    with_stems = [(record, unique_name(safe_name(record.record_id))) for record, _ in records]
    task = partial(_files_of, waveform_format=waveform_format)
    files_by_record = run_all(task, with_stems, "Writing records", jobs, progress)

    waveforms: dict[str, bytes] = {}
    file_rows: list[FileRow] = []
    for (record, suite_row), files in zip(records, files_by_record, strict=True):
        if not files.upsampling.is_enough:
            times = files.upsampling.factor
            warn(f"{record.record_id}: even upsampled {times} times, straight lines differ")
        file_rows += _file_rows(record, suite_row, files)
        for name, content in files.contents.items():
            waveforms[f"{_RECORDS}/{name}"] = content
    return waveforms, file_rows


def _is_our_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        head = file.read(2000)
    return any(mark in head for mark in _REPORT_MARKS)


def _unlisted_results(folder: Path) -> list[str]:
    """The files of an earlier suite that the folder's list of results does not name.

    Those are a report, which Python may have added later; and all files, if there is no list.
    """
    names = []
    if _is_our_report(folder / REPORT):
        names.append(REPORT)
    if (folder / _SETTINGS).is_file() and not is_listed(folder, _KIND):
        with naming(folder / _SETTINGS):
            about = read_json(folder / _SETTINGS)
        waveform_names = about.get("files", [])
        names += [_SETTINGS, _REFUSALS, *_TABLES]
        if "unchecked" in about:  # release 1.0 had no checks
            names.append("checks.csv")
        names += [f"{_RECORDS}/{Path(str(name)).name}" for name in waveform_names]
    return names


@contextmanager
def new_suite_in(folder: Path, inputs: set[str]) -> Iterator[Path]:
    """A scratch folder whose files replace the folder's earlier suite, but none of `inputs`."""
    with one_run(folder, _KIND, _unlisted_results, inputs) as scratch:
        yield scratch


def write_waveforms(scratch: Path, waveforms: Mapping[str, bytes]) -> None:
    for name, content in waveforms.items():
        write_bytes(scratch / name, content)


def write_tables(scratch: Path, files: SuiteFiles) -> None:
    for name, table in files.tables.items():
        write_table(table, scratch / name)
    write_refusals(files.refused, scratch / _REFUSALS)
    versions = {"format_version": FORMAT_VERSION, "shakespec": VERSION}
    write_json(scratch / _SETTINGS, versions | files.about | {"files": files.waveform_names})
