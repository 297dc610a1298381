"""From candidate records to a suite: choosing them, scaling them, and saying what is doubtful."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pipeline.design import scaling
from pipeline.design.candidates import Candidates, find_candidates, load_chosen
from pipeline.design.scaling import Grid, ScalingRule
from pipeline.design.suite import Suite
from pipeline.design.targets import Target, longest_defined_s
from pipeline.errors import InputError, noting_warnings, warn
from pipeline.files import PathLike
from pipeline.measures.components import spectrum_of
from pipeline.progress import Progress, quiet
from pipeline.reading.inputs import Given, StationMetadata, sort_inputs
from pipeline.records import Record
from pipeline.settings import Settings, with_units
from pipeline.tables.columns import numbers, texts, usable
from pipeline.units import FloatArray

_COPIED_TEXT = ("event_id", "station", "component", "source", "quality", "flags")
_COPIED_NUMBERS = (
    *("magnitude", "rhypo_km", "rjb_km", "vs30_m_s"),
    *("lowest_usable_hz", "d5_75_s", "d5_95_s"),
)
# Measures that change with scaling, and the power of the factor by which they do.
_SCALED = {"pga_g": 1, "pgv_cm_s": 1, "pgd_cm": 1, "arias_m_s": 2}


def _covers(table: Any, rule: ScalingRule) -> Any:
    return usable(table, rule.range_s or ()).all(axis=1)


def _choose(found: Candidates, grid: Grid, rule: ScalingRule) -> None:
    empty = ~(found.spectra_g[:, grid.in_range] > 0).all(axis=1)
    found.drop(empty, "no spectrum over the whole range")
    paired = texts(found.table, "component") != "as-recorded"
    if rule.select and found.settings.component != "as-recorded" and paired.sum() >= rule.select:
        found.drop(~paired, "single channels, as there are enough pairs to select from")
    if not len(found.table):
        causes = [*map(str, found.refused[:3]), *found.notes] or ["no records were found"]
        raise InputError(f"no record can be used ({'; '.join(causes)})")
    events = texts(found.table, "event_id")
    fitted, misfits = scaling.fit(found.spectra_g, grid)
    found.keep(scaling.select(fitted, misfits, events, _covers(found.table, rule), rule))


def _reload(found: Candidates) -> tuple[list[Record | None], set[str]]:
    """The chosen records, whose own spectra then replace those interpolated from a table."""
    if not found.inputs:
        return [None] * len(found.table), set()

    records, inputs = load_chosen(found)
    for index, record in enumerate(records):
        if record:
            channels, settings = record.horizontals or record.channels, found.settings
            found.spectra_g[index] = spectrum_of(channels, settings, settings.dampings[0])
    return records, inputs


def _flags(found: Candidates, factors: FloatArray, rule: ScalingRule) -> list[str]:
    usable_hz = numbers(found.table, "lowest_usable_hz")
    highest_hz = numbers(found.table, "highest_usable_hz")
    flags = []
    for index, covered in enumerate(usable(found.table, rule.range_s or ())):
        own = [texts(found.table, "notes")[index]]
        if not covered[1]:
            own.append(f"usable only to {1 / usable_hz[index]:.3g} s, short of the range")
        if not covered[0] and highest_hz[index] * (rule.range_s or (0, 0))[0] < 1:
            own.append(f"usable only from {1 / highest_hz[index]:.3g} s, short of the range")
        if rule.max_scale and np.isclose(factors[index], rule.max_scale):
            own.append("held at the cap on factors")
        if factors[index] > scaling.FLAGGED_FACTOR:
            own.append(f"scale factor above {scaling.FLAGGED_FACTOR:g}")
        flags.append("; ".join(filter(None, own)))
    return flags


def _table(found: Candidates, grid: Grid, rule: ScalingRule) -> pd.DataFrame:

    fitted, misfits = scaling.fit(found.spectra_g, grid)
    factors = scaling.lift(found.spectra_g, fitted, grid, rule)
    columns = {"record_id": texts(found.table, "record_id"), "scale_factor": factors}
    columns |= {"fitted_factor": fitted, "misfit_ln": misfits}
    for name, power in _SCALED.items():
        columns[name] = numbers(found.table, name)
        columns[f"scaled_{name}"] = columns[name] * factors**power
    columns |= {name: numbers(found.table, name) for name in _COPIED_NUMBERS}
    columns |= {name: texts(found.table, name) for name in _COPIED_TEXT}
    return pd.DataFrame(columns | {"notes": _flags(found, factors, rule)})


def _warnings(suite: Suite, grid: Grid) -> list[str]:
    target, rule, table = suite.target, suite.rule, suite.table
    component, notes = suite.settings.component, []
    if not suite.rule_met:
        notes.append(
            f"The rule is NOT met: with no factor above {rule.max_scale:g}, the mean falls to "
            f"{suite.least_share:.1%} of the target."
        )
    if target.component not in ("", component):
        notes.append(
            f"The target is for {target.component}, and the records' spectra are {component}."
        )
    if grid.periods_s[grid.in_range][-1] > longest_defined_s(target):
        notes.append(
            f"The code's spectrum ends at {longest_defined_s(target):g} s; "
            "its last branch is extended."
        )
    if (grid.checked != grid.in_range).any():
        between = scaling.least_share(
            suite.scaled_g, np.ones(len(table)), replace(grid, checked=grid.in_range)
        )
        notes.append(
            "The target zigzags, so the rule is applied at its own periods alone. Against lines "
            f"drawn between them, the mean falls to {between:.1%}."
        )
    no_band = np.isnan(numbers(table, "lowest_usable_hz"))
    no_files = np.array([record is None for record in suite.records])
    no_event = (texts(table, "event_id") == "") & bool(rule.select)
    unknown = {
        "no stated usable band: check their filter corners against the range": no_band,
        "no waveform at hand: they are scaled by the table's spectra, and not written": no_files,
        "no known earthquake, so the limit for one earthquake does not bind them": no_event,
    }
    notes += [
        f"{rows.sum()} of {len(table)} records have {what}."
        for what, rows in unknown.items()
        if rows.any()
    ]
    flagged = zip(table["record_id"], table["notes"], strict=True)
    return notes + [f"{name}: {own}" for name, own in flagged if own]


def design_suite(
    paths: Given,
    target: Target,
    rule: ScalingRule,
    settings: Settings | None = None,
    *,
    inventory: StationMetadata | None = None,
    units: str | None = None,
    metadata: PathLike | None = None,
    include: Sequence[str] = (),
    jobs: int = 1,
    progress: Progress = quiet,
) -> Suite:
    """Select and scale records, given as files or as one table of spectra, to a target.

    Streams and `Record`s are taken too, with `inventory` and `units` as for `compute_spectra`.
    One factor serves all of a record's components. Of `settings`, the periods, damping and kind
    are not used: those follow from the target and the rule. `include` admits "borehole",
    "structural", "seabed" or "vertical" records. Nothing here declares a design compliant.

    >>> import shakespec
    >>> target = shakespec.asce7_target(sds_g=1.0, sd1_g=0.6, tl_s=8)
    >>> suite = design_suite(shakespec.example_record(), target, ScalingRule(period_s=1.0))
    >>> "scale factor above 4" in suite.table["notes"][0]
    True
    """
    grid = scaling.make_grid(target, rule)
    settings = replace(
        with_units(settings, units),
        periods_s=grid.periods_s.tolist(),
        dampings=(target.damping,),
        kind="psa",
    )
    given = sort_inputs(paths, inventory, settings.units)
    with noting_warnings() as doubts:
        found = find_candidates(
            given, settings, include, metadata=metadata, jobs=jobs, progress=progress
        )
        _choose(found, grid, rule)
        records, inputs = _reload(found)
    table = _table(found, grid, rule)
    suite = Suite(
        table=table,
        target=target,
        rule=rule,
        settings=found.settings,
        unscaled_g=found.spectra_g,
        records=records,
        warnings=[],
        refused=found.refused,
        checksums=found.checksums,
        passed_over=found.passed_over,
        _grid=grid,
        _inputs=inputs | set(map(os.path.realpath, given.paths)),
    )
    suite.warnings.extend(found.notes + _warnings(suite, grid))
    for message in suite.warnings:
        warn(message)
    suite.warnings[:0] = doubts
    return suite
