"""The checks of a suite's verticals, among those of the whole suite."""

from collections.abc import Sequence
from dataclasses import replace

from pipeline.design.checking.exhibits import Exhibit
from pipeline.design.checking.records import WAVEFORMS
from pipeline.design.checking.sheet import Check, CheckRow, Sheet
from pipeline.design.checking.verdict import Findings
from pipeline.design.rule import ScalingRule, code_of
from pipeline.display import first_few


def _of_the_verticals(row: CheckRow) -> CheckRow:
    renamed = row.copy()
    renamed["check"] = f"verticals: {row['check']}"
    renamed["basis"] = row["basis"].removesuffix(": as-recorded")
    return renamed


def with_vertical_checks(
    findings: Findings, of_verticals: Findings, exhibits: Sequence[Exhibit], rule: ScalingRule
) -> Findings:
    """`of_verticals` are the findings on those verticals of `exhibits` that are there."""
    sheet = Sheet(findings.sheet.rows[:], findings.sheet.unchecked[:], findings.sheet.notes[:])
    lacking = [exhibit.record_id for exhibit in exhibits if exhibit.vertical is None]
    check = Check("records with a sound vertical", "", WAVEFORMS)
    sheet.at_least(check, len(exhibits), len(exhibits) - len(lacking))
    if lacking:
        sheet.notes.append(f"These have no sound vertical: {first_few(lacking)}.")
    sheet.rows += map(_of_the_verticals, of_verticals.sheet.rows)
    sheet.notes += [f"Verticals: {note}" for note in of_verticals.sheet.notes]
    if code_of(rule):
        sheet.unchecked.append("the verticals' range takes in the structure's vertical modes")
    return replace(findings, sheet=sheet)
