"""The reports of `design`, `spectra` and `evaluate`."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

import nets
import pipeline
from pipeline import InputError, Settings
from pipeline.arguments import one_text
from pipeline.display import counted, printable
from pipeline.files import PathLike, check_writable

from .. import plots
from ..plots.accepting import described
from ..score_tables import period_tables, score_tables
from .page import Section, picture, table, warning_list, write_page
from .review import review_sections
from .suite import write_suite_report

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 2000
_MOST_UNFOLDED = 200


def _folded_if_long(section: Section) -> Section:
    return replace(section, folded=len(section.rows) > _MOST_UNFOLDED)


def _as_text(setting: object) -> str:
    if isinstance(setting, tuple):
        return ", ".join(map(str, setting))
    return str(setting)


def _settings(settings: Settings) -> Section:
    """A table of the settings that have a value."""
    periods_s = settings.periods_s
    by_name = asdict(settings)
    kinds = settings.kind.split(",")
    for name, is_used in (
        ("hardening", settings.ductilities or settings.strength_ratios),
        ("sa_avg_range", "sa-avg" in kinds),
        ("fiv3_version", "fiv3" in kinds),
    ):
        if not is_used:
            del by_name[name]
    by_name["periods_s"] = f"{len(periods_s)}, {periods_s[0]:g} to {periods_s[-1]:g}"
    rows = [
        (name, _as_text(setting))
        for name, setting in by_name.items()
        if setting not in (None, "", ())
    ]
    return table("Settings", ["Setting", "Value"], rows)


def _inputs(checksums: Mapping[str, str]) -> Section:
    return _folded_if_long(table("Inputs", ["File", "SHA-256"], checksums.items()))


def _passed_over(names_by_kind: Mapping[str, list[str]]) -> Iterator[Section]:
    rows = []
    for kind, names in names_by_kind.items():
        rows += [(name, kind) for name in names]
    if rows:
        yield table("Files that are not records", ["File", "What it is"], rows[:_MOST_ROWS])


def _notes_on_unflagged(records: "pd.DataFrame") -> Iterator[Section]:
    """A flagged record's notes stand by its drawing instead."""
    noted = records[records["notes"].notna() & records["flags"].isna()]
    if len(noted):
        rows = noted[["record_id", "notes"]].to_numpy()
        yield _folded_if_long(table("Notes on the other records", ["Record", "Notes"], rows))


def _spectra_report(spectra: "pipeline.Spectra") -> Iterator[Section]:
    if spectra.table.empty:
        raise InputError("there are no spectra to report on; see `refused`")
    yield from review_sections(spectra)
    if spectra.refused:
        yield warning_list([f"Refused: {refusal}" for refusal in spectra.refused])
    yield Section("Spectra", pictures=[picture(plots.plot_spectra(spectra))])
    yield from _notes_on_unflagged(spectra.table.drop_duplicates("record_id"))
    yield _settings(spectra.settings)
    yield _inputs(spectra.checksums)
    yield from _passed_over(spectra.passed_over)


def _evaluation_report(evaluation: "nets.Evaluation") -> Iterator[Section]:
    from nets.scoring.ranking import verdicts

    summary = (
        f"{', '.join(evaluation.scores)}, on the same {counted(len(evaluation.table), 'row')}. "
        "A row counts only at the periods that it has and can be used at; the tables by period "
        "say how many do. "
        "Intervals in brackets are 95%, from resampling earthquakes. "
        "Tau is between earthquakes, phi within them."
    )
    dropped = [f"Dropped {count}: {reason}." for reason, count in evaluation.dropped.items()]
    yield Section("", [*verdicts(evaluation), summary, *dropped])
    yield warning_list(evaluation.warnings)
    all_scores = score_tables(evaluation.scores)
    all_scores += period_tables(evaluation.scores, evaluation.periods_s)
    for scores in all_scores:
        yield table(scores.title, scores.headings, scores.rows)
    yield Section("Residuals", pictures=[picture(plots.plot_evaluation(evaluation))])
    yield _inputs(evaluation.checksums)


def write_report(
    result: "pipeline.Spectra | pipeline.Suite | nets.Evaluation | nets.EarthquakeStudy",
    path: PathLike,
    *,
    title: str = "",
) -> None:
    """Write a self-contained HTML page on spectra, a suite, an evaluation or an earthquake.

    `result` is what `compute_spectra`, `design_suite`, `evaluate` or `study_earthquake` returns,
    and `path` the file. `title` heads the page, in place of the usual one.

    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "report.html"
    >>> write_report(pipeline.compute_spectra(pipeline.example_record()), path)
    >>> "AKT013" in path.read_text("utf-8")
    True
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"write_report takes a result and then a file's path, not {described(path)}"
        )
    check_writable(path)
    title = printable(one_text("title", title))
    if isinstance(result, pipeline.Spectra):
        write_page(Path(path), title or "Response spectra", list(_spectra_report(result)))
    elif isinstance(result, pipeline.Suite):
        write_suite_report(result, Path(path), title)
    elif isinstance(result, nets.Evaluation):
        write_page(Path(path), title or "Model evaluation", list(_evaluation_report(result)))
    elif isinstance(result, nets.EarthquakeStudy):
        from .earthquake import earthquake_sections, title_of

        write_page(Path(path), title or title_of(result), list(earthquake_sections(result)))
    else:
        raise InputError(
            "a report is of Spectra, a Suite or an Evaluation, or of an EarthquakeStudy; "
            f"not of {described(result)}"
        )
