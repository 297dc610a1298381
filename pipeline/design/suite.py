"""A suite of records, selected and scaled to a target."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.design import scaling
from pipeline.design.export import scaled_waveforms, write_suite
from pipeline.design.scaling import Grid, ScalingRule
from pipeline.design.targets import Target
from pipeline.display import as_html, counted
from pipeline.errors import Refusal, check_choice
from pipeline.files import PathLike, check_writable
from pipeline.records import Record
from pipeline.settings import Settings
from pipeline.tables.columns import numbers, period_column
from pipeline.units import FloatArray


@dataclass(frozen=True, eq=False)
class Suite:
    """The outcome of `design_suite`.

    `table` has a row a record, with its `scale_factor`. `unscaled_g` and `scaled_g` are their
    spectra, (record, period), at `periods_s`. `least_share` is the lowest ratio of the mean to the
    target in the range. `records` are corrected but not scaled; None where a table's files are
    not at hand. `warnings` are for whoever checks the design. `refused`, `checksums` and
    `passed_over` are as in `Spectra`.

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

    @property
    def periods_s(self) -> FloatArray:
        return self._grid.periods_s

    @property
    def scaled_g(self) -> FloatArray:
        return self.unscaled_g * numbers(self.table, "scale_factor")[:, None]

    @property
    def least_share(self) -> float:
        return scaling.least_share(self.unscaled_g, numbers(self.table, "scale_factor"), self._grid)

    @property
    def rule_met(self) -> bool:
        """False only where `max_scale` keeps the mean from reaching its share of the target."""
        return self.least_share >= self.rule.min_share * (1 - 1e-9)

    def statistics(self) -> dict[str, FloatArray]:
        """By period: the target, and the scaled suite's mean, median and ±1 sigma, in g.

        The median is the geometric mean, and sigma the standard deviation of the logarithms.
        """
        scaled_g = self.scaled_g
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(scaled_g)
            sigma = logs.std(axis=0, ddof=1) if len(logs) > 1 else np.full(logs.shape[1], np.nan)
        median_g = np.exp(logs.mean(axis=0))
        return {
            "period_s": self.periods_s,
            "in_range": self._grid.in_range.astype(int),
            "target_g": self._grid.target_g,
            "mean_g": scaled_g.mean(axis=0),
            "median_g": median_g,
            "minus_sigma_g": median_g * np.exp(-sigma),
            "plus_sigma_g": median_g * np.exp(sigma),
        }

    def save(
        self,
        folder: PathLike,
        file_format: str = "at2",
        *,
        report: Callable[[Path], None] | None = None,
    ) -> list[Path]:
        """Write the tables, and the scaled records in g as "at2" or "opensees".

        Band-limited records are upsampled until straight lines between samples, which is how
        analysis programs read them, give the same spectrum. The files replace those of an earlier
        suite in `folder`. `report` is called with the path at which to write a report with them.
        """
        file_format = check_choice("format", file_format, ("at2", "opensees"))
        check_writable(folder, folder=True)
        chosen = zip(self.records, self.table["record_id"], self.table["scale_factor"], strict=True)
        waveforms, index = scaled_waveforms(
            [
                (replace(record, record_id=name), factor)
                for record, name, factor in chosen
                if record
            ],
            self.periods_s[self._grid.in_range],
            self.target.damping,
            file_format,
        )
        tables = self._tables()
        if index:
            tables["files.csv"] = {key: [row[key] for row in index] for key in index[0]}
        return write_suite(
            Path(folder), waveforms, tables, self.refused, self._about(), self._inputs, report
        )

    def _tables(self) -> dict[str, Any]:
        names = [period_column("psa_g", period_s) for period_s in self.periods_s]
        identity = {name: self.table[name] for name in ("record_id", "event_id", "component")}
        identity["damping"] = np.full(len(self.table), self.target.damping)
        return {
            "suite.csv": self.table,
            "statistics.csv": self.statistics(),
            "spectra_scaled.csv": identity | dict(zip(names, self.scaled_g.T, strict=True)),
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
