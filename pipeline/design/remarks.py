"""What whoever checks a design should be told about its suite."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.design import scaling
from pipeline.design.code_rules import CODE_RULES
from pipeline.design.rule import ScalingRule, aim_of, range_of
from pipeline.design.scaling import Grid
from pipeline.design.selection.to_scatter import TOLERANCE
from pipeline.design.suite import Suite, conditional_errors, misses_its_share
from pipeline.design.targets.target import traits_of
from pipeline.tables.columns import numbers, texts, usable
from pipeline.units import FloatArray

_LARGE_OVERSHOOT = 1.5  # of the mean over its aim, in the range


def record_notes(table: pd.DataFrame, factors: FloatArray, rule: ScalingRule) -> list[str]:
    """Each record's notes, with what is doubtful about its usable band and its scale factor."""
    low_s, high_s = range_of(rule)
    earlier_notes = texts(table, "notes")
    lowest_usable_hz = numbers(table, "lowest_usable_hz")
    highest_usable_hz = numbers(table, "highest_usable_hz")
    covers_low, covers_high = usable(table, (low_s, high_s)).T
    notes_by_record = []
    for row, factor in enumerate(factors):
        notes = [earlier_notes[row]]
        if not covers_high[row]:
            notes.append(f"usable only to {1 / lowest_usable_hz[row]:.3g} s, short of the range")
        if not covers_low[row] and highest_usable_hz[row] * low_s < 1:
            notes.append(f"usable only from {1 / highest_usable_hz[row]:.3g} s, short of the range")
        if rule.max_scale and np.isclose(factor, rule.max_scale):
            notes.append("held at the cap on factors")
        if factor > scaling.FLAGGED_FACTOR:
            notes.append(f"scale factor above {scaling.FLAGGED_FACTOR:g}")
        notes_by_record.append("; ".join(note for note in notes if note))
    return notes_by_record


def _on_the_target(suite: Suite, grid: Grid) -> Iterator[str]:
    target = suite.target
    traits = traits_of(target)
    code = CODE_RULES.get(suite.rule.code)
    yield from traits.cautions
    if traits.rule and not code:
        title = CODE_RULES[traits.rule].title
        yield f"No code's rule is checked; --rule {traits.rule} applies {title}."
    has_unknown_level = bool(traits.rule) and traits.is_mce is None
    if code and code.needs_mce and has_unknown_level:
        yield "The rule's target is MCE_R, 1.5 times the design spectrum. Check that this one is."
    component = suite.settings.component
    if target.component not in ("", component):
        yield f"The target is for {target.component}, and the records' spectra are {component}."
    _, high_s = range_of(suite.rule)
    if high_s > traits.defined_to_s:
        yield f"The code's spectrum ends at {traits.defined_to_s:g} s; its last branch is extended."
    if (grid.checked != grid.in_range).any():
        whole_range = replace(grid, checked=grid.in_range)
        least_share = scaling.least_share(suite.scaled_g, np.ones(len(suite.table)), whole_range)
        yield (
            "The target zigzags, so the rule is applied at its own periods alone. Against lines "
            f"drawn between them, the mean falls to {least_share:.1%}."
        )


def _on_the_fit(suite: Suite, grid: Grid) -> Iterator[str]:
    if misses_its_share(suite, grid):
        yield (
            f"The rule is NOT met: with no factor above {suite.rule.max_scale:g}, the mean falls "
            f"to {suite.least_share:.1%} of the target."
        )
    errors = conditional_errors(suite)
    for statistic, error in errors.items():
        if not error <= TOLERANCE:
            yield (
                f"The suite's {statistic} is up to {error:.0%} off the conditional spectrum's; "
                "select more records, or from more."
            )
    if not errors and suite.greatest_share > _LARGE_OVERSHOOT * aim_of(suite.rule):
        yield f"The mean overshoots: it rises to {suite.greatest_share:.0%} of the target."


def _on_what_records_lack(suite: Suite) -> Iterator[str]:
    table = suite.table
    no_band = np.isnan(numbers(table, "lowest_usable_hz"))
    no_files = np.array([record is None for record in suite.records])
    rows_by_lack = {
        "no stated usable band: check their filter corners against the range": no_band,
        "no waveform at hand: they are scaled by the table's spectra, and not written": no_files,
    }
    if suite.rule.select:
        lack = "no known earthquake, so the limit for one earthquake does not bind them"
        rows_by_lack[lack] = texts(table, "event_id") == ""
    for lack, rows in rows_by_lack.items():
        if rows.any():
            yield f"{rows.sum()} of {len(table)} records have {lack}."


def remarks(suite: Suite, grid: Grid) -> Iterator[str]:
    """Sentences on the fit, on the target, and on the records."""
    yield from _on_the_fit(suite, grid)
    yield from _on_the_target(suite, grid)
    yield from _on_what_records_lack(suite)
    for record_id, notes in zip(suite.table["record_id"], suite.table["notes"], strict=True):
        if notes:
            yield f"{record_id}: {notes}"
