"""What whoever checks a design should be told about its suite."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipeline.design import scaling
from pipeline.design.code_rules import CODE_RULES
from pipeline.design.rule import aim_of, code_of, range_of
from pipeline.design.selection.to_scatter import TOLERANCE
from pipeline.design.suite import Suite, findings_of, grid_of, making_of, vertical_rows
from pipeline.design.summary import conditional_errors
from pipeline.design.targets.target import cautions_on, traits_of
from pipeline.tables.columns import numbers, texts

_LARGE_OVERSHOOT = 1.5  # of the mean over its aim, in the range
_ROUNDING = 1e-9
_MOST_IDS_NAMED = 12


def _on_the_code(suite: Suite) -> Iterator[str]:
    traits = traits_of(suite.target)
    code = code_of(suite.rule)
    if not code:
        if traits.rule:
            title = CODE_RULES[traits.rule].title
            yield f"No code's rule is checked; --rule {traits.rule} applies {title}."
        return
    has_unknown_level = bool(traits.rule) and traits.is_mce is None
    if code.needs_mce and has_unknown_level:
        yield "The rule's target is MCE_R, 1.5 times the design spectrum. Check that this one is."
    if code.needs_multi_period and traits.is_two_period:
        yield (
            "The target is a two-period spectrum. ASCE 7-22 asks for the multi-period one, and "
            "allows this only where the USGS does not give that."
        )


def _on_the_target(suite: Suite) -> Iterator[str]:
    target = suite.target
    grid = grid_of(suite)
    yield from cautions_on(target, longest_s=range_of(suite.rule)[1])
    yield from _on_the_code(suite)
    component = suite.settings.component
    if target.component not in ("", component):
        yield f"The target is for {target.component}, and the records' spectra are {component}."
    if grid.is_zigzag:
        whole_range = replace(grid, checked=grid.in_range)
        least_share = scaling.least_share(suite.scaled_g, np.ones(len(suite.table)), whole_range)
        yield (
            "The target zigzags, so the rule is applied at its own periods alone. Against lines "
            f"drawn between them, the mean falls to {least_share:.1%}."
        )


def _on_the_fit(suite: Suite) -> Iterator[str]:
    rule = suite.rule
    making = making_of(suite)
    is_too_weak = (findings_of(suite).headroom or 1) < 1 - _ROUNDING
    is_at_cap = np.isclose(numbers(suite.table, "scale_factor"), rule.max_scale or np.inf).all()
    if is_too_weak and is_at_cap and not suite.matches:
        yield (
            f"The rule is NOT met: with no factor above {rule.max_scale:g}, the mean falls "
            f"to {suite.least_share:.1%} of the target."
        )
    if making.common_raise > 1:
        yield f"The matched records were raised by {making.common_raise - 1:.1%}."
    errors = conditional_errors(suite)
    for statistic, error in errors.items():
        if not error <= TOLERANCE:
            yield (
                f"The suite's {statistic} is up to {error:.0%} off the conditional spectrum's; "
                "select more records, or from more."
            )
    is_conditional = bool(errors) or findings_of(suite).is_held_to_a_level
    if not is_conditional and suite.greatest_share > _LARGE_OVERSHOOT * aim_of(rule):
        share = f"{suite.greatest_share:.0%}"
        yield f"The mean overshoots: it rises to {share} of the target ({rule.component})."


def _on_what_records_lack(suite: Suite) -> Iterator[str]:
    table = suite.table
    no_band = np.isnan(numbers(table, "lowest_usable_hz"))
    no_files = np.array([record is None for record in suite.records])
    rows_by_lack = {
        "no stated usable band: check their filter corners against the range": no_band,
        "no waveform at hand: they rest on the table's spectra, and are not written": no_files,
    }
    if suite.rule.select:
        lack = "no known earthquake, so the limit for one earthquake does not bind them"
        rows_by_lack[lack] = texts(table, "event_id") == ""
    for lack, rows in rows_by_lack.items():
        if rows.any():
            yield f"{rows.sum()} of {len(table)} records have {lack}."


def _on_missing_verticals(suite: Suite) -> Iterator[str]:
    """A suite in which only some records have a vertical cannot be applied in three directions."""
    rows = zip(suite.table["record_id"], suite.records, strict=True)
    at_hand = [(record_id, record) for record_id, record in rows if record]
    lacking = [
        record_id
        for record_id, record in at_hand
        if len(record.horizontals) == len(record.channels)
    ]
    if 0 < len(lacking) < len(at_hand):
        names = ", ".join(lacking[:_MOST_IDS_NAMED])
        if len(lacking) > _MOST_IDS_NAMED:
            names += " and more"
        yield f"{len(lacking)} of {len(at_hand)} records have no vertical: {names}."


def _on_strong_verticals(suite: Suite, vertical: Suite) -> Iterator[str]:
    """A factor that is fitted at short periods also multiplies a vertical's slow motion."""
    of_pairs_cm_s = numbers(suite.table, "scaled_pgv_cm_s")[vertical_rows(suite)]
    of_verticals_cm_s = numbers(vertical.table, "scaled_pgv_cm_s")
    for row in np.flatnonzero(of_verticals_cm_s > of_pairs_cm_s):
        yield (
            f"{vertical.table['record_id'].iloc[row]}: its vertical's PGV of "
            f"{of_verticals_cm_s[row]:.3g} cm/s is above its pair's {of_pairs_cm_s[row]:.3g}; "
            "a longer --vertical-range, or --exclude, avoids that."
        )


def remarks(suite: Suite) -> Iterator[str]:
    """Sentences on the fit, on the target, and on the records."""
    yield from _on_the_fit(suite)
    yield from _on_the_target(suite)
    yield from _on_what_records_lack(suite)
    yield from _on_missing_verticals(suite)
    for record_id, notes in zip(suite.table["record_id"], suite.table["notes"], strict=True):
        if notes:
            yield f"{record_id}: {notes}"
    if suite.vertical:
        yield from _on_strong_verticals(suite, suite.vertical)
        yield from (f"Verticals: {remark}" for remark in remarks(suite.vertical))
