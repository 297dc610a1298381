"""A suite against its rule: what is required, what was found, and what cannot be checked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.design.checking.exhibits import Exhibit
from pipeline.design.checking.floors import (
    Floor,
    figures_of,
    floors_of,
    periods_about_the_lowest_s,
    periods_to_check_s,
)
from pipeline.design.checking.near_fault import are_along_the_fault, check_near_fault
from pipeline.design.checking.records import basis_of, can_measure, check_records
from pipeline.design.checking.sheet import Check, Sheet
from pipeline.design.checking.spectra import SuiteSpectra, suite_spectra
from pipeline.design.code_rules import MEAN_OF_COMPONENTS, NEAR_A_FAULT, CodeRule
from pipeline.design.rule import (
    ScalingRule,
    code_of,
    periods_of,
    range_of,
    required_range_s,
    rounded_period_s,
)
from pipeline.design.scaling import holds_share, make_grid
from pipeline.design.targets.stripes import is_stripe
from pipeline.design.targets.target import Target, traits_of
from pipeline.units import FloatArray

STRIPE_TOLERANCE = 0.01  # of each record's Sa, which straight lines between samples lower by 0.5%
_REFINEMENTS = 2  # after which the lowest point of a mean is known to about 0.02%
_STATED = "stated"  # the basis of a value that the user gave
# From 0.2 T to 1.5 T, the ratio of a recording's 5% spectrum to a code's scatters in logarithms.
# The 11 best of 1,718 NGA records have a median of 0.086 or more. Matching leaves 0.01 to 0.06.
_MATCHED_SCATTER_LN = 0.065
_LEAST_TELLING_RANGE = 7.0  # its longest period over its shortest
_MOST_TELLING_DAMPING = 0.05


@dataclass(frozen=True, eq=False)
class Findings:
    """The checks of a suite, with the figures behind them."""

    sheet: Sheet
    basis: str
    periods_s: FloatArray  # at which the mean was held to the target
    mean_shares: dict[str, FloatArray]  # the mean over the target at those, by its measure
    figures: dict[Floor, FloatArray]  # for each floor that was checked, as `figures_of` gives them
    direction_means_g: dict[str, FloatArray]  # of "X" and "Y" at the periods, if both are known
    is_held_to_a_level: bool = False  # every record, at one period
    artificial_count: int = 0

    @property
    def is_met(self) -> bool:
        return not self.sheet.failed_rows

    @property
    def headroom(self) -> float | None:
        """The least ratio of the suite's level to any that it must reach."""
        ratios = [
            figures.mean(axis=0).min() / floor.required for floor, figures in self.figures.items()
        ]
        return min(ratios, default=None)


def measure_in_words(measure: str) -> str:
    if measure == MEAN_OF_COMPONENTS:
        return "mean of the components"
    return measure


def _look_matched(spectra: SuiteSpectra, target: Target, component: str) -> bool:
    """Whether most records follow the target's shape more closely than any recording does."""
    is_telling = spectra.periods_s[-1] >= _LEAST_TELLING_RANGE * spectra.periods_s[0]
    if not is_telling or target.damping > _MOST_TELLING_DAMPING:
        return False
    if any(exhibit.table for exhibit in spectra.exhibits):  # whose ordinates may be few
        return False
    with np.errstate(divide="ignore", invalid="ignore"):
        ln_shares = np.log(spectra.combined_g(component) / target.at(spectra.periods_s))
        return bool(np.median(ln_shares.std(axis=1)) < _MATCHED_SCATTER_LN)


def _counts_as_matched(
    sheet: Sheet, spectra: SuiteSpectra, target: Target, rule: ScalingRule
) -> bool:
    """Some codes ask more of matched records, so another program's must not pass for scaled."""
    if rule.match or any(exhibit.matching for exhibit in spectra.exhibits):
        return True
    code = code_of(rule)
    asks_more = code and (code.matched_share or code.matched_mean_share)
    if asks_more and _look_matched(spectra, target, rule.component):
        sheet.notes.append(
            "The records follow the target too closely to have been only scaled, so the rule for "
            "matched records is applied."
        )
        return True
    return False


def _direction_means_g(spectra: SuiteSpectra) -> dict[str, FloatArray]:
    """Empty unless every record has a channel along X and one along Y."""
    along_g = {direction: spectra.along_g(direction) for direction in "XY"}
    if any(len(spectra_g) != len(spectra.exhibits) for spectra_g in along_g.values()):
        return {}
    return {direction: spectra_g.mean(axis=0) for direction, spectra_g in along_g.items()}


def _imbalances(means_g: dict[str, FloatArray]) -> FloatArray:
    """The share by which X's mean, and so Y's, departs from the mean of both, at each period."""
    return np.abs(means_g["X"] - means_g["Y"]) / (means_g["X"] + means_g["Y"])


def _refined(
    spectra: SuiteSpectra, floors: Sequence[Floor], target: Target, holds_balance: bool
) -> SuiteSpectra:
    """The spectra with more periods where a check comes nearest to failing."""
    curves = [
        figures_of(floor, spectra, target).mean(axis=0)
        for floor in floors
        if floor.kind == "lowest"
    ]
    means_g = _direction_means_g(spectra)
    if holds_balance and means_g:
        curves.append(1 - _imbalances(means_g))
    more_periods_s = [periods_about_the_lowest_s(spectra.periods_s, curve) for curve in curves]
    return spectra.also_at(np.concatenate([[], *more_periods_s]))


def _check_target(sheet: Sheet, code: CodeRule, target: Target) -> None:
    """We know a code's rule only for the kind of target that it was written for."""
    traits = traits_of(target)
    clause = code.clauses.target
    if code.needs_mce and traits.is_mce is None:
        sheet.unchecked.append("the target is MCE_R, which is 1.5 times the design spectrum")
    elif code.needs_mce:
        level = "MCE_R" if traits.is_mce else "design"
        sheet.add(Check("level of the target", clause, _STATED), "MCE_R", level, level == "MCE_R")
    if code.damping is not None and not np.isclose(target.damping, code.damping):
        check = Check("damping of the target", clause, _STATED)
        sheet.add(check, f"{code.damping:g}", f"{target.damping:g}", is_met=False)
        sheet.unchecked.append(
            f"the rule itself, which is for {100 * code.damping:g}% damping; "
            f"the figures here are for {100 * target.damping:g}%"
        )
    if code.is_for_horizontals and traits.vertical:
        check = Check("direction of the target", clause, _STATED)
        sheet.add(check, "horizontal", "vertical", is_met=False)
        sheet.unchecked.append("the code's rule for verticals; that for horizontals is applied")


def _check_range(sheet: Sheet, code: CodeRule, rule: ScalingRule) -> None:
    required_low_s, required_high_s = map(rounded_period_s, required_range_s(rule))
    low_s, high_s = range_of(rule)
    clause = code.clauses.range
    sheet.at_most(Check("shortest period of the range (s)", clause, _STATED), required_low_s, low_s)
    sheet.at_least(
        Check("longest period of the range (s)", clause, _STATED), required_high_s, high_s
    )
    factor = code.justified_high_factor
    if factor and rule.range_justified:
        sheet.unchecked.append(f"an analysis justifies a range to {factor:g} T, as the user says")
    elif factor and rounded_period_s(factor * max(periods_of(rule))) <= high_s < required_high_s:
        sheet.notes.append(
            f"A range that ends at {factor:g} T is allowed where an analysis justifies it; "
            "--range-justified says that one does."
        )


def _check_floors(
    sheet: Sheet, floors: Sequence[Floor], spectra: SuiteSpectra, target: Target, rule: ScalingRule
) -> dict[Floor, FloatArray]:
    figures_by_floor = {}
    for floor in floors:
        measure = measure_in_words(floor.measure)
        if not can_measure(spectra.exhibits, floor.measure, rule):
            sheet.unchecked.append(f"the {floor.check}; the table does not give the {measure}")
            continue
        figures = figures_of(floor, spectra, target)
        if floor.kind == "pga" and np.isnan(figures).any():
            sheet.unchecked.append("the mean PGA reaches the target's; the records give no PGA")
            continue
        figures_by_floor[floor] = figures
        check = Check(floor.check, floor.clause, f"{basis_of(spectra.exhibits)}: {measure}")
        sheet.at_least(check, floor.required, float(figures.mean(axis=0).min()))
    return figures_by_floor


def _check_stripe(sheet: Sheet, spectra: SuiteSpectra, target: Target, rule: ScalingRule) -> None:
    period_s = traits_of(target).condition_s or 0
    at_period = suite_spectra(
        spectra.exhibits, np.array([period_s]), target.damping, [rule.component]
    )
    departures = np.abs(at_period.combined_g(rule.component) / target.at(period_s) - 1)
    name = f"a record's departure from the level at {period_s:g} s"
    check = Check(name, "", f"{basis_of(spectra.exhibits)}: {rule.component}")
    sheet.at_most(check, STRIPE_TOLERANCE, round(float(departures.max()), 6))


def _check_balance(sheet: Sheet, code: CodeRule, spectra: SuiteSpectra, rule: ScalingRule) -> None:
    if not code.balance:
        return
    exhibits = spectra.exhibits
    means_g = _direction_means_g(spectra)
    if any(len(exhibit.channels) != 2 for exhibit in exhibits):
        sheet.unchecked.append("X and Y are in balance; that needs both waveforms of every record")
    elif not means_g:
        sheet.unchecked.append(
            "X and Y are in balance; the records do not say which channel acts along X "
            "(give direction X and Y in --metadata, or --directions fixed)"
        )
    elif code.spares_fault_normal and are_along_the_fault(exhibits, rule):
        sheet.unchecked.append(
            "X lies normal to the fault. The records are fault-normal and fault-parallel, so the "
            "balance of X and Y, which is for sites away from faults, is not asked of them; "
            f"they are up to {_imbalances(means_g).max():.0%} off their mean"
        )
    else:
        name = "balance: X's or Y's mean off the mean of both"
        check = Check(name, code.clauses.balance, basis_of(exhibits))
        sheet.at_most(check, code.balance, float(_imbalances(means_g).max()))


def _left_to_the_engineer(code: CodeRule, rule: ScalingRule) -> list[str]:
    unchecked = list(code.unchecked)
    if NEAR_A_FAULT in unchecked and rule.directions == "fault" and rule.pulse_share is not None:
        unchecked[unchecked.index(NEAR_A_FAULT)] = "the pulses' share and periods suit the hazard"
    return unchecked


def check_exhibits(
    exhibits: Sequence[Exhibit], target: Target, rule: ScalingRule, file_faults: Sequence[str] = ()
) -> Findings:
    """Hold a suite's records to a rule. `file_faults` are of files that belong to the suite.

    Of the rule, only what it requires is read: its code, periods, range, component and share, and
    whether the records are matched.
    """
    code = code_of(rule)
    grid = make_grid(target, rule)
    measures = [rule.component]
    if code:
        measures.append(code.measure_for(rule.component))
    has_waveforms = any(exhibit.channels for exhibit in exhibits)
    periods_s = periods_to_check_s(grid, target.damping)
    spectra = suite_spectra(exhibits, periods_s, target.damping, measures)

    sheet = Sheet()
    are_matched = _counts_as_matched(sheet, spectra, target, rule)
    if are_matched and not traits_of(target).is_one_ordinate:
        # Matching aims at the whole target, which is then held in place of a level at one period.
        grid = replace(grid, condition_s=None)
    floors = floors_of(rule, grid, are_matched)
    if code:
        _check_target(sheet, code, target)
    shares = spectra.combined_g(rule.component) / target.at(periods_s)
    check_records(sheet, rule, exhibits, shares, file_faults)
    check_near_fault(sheet, rule, exhibits)
    is_held_to_a_level = is_stripe(target) and not holds_share(grid, rule)
    if not holds_share(grid, rule):
        _check_stripe(sheet, spectra, target, rule)
    if has_waveforms and not grid.is_zigzag:
        for _ in range(_REFINEMENTS):
            spectra = _refined(spectra, floors, target, holds_balance=bool(code and code.balance))
    if code:
        _check_range(sheet, code, rule)
    figures = _check_floors(sheet, floors, spectra, target, rule)
    if code:
        if code.holds_pga and not grid.pga_g:
            sheet.unchecked.append("the mean PGA reaches the target's; the target gives no PGA")
        _check_balance(sheet, code, spectra, rule)
        sheet.unchecked += _left_to_the_engineer(code, rule)

    target_g = target.at(spectra.periods_s)
    measured = dict.fromkeys([*(floor.measure for floor in figures), rule.component])
    return Findings(
        sheet=sheet,
        basis=basis_of(exhibits),
        periods_s=spectra.periods_s,
        mean_shares={name: spectra.combined_g(name).mean(axis=0) / target_g for name in measured},
        figures=figures,
        direction_means_g=_direction_means_g(spectra),
        is_held_to_a_level=is_held_to_a_level,
        artificial_count=sum(exhibit.is_artificial for exhibit in exhibits),
    )
