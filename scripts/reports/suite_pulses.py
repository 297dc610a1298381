"""The part of a suite's report on its pulses: a table, and each pulse over its velocity."""

from collections.abc import Iterator

import numpy as np
from markupsafe import Markup

import pipeline
from pipeline.design.suite import findings_of
from pipeline.measures.pulses import Pulse, pulse_of

from ..plots.pulses import pulse_in_words
from . import svg
from .page import Section, Sketch
from .suite_tables import by_record

_MOST_DRAWN = 40
_TOP = 16
_HEIGHT = 70
_GAP = 20
_FINENESS = 4


def _panel(pulse: Pulse, heading: str, left_x: float, width: float) -> Iterator[str]:
    peak_cm_s = np.abs(pulse.velocity_cm_s).max()
    length_s = len(pulse.velocity_cm_s) * pulse.dt_s
    yield svg.text(
        left_x, _TOP - 5, f"{heading}, peak {peak_cm_s:.0f} cm/s; {pulse_in_words(pulse)}", "start"
    )
    for kind, series in (("trace", pulse.velocity_cm_s), ("pulse", pulse.pulse_cm_s)):
        indices, extremes = svg.outline(series)
        xs = left_x + width * indices / len(series)
        yield svg.line(kind, xs, _TOP + _HEIGHT / 2 * (1 - extremes / peak_cm_s), _FINENESS)
    bottom = _TOP + _HEIGHT
    for time_s in svg.ticks(0.95 * length_s, 8):
        yield svg.text(left_x + width * time_s / length_s, bottom + svg.TICKS_BELOW, f"{time_s:g}")
    yield svg.text(left_x + width / 2, bottom + svg.TITLE_BELOW, "Time (s)")


def _drawing(records: dict[str, "pipeline.Record"]) -> Markup:
    """The records, by their headings, side by side."""
    width = svg.WIDTH / len(records) - _GAP
    parts: list[str] = []
    for column, (heading, record) in enumerate(records.items()):
        parts += _panel(pulse_of(record), heading, 4 + column * (width + _GAP), width)
    return svg.drawing(parts, _TOP + _HEIGHT + svg.END_BELOW, "Velocity and pulse")


def _sketches(suite: "pipeline.Suite", rows: list[int]) -> Iterator[Sketch]:
    for row in rows[:_MOST_DRAWN]:
        record = suite.records[row]
        if record is None:
            continue
        records = {"Unscaled": record}
        if suite.matches:
            records = {"Seed": record, "Matched": suite.matches[row].record}
        yield Sketch(f"pulse{row}", suite.table["record_id"].iloc[row], "", "", _drawing(records))


def pulse_sections(suite: "pipeline.Suite") -> Iterator[Section]:
    """Nothing, if no record is pulse-like. An artificial motion's pulse would be one by chance."""
    table = suite.table
    rows = np.flatnonzero(table["pulse"] == "yes").tolist()
    if not rows or findings_of(suite).artificial_count:
        return
    headings = {"record_id": "Record", "pulse_period_s": "Tp (s)", "pulse_basis": "Tp from"}
    headings |= {"pulse_azimuth_deg": "Its azimuth (°)", "strike_deg": "Fault's strike (°)"}
    if suite.matches:
        headings["matched_pulse_period_s"] = "Tp once matched (s)"
    key = (
        "Records are classified after Shahi and Baker (2014), with all scaling undone. A period "
        "that the records' publisher lists is taken instead."
    )
    yield by_record(
        "Pulses", list(headings.values()), table.iloc[rows][list(headings)].values.tolist(), key
    )
    sketches = list(_sketches(suite, rows))
    if sketches:
        key = "The velocity in the pulse's direction is blue, and the pulse orange."
        yield Section("", [key], sketches=sketches)
