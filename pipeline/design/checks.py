"""A suite against a code's rule: what is required, what was found, and what cannot be checked."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np
import pandas as pd

from pipeline.design import scaling
from pipeline.design.code_rules import CODE_RULES, CodeRule
from pipeline.design.rule import ScalingRule, range_of, rounded_period_s, usual_range_s
from pipeline.design.scaling import Grid
from pipeline.design.targets.target import Target, traits_of
from pipeline.tables.columns import numbers, texts
from pipeline.units import FloatArray

_ROUNDING = 1e-9  # by which a figure may miss its bound


class CheckRow(TypedDict):
    """A row of `checks.csv`."""

    check: str
    required: str
    value: str
    met: str  # "yes" or "no"


@dataclass
class Checks:
    """Rows of `checks.csv`, and what is left for the engineer."""

    rows: list[CheckRow] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)

    def add(self, check: str, required: str, value: str, is_met: bool) -> None:
        met = "yes" if is_met else "no"
        self.rows.append(CheckRow(check=check, required=required, value=value, met=met))

    def at_least(self, check: str, required: float, value: float) -> None:
        is_met = value >= required - _ROUNDING
        self.add(f"{check}, at least", f"{required:.4g}", f"{value:.4g}", is_met)

    def at_most(self, check: str, required: float, value: float) -> None:
        is_met = value <= required + _ROUNDING
        self.add(f"{check}, at most", f"{required:.4g}", f"{value:.4g}", is_met)

    def missed(self) -> Iterator[str]:
        """A sentence on each check that is not met."""
        for row in self.rows:
            if row["met"] == "no":
                yield f"NOT met: {row['check']} {row['required']}; it is {row['value']}."


def _check_target_level(checks: Checks, target: Target) -> None:
    is_mce = traits_of(target).is_mce
    if is_mce is None:
        checks.unchecked.append("the target is MCE_R, which is 1.5 times the design spectrum")
        return
    level = "MCE_R" if is_mce else "design"
    checks.add("level of the target", "MCE_R", level, is_mce)


def _check_count(checks: Checks, code: CodeRule, rule: ScalingRule, table: pd.DataFrame) -> None:
    """A single channel does not count in a suite of pairs."""
    is_pair = texts(table, "component") != "as-recorded"
    if rule.component == "as-recorded" or not is_pair.any():
        checks.at_least("count of records", code.least_count, len(table))
    else:
        checks.at_least("count of pairs", code.least_count, is_pair.sum())


def _check_component(
    checks: Checks, code: CodeRule, rule: ScalingRule, table: pd.DataFrame
) -> None:
    """Every record must be of the rule's component, and the code must allow that one."""
    used = sorted({component or rule.component for component in texts(table, "component")})
    is_allowed = rule.component in code.components
    required = rule.component if is_allowed else code.usual_component
    checks.add("component", required, ", ".join(used), is_allowed and used == [rule.component])


def _check_earthquakes(checks: Checks, most_per_event: int, table: pd.DataFrame) -> None:
    event_ids = texts(table, "event_id")
    if (event_ids == "").any():
        checks.unchecked.append(f"at most {most_per_event} records are of one earthquake")
        return
    checks.at_most("records from one earthquake", most_per_event, max(Counter(event_ids).values()))


def _check_records(checks: Checks, code: CodeRule, rule: ScalingRule, table: pd.DataFrame) -> None:
    _check_count(checks, code, rule, table)
    if code.components:
        _check_component(checks, code, rule, table)
    if code.most_per_event:
        _check_earthquakes(checks, code.most_per_event, table)
    if rule.match:
        checks.at_least("records that are matched", len(table), (table["matched"] == "yes").sum())


def _check_range(checks: Checks, code: CodeRule, rule: ScalingRule) -> None:
    required_low_s, required_high_s = usual_range_s(rule, code)
    low_s, high_s = range_of(rule)
    checks.at_most("shortest period of the range (s)", rounded_period_s(required_low_s), low_s)
    checks.at_least("longest period of the range (s)", rounded_period_s(required_high_s), high_s)


def _check_mean_spectrum(
    checks: Checks, code: CodeRule, rule: ScalingRule, scaled_g: FloatArray, grid: Grid
) -> None:
    required_share = code.share_for(rule.component, rule.match)
    least_share = scaling.least_share(scaled_g, np.ones(len(scaled_g)), grid)
    checks.at_least("mean's lowest share of the target", required_share, least_share)
    if code.holds_average:
        average_share = float(scaling.average_shares(scaled_g, grid).mean())
        checks.at_least("mean over target, averaged over the range", 1, average_share)


def _check_pga(checks: Checks, table: pd.DataFrame, grid: Grid) -> None:
    mean_pga_g = float(numbers(table, "scaled_pga_g").mean())
    if grid.pga_g and mean_pga_g > 0:
        checks.at_least("mean PGA (g)", grid.pga_g, mean_pga_g)
    else:
        checks.unchecked.append("the mean PGA reaches ag S; the target or the records give no PGA")


def _check_balance(checks: Checks, most_imbalance: float, imbalance: float | None) -> None:
    if imbalance is None:
        checks.unchecked.append("X and Y are in balance; that needs both waveforms of every record")
    else:
        checks.at_most("balance: X's or Y's mean off the mean of both", most_imbalance, imbalance)


def checks_of(
    rule: ScalingRule,
    target: Target,
    table: pd.DataFrame,
    scaled_g: FloatArray,
    grid: Grid,
    imbalance: float | None,
) -> Checks:
    """The checks of the rule's code; none if it has no code.

    The code's figures are required, whatever the rule's flags have overridden. `imbalance` is that
    between X and Y; None if it is not known.
    """
    checks = Checks()
    code = CODE_RULES.get(rule.code)
    if not code:
        return checks
    if code.needs_mce:
        _check_target_level(checks, target)
    _check_records(checks, code, rule, table)
    _check_range(checks, code, rule)
    _check_mean_spectrum(checks, code, rule, scaled_g, grid)
    if code.holds_pga:
        _check_pga(checks, table, grid)
    if code.balance:
        _check_balance(checks, code.balance, imbalance)
    if target.damping != 0.05:
        checks.unchecked.append(f"the rule holds at {100 * target.damping:g}% damping, as at 5%")
    checks.unchecked += code.unchecked
    return checks
