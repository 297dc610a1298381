"""The checks on a suite's records themselves: that they are enough, whole and distinct."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pipeline.design.checking.copies import copies_among, repeats_its_horizontal
from pipeline.design.checking.exhibits import Accelerogram, Exhibit, on_one_step
from pipeline.design.checking.sheet import Check, Sheet
from pipeline.design.code_rules import MEAN_OF_COMPONENTS, CodeRule
from pipeline.design.rule import ScalingRule, code_of
from pipeline.units import FloatArray

WAVEFORMS = "waveforms"
TABLE = "table"
# A table in one of these stands for the mean of the components. The geometric mean is never above
# it, and RotD50 and GMRotI50 are within a few percent of it.
_AVERAGE_COMPONENTS = ("geomean", "rotd50", "gmroti50", "as-recorded")
MOST_COMPONENT_CORRELATION = 0.16  # Chen (1975), as the US NRC's Standard Review Plan 3.7.1 has it
_NEGLIGIBLE_SHARE = 0.02
_DOMINANT_RATIO = 3.0  # of a record's mean share of the target, to the median record's
_MOST_MARKED_MISFIT_LN = 0.2  # rms; a match in another component stays within about 0.1
_LEAST_LENGTH_RATIO = 0.5  # of a pair's shorter horizontal to its longer


def basis_of(exhibits: Sequence[Exhibit]) -> str:
    """What figures of these records rest on."""
    row_count = sum(exhibit.table is not None for exhibit in exhibits)
    if not row_count:
        return WAVEFORMS
    if row_count == len(exhibits):
        return TABLE
    return f"{WAVEFORMS}, and {TABLE} for {row_count}"


def _component_of(exhibit: Exhibit, rule: ScalingRule) -> str:
    """That in which a record is stated. From a pair of waveforms, any can be had."""
    if exhibit.table:
        return exhibit.table.component or rule.component
    if exhibit.is_pair:
        return rule.component
    return "as-recorded"


def can_measure(exhibits: Sequence[Exhibit], measure: str, rule: ScalingRule) -> bool:
    """Whether the records give this measure. A table has only the one that it was made with."""
    if not rule.code:
        return True
    in_table = {_component_of(exhibit, rule) for exhibit in exhibits if exhibit.table}
    if measure == MEAN_OF_COMPONENTS:
        return in_table <= set(_AVERAGE_COMPONENTS)
    return in_table <= {measure}


def _are_pairs_wanted(exhibits: Sequence[Exhibit], rule: ScalingRule) -> bool:
    return rule.component != "as-recorded" and any(exhibit.is_pair for exhibit in exhibits)


def _check_count(
    sheet: Sheet, code: CodeRule, rule: ScalingRule, exhibits: Sequence[Exhibit]
) -> None:
    """A single channel does not count in a suite of pairs."""
    name = "count of records"
    count = len(exhibits)
    if _are_pairs_wanted(exhibits, rule):
        name = "count of pairs"
        count = sum(exhibit.is_pair for exhibit in exhibits)
    sheet.at_least(Check(name, code.clauses.records, basis_of(exhibits)), code.least_count, count)
    if code.least_count <= count < (code.count_for_mean_response or 0):
        sheet.unchecked.append(
            f"the design takes the worst response and not the mean, as there are fewer than "
            f"{code.count_for_mean_response} records"
        )


def _check_component(
    sheet: Sheet, code: CodeRule, rule: ScalingRule, exhibits: Sequence[Exhibit]
) -> None:
    """Every record must be of the rule's component, and the code must allow that one."""
    check = Check("component", code.clauses.share, basis_of(exhibits))
    used = sorted({_component_of(exhibit, rule) for exhibit in exhibits})
    in_table = {exhibit.table.component for exhibit in exhibits if exhibit.table}
    if "" in in_table:
        sheet.unchecked.append(f"the table's spectra are {rule.component}; it does not say")
    if code.components:
        is_allowed = rule.component in code.components
        required = code.measure_for(rule.component)
        sheet.add(check, required, ", ".join(used), is_allowed and used == [rule.component])
    elif not can_measure(exhibits, MEAN_OF_COMPONENTS, rule):
        sheet.add(check, "geomean or rotd50", ", ".join(used), is_met=False)
    elif in_table & {"rotd50", "gmroti50"}:
        sheet.unchecked.append("the mean of the components itself; the table's RotD50 stands in")


def _check_earthquakes(sheet: Sheet, code: CodeRule, exhibits: Sequence[Exhibit]) -> None:
    """Records of unknown earthquakes leave this open, unless the known ones break the limit."""
    if not code.most_per_event:
        return
    counts = Counter(exhibit.event_id for exhibit in exhibits)
    unknown_count = counts.pop("", 0)
    most = max(counts.values(), default=0)
    if unknown_count and most <= code.most_per_event:
        sheet.unchecked.append(
            f"at most {code.most_per_event} records are of one earthquake; "
            f"that of {unknown_count} is not known"
        )
        return
    check = Check("records from one earthquake", code.clauses.records, "headers and metadata")
    sheet.at_most(check, code.most_per_event, most)


def _defects(exhibit: Exhibit, shares: FloatArray, must_be_pair: bool) -> list[str]:
    """`shares` is the record's spectrum over the target."""
    defects = list(exhibit.defects)
    if shares.max() < _NEGLIGIBLE_SHARE:
        defects.append(f"it is nowhere above {_NEGLIGIBLE_SHARE:.0%} of the target; check its unit")
    if must_be_pair and not exhibit.is_pair:
        defects.append("it has one horizontal, in a suite of pairs")
    for channel in exhibit.channels:
        if not np.ptp(channel.samples_g) > 0:
            defects.append(f"its channel {channel.label} holds no motion")
    lengths_s = sorted(channel.length_s for channel in exhibit.channels)
    if lengths_s and lengths_s[0] < _LEAST_LENGTH_RATIO * lengths_s[-1]:
        defects.append(f"its horizontals last {lengths_s[0]:.3g} and {lengths_s[-1]:.3g} s")
    if repeats_its_horizontal(exhibit):
        defects.append("its two horizontals are one accelerogram")
    return defects


def _check_whole(
    sheet: Sheet, rule: ScalingRule, exhibits: Sequence[Exhibit], shares: FloatArray
) -> None:
    """Without a code, defects are only named, since a record is then what the user makes it."""
    code = code_of(rule)
    must_be_pairs = bool(code) and _are_pairs_wanted(exhibits, rule)
    whole_count = 0
    for exhibit, record_shares in zip(exhibits, shares, strict=True):
        defects = _defects(exhibit, record_shares, must_be_pairs)
        sheet.notes += [f"{exhibit.record_id} is not complete: {defect}." for defect in defects]
        whole_count += not defects
    if not code:
        return
    if any(exhibit.channels for exhibit in exhibits) or whole_count < len(exhibits):
        check = Check("records that are complete", code.clauses.records, basis_of(exhibits))
        sheet.at_least(check, len(exhibits), whole_count)
    if any(exhibit.table for exhibit in exhibits):
        sheet.unchecked.append("the waveforms behind the table's rows, which are not at hand")


def _note_dominant_records(sheet: Sheet, exhibits: Sequence[Exhibit], shares: FloatArray) -> None:
    """The codes hold only the mean, which one record in a wrong unit can carry."""
    levels = shares.mean(axis=1)
    for exhibit, ratio in zip(exhibits, levels / np.median(levels), strict=True):
        if ratio > _DOMINANT_RATIO:
            sheet.notes.append(
                f"{exhibit.record_id} is {ratio:.1f} times as strong as the median record, and "
                "props up the mean; check its factor and its unit."
            )


def _check_factors(sheet: Sheet, rule: ScalingRule, exhibits: Sequence[Exhibit]) -> None:
    factors = [exhibit.total_factor for exhibit in exhibits if exhibit.total_factor]
    if rule.max_scale and factors:
        check = Check("largest scale factor", "", "headers and metadata")
        sheet.at_most(check, rule.max_scale, max(factors))


def _check_files(sheet: Sheet, file_faults: Sequence[str]) -> None:
    sheet.notes += [f"A file of the suite is at fault: {fault}" for fault in file_faults]
    if file_faults:
        check = Check("files that are missing, cut, unreadable or wrongly listed", "", "files")
        sheet.at_most(check, 0, len(file_faults))


def _check_distinct(
    sheet: Sheet, rule: ScalingRule, exhibits: Sequence[Exhibit], spectra_g: FloatArray
) -> None:
    """Without a code, copies are only named: one motion at several levels is a study too."""
    copies = copies_among(exhibits, spectra_g)
    sheet.notes += [f"{copy.copy_id} is the same motion as {copy.original_id}." for copy in copies]
    code = code_of(rule)
    if code:
        check = Check("records that are distinct", code.clauses.records, basis_of(exhibits))
        sheet.at_least(check, len(exhibits), len(exhibits) - len(copies))


def _check_matches(sheet: Sheet, exhibits: Sequence[Exhibit], shares: FloatArray) -> None:
    """The matcher marks each file by the misfit and the likeness of the samples in it.

    A mark does not count in a file that is now far from the target, at the level of the others.
    """
    marked_rows = [row for row, exhibit in enumerate(exhibits) if exhibit.matching]
    if not marked_rows:
        return
    with np.errstate(divide="ignore", invalid="ignore"):
        ln_shares = np.log(shares[marked_rows])
        misfits_ln = np.sqrt(np.mean((ln_shares - np.median(ln_shares)) ** 2, axis=1))
    matched_count = 0
    for row, misfit_ln in zip(marked_rows, misfits_ln, strict=True):
        if exhibits[row].matching != "matched":
            continue
        if misfit_ln <= _MOST_MARKED_MISFIT_LN:
            matched_count += 1
        else:
            record_id = exhibits[row].record_id
            sheet.notes.append(f"{record_id} is marked as matched, but not to this target.")
    check = Check("records that are matched", "", "the files' marks")
    sheet.at_least(check, len(marked_rows), matched_count)


def largest_correlation(channels: tuple[Accelerogram, ...]) -> float:
    """Between any two of them, without a lag."""
    samples_g, _ = on_one_step(channels)
    with np.errstate(invalid="ignore", divide="ignore"):
        correlations = np.nan_to_num(np.corrcoef(samples_g), nan=1)
    return float(np.abs(np.triu(correlations, k=1)).max())


def _check_artificial(sheet: Sheet, rule: ScalingRule, exhibits: Sequence[Exhibit]) -> None:
    artificial = [exhibit for exhibit in exhibits if exhibit.is_artificial]
    if artificial and rule.code:
        sheet.unchecked.append("the code admits artificial motions here, and of such a duration")
    correlations = []
    for exhibit in artificial:
        channels = (*exhibit.channels, *filter(None, [exhibit.vertical]))
        if len(channels) > 1:
            correlations.append(largest_correlation(channels))
    if correlations:
        check = Check("correlation between an artificial record's components", "", WAVEFORMS)
        sheet.at_most(check, MOST_COMPONENT_CORRELATION, max(correlations))


def check_records(
    sheet: Sheet,
    rule: ScalingRule,
    exhibits: Sequence[Exhibit],
    shares: FloatArray,
    file_faults: Sequence[str],
) -> None:
    """`shares` are the spectra over the target, (record, period)."""
    code = code_of(rule)
    if code:
        _check_count(sheet, code, rule, exhibits)
        _check_component(sheet, code, rule, exhibits)
        _check_earthquakes(sheet, code, exhibits)
    _check_distinct(sheet, rule, exhibits, shares)
    _check_whole(sheet, rule, exhibits, shares)
    _note_dominant_records(sheet, exhibits, shares)
    _check_files(sheet, file_faults)
    _check_factors(sheet, rule, exhibits)
    _check_artificial(sheet, rule, exhibits)
    _check_matches(sheet, exhibits, shares)
