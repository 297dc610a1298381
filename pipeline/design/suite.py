"""A suite of records, selected and scaled to a target."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipeline.arguments import check_function, one_path, one_text, whole_number
from pipeline.design import scaling
from pipeline.design.export import (
    SUITE_FORMATS,
    SuiteFiles,
    Table,
    WaveformFormat,
    scaled_waveforms,
    write_suite,
)
from pipeline.design.matching.records import Match
from pipeline.design.rule import ScalingRule, range_of
from pipeline.design.scaling import Grid
from pipeline.design.selection.to_scatter import is_away
from pipeline.design.targets.target import Target, sigma_ln, traits_of
from pipeline.display import as_html, counted
from pipeline.errors import Refusal, check_choice
from pipeline.files import PathLike, check_writable
from pipeline.processing.resampling import scaled_record
from pipeline.progress import Progress, quiet
from pipeline.records import Record
from pipeline.settings import Settings
from pipeline.tables.columns import numbers, period_column, texts
from pipeline.units import FloatArray


@dataclass(frozen=True, eq=False)
class Suite:
    """The outcome of `design_suite`.

    `table` has a row a record, with its `scale_factor`. `unscaled_g` and `scaled_g` are their
    spectra, (record, period), at `periods_s`. `least_share` is the lowest ratio of the mean to the
    target in the range. `records` are corrected but not scaled; None where a table's files are
    not at hand. `warnings` are for whoever checks the design. `refused`, `checksums` and
    `passed_over` are as in `Spectra`.

    Under a code's rule, `checks` has a row for each of its requirements, and `unchecked` lists
    those left to the engineer. With matching, `matches` holds each record as it is delivered, and
    `scaled_g` their spectra.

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
    _matched_g: FloatArray | None = field(default=None, repr=False)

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
        return scaling.least_share(self.scaled_g, np.ones(len(self.table)), self._grid)

    @property
    def greatest_share(self) -> float:
        """The overshoot: the highest ratio of the mean to the target in the range."""
        shares = self.scaled_g.mean(axis=0) / self._grid.target_g
        return float(shares[self._grid.checked].max())

    @property
    def rule_met(self) -> bool:
        """Whether the mean reaches its share, every check is met, and every match is made."""
        return (
            not misses_its_share(self, self._grid)
            and "no" not in texts(self.checks, "met")
            and all(match.matched for match in self.matches)
        )

    def statistics(self) -> dict[str, FloatArray]:
        """By period: the target, and the scaled suite's mean, median and ±1 sigma, in g.

        The median is the geometric mean, and sigma the standard deviation of the logarithms.
        For a conditional spectrum, that `sigma_ln` is given too, beside `target_sigma_ln`.
        """
        scaled_g = self.scaled_g
        sigma = np.full(len(self.periods_s), np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            ln_scaled = np.log(scaled_g)
            if len(scaled_g) > 1:
                sigma = ln_scaled.std(axis=0, ddof=1)
        median_g = np.exp(ln_scaled.mean(axis=0))
        statistics = {
            "period_s": self.periods_s,
            "in_range": self._grid.in_range.astype(int),
            "target_g": self._grid.target_g,
            "mean_g": scaled_g.mean(axis=0),
            "median_g": median_g,
            "minus_sigma_g": median_g * np.exp(-sigma),
            "plus_sigma_g": median_g * np.exp(sigma),
        }
        if self._grid.condition_s:
            statistics["sigma_ln"] = sigma
            statistics["target_sigma_ln"] = sigma_ln(self.target, self.periods_s)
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
        analysis programs read them, give the same spectrum.

        folder: where to write. The files replace those of an earlier suite there.
        file_format: of the records: "at2", "opensees" or "csi".
        report: a function that is called with the path at which to write a report with them.
        jobs: how many processes prepare the records.
        progress: a function that is told the stage, and how many of how many records are done.
        """
        folder = one_path("folder", folder)
        file_format = check_choice("format", one_text("format", file_format), SUITE_FORMATS)
        jobs = whole_number("jobs", jobs)
        check_function("progress", progress)
        if report:
            check_function("report", report)
        check_writable(folder, folder=True)
        records_and_rows = zip(delivered(self), self.table.to_dict("records"), strict=True)
        at_hand = [(record, row) for record, row in records_and_rows if record]
        waveform_format = WaveformFormat(
            file_format, self.periods_s[self._grid.in_range], self.target.damping
        )
        waveforms, file_rows = scaled_waveforms(at_hand, waveform_format, jobs, progress)
        tables = self._tables()
        if file_rows:
            tables["files.csv"] = pd.DataFrame(file_rows)
        if len(self.checks):
            tables["checks.csv"] = self.checks
        files = SuiteFiles(waveforms, tables, self.refused, self._about())
        return write_suite(Path(folder), files, self._inputs, report)

    def _spectra_table(self, spectra_g: FloatArray, provenance: ArrayLike) -> Table:
        """A row for each record, as `spectra` would write it."""
        columns = {name: self.table[name] for name in ("record_id", "event_id", "component")}
        columns["damping"] = np.full(len(self.table), self.target.damping)
        columns["provenance"] = provenance
        for period_s, psa_g in zip(self.periods_s, spectra_g.T, strict=True):
            columns[period_column("psa_g", period_s)] = psa_g
        return columns

    def _tables(self) -> dict[str, Table]:
        provenance = texts(self.table, "provenance")
        scaled_provenance = provenance
        if self.matches:
            matching = [match.record.header.matching for match in self.matches]
            scaled_provenance = np.where(provenance == "simulated", provenance, matching)
        return {
            "suite.csv": self.table,
            "statistics.csv": self.statistics(),
            "spectra_scaled.csv": self._spectra_table(self.scaled_g, scaled_provenance),
            "spectra_unscaled.csv": self._spectra_table(self.unscaled_g, provenance),
        }

    def _about(self) -> dict[str, object]:
        """What `suite.settings.json` says of the suite."""
        settings = asdict(self.settings)
        del settings["periods_s"]
        return {
            "target": self.target.name,
            "rule": asdict(self.rule),
            "settings": settings,
            "least_share": self.least_share,
            "greatest_share": self.greatest_share,
            "unchecked": self.unchecked,
            "warnings": self.warnings,
            "checksums": self.checksums,
        }

    def __repr__(self) -> str:
        return (
            f"<Suite of {counted(len(self.table), 'record')} for {self.target.name}: mean at "
            f"least {self.least_share:.1%} of the target, {counted(len(self.warnings), 'warning')}>"
        )

    def _repr_html_(self) -> str:
        return as_html(repr(self), self.table, self.warnings)


def misses_its_share(suite: Suite, grid: Grid) -> bool:
    """Whether the mean is held to a share of the target, and falls short by more than rounding."""
    reaches_share = suite.least_share >= suite.rule.min_share * (1 - 1e-9)
    return scaling.holds_share(grid, suite.rule) and not reaches_share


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
    return records


def _largest_error(values: FloatArray, target_values: FloatArray) -> float:
    return float(np.abs(values / target_values - 1).max(initial=0))


def conditional_errors(suite: Suite) -> dict[str, float]:
    """The largest relative errors of the "median" and of "sigma", against a conditional target's.

    It is empty for a suite that was not fitted to one.
    """
    statistics = suite.statistics()
    condition_s = traits_of(suite.target).condition_s
    if "sigma_ln" not in statistics or not condition_s:
        return {}
    in_range = statistics["in_range"] == 1
    away = in_range & is_away(suite.periods_s, condition_s)
    median_g = statistics["median_g"][in_range]
    sigma = np.nan_to_num(statistics["sigma_ln"][away])
    return {
        "median": _largest_error(median_g, statistics["target_g"][in_range]),
        "sigma": _largest_error(sigma, statistics["target_sigma_ln"][away]),
    }


def _conditional_method(rule: ScalingRule) -> str:
    words = "The records are "
    if rule.select:
        words += "chosen so that their median and scatter fit the target's, and "
    words += "scaled to the target at its condition's period."
    if rule.code:
        words += f" The suite is then lifted to meet {rule.code}."
    return words


def summary(suite: Suite) -> list[str]:
    """The rule that was applied, and what came of it."""
    errors = conditional_errors(suite)
    if not errors:
        span = f"{suite.least_share:.1%} to {suite.greatest_share:.1%}"
        return [str(suite.rule), f"In the range, the mean runs from {span} of the target."]
    low_s, high_s = range_of(suite.rule)
    return [
        _conditional_method(suite.rule),
        f"From {low_s:g} to {high_s:g} s, the median is within {errors['median']:.1%} of the "
        f"target's, and sigma within {errors['sigma']:.1%} away from that period.",
    ]
