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
from .suite import suite_sections

_MOST_ROWS = 2000
_MOST_UNFOLDED = 200


def _settings(settings: Settings, **more: Any) -> Section:
    periods = settings.periods_s
    own = asdict(settings) | {"periods_s": f"{len(periods)}, {periods[0]:g} to {periods[-1]:g}"}
    spelt = {
        key: ", ".join(map(str, x)) if isinstance(x, tuple) else str(x)
        for key, x in (more | own).items()
        if x not in (None, "", ())
    }
    return table("Settings", ["Setting", "Value"], spelt.items())


def _inputs(checksums: Mapping[str, str]) -> Section:
    listing = table("Inputs", ["File", "SHA-256"], checksums.items())
    return replace(listing, folded=len(checksums) > _MOST_UNFOLDED)


def _passed_over(files: Mapping[str, list[str]]) -> list[Section]:
    rows = [(name, kind) for kind, names in files.items() for name in names][:_MOST_ROWS]
    return [table("Files that are not records", ["File", "What it is"], rows)] if rows else []


def _suite_report(suite: "pipeline.Suite", path: Path) -> None:
    sections = [
        *suite_sections(suite),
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
