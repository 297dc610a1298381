"""The report of `design`, which a checker reads, signs and files."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

import pipeline
from pipeline.design.export import REPORT_KIND
from pipeline.design.rule import stated_fields
from pipeline.design.suite import checked, delivered, findings_of, making_of
from pipeline.design.summary import summary
from pipeline.design.targets.target import traits_of
from pipeline.display import printable

from .. import plots
from ..plots.suites import directions_figure
from . import suite_tables
from .page import Section, Sketch, Verdict, picture, table, warning_list, write_page
from .suite_pulses import pulse_sections
from .suite_sketches import suite_sketch

_USUAL_TITLE = "Scaled record suite"
_ARTIFICIAL_TITLE = "Suite of ARTIFICIAL motions"
_MOST_SKETCHES = 300
_MOST_UNFOLDED = 200
_FILTER_SETTINGS = ("correct", "low_hz", "high_hz", "order", "window")
_READING_SETTINGS = ("dt_s", "units", "skip_lines", "take_lines", "columns")
# Files in these formats are corrected already, and are filtered only with `--correct always`.
_CORRECTED_FORMATS = ("export", "PEER AT2", "columns", "artificial")


def _verdict(suite: "pipeline.Suite") -> Verdict:
    if not suite.rule_met:
        return Verdict(suite.verdict, "failed")
    return Verdict(suite.verdict, "met" if suite.rule.code else "open")


def _opening(suite: "pipeline.Suite") -> Section:
    duty = "This report gives the numbers and the rule. The design is for the engineer to judge."
    return Section("", [*summary(suite), duty])


def _directions(suite: "pipeline.Suite") -> Iterator[Section]:
    """Nothing, unless every record has a channel along X and one along Y."""
    if findings_of(suite).direction_means_g and not traits_of(suite.target).is_one_ordinate:
        key = "The mean spectra of the channels that act along X and along Y, over the range."
        if suite.settings.component in ("rotd100", "srss", "larger"):
            key += f" Single channels lie below their pair's {suite.settings.component}."
        yield Section("X and Y spectra", [key], pictures=[picture(directions_figure(suite))])


def _verticals(suite: "pipeline.Suite") -> Iterator[Section]:
    vertical = suite.vertical
    if vertical is None:
        return
    yield replace(suite_tables.target_table(vertical), title="Vertical target")
    yield Section(
        "The verticals against their target", pictures=[picture(plots.plot_suite(vertical))]
    )
    yield suite_tables.verticals_table(vertical)
    if vertical.matches:
        yield replace(
            suite_tables.matching_table(vertical), title="Matching of the verticals", text=()
        )


def _warnings(suite: "pipeline.Suite") -> Section:
    spared = making_of(suite).spared_refusals
    refusals = [
        f"Refused, and not needed: {refusal}" if refusal in spared else f"Refused: {refusal}"
        for refusal in suite.refused
    ]
    return warning_list([printable(message) for message in (*suite.warnings, *refusals)])


def _sketch(suite: "pipeline.Suite", row: int, record: "pipeline.Record") -> Sketch:
    factor = suite.table["total_scale_factor"].iloc[row]
    return Sketch(
        anchor=f"r{row}",
        title=f"{record.record_id}, total factor {factor:.4g}",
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
    key = (
        "Each trace is headed by that channel's own peak. The record as delivered is blue, and "
        "the target black."
    )
    if suite.matches:
        key += " Orange is the scaled seed, before matching."
    if len(sketches) < len(waveforms):
        key += f" These are the first {len(sketches)} of {len(waveforms)}."
    yield Section("Traces", [key], sketches=sketches)


def _was_filtered(record: "pipeline.Record | None", settings: "pipeline.Settings") -> bool:
    """Whether our filter was applied to the record as it was read for this suite."""
    if record is None or record.header.correction != "shakespec":
        return False
    return settings.correct == "always" or record.header.format not in _CORRECTED_FORMATS


def _settings(suite: "pipeline.Suite") -> Section:
    """The rule, and those settings that were applied to these records."""
    by_name = stated_fields(suite.rule)
    if not suite.rule.select:
        del by_name["max_per_event"]
    if making_of(suite).is_only_checked and by_name["directions"] == "balanced":
        del by_name["directions"]
    if suite.rule.pulse_share == 0:
        by_name["pulse_share"] = "0"
    by_name["trim"] = making_of(suite).is_trimmed
    names = list(_READING_SETTINGS)
    if any(_was_filtered(record, suite.settings) for record in suite.records):
        names += _FILTER_SETTINGS
    by_name |= {name: value for name, value in asdict(suite.settings).items() if name in names}
    stated = []
    for name, value in by_name.items():
        if isinstance(value, tuple):
            value = ", ".join(map(str, value))
        if value:
            stated.append(f"{name} = {value}")
    return Section("Appendix: settings", [printable("; ".join(stated))], style="small")


def _checksums(suite: "pipeline.Suite") -> Iterator[Section]:
    unused = making_of(suite).unused_files
    rows = [(name, checksum) for name, checksum in suite.checksums.items() if name not in unused]
    if rows:
        section = table("Appendix: the files used", ["File", "SHA-256"], rows)
        yield replace(section, style="small", folded=len(rows) > _MOST_UNFOLDED)


def _sections(suite: "pipeline.Suite") -> Iterator[Section]:
    yield _opening(suite)
    yield suite_tables.target_table(suite)
    yield from suite_tables.checks_table(suite)
    yield Section("The suite against its target", pictures=[picture(plots.plot_suite(suite))])
    yield from _directions(suite)
    yield suite_tables.records_table(suite)
    yield suite_tables.measures_table(suite)
    if suite.matches:
        yield suite_tables.matching_table(suite)
        yield suite_tables.likeness_table(suite)
        yield suite_tables.changes_table(suite)
    yield from pulse_sections(suite)
    yield from _verticals(suite)
    yield _warnings(suite)
    yield from _drawn_records(suite)
    yield _settings(suite)
    yield from _checksums(suite)


def write_suite_report(suite: "pipeline.Suite", path: Path, title: str) -> None:
    suite = checked(suite)  # which it still is, unless its table has been changed since
    sections = list(_sections(suite))
    title = title or _USUAL_TITLE
    if findings_of(suite).artificial_count:
        title = _ARTIFICIAL_TITLE if title == _USUAL_TITLE else f"{title} (ARTIFICIAL motions)"
    write_page(path, title, sections, _verdict(suite), REPORT_KIND)
