"""What is doubtful about each record of a suite: its usable band, its factor and its peak."""

from collections.abc import Iterator

import numpy as np

from pipeline.design.delivery import Delivery
from pipeline.design.matching.records import notes_on_seed
from pipeline.design.rule import range_of
from pipeline.design.scaling import FLAGGED_FACTOR
from pipeline.design.targets.target import Target, traits_of
from pipeline.design.task import Task
from pipeline.tables.columns import numbers, texts, usable
from pipeline.units import G_M_S2, FloatArray

# The codes' spectra rise to 2.5 times their PGA. A record whose peak is higher than that shakes a
# stiff part harder than the target shakes anything.
_PLATEAU_OVER_PGA = 2.5
_RIGID_PERIOD_S = 0.03  # at which a spectrum is little above its PGA


def _target_pga_g(target: Target) -> float:
    """The target's PGA, or its ordinate at a period that is nearly as short; else NaN."""
    (pga_g,) = target.at(0)
    if np.isnan(pga_g) and target.periods_s[0] <= _RIGID_PERIOD_S:
        return float(target.psa_g[0])
    return float(pga_g)


def _delivered_peak_g(delivery: Delivery, row: int) -> float:
    """Of any channel, the vertical too; or the table's, where there is no waveform."""
    waveform = delivery.final_waveforms[row]
    if waveform is None:
        return delivery.factors[row] * numbers(delivery.chosen.table, "pga_g")[row]
    peak_m_s2 = max(np.abs(channel.acceleration_m_s2).max() for channel in waveform.record.channels)
    return delivery.multipliers[row] * peak_m_s2 / G_M_S2


def _on_the_peak(peak_g: float, target: Target) -> Iterator[str]:
    pga_g = _target_pga_g(target)
    if peak_g > _PLATEAU_OVER_PGA * pga_g:
        yield f"its peak of {peak_g:.2g} g is {peak_g / pga_g:.1f} times the target's PGA"
    elif traits_of(target).is_one_ordinate:
        return
    elif np.isnan(pga_g) and peak_g > max(1.0, target.psa_g.max()):
        yield f"its peak of {peak_g:.2g} g is above all of the target's ordinates"


def _on_the_factor(factor: float, earlier: float, total: float, cap: float | None) -> Iterator[str]:
    if earlier != 1 and factor != 1:
        yield f"its file was already scaled by {earlier:.4g}, so its total factor is {total:.4g}"
    if cap and np.isclose(factor, cap):
        yield "held at the cap on factors"
    if cap and total > cap and not np.isclose(total, cap):
        yield f"its total factor is above the cap of {cap:g}"
    if total > FLAGGED_FACTOR:
        yield f"scale factor above {FLAGGED_FACTOR:g}"


def record_notes(delivery: Delivery, earlier_factors: FloatArray, task: Task) -> list[str]:
    """Each record's notes. `earlier_factors` are those that its files had when they were read."""
    table = delivery.chosen.table
    low_s, high_s = range_of(task.rule)
    earlier_notes = texts(table, "notes")
    lowest_usable_hz = numbers(table, "lowest_usable_hz")
    highest_usable_hz = numbers(table, "highest_usable_hz")
    covers_low, covers_high = usable(table, (low_s, high_s)).T
    new_pulse_rows = []
    if delivery.outcomes:
        was_ordinary = texts(table, "pulse") == "no"
        new_pulse_rows = np.flatnonzero(
            was_ordinary & (delivery.matched_pulse_periods_s > 0)
        ).tolist()
    notes_by_record = []
    for row, factor in enumerate(delivery.factors):
        notes = [earlier_notes[row]]
        if not covers_high[row]:
            notes.append(f"usable only to {1 / lowest_usable_hz[row]:.3g} s, short of the range")
        if not covers_low[row] and highest_usable_hz[row] * low_s < 1:
            notes.append(f"usable only from {1 / highest_usable_hz[row]:.3g} s, short of the range")
        total = earlier_factors[row] * factor * delivery.common_raise
        notes += _on_the_factor(factor, earlier_factors[row], total, task.rule.max_scale)
        notes += _on_the_peak(_delivered_peak_g(delivery, row), task.target)
        if delivery.outcomes:
            notes += notes_on_seed(delivery.outcomes[row].match)
        if row in new_pulse_rows:
            period_s = delivery.matched_pulse_periods_s[row]
            notes.append(f"matching has made it pulse-like, with a period of {period_s:.3g} s")
        notes_by_record.append("; ".join(note for note in notes if note))
    return notes_by_record
