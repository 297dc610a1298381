"""A suite of records, selected and scaled to a target."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.design import scaling
from pipeline.design.export import SUITE_FORMATS, scaled_waveforms, write_suite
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
        return float((self.scaled_g.mean(axis=0) / self._grid.target_g)[self._grid.checked].max())

    @property
    def rule_met(self) -> bool:
        """Whether the mean reaches its share, every check is met, and every match is made."""
        reaches = self.least_share >= self.rule.min_share * (1 - 1e-9)
        return (
            (reaches or not scaling.holds_share(self._grid, self.rule))
            and "no" not in texts(self.checks, "met")
            and all(match.matched for match in self.matches)
        )

    def statistics(self) -> dict[str, FloatArray]:
        """By period: the target, and the scaled suite's mean, median and ±1 sigma, in g.

        The median is the geometric mean, and sigma the standard deviation of the logarithms.
        For a conditional spectrum, that `sigma_ln` is given too, beside `target_sigma_ln`.
        """
        scaled_g = self.scaled_g
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(scaled_g)
            sigma = logs.std(axis=0, ddof=1) if len(logs) > 1 else np.full(logs.shape[1], np.nan)
        median_g = np.exp(logs.mean(axis=0))
        scatter = {"sigma_ln": sigma, "target_sigma_ln": sigma_ln(self.target, self.periods_s)}
        return {
            "period_s": self.periods_s,
            "in_range": self._grid.in_range.astype(int),
            "target_g": self._grid.target_g,
            "mean_g": scaled_g.mean(axis=0),
            "median_g": median_g,
            "minus_sigma_g": median_g * np.exp(-sigma),
            "plus_sigma_g": median_g * np.exp(sigma),
        } | (scatter if self._grid.condition_s else {})

    def save(
        self,
        folder: PathLike,
        file_format: str = "at2",
        *,
        report: Callable[[Path], None] | None = None,
        jobs: int = 1,
        progress: Progress = quiet,
    ) -> list[Path]:
        """Write the tables, and the scaled records in g as "at2", "opensees" or "csi".

        Band-limited records are upsampled until straight lines between samples, which is how
        analysis programs read them, give the same spectrum. The files replace those of an earlier
        suite in `folder`. `report` is called with the path at which to write a report with them.
        """
        file_format = check_choice("format", file_format, SUITE_FORMATS)
        check_writable(folder, folder=True)
        rows = zip(delivered(self), self.table.to_dict("records"), strict=True)
        waveforms, index = scaled_waveforms(
            [(record, row) for record, row in rows if record],
            self.periods_s[self._grid.in_range],
            self.target.damping,
            file_format,
            jobs,
            progress,
        )
        tables = self._tables()
        if index:
            tables["files.csv"] = {key: [row[key] for row in index] for key in index[0]}
        if len(self.checks):
            tables["checks.csv"] = self.checks
        return write_suite(
            Path(folder), waveforms, tables, self.refused, self._about(), self._inputs, report
        )

    def _tables(self) -> dict[str, Any]:
        names = [period_column("psa_g", period_s) for period_s in self.periods_s]
        identity = {name: self.table[name] for name in ("record_id", "event_id", "component")}
        identity["damping"] = np.full(len(self.table), self.target.damping)
        origins = texts(self.table, "provenance")
        identity["provenance"] = origins
        scaled = dict(identity)
        if self.matches:
            states = [match.record.header.matching for match in self.matches]
            scaled["provenance"] = np.where(origins == "simulated", origins, states)
        return {
            "suite.csv": self.table,
            "statistics.csv": self.statistics(),
            "spectra_scaled.csv": scaled | dict(zip(names, self.scaled_g.T, strict=True)),
            "spectra_unscaled.csv": identity | dict(zip(names, self.unscaled_g.T, strict=True)),
        }

    def _about(self) -> dict[str, Any]:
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


def delivered(suite: Suite) -> list[Record | None]:
    """The records as they are handed over: scaled, or matched, under the table's ids."""
    factors = suite.table["scale_factor"]
    records: list[Record | None] = [match.record for match in suite.matches] or [
        record and scaled_record(record, factor)
        for record, factor in zip(suite.records, factors, strict=True)
    ]
    named = zip(records, suite.table["record_id"], strict=True)
    return [record and replace(record, record_id=name) for record, name in named]


def conditional_errors(suite: Suite) -> dict[str, float]:
    """How far, at most, the median and sigma lie from a conditional target's; else nothing."""
    stats, condition_s = suite.statistics(), traits_of(suite.target).condition_s
    if "sigma_ln" not in stats or not condition_s:
        return {}
    inside = stats["in_range"] == 1
    away = inside & is_away(suite.periods_s, condition_s)
    ratios = {
        "median": stats["median_g"][inside] / stats["target_g"][inside],
        "sigma": np.nan_to_num(stats["sigma_ln"][away]) / stats["target_sigma_ln"][away],
    }
    return {name: float(np.abs(own - 1).max(initial=0)) for name, own in ratios.items()}


def summary(suite: Suite) -> list[str]:
    """The rule that was applied, and what came of it."""
    span = f"{suite.least_share:.1%} to {suite.greatest_share:.1%}"
    if not (errors := conditional_errors(suite)):
        return [str(suite.rule), f"In the range, the mean runs from {span} of the target."]
    low_s, high_s = range_of(suite.rule)
    lifted = f" The suite is then lifted to meet {suite.rule.code}." if suite.rule.code else ""
    chosen = ""
    if suite.rule.select:
        chosen = "chosen so that their median and scatter fit the target's, and "
    return [
        f"The records are {chosen}scaled to the target at its condition's period.{lifted}",
        f"From {low_s:g} to {high_s:g} s, the median is within {errors['median']:.1%} of the "
        f"target's, and sigma within {errors['sigma']:.1%} away from that period.",
    ]
