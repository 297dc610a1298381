"""The reports of `design`, `spectra` and `evaluate`."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import nets
import pipeline
from pipeline import InputError, Settings
from pipeline.display import counted
from pipeline.files import PathLike, check_writable

from .. import plots
from ..score_tables import period_table, score_tables
from .page import Section, picture, table, warning_list, write_page
from .review import review_sections

_MOST_ROWS = 2000
_MOST_UNFOLDED = 200
_MOST_RECORD_PICTURES = 100
_FACTORS = {
    "record_id": "Record",
    "scale_factor": "Factor",
    "misfit_ln": "Misfit",
    "magnitude": "M",
    "scaled_pga_g": "PGA (g)",
    "scaled_pgv_cm_s": "PGV (cm/s)",
    "scaled_pgd_cm": "PGD (cm)",
    "d5_75_s": "D5-75 (s)",
    "d5_95_s": "D5-95 (s)",
    "event_id": "Earthquake",
    "station": "Station",
}


def _columns(title: str, frame: Any, headings: Mapping[str, str], *text: str) -> Section:
    known = [name for name in headings if (frame[name].notna() & (frame[name] != "")).any()]
    cut = [f"The first {_MOST_ROWS} of {len(frame)} rows."] if len(frame) > _MOST_ROWS else []
    rows = frame[known].head(_MOST_ROWS).itertuples(index=False)
    return table(title, [headings[name] for name in known], rows, *text, *cut)


def _settings(settings: Settings, **more: Any) -> Section:
    periods = settings.periods_s
    own = asdict(settings) | {"periods_s": f"{len(periods)}, {periods[0]:g} to {periods[-1]:g}"}
    spelt = {
        key: ", ".join(map(str, x)) if isinstance(x, tuple) else str(x)
        for key, x in (more | own).items()
        if x is not None
    }
    return table("Settings", ["Setting", "Value"], spelt.items())


def _inputs(checksums: Mapping[str, str]) -> Section:
    listing = table("Inputs", ["File", "SHA-256"], checksums.items())
    return replace(listing, folded=len(checksums) > _MOST_UNFOLDED)


def _passed_over(files: Mapping[str, list[str]]) -> list[Section]:
    rows = [(name, kind) for kind, names in files.items() for name in names][:_MOST_ROWS]
    return [table("Files that are not records", ["File", "What it is"], rows)] if rows else []


def _suite_report(suite: "pipeline.Suite", path: Path) -> None:

    frame = suite.table
    summary = [
        f"Target: {suite.target.name}. "
        f"{counted(len(frame), 'record')}, for a period of {suite.rule.period_s:g} s.",
        f"Rule applied: {suite.rule}",
        f"Result: at its lowest, the suite's mean is {suite.least_share:.1%} of the target. This "
        "report gives the numbers and the rule; whether they satisfy a code is for the engineer "
        "to judge.",
    ]
    drawn = [index for index, record in enumerate(suite.records) if record]
    pictures = [
        picture(
            plots.plot_suite(suite, record=i),
            f"{frame['record_id'][i]}, scaled by {frame['scale_factor'][i]:.4g}",
        )
        for i in drawn[:_MOST_RECORD_PICTURES]
    ]
    cut = [f"The first {len(pictures)} of {len(drawn)}."] if len(pictures) < len(drawn) else []
    explained = (
        "One factor applies to all of a record's components. Peaks are of the scaled records. "
        "Misfit is the rms of ln(record / target) in the range, at the record's own best factor."
    )
    precise = frame.assign(scale_factor=[f"{factor:.4g}" for factor in frame["scale_factor"]])
    sections = [
        Section("", summary, pictures=[picture(plots.plot_suite(suite))]),
        warning_list([*suite.warnings, *(f"Refused: {each}" for each in suite.refused)]),
        _columns("Scale factors", precise, _FACTORS, explained),
        *([Section("Records", cut, pictures=pictures)] if pictures else []),
        _settings(suite.settings, target=suite.target.name, **asdict(suite.rule)),
        _inputs(suite.checksums),
        *_passed_over(suite.passed_over),
    ]
    write_page(path, "Scaled record suite", sections)


def _spectra_report(result: "pipeline.Spectra", path: Path) -> None:
    frame = result.table.drop_duplicates("record_id")
    noted = frame[frame["notes"].notna() & frame["flags"].isna()]
    notes = table(
        "Notes on the other records", ["Record", "Notes"], noted[["record_id", "notes"]].to_numpy()
    )
    refused = [f"Refused: {each}" for each in result.refused]
    sections = [
        *review_sections(result),
        *([warning_list(refused)] if refused else []),
        Section("Spectra", pictures=[picture(plots.plot_spectra(result))]),
        *([replace(notes, folded=len(noted) > _MOST_UNFOLDED)] if len(noted) else []),
        _settings(result.settings),
        _inputs(result.checksums),
        *_passed_over(result.passed_over),
    ]
    write_page(path, "Response spectra", sections)


def _evaluation_report(result: "nets.Evaluation", path: Path) -> None:

    summary = (
        f"{', '.join(result.scores)}, on the same {counted(len(result.table), 'row')}. "
        "Intervals in brackets are 95%, from resampling earthquakes. "
        "Tau is between earthquakes, phi within them."
    )
    dropped = [f"Dropped {count}: {reason}." for reason, count in result.dropped.items()]
    scores = [*score_tables(result.scores)]
    scores += [period_table(result.scores, result.periods_s)] if result.periods_s else []
    sections = [
        Section("", [summary, *dropped]),
        warning_list(result.warnings),
        *(table(*each) for each in scores),
        Section("Residuals", pictures=[picture(plots.plot_evaluation(result))]),
        _inputs(result.checksums),
    ]
    write_page(path, "Model evaluation", sections)


def write_report(
    result: "pipeline.Spectra | pipeline.Suite | nets.Evaluation", path: PathLike
) -> None:
    """Write a self-contained HTML page on spectra, a design suite or an evaluation.

    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "report.html"
    >>> write_report(pipeline.compute_spectra(pipeline.example_record()), path)
    >>> "AKT013" in path.read_text("utf-8")
    True
    """
    check_writable(path)
    if isinstance(result, pipeline.Spectra):
        _spectra_report(result, Path(path))
    elif isinstance(result, pipeline.Suite):
        _suite_report(result, Path(path))
    elif isinstance(result, nets.Evaluation):
        _evaluation_report(result, Path(path))
    else:
        kind = type(result).__name__
        raise InputError(f"a report is of Spectra, a Suite or an Evaluation, not of a {kind}")
