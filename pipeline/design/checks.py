"""A suite against a code's rule: what is required, what was found, and what cannot be checked."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pipeline.design import scaling
from pipeline.design.code_rules import CODE_RULES, CodeRule
from pipeline.design.rule import ScalingRule, range_of, usual_range_s
from pipeline.design.scaling import Grid
from pipeline.design.targets.target import Target, traits_of
from pipeline.tables.columns import numbers, texts
from pipeline.units import FloatArray


@dataclass
class Checks:
    """Rows of `checks.csv`, and what is left for the engineer."""

    rows: list[dict[str, Any]] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)

    def add(self, check: str, required: Any, value: Any, met: Any) -> None:
        row = {"check": check, "required": required, "value": value}
        self.rows.append(row | {"met": "yes" if met else "no"})

    def at_least(self, check: str, required: float, value: float) -> None:
        self.add(
            f"{check}, at least", _rounded(required), _rounded(value), value >= required - 1e-9
        )

    def at_most(self, check: str, required: float, value: float) -> None:
        self.add(f"{check}, at most", _rounded(required), _rounded(value), value <= required + 1e-9)

    def missed(self) -> Iterator[str]:
        for row in self.rows:
            if row["met"] == "no":
                yield f"NOT met: {row['check']} {row['required']}; it is {row['value']}."


def _rounded(value: float) -> str:
    return f"{value:.4g}"


def _of_records(checks: Checks, code: CodeRule, rule: ScalingRule, table: Any) -> None:
    components = texts(table, "component")
    singles = 0 if rule.component == "as-recorded" else (components == "as-recorded").sum()
    kind = "records" if singles == len(table) or rule.component == "as-recorded" else "pairs"
    checks.at_least(f"count of {kind}", code.least_count, len(table) - singles * (kind == "pairs"))
    if code.components:
        found = sorted({each or rule.component for each in components})
        fits = len(found) == 1 and found[0] == rule.component in code.components
        required = rule.component if rule.component in code.components else code.components[0]
        checks.add("component", required, ", ".join(found), fits)
    events = texts(table, "event_id")
    if code.most_per_event and (events == "").any():
        checks.unchecked.append(f"at most {code.most_per_event} records are of one earthquake")
    elif code.most_per_event:
        most = max(Counter(events).values())
        checks.at_most("records from one earthquake", code.most_per_event, most)
    if rule.match:
        checks.at_least("records that are matched", len(table), (table["matched"] == "yes").sum())


def _of_levels(
    checks: Checks, code: CodeRule, rule: ScalingRule, table: Any, scaled_g: FloatArray, grid: Grid
) -> None:
    low_s, high_s = (float(f"{end:g}") for end in usual_range_s(rule, code))
    checks.at_most("shortest period of the range (s)", low_s, range_of(rule)[0])
    checks.at_least("longest period of the range (s)", high_s, range_of(rule)[1])
    least = scaling.least_share(scaled_g, np.ones(len(table)), grid)
    checks.at_least(
        "mean's lowest share of the target", code.share_for(rule.component, rule.match), least
    )
    if code.holds_average:
        average = float(scaling.average_shares(scaled_g, grid).mean())
        checks.at_least("mean over target, averaged over the range", 1, average)
    pga_g = float(numbers(table, "scaled_pga_g").mean())
    if grid.pga_g and pga_g > 0:
        checks.at_least("mean PGA (g)", grid.pga_g, pga_g)
    elif code.holds_pga:
        checks.unchecked.append("the mean PGA reaches ag S; the target or the records give no PGA")


def checks_of(
    rule: ScalingRule,
    target: Target,
    table: Any,
    scaled_g: FloatArray,
    grid: Grid,
    imbalance: float | None,
) -> Checks:
    """The code's own figures are required, whatever the rule's flags have overridden."""
    checks, code = Checks(), CODE_RULES.get(rule.code)
    if not code:
        return checks
    is_mce = traits_of(target).is_mce
    if code.needs_mce and is_mce is None:
        checks.unchecked.append("the target is MCE_R, which is 1.5 times the design spectrum")
    elif code.needs_mce:
        checks.add("level of the target", "MCE_R", "MCE_R" if is_mce else "design", is_mce)
    _of_records(checks, code, rule, table)
    _of_levels(checks, code, rule, table, scaled_g, grid)
    if code.balance and imbalance is None:
        checks.unchecked.append("X and Y are in balance; that needs both waveforms of every record")
    elif code.balance and imbalance is not None:
        checks.at_most("balance: X's or Y's mean off the mean of both", code.balance, imbalance)
    if target.damping != 0.05:
        checks.unchecked.append(f"the rule holds at {100 * target.damping:g}% damping, as at 5%")
    checks.unchecked += code.unchecked
    return checks
