"""A suite of records, selected and scaled to a target."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from pipeline.arguments import check_function, one_path, one_text, whole_number
from pipeline.design import export, spectra_tables
from pipeline.design.checking.exhibits import Exhibit
from pipeline.design.checking.handing_over import exhibit_of_row, exhibit_of_waveform
from pipeline.design.checking.sheet import CheckRow
from pipeline.design.checking.verdict import Findings, check_exhibits
from pipeline.design.checking.verticals import with_vertical_checks
from pipeline.design.checking.wording import verdict_in_words
from pipeline.design.checking.written import read_back
from pipeline.design.matching.records import Match
from pipeline.design.rule import ScalingRule, stated_fields
from pipeline.design.scaling import Grid
from pipeline.design.selection.candidates import VERTICAL_FACTOR
from pipeline.design.targets.target import Target, traits_of
from pipeline.display import as_html, counted
from pipeline.errors import InputError, Refusal, check_choice, warn
from pipeline.files import PathLike, check_writable
from pipeline.processing.resampling import scaled_record
from pipeline.progress import Progress, quiet
from pipeline.records import Record
from pipeline.settings import Settings
from pipeline.tables.columns import interpolated, numbers, texts
from pipeline.units import FloatArray


@dataclass(frozen=True)
class Making:
    """How a suite came to be. Its report tells of that; its checks never see it."""

    is_only_checked: bool = False  # it is someone else's, and nothing was changed
    candidate_count: int = 0  # from which its records were chosen
    common_raise: float = 1.0  # of matched records, after their matching
    is_trimmed: bool = False
    artifice: str = ""  # how its artificial records were made, in words
    unused_files: frozenset[str] = frozenset()  # of `checksums`: candidates that were not chosen
    spared_refusals: tuple[Refusal, ...] = ()  # of `refused`: files that were not needed


@dataclass(frozen=True, eq=False)
class _Examination:
    """The findings on a suite, and the state in which it was when they were made."""

    findings: Findings
    state: tuple[object, ...]


@dataclass(frozen=True, eq=False)
class Suite:
    """The outcome of `design_suite` or `check_suite`.

    `table` has a row a record, with its `scale_factor`. `unscaled_g` and `scaled_g` are their
    spectra, (record, period), at `periods_s`. `least_share` is the lowest ratio of the mean to the
    target in the range. `records` are corrected but not scaled; None where a table's files are
    not at hand. `warnings` are for whoever checks the design. `refused`, `checksums` and
    `passed_over` are as in `Spectra`.

    `checks` has a row for each requirement, found from the samples that are delivered, and
    `unchecked` lists those left to the engineer. `verdict` sums them up in a sentence.
    With matching, `matches` holds each record as it is delivered, and `scaled_g` their spectra.
    Verticals that have a target are not among those, but form the suite `vertical`.

    >>> import shakespec
    >>> target, rule = shakespec.ec8_target(0.1, "B"), shakespec.ScalingRule(period_s=1.0)
    >>> suite = shakespec.design_suite(shakespec.example_record(), target, rule)
    >>> round(suite.least_share, 3), suite.rule_met
    (0.9, True)
    """

    table: pd.DataFrame = field(repr=False)
    target: Target = field(repr=False)
    rule: ScalingRule
    settings: Settings = field(repr=False)
    unscaled_g: FloatArray = field(repr=False)
    records: list[Record | None] = field(repr=False)
    warnings: list[str]
    refused: list[Refusal]
    checksums: dict[str, str] = field(repr=False)
    _grid: Grid = field(repr=False)
    _inputs: set[str] = field(repr=False)
    passed_over: dict[str, list[str]] = field(default_factory=dict, repr=False)
    checks: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    unchecked: list[str] = field(default_factory=list, repr=False)
    matches: list[Match] = field(default_factory=list, repr=False)
    vertical: "Suite | None" = field(default=None, repr=False, kw_only=True)
    _matched_g: FloatArray | None = field(default=None, repr=False)
    _making: Making = field(default=Making(), repr=False)
    _file_faults: tuple[str, ...] = field(default=(), repr=False)
    _examination: _Examination | None = field(default=None, repr=False)

    @property
    def periods_s(self) -> FloatArray:
        return self._grid.periods_s

    @property
    def scaled_g(self) -> FloatArray:
        if self._matched_g is not None:
            return self._matched_g
        return self.unscaled_g * numbers(self.table, "scale_factor")[:, None]

    @property
    def least_share(self) -> float:
        return float(findings_of(self).mean_shares[self.rule.component].min())

    @property
    def greatest_share(self) -> float:
        """The overshoot: the highest ratio of the mean to the target in the range."""
        return float(findings_of(self).mean_shares[self.rule.component].max())

    @property
    def rule_met(self) -> bool:
        """Whether every check is met: the mean's share, the code's, and every match."""
        return findings_of(self).is_met

    @property
    def verdict(self) -> str:
        """Whether the checks are met, and what they rest on."""
        return verdict_in_words(findings_of(self), self.rule)

    def statistics(self) -> dict[str, FloatArray]:
        """By period: the target, and the scaled suite's mean, median and ±1 sigma, in g.

        The median is the geometric mean, and sigma the standard deviation of the logarithms.
        For a conditional spectrum, that `sigma_ln` is given too, beside `target_sigma_ln`.
        `mean_x_g` and `mean_y_g` are the means of the channels along X and Y, in the range.
        """
        statistics = spectra_tables.statistics(self.scaled_g, self._grid, self.target)
        findings = findings_of(self)
        for direction, mean_g in findings.direction_means_g.items():
            in_range_g = interpolated(findings.periods_s, mean_g[None], self.periods_s.tolist())
            statistics[f"mean_{direction.lower()}_g"] = in_range_g[0]
        return statistics

    def save(
        self,
        folder: PathLike,
        file_format: str = "at2",
        *,
        report: Callable[[Path], None] | None = None,
        jobs: int = 1,
        progress: Progress = quiet,
    ) -> list[Path]:
        """Write the tables and the scaled records, in g, and give the paths of the files.

        Band-limited records are upsampled until straight lines between samples, which is how
        analysis programs read them, give the same spectrum. The files are then read back, and
        `checks.csv` is of what they hold. A suite from `check_suite` writes no records.

        folder: where to write. The files replace those of an earlier suite there.
        file_format: of the records: "at2", "opensees" or "csi".
        report: a function that is called with the path at which to write a report with them.
        jobs: how many processes prepare the records.
        progress: a function that is told the stage, and how many of how many records are done.
        """
        folder = one_path("folder", folder)
        file_format = check_choice("format", one_text("format", file_format), export.SUITE_FORMATS)
        jobs = whole_number("jobs", jobs)
        check_function("progress", progress)
        if report:
            check_function("report", report)

        def write_report(_: Suite, path: Path) -> None:
            if report:
                report(path)

        as_saved, paths = saved(
            self, Path(folder), Saving(file_format, write_report, jobs, progress)
        )
        for message in as_saved.warnings:
            if message not in self.warnings:
                warn(message)
        return paths

    def __repr__(self) -> str:
        return (
            f"<Suite of {counted(len(self.table), 'record')} for {self.target.name}: mean at "
            f"least {self.least_share:.1%} of the target, {counted(len(self.warnings), 'warning')}>"
        )

    def _repr_html_(self) -> str:
        return as_html(repr(self), self.table, self.warnings)


@dataclass(frozen=True)
class Saving:
    """How a suite is saved. `report` gets the suite as it was read back, and the path to write."""

    file_format: str
    report: Callable[[Suite, Path], None]
    jobs: int = 1
    progress: Progress = quiet


def making_of(suite: Suite) -> Making:
    return suite._making


def grid_of(suite: Suite) -> Grid:
    return suite._grid


def vertical_rows(suite: Suite) -> list[int]:
    """The rows to which the records of `suite.vertical` belong."""
    return np.flatnonzero(numbers(suite.table, VERTICAL_FACTOR) > 0).tolist()


def _vertical_of(suite: Suite) -> Suite:
    """The verticals, with the factors that the suite's table now gives them."""
    vertical = cast(Suite, suite.vertical)
    factors = numbers(suite.table, VERTICAL_FACTOR)[vertical_rows(suite)]
    if len(factors) != len(vertical.table):
        raise InputError(f"every {VERTICAL_FACTOR} must stay above zero")
    return replace(vertical, table=vertical.table.assign(scale_factor=factors))


def delivered(suite: Suite) -> list[Record | None]:
    """The records as they are handed over: scaled, or matched, under the table's ids."""
    records: list[Record | None] = []
    rows = zip(suite.records, suite.table["record_id"], suite.table["scale_factor"], strict=True)
    for index, (record, record_id, factor) in enumerate(rows):
        if suite.matches:
            records.append(replace(suite.matches[index].record, record_id=record_id))
        elif record:
            records.append(replace(scaled_record(record, factor), record_id=record_id))
        else:
            records.append(None)
    if suite.vertical:
        for row, vertical in zip(vertical_rows(suite), delivered(_vertical_of(suite)), strict=True):
            records[row] = export.joined(records[row], vertical)
    return records


def _waveform_format(suite: Suite, file_format: str = "at2") -> export.WaveformFormat:
    periods_s = suite.periods_s[suite._grid.in_range]
    if suite.vertical:
        periods_s = np.union1d(periods_s, _waveform_format(suite.vertical).periods_s)
    if traits_of(suite.target).is_one_ordinate:  # it has no range, so the usual one serves
        periods_s = np.union1d(periods_s, periods_s[0] * np.geomspace(0.2, 2, 100))
    return export.WaveformFormat(file_format, periods_s, suite.target.damping)


def _exhibits(suite: Suite, records: Sequence[Record | None]) -> list[Exhibit]:
    exhibits = []
    rows = zip(suite.table.to_dict("records"), records, suite.scaled_g, strict=True)
    for row, record, scaled_g in rows:
        if record:
            exhibit = exhibit_of_waveform(row, record)
        else:
            exhibit = exhibit_of_row(row, suite.periods_s, scaled_g)
        if suite._making.is_only_checked:  # in our own suites, the cap has set the factors
            exhibit = replace(exhibit, total_factor=row["total_scale_factor"])
        exhibits.append(exhibit)
    return exhibits


def _state(suite: Suite) -> tuple[object, ...]:
    """What a user may change in a suite, after which its checks no longer hold."""
    columns = ("record_id", "event_id", "scale_factor", "x_channel", "y_channel")
    cells = [suite.table[name].tolist() for name in columns]
    cells.append(np.nan_to_num(numbers(suite.table, VERTICAL_FACTOR)).tolist())
    target = suite.target
    return (
        cells,
        suite.rule,
        target.damping,
        target.at(suite.periods_s[suite._grid.in_range]).tolist(),
    )


def _vertical_exhibits(suite: Suite, exhibits: Sequence[Exhibit]) -> list[Exhibit]:
    """Those of the verticals, with the samples that stand beside their pairs in `exhibits`."""
    vertical = _vertical_of(suite)
    as_held = _exhibits(vertical, delivered(vertical))
    channels = [exhibits[row].vertical for row in vertical_rows(suite)]
    return [
        replace(exhibit, channels=(channel,))
        for exhibit, channel in zip(as_held, channels, strict=True)
        if channel
    ]


def _with_findings(suite: Suite, exhibits: Sequence[Exhibit], faults: Sequence[str] = ()) -> Suite:
    file_faults = (*suite._file_faults, *faults)
    findings = check_exhibits(exhibits, suite.target, suite.rule, file_faults)
    if suite.vertical:
        vertical = _with_findings(_vertical_of(suite), _vertical_exhibits(suite, exhibits))
        findings = with_vertical_checks(findings, findings_of(vertical), exhibits, suite.rule)
        suite = replace(suite, vertical=vertical)
    outdated = list(suite._examination.findings.sheet.warnings()) if suite._examination else []
    other_warnings = [message for message in suite.warnings if message not in outdated]
    return replace(
        suite,
        checks=pd.DataFrame(findings.sheet.rows, columns=list(CheckRow.__annotations__)),
        unchecked=findings.sheet.unchecked,
        warnings=[*findings.sheet.warnings(), *other_warnings],
        _examination=_Examination(findings, _state(suite)),
    )


def checked(suite: Suite) -> Suite:
    """The suite with the checks of the samples that its files will hold, as it now is."""
    if suite._examination and suite._examination.state == _state(suite):
        return suite
    waveform_format = _waveform_format(suite)
    records = [record and export.as_written(record, waveform_format) for record in delivered(suite)]
    return _with_findings(suite, _exhibits(suite, records))


def findings_of(suite: Suite) -> Findings:
    """The findings on the suite as it now is."""
    return cast(_Examination, checked(suite)._examination).findings


def _tables(suite: Suite, file_rows: list[export.FileRow]) -> dict[str, export.Table]:
    provenance = texts(suite.table, "provenance")
    scaled_provenance = provenance
    if suite.matches:
        matching = [match.record.header.matching for match in suite.matches]
        scaled_provenance = np.where(
            np.isin(provenance, ("simulated", "artificial")), provenance, matching
        )
    table_of = partial(spectra_tables.by_record, suite.table, suite.periods_s, suite.target.damping)
    tables: dict[str, export.Table] = {
        "suite.csv": suite.table,
        "statistics.csv": suite.statistics(),
        "spectra_scaled.csv": table_of(suite.scaled_g, scaled_provenance),
        "spectra_unscaled.csv": table_of(suite.unscaled_g, provenance),
    }
    if suite.vertical:
        of_verticals = _tables(suite.vertical, [])
        tables["statistics_vertical.csv"] = of_verticals["statistics.csv"]
        tables["spectra_vertical.csv"] = of_verticals["spectra_scaled.csv"]
    if file_rows:
        tables["files.csv"] = pd.DataFrame(file_rows)
    if len(suite.checks):
        tables["checks.csv"] = suite.checks
    return tables


def _about(suite: Suite) -> dict[str, object]:
    """What `suite.settings.json` says of the suite."""
    settings = asdict(suite.settings)
    del settings["periods_s"]
    targets = {"target": suite.target.name}
    if suite.vertical:
        targets["vertical_target"] = suite.vertical.target.name
    return {
        "verdict": suite.verdict,
        **targets,
        "rule": stated_fields(suite.rule),
        "settings": settings,
        "least_share": suite.least_share,
        "greatest_share": suite.greatest_share,
        "unchecked": suite.unchecked,
        "warnings": suite.warnings,
        "checksums": suite.checksums,
    }


def saved(suite: Suite, folder: Path, saving: Saving) -> tuple[Suite, list[Path]]:
    """The suite with the checks of its files as they lie on the disk; and the paths of those."""
    check_writable(folder, folder=True)
    records = delivered(suite)
    rows = suite.table.to_dict("records")
    to_write = [(record, row) for record, row in zip(records, rows, strict=True) if record]
    if suite._making.is_only_checked:
        to_write = []
    waveforms, file_rows = export.scaled_waveforms(
        to_write, _waveform_format(suite, saving.file_format), saving.jobs, saving.progress
    )
    with export.new_suite_in(folder, suite._inputs) as scratch:
        export.write_waveforms(scratch, waveforms)
        if file_rows:
            exhibits, faults = read_back(_exhibits(suite, records), scratch, file_rows)
            suite = _with_findings(suite, exhibits, faults)
        suite = checked(suite)
        tables = _tables(suite, file_rows)
        files = export.SuiteFiles(list(waveforms), tables, suite.refused, _about(suite))
        export.write_tables(scratch, files)
        saving.report(suite, scratch / export.REPORT)
    return suite, [folder / name for name in (*waveforms, *tables)]
