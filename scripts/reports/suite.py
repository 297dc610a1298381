"""The part of the report of `design` with which an engineer checks a suite."""

from collections.abc import Iterator

import pipeline
from pipeline.design.code_rules import CODE_RULES
from pipeline.design.histories import history_of
from pipeline.design.rule import periods_of
from pipeline.design.suite import delivered, summary
from pipeline.display import counted

from .. import plots
from .page import Section, Sketch, picture, table, warning_list
from .suite_sketches import suite_sketch

_MOST_ROWS, _MOST_SKETCHES = 2000, 300
_FACTORS = {
    "record_id": "Record",
    "scale_factor": "Factor",
    "misfit_ln": "Misfit",
    "scaled_pga_g": "PGA (g)",
    "scaled_pgv_cm_s": "PGV (cm/s)",
    "scaled_pgd_cm": "PGD (cm)",
    "d5_75_s": "D5-75 (s)",
    "d5_95_s": "D5-95 (s)",
    "x_channel": "X",
    "y_channel": "Y",
}
_ORIGINS = {
    "record_id": "Record",
    "event_id": "Earthquake",
    "station": "Station",
    "magnitude": "M",
    "rjb_km": "Rjb (km)",
    "rrup_km": "Rrup (km)",
    "rhypo_km": "Rhypo (km)",
    "vs30_m_s": "Vs30 (m/s)",
    "lowest_usable_hz": "Usable from (Hz)",
}
_MATCHES = {
    "record_id": "Record",
    "matched": "Matched",
    "rms_misfit": "Rms misfit",
    "worst_misfit": "Worst misfit",
    "correlation": "Correlation with its seed",
}
_FACTORS_KEY = (
    "One factor applies to all of a record's components. Peaks and misfits are of the records as "
    "delivered. Misfit is the rms of ln(record / target) in the range. X and Y are assigned so "
    "that the two directions' mean spectra are most alike."
)
_MATCHING_KEY = (
    "Matching removes the scatter between records, so the scatter of the responses means nothing. "
    "It can harm a near-fault pulse: compare the velocity traces below."
)


def _columns(title: str, suite: "pipeline.Suite", headings: dict[str, str], *text: str) -> Section:
    frame = suite.table.assign(scale_factor=[f"{each:.4g}" for each in suite.table["scale_factor"]])
    known = [name for name in headings if (frame[name].notna() & (frame[name] != "")).any()]
    cut = [f"The first {_MOST_ROWS} of {len(frame)} rows."] if len(frame) > _MOST_ROWS else []
    rows = frame[known].head(_MOST_ROWS).itertuples(index=False)
    return table(title, [headings[name] for name in known], rows, *text, *cut)


def _checks(suite: "pipeline.Suite") -> Section:
    rows = [*suite.checks.itertuples(index=False)]
    rows += [(each, "", "", "cannot be checked here") for each in suite.unchecked]
    title = f"Checks of {CODE_RULES[suite.rule.code].title}"
    return table(title, ["Check", "Required", "Found", "Met"], rows)


def _changes(suite: "pipeline.Suite") -> Section:
    rows = [
        [name, now.header.label, *history_of(now).over(history_of(seed))]
        for name, match in zip(suite.table["record_id"], suite.matches, strict=True)
        for now, seed in zip(match.record.channels, match.seed.channels, strict=True)
        if now.header.matching
    ]
    headings = ["Record", "Channel", "PGA", "PGV", "PGD", "Arias intensity", "D5-95"]
    return table("Matched over scaled seed", headings, rows)


def _records(suite: "pipeline.Suite") -> Iterator[Section]:
    frame, records = suite.table, delivered(suite)
    drawn = [(index, record) for index, record in enumerate(records) if record]
    sketches = [
        Sketch(
            f"r{index}",
            f"{record.record_id}, scaled by {frame['scale_factor'].iloc[index]:.4g}",
            "",
            frame["notes"].iloc[index],
            suite_sketch(suite, index, record),
        )
        for index, record in drawn[:_MOST_SKETCHES]
    ]
    text = "Each trace is headed by its peak. The spectrum is orange, and the target black."
    if suite.matches:
        text += " Grey is the scaled seed, before matching."
    if len(sketches) < len(drawn):
        text += f" These are the first {len(sketches)} of {len(drawn)}."
    if sketches:
        yield Section("Records", [text], sketches=sketches)


def suite_sections(suite: "pipeline.Suite") -> Iterator[Section]:
    rule, result = summary(suite)
    periods = " and ".join(f"{each:g} s" for each in periods_of(suite.rule))
    opening = [
        f"Target: {suite.target.name}. {counted(len(suite.table), 'record')}, for T = {periods}.",
        f"Rule applied: {rule}",
        f"Result: {result} The greatest overshoot of the mean is {suite.greatest_share - 1:+.1%}.",
        "This report gives the numbers and the rule; whether they satisfy a code is for the "
        "engineer to judge.",
    ]
    yield Section("", opening, pictures=[picture(plots.plot_suite(suite))])
    if suite.rule.code:
        yield _checks(suite)
    yield warning_list([*suite.warnings, *(f"Refused: {each}" for each in suite.refused)])
    yield _columns("Scale factors", suite, _FACTORS, _FACTORS_KEY)
    yield _columns("Earthquakes and sites", suite, _ORIGINS)
    if suite.matches:
        yield _columns("Matching", suite, _MATCHES, _MATCHING_KEY)
        yield _changes(suite)
    yield from _records(suite)
