"""What whoever checks a design should be told about its suite."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.design import scaling
from pipeline.design.code_rules import CODE_RULES
from pipeline.design.rule import ScalingRule, range_of
from pipeline.design.scaling import Grid
from pipeline.design.selection.to_scatter import TOLERANCE
from pipeline.design.suite import Suite, conditional_errors
from pipeline.design.targets.target import traits_of
from pipeline.tables.columns import numbers, texts, usable
from pipeline.units import FloatArray

_LARGE_OVERSHOOT = 1.5  # of the mean over its aim, in the range


def record_notes(table: Any, factors: FloatArray, rule: ScalingRule) -> list[str]:
    usable_hz, highest_hz = (numbers(table, f"{end}_usable_hz") for end in ("lowest", "highest"))
    notes = []
    for index, covered in enumerate(usable(table, range_of(rule))):
        own = [texts(table, "notes")[index]]
        if not covered[1]:
            own.append(f"usable only to {1 / usable_hz[index]:.3g} s, short of the range")
        if not covered[0] and highest_hz[index] * range_of(rule)[0] < 1:
            own.append(f"usable only from {1 / highest_hz[index]:.3g} s, short of the range")
        if rule.max_scale and np.isclose(factors[index], rule.max_scale):
            own.append("held at the cap on factors")
        if factors[index] > scaling.FLAGGED_FACTOR:
            own.append(f"scale factor above {scaling.FLAGGED_FACTOR:g}")
        notes.append("; ".join(filter(None, own)))
    return notes


def _on_the_target(suite: Suite, grid: Grid) -> Iterator[str]:
    target, traits, rule = suite.target, traits_of(suite.target), suite.rule
    yield from traits.cautions
    if traits.rule and not rule.code:
        title = CODE_RULES[traits.rule].title
        yield f"No code's rule is checked; --rule {traits.rule} applies {title}."
    if rule.code and CODE_RULES[rule.code].needs_mce and traits.rule and traits.is_mce is None:
        yield "The rule's target is MCE_R, 1.5 times the design spectrum. Check that this one is."
    if target.component not in ("", component := suite.settings.component):
        yield f"The target is for {target.component}, and the records' spectra are {component}."
    if range_of(rule)[1] > traits.defined_to_s:
        yield f"The code's spectrum ends at {traits.defined_to_s:g} s; its last branch is extended."
    if (grid.checked != grid.in_range).any():
        between = scaling.least_share(
            suite.scaled_g, np.ones(len(suite.table)), replace(grid, checked=grid.in_range)
        )
        yield (
            "The target zigzags, so the rule is applied at its own periods alone. Against lines "
            f"drawn between them, the mean falls to {between:.1%}."
        )


def _on_the_fit(suite: Suite, grid: Grid) -> Iterator[str]:
    rule = suite.rule
    if scaling.holds_share(grid, rule) and suite.least_share < rule.min_share * (1 - 1e-9):
        yield (
            f"The rule is NOT met: with no factor above {rule.max_scale:g}, the mean falls to "
            f"{suite.least_share:.1%} of the target."
        )
    if errors := conditional_errors(suite):
        for name, error in errors.items():
            if not error <= TOLERANCE:
                yield (
                    f"The suite's {name} is up to {error:.0%} off the conditional spectrum's; "
                    "select more records, or from more."
                )
    elif suite.greatest_share > _LARGE_OVERSHOOT * max(1, rule.min_share):
        yield f"The mean overshoots: it rises to {suite.greatest_share:.0%} of the target."


def remarks(suite: Suite, grid: Grid) -> Iterator[str]:
    table = suite.table
    yield from _on_the_fit(suite, grid)
    yield from _on_the_target(suite, grid)
    no_band = np.isnan(numbers(table, "lowest_usable_hz"))
    no_files = np.array([record is None for record in suite.records])
    no_event = (texts(table, "event_id") == "") & bool(suite.rule.select)
    for what, rows in {
        "no stated usable band: check their filter corners against the range": no_band,
        "no waveform at hand: they are scaled by the table's spectra, and not written": no_files,
        "no known earthquake, so the limit for one earthquake does not bind them": no_event,
    }.items():
        if rows.any():
            yield f"{rows.sum()} of {len(table)} records have {what}."
    noted = zip(table["record_id"], table["notes"], strict=True)
    yield from (f"{name}: {own}" for name, own in noted if own)
