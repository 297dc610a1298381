"""The checks for a site near a fault: the records' directions, and their pulses."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pipeline.design.checking.exhibits import Exhibit, on_one_step
from pipeline.design.checking.records import basis_of
from pipeline.design.checking.sheet import Check, Sheet
from pipeline.design.directions import fault_normal_place, place_across
from pipeline.design.pulse_share import are_wanted, wanted_count, wanted_in_words
from pipeline.design.rule import ScalingRule
from pipeline.display import first_few
from pipeline.measures.intensity import CM_PER_M
from pipeline.measures.pulses import found_pulse
from pipeline.units import G_M_S2


def _normal_place(exhibit: Exhibit) -> int | None:
    """Which of a pair is fault-normal. Azimuths and a strike count for more than labels."""
    azimuths_deg = [channel.azimuth_deg for channel in exhibit.channels]
    if np.isnan(exhibit.strike_deg) or None in azimuths_deg:
        return fault_normal_place([channel.label for channel in exhibit.channels])
    return place_across(azimuths_deg, exhibit.strike_deg)


def are_along_the_fault(exhibits: Sequence[Exhibit], rule: ScalingRule) -> bool:
    """Whether every pair is fault-normal and fault-parallel. It is so by chance unless labelled."""
    if rule.directions == "fault":
        return all(_normal_place(exhibit) is not None for exhibit in exhibits)
    labels = [[channel.label for channel in exhibit.channels] for exhibit in exhibits]
    return all(fault_normal_place(pair) is not None for pair in labels)


def _check_one_axis(sheet: Sheet, exhibits: Sequence[Exhibit]) -> None:
    """Fault-normal components must all act along one axis of the building."""
    axes = []
    for exhibit in exhibits:
        place = fault_normal_place([channel.label for channel in exhibit.channels])
        if place is not None:
            axes.append(exhibit.channels[place].direction)
    if len(axes) > 1:
        check = Check("fault-normal components along one axis", "", "the files' directions")
        sheet.at_least(check, len(axes), max(Counter(axes).values()))


def _check_turned(sheet: Sheet, exhibits: Sequence[Exhibit]) -> None:
    others = []
    for exhibit in exhibits:
        place = _normal_place(exhibit)
        if place is None or exhibit.channels[place].direction != "X":
            others.append(exhibit.record_id)
    check = Check("pairs with their fault-normal on X", "", "the files' azimuths and labels")
    sheet.at_least(check, len(exhibits), len(exhibits) - len(others))
    if others:
        sheet.notes.append(f"Not known to have their fault-normal on X: {first_few(others)}.")


def _is_listed(exhibit: Exhibit) -> bool:
    """A list says nothing of a record that has since been matched."""
    return exhibit.listed_pulse_period_s > 0 and not exhibit.matching


def _pulse_period_s(exhibit: Exhibit) -> float:
    """NaN if it has no pulse. Its scaling is undone first, since the classification heeds PGV."""
    if exhibit.table:
        return exhibit.table.pulse_period_s
    if _is_listed(exhibit):
        return exhibit.listed_pulse_period_s
    samples_g, dt_s = on_one_step(exhibit.channels)
    recorded_cm_s2 = CM_PER_M * G_M_S2 * exhibit.recorded_over_delivered * samples_g
    pulse = found_pulse(dt_s * np.cumsum(recorded_cm_s2, axis=1), dt_s)
    return pulse.period_s if pulse else np.nan


def _check_pulses(sheet: Sheet, rule: ScalingRule, exhibits: Sequence[Exhibit]) -> None:
    periods_s = np.array([_pulse_period_s(exhibit) for exhibit in exhibits])
    pulse_count = int((periods_s > 0).sum())
    required = wanted_count(rule, len(exhibits))
    basis = basis_of(exhibits)
    listed_count = sum(map(_is_listed, exhibits))
    if listed_count:
        basis += f"; listed periods for {listed_count}"
    if not required:
        sheet.at_most(Check("pulse-like records", "", basis), 0, pulse_count)
        return
    found = int(are_wanted(periods_s, rule).sum())
    sheet.at_least(Check(wanted_in_words(rule), "", basis), required, found)
    if pulse_count > required:
        sheet.notes.append(
            f"{pulse_count} of the {len(exhibits)} records are pulse-like, though {required} are "
            "asked for; for that share, the suite needs more records without a pulse."
        )
    if pulse_count > found:
        sheet.notes.append(
            f"{pulse_count - found} of the pulses have other periods than asked for."
        )


def check_near_fault(sheet: Sheet, rule: ScalingRule, exhibits: Sequence[Exhibit]) -> None:
    if rule.directions == "fault":
        _check_turned(sheet, exhibits)
    else:
        _check_one_axis(sheet, exhibits)
    if rule.pulse_share is not None:
        _check_pulses(sheet, rule, exhibits)
