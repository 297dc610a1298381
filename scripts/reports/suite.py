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

_MOST_ROWS = 2000
_MOST_SKETCHES = 300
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


def _record_table(
    title: str, suite: "pipeline.Suite", headings: dict[str, str], *paragraphs: str
) -> Section:
    """A row for each record, with those of the columns in `headings` that are not empty."""
    factors = [f"{factor:.4g}" for factor in suite.table["scale_factor"]]
    records = suite.table.assign(scale_factor=factors)
    names = [name for name in headings if (records[name].notna() & (records[name] != "")).any()]
    if len(records) > _MOST_ROWS:
        paragraphs = (*paragraphs, f"The first {_MOST_ROWS} of {len(records)} rows.")
    rows = records[names].head(_MOST_ROWS).itertuples(index=False)
    return table(title, [headings[name] for name in names], rows, *paragraphs)


def _checks(suite: "pipeline.Suite") -> Section:
    rows = list(suite.checks.itertuples(index=False))
    rows += [(requirement, "", "", "cannot be checked here") for requirement in suite.unchecked]
    title = f"Checks of {CODE_RULES[suite.rule.code].title}"
    return table(title, ["Check", "Required", "Found", "Met"], rows)


def _changes_by_matching(suite: "pipeline.Suite") -> Section:
    rows = []
    for record_id, match in zip(suite.table["record_id"], suite.matches, strict=True):
        for channel, seed in zip(match.record.channels, match.seed.channels, strict=True):
            if channel.header.matching:
                ratios = history_of(channel).over(history_of(seed))
                rows.append([record_id, channel.header.label, *ratios])
    headings = ["Record", "Channel", "PGA", "PGV", "PGD", "Arias intensity", "D5-95"]
    return table("Matched over scaled seed", headings, rows)


def _sketch(suite: "pipeline.Suite", row: int, record: "pipeline.Record") -> Sketch:
    factor = suite.table["scale_factor"].iloc[row]
    return Sketch(
        anchor=f"r{row}",
        title=f"{record.record_id}, scaled by {factor:.4g}",
        quality="",
        notes=suite.table["notes"].iloc[row],
        drawing=suite_sketch(suite, row, record),
    )


def _drawn_records(suite: "pipeline.Suite") -> Iterator[Section]:
    """Nothing, if the suite was chosen from a flatfile and so has no waveforms."""
    waveforms = [(row, record) for row, record in enumerate(delivered(suite)) if record]
    if not waveforms:
        return
    sketches = [_sketch(suite, row, record) for row, record in waveforms[:_MOST_SKETCHES]]
    key = "Each trace is headed by its peak. The spectrum is orange, and the target black."
    if suite.matches:
        key += " Grey is the scaled seed, before matching."
    if len(sketches) < len(waveforms):
        key += f" These are the first {len(sketches)} of {len(waveforms)}."
    yield Section("Records", [key], sketches=sketches)


def _opening(suite: "pipeline.Suite") -> Section:
    rule, result = summary(suite)
    periods = " and ".join(f"{period_s:g} s" for period_s in periods_of(suite.rule))
    paragraphs = [
        f"Target: {suite.target.name}. {counted(len(suite.table), 'record')}, for T = {periods}.",
        f"Rule applied: {rule}",
        f"Result: {result} The greatest overshoot of the mean is {suite.greatest_share - 1:+.1%}.",
        "This report gives the numbers and the rule; whether they satisfy a code is for the "
        "engineer to judge.",
    ]
    return Section("", paragraphs, pictures=[picture(plots.plot_suite(suite))])


def suite_sections(suite: "pipeline.Suite") -> Iterator[Section]:
    """The result with its picture; the checks and warnings; and each record, listed and drawn."""
    yield _opening(suite)
    if suite.rule.code:
        yield _checks(suite)
    refusals = [f"Refused: {refusal}" for refusal in suite.refused]
    yield warning_list([*suite.warnings, *refusals])
    yield _record_table("Scale factors", suite, _FACTORS, _FACTORS_KEY)
    yield _record_table("Earthquakes and sites", suite, _ORIGINS)
    if suite.matches:
        yield _record_table("Matching", suite, _MATCHES, _MATCHING_KEY)
        yield _changes_by_matching(suite)
    yield from _drawn_records(suite)
