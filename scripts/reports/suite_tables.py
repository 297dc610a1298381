"""The tables of a suite's report: its target, its checks, and its records."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import pipeline
from pipeline.design.checking.verdict import measure_in_words
from pipeline.design.histories import history_of
from pipeline.design.matching import likeness
from pipeline.design.rule import aim_of, code_of, periods_of, range_of, rounded_period_s
from pipeline.design.selection.limits import DISTANCES
from pipeline.design.suite import findings_of
from pipeline.design.targets.target import traits_of
from pipeline.display import cell
from pipeline.tables.columns import Row
from pipeline.units import FloatArray

from .page import Section, table

_MOST_ROWS = 2000
_UNKNOWN = "–"
_ROUND_PERIODS_S = (0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5, 10)
_MOST_LISTED_PERIODS = 24  # a target with no more than so many is shown at its own periods


def _shown_periods_s(suite: "pipeline.Suite", lowest_at_s: float) -> FloatArray:
    target = suite.target
    periods_s = list(_ROUND_PERIODS_S)
    if len(target.periods_s) <= _MOST_LISTED_PERIODS:
        periods_s = target.periods_s.tolist()
    periods_s += [0, *range_of(suite.rule), *periods_of(suite.rule), lowest_at_s]
    distinct_s = np.unique([rounded_period_s(period_s) for period_s in periods_s])
    return distinct_s[~np.isnan(target.at(distinct_s))]


def _target_in_words(suite: "pipeline.Suite") -> str:
    target = suite.target
    words = f"{target.name}; at {100 * target.damping:g}% damping"
    if target.component:
        words += f", for {target.component}"
    if traits_of(target).vertical:
        words += ", for the vertical"
    low_s, high_s = range_of(suite.rule)
    words += f". The range is {low_s:g} to {high_s:g} s"
    periods = " and ".join(f"{period_s:g} s" for period_s in periods_of(suite.rule))
    if periods:
        words += f", for T = {periods}"
    return f"{words}."


def target_table(suite: "pipeline.Suite") -> Section:
    """The target by period, and in the range the mean that the first check of its level holds."""
    if traits_of(suite.target).is_one_ordinate:
        damping = f"{100 * suite.target.damping:g}% damping"
        return Section("Target", [f"{suite.target.name}, as {suite.rule.component} at {damping}."])
    findings = findings_of(suite)
    measure, shares = next(iter(findings.mean_shares.items()))
    lowest_at_s = rounded_period_s(findings.periods_s[shares.argmin()])
    low_s, high_s = range_of(suite.rule)
    remarks = [(low_s, "the range begins"), (high_s, "the range ends"), (0, "PGA")]
    remarks += [(rounded_period_s(period_s), "T") for period_s in periods_of(suite.rule)]
    remarks.append((lowest_at_s, "the lowest share"))
    rows = []
    for period_s in _shown_periods_s(suite, lowest_at_s):
        (target_g,) = suite.target.at(period_s)
        mean_cells = ["", ""]
        if findings.periods_s[0] <= period_s <= findings.periods_s[-1]:
            share = np.interp(period_s, findings.periods_s, shares)
            mean_cells = [f"{share * target_g:.3f}", f"{share:.1%}"]
        remark = ", ".join(text for at_s, text in remarks if at_s == period_s)
        rows.append([f"{period_s:.4g}", f"{target_g:.4g}", *mean_cells, remark])
    headings = ["Period (s)", "Target (g)", "Suite's mean (g)", "Mean / target", ""]
    key = f"The suite's mean is given in the range, as {measure_in_words(measure)}."
    return replace(
        table("Target", headings, rows, f"{_target_in_words(suite)} {key}"), style="narrow"
    )


def checks_table(suite: "pipeline.Suite") -> Iterator[Section]:
    """Nothing, if there was nothing to check."""
    code = code_of(suite.rule)
    names = ["check", "required", "value", "met", "clause", "basis"]
    rows = list(suite.checks[names].itertuples(index=False))
    headings = ["Check", "Required", "Found", "Met", "Clause", "Found from"]
    if code:
        source = f"The requirements and their clauses are taken from {code.source.rstrip('.')}."
        yield table(f"Checks of {code.title}", headings, rows, source)
    elif rows:
        yield table("Checks", headings, rows, "These are the user's own demands, and no code's.")
    if suite.unchecked:
        rows = [(requirement, "cannot be checked here") for requirement in suite.unchecked]
        yield table("Left to the engineer", ["Requirement", ""], rows)


def by_record(title: str, headings: list[str], rows: list[list[object]], key: str) -> Section:
    if len(rows) > _MOST_ROWS:
        key += f" These are the first {_MOST_ROWS} of {len(rows)} rows."
    known_rows = [[cell(value) or _UNKNOWN for value in row] for row in rows[:_MOST_ROWS]]
    return table(title, headings, known_rows, key)


def _distance(row: Row) -> str:
    """The first of a record's distances that is known, with its name."""
    for column, name in DISTANCES.items():
        if row[column] >= 0:
            return f"{row[column]:.1f} {name}"
    return ""


def _whole(number: float) -> str:
    return "" if np.isnan(number) else f"{number:.0f}"


def records_table(suite: "pipeline.Suite") -> Section:
    headings = ["Record", "Earthquake", "Year", "Magnitude", "Mechanism", "Station"]
    headings += ["Distance (km)", "Vs30 (m/s)", "Total factor"]
    rows = [
        [
            row["record_id"],
            row["event_name"],
            _whole(row["year"]),
            row["magnitude"],
            row["mechanism"],
            row["station_name"] or row["station"],
            _distance(row),
            _whole(row["vs30_m_s"]),
            f"{row['total_scale_factor']:.4g}",
        ]
        for row in suite.table.to_dict("records")
    ]
    scope = "both horizontals" if suite.vertical else "all of a record's components"
    key = (
        f"The total factor applies to {scope}, and takes in any earlier scaling that its file "
        "states."
    )
    if suite.matches:
        key += (
            " It is the seed's factor times the common factor that followed the matching; matching "
            "itself changes each period by a further amount."
        )
    key += " A dash is a value that neither the files nor the metadata give."
    return by_record("Records", headings, rows, key)


def _filter_of(record: "pipeline.Record | None") -> str:
    """Who corrected a record, and the corners, as far as its header says."""
    if record is None:
        return ""
    header = record.header
    if header.artificial:
        return "none: it is artificial"
    by_whom = {"shakespec": "shakespec", "agency": "its publisher", "raw": "nobody"}
    words = by_whom.get(header.correction, "")
    if header.low_hz and header.high_hz:
        words += f", {header.low_hz:.3g}-{header.high_hz:.3g} Hz"
    elif header.low_hz:
        words += f", from {header.low_hz:.3g} Hz"
    return words.lstrip(", ")


def measures_table(suite: "pipeline.Suite") -> Section:
    headings = ["Record", "X", "Y", "PGA (g)", "PGV (cm/s)", "PGD (cm)", "D5-95 (s)", "Misfit"]
    headings += ["Usable to (s)", "Corrected by"]
    names = ["record_id", "x_channel", "y_channel", "scaled_pga_g", "scaled_pgv_cm_s"]
    names += ["scaled_pgd_cm", "d5_95_s", "misfit_ln"]
    rows = []
    for row, record in zip(suite.table.to_dict("records"), suite.records, strict=True):
        usable_to_s = 1 / row["lowest_usable_hz"] if row["lowest_usable_hz"] > 0 else None
        rows.append([*(row[name] for name in names), usable_to_s, _filter_of(record)])
    key = "X and Y name the channels that act along the building's axes. "
    if suite.settings.component != "as-recorded":
        key += (
            f"A pair's peaks are its {suite.settings.component}, and so differ from the peaks of "
            "its single channels. "
        )
    key += "Misfit is the rms of ln(record / target) in the range, against 100% of the target."
    return by_record("The records as delivered", headings, rows, key)


def matching_table(suite: "pipeline.Suite") -> Section:
    headings = ["Record", "Matched", "Seed's factor", "Rms misfit", "Worst misfit"]
    headings += ["Correlation with its seed"]
    rows: list[list[object]] = []
    for row in suite.table.to_dict("records"):
        misfits = [row["rms_misfit"], row["worst_misfit"]]
        percents = ["" if np.isnan(misfit) else f"{misfit:.1%}" for misfit in misfits]
        factor = f"{row['scale_factor']:.4g}"
        rows.append([row["record_id"], row["matched"], factor, *percents, row["correlation"]])
    key = (
        f"These misfits are against the aim, {100 * aim_of(suite.rule):g}% of the target, before "
        "the common factor. Matching removes the scatter between records, so the scatter of the "
        "responses means nothing."
    )
    return by_record("Matching", headings, rows, key)


def likeness_table(suite: "pipeline.Suite") -> Section:
    headings = ["Record", "Velocity's correlation", "Displacement's", "Growth outside the shaking"]
    rows: list[list[object]] = []
    for record_id, match in zip(suite.table["record_id"], suite.matches, strict=True):
        growth = "" if np.isnan(match.displacement_growth) else f"{match.displacement_growth:.0%}"
        rows.append([record_id, match.velocity_correlation, match.displacement_correlation, growth])
    key = (
        f"Of each record's worse channel. The correlations with the seed must be at least "
        f"{likeness.LEAST_VELOCITY_CORRELATION:g} and {likeness.LEAST_DISPLACEMENT_CORRELATION:g}. "
        f"Before and after the seed's shaking, the displacement may grow by "
        f"{likeness.MOST_GROWTH:.0%} of its peak."
    )
    return by_record("Likeness to the seed", headings, rows, key)


def verticals_table(vertical: "pipeline.Suite") -> Section:
    headings = {"record_id": "Record", "total_scale_factor": "Total factor"}
    headings |= {"scaled_pga_g": "PGA (g)", "scaled_pgv_cm_s": "PGV (cm/s)"}
    headings |= {"scaled_pgd_cm": "PGD (cm)", "d5_95_s": "D5-95 (s)", "misfit_ln": "Misfit"}
    rows = vertical.table[list(headings)].values.tolist()
    key = "Each vertical has a factor of its own, and acts along Z together with its pair."
    return by_record("The verticals as delivered", list(headings.values()), rows, key)


def changes_table(suite: "pipeline.Suite") -> Section:
    rows: list[list[object]] = []
    for record_id, match in zip(suite.table["record_id"], suite.matches, strict=True):
        for channel, seed in zip(match.record.channels, match.seed.channels, strict=True):
            if channel.header.matching:
                ratios = history_of(channel).over(history_of(seed))
                rows.append([record_id, channel.header.label, *ratios])
    headings = ["Record", "Channel", "PGA", "PGV", "PGD", "Arias intensity", "D5-95"]
    key = "Each channel as it is delivered, over its seed times the seed's factor."
    return by_record("Matched over scaled seed", headings, rows, key)
