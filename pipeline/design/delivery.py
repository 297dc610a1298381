"""The third and fourth steps to a suite: the records' factors, and their matching."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.design import scaling
from pipeline.design.checking.verdict import Findings
from pipeline.design.matching.records import Match, raised
from pipeline.design.pulse_share import has_listed_pulse
from pipeline.design.rule import ScalingRule, aim_of, code_of
from pipeline.design.scaling import Grid
from pipeline.design.selection.candidates import Candidates
from pipeline.design.waveforms import PULSE_COLUMNS, Measured, MeasuredMatch
from pipeline.tables.columns import PULSE_PERIOD, numbers, texts
from pipeline.units import FloatArray

SCALED_MEASURES = ("pga_g", "pgv_cm_s", "pgd_cm", "arias_m_s")
DURATIONS = ("d5_75_s", "d5_95_s")
# A suite whose level is corrected is put so far above its floor. Under a code, that leaves room
# for a checker's other integrator.
_SPARE_UNDER_A_CODE = 1.002
_SPARE_WITHOUT_A_CODE = 1.0001
_TIGHT_ENOUGH = 1.001


@dataclass(frozen=True, eq=False)
class Delivery:
    """The chosen records and what is done to them. A row without a waveform has None."""

    chosen: Candidates
    waveforms: Sequence[Measured | None]  # before they are scaled
    fitted: FloatArray  # the factor that fits each record best by itself
    factors: FloatArray  # by which each is scaled; a matched record's seed is
    outcomes: Sequence[MeasuredMatch] = ()  # of matching
    common_raise: float = 1.0  # of the matched records

    @property
    def final_waveforms(self) -> Sequence[Measured | None]:
        """Those that are delivered, once they are multiplied by `multipliers`."""
        return [outcome.measured for outcome in self.outcomes] or self.waveforms

    @property
    def multipliers(self) -> FloatArray:
        if self.outcomes:
            return np.full(len(self.outcomes), self.common_raise)
        return self.factors

    @property
    def spectra_g(self) -> FloatArray:
        """Of the delivered records, (record, period)."""
        spectra_g = self.chosen.spectra_g
        if self.outcomes:
            spectra_g = np.array([outcome.measured.spectrum_g for outcome in self.outcomes])
        return spectra_g * self.multipliers[:, None]

    @property
    def matched_pulse_periods_s(self) -> FloatArray:
        """NaN for a matched record that is not pulse-like."""
        periods_s = [outcome.measured.measures.get(PULSE_PERIOD) for outcome in self.outcomes]
        return np.array(periods_s, dtype=float)

    @property
    def matches(self) -> list[Match]:
        return [raised(outcome.match, self.common_raise) for outcome in self.outcomes]


def _pulse_columns(chosen: Candidates, waveforms: Sequence[Measured | None]) -> dict[str, object]:
    """A period that a publisher lists stands. Otherwise a waveform decides, where there is one."""
    rows = []
    for row, waveform in zip(chosen.rows(), waveforms, strict=True):
        cells = {name: row.get(name) for name in PULSE_COLUMNS}
        if waveform and has_listed_pulse(row):
            cells["pulse_azimuth_deg"] = waveform.measures.get("pulse_azimuth_deg")
        elif waveform:
            cells = {name: waveform.measures.get(name) for name in PULSE_COLUMNS}
        rows.append(cells)
    return {name: [cells[name] for cells in rows] for name in PULSE_COLUMNS}


def remeasured(chosen: Candidates, waveforms: Sequence[Measured | None]) -> Candidates:
    """A waveform's spectrum and measures replace those that its row had."""
    spectra_g = chosen.spectra_g.copy()
    columns = {name: numbers(chosen.table, name).copy() for name in SCALED_MEASURES + DURATIONS}
    notes = texts(chosen.table, "notes").tolist()
    for row, waveform in enumerate(waveforms):
        if waveform is None:
            continue
        spectra_g[row] = waveform.spectrum_g
        for name, column in columns.items():
            column[row] = waveform.measures[name]
        notes[row] = "; ".join(note for note in (notes[row], *waveform.notes) if note)
    table = chosen.table.assign(**columns, **_pulse_columns(chosen, waveforms), notes=notes)
    return replace(chosen, table=table, spectra_g=spectra_g)


def _factors(chosen: Candidates, fitted: FloatArray, grid: Grid, rule: ScalingRule) -> FloatArray:
    if rule.match:  # matching, and not the factors, will bring the suite up to the rule
        return np.minimum(fitted * aim_of(rule), rule.max_scale or np.inf)
    pga_g = numbers(chosen.table, "pga_g")
    if not (pga_g > 0).all():
        return scaling.lift(chosen.spectra_g, fitted, grid, rule)
    return scaling.lift(chosen.spectra_g, fitted, grid, rule, pga_g)


def scale(
    chosen: Candidates, waveforms: Sequence[Measured | None], grid: Grid, rule: ScalingRule
) -> Delivery:
    """Fit every record to the target, and lift them together until they meet the rule."""
    fitted = scaling.fit(chosen.spectra_g, grid)
    return Delivery(chosen, waveforms, fitted, _factors(chosen, fitted, grid, rule))


def with_matches(
    scaled: Delivery, outcomes: Sequence[MeasuredMatch], grid: Grid, rule: ScalingRule
) -> Delivery:
    """Matched records in place of the scaled ones, raised together until they meet the rule."""
    matched = replace(scaled, outcomes=outcomes)
    pga_g = np.array([outcome.measured.measures["pga_g"] for outcome in outcomes])
    uncapped = replace(rule, max_scale=None)
    raises = scaling.lift(matched.spectra_g, matched.multipliers, grid, uncapped, pga_g)
    return replace(matched, common_raise=float(raises[0]))


def _ratios_to_floors(findings: Findings, rule: ScalingRule) -> FloatArray:
    """Each delivered record's ratio to each level that was checked, (record, level).

    A user who has asked for a lower share than the code's gets that, and the check then fails.
    """
    code = code_of(rule)
    lenience = 1.0
    if code:
        lenience = min(1.0, rule.min_share / code.share_for(rule.component, rule.match))
    ratios = []
    for floor, figures in findings.figures.items():
        level = floor.required * lenience if floor.kind == "lowest" else floor.required
        with np.errstate(divide="ignore"):
            ratios.append(figures / level)
    return np.hstack(ratios)


def levelled(
    delivery: Delivery, findings: Findings, rule: ScalingRule, is_under_a_code: bool
) -> Delivery | None:
    """The delivery at the level that its checks call for; None if there is nothing to change.

    It is raised if it is too weak. A tight suite is lowered if it is stronger than it need be.
    """
    if not findings.figures:
        return None
    ratios = _ratios_to_floors(findings, rule)
    spare = _SPARE_UNDER_A_CODE if is_under_a_code else _SPARE_WITHOUT_A_CODE
    level = ratios.mean(axis=0).min()
    is_too_strong = rule.tight and spare * _TIGHT_ENOUGH < level < np.inf
    if not is_too_strong and (level >= 1 or np.isclose(level, 1, rtol=1e-10, atol=0)):
        return None
    if delivery.outcomes:
        return replace(delivery, common_raise=delivery.common_raise * spare / level)
    unscaled_ratios = ratios / delivery.factors[:, None] / spare
    factors = scaling.least_factors(unscaled_ratios, delivery.fitted, rule.max_scale, 0.0)
    if np.allclose(factors, delivery.factors, rtol=1e-10, atol=0):  # the cap holds them all
        return None
    return replace(delivery, factors=factors)
