"""How a suite is to be chosen and scaled."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from pipeline.arguments import (
    number_array,
    one_number,
    one_text,
    refuse,
    true_or_false,
    whole_number,
)
from pipeline.design.code_rules import CodeRule
from pipeline.design.rule_files import rule_named
from pipeline.errors import InputError, check_choice
from pipeline.files import PathLike
from pipeline.settings import COMPONENTS, checked_periods

# The fields that limit the candidates, with the quantity that each one limits.
_LIMITS = {
    "magnitude_range": "magnitude",
    "distance_range_km": "distance",
    "vs30_range_m_s": "vs30",
    "pulse_periods_s": "pulses' period",
}
_USUAL_RANGE_FACTORS = (0.2, 2.0)  # of the structure's period, where no code gives them
DIRECTIONS = ("balanced", "fixed", "fault")


def _ids(name: str, ids: object) -> tuple[str, ...]:
    """Ids of records, from one or several. A number, such as an RSN, is an id too."""
    if ids is None:
        return ()
    if isinstance(ids, str | int | np.integer):
        return (str(ids),)
    is_table = getattr(ids, "ndim", 1) != 1
    if is_table or not isinstance(ids, Iterable):
        refuse(name, "an id or a list of ids", ids)
    return tuple(str(record_id) for record_id in ids)


def _limit_on_count(name: str, limit: object) -> float:
    """A whole number, or infinity for no limit."""
    if one_number(name, limit) == np.inf:
        return np.inf
    return whole_number(name, limit)


def _name_or_path(name: str, value: object) -> str:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return one_text(name, value)


_CONVERTERS = {
    "period_s": one_number,
    "second_period_s": one_number,
    "min_share": one_number,
    "max_scale": one_number,
    "select": whole_number,
    "max_per_event": _limit_on_count,
    "keep": _ids,
    "exclude": _ids,
    "match": true_or_false,
    "code": _name_or_path,
    "component": one_text,
    "tight": true_or_false,
    "range_justified": true_or_false,
    "directions": one_text,
    "pulse_share": one_number,
}
_MAY_BE_NONE = ("period_s", "second_period_s", "max_scale", "select", "pulse_share")


@dataclass(frozen=True, kw_only=True)
class ScalingRule:
    """How a suite is chosen and scaled. `ScalingRule.of_code` fills it in for a building code.

    period_s, second_period_s: the structure's period T; or those of its two directions.
    range_s: the periods over which records are fitted; by default 0.2 T to 2 T. With it, and
        without a code, no period is needed.
    min_share: the share of the target below which the suite's mean may nowhere fall.
    max_scale: a cap on the factors; by default there is none.
    select: how many records to choose; by default all.
    max_per_event: how many of those may come from one earthquake.
    magnitude_range, distance_range_km, vs30_range_m_s: limits on the candidates. The distance is
        the first that is known of Rjb, Rrup, hypocentral and epicentral.
    keep, exclude: records by their ids; `exclude` also takes earthquakes and stations.
    match: adjust each waveform until its spectrum follows the target.
    code: the code whose checks are made: "asce7-16", "asce7-22", "ec8" or "tbec2018"; or the path
        of a TOML file that states a rule.
    component: of the records' spectra, unless the settings or a table have another.
    tight: let the common factor also fall, to the least that meets every check.
    range_justified: the user vouches for ASCE 7's shorter range, which ends at 1.5 T.
    directions: "balanced" assigns each pair to X and Y so that the two shake alike, and "fixed"
        keeps the first horizontal on X. A fault-normal component is on X in either case.
        "fault" turns each pair by its `strike_deg`, to fault-normal on X and fault-parallel on Y.
    pulse_share: the share of the suite that is to be pulse-like, rounded up to whole records.
    pulse_periods_s: the shortest and longest period that those pulses may have.
    vertical_range_s: the periods over which verticals are held to their target, if they have one;
        by default `range_s`.

    >>> ScalingRule(period_s=1.5).range_s
    (0.3, 3.0)
    """

    period_s: float | None = None
    range_s: tuple[float, float] | None = None
    min_share: float = 0.9
    max_scale: float | None = None
    select: int | None = None
    max_per_event: int = 3
    second_period_s: float | None = None
    magnitude_range: tuple[float, float] | None = None
    distance_range_km: tuple[float, float] | None = None
    vs30_range_m_s: tuple[float, float] | None = None
    keep: Sequence[str] = ()
    exclude: Sequence[str] = ()
    match: bool = False
    code: str = ""
    component: str = ""
    tight: bool = False
    range_justified: bool = False
    directions: str = "balanced"
    pulse_share: float | None = None
    pulse_periods_s: tuple[float, float] | None = None
    vertical_range_s: tuple[float, float] | None = None
    # What `code` names. `dataclasses.replace` hands it on, so that a file is read only once.
    _requirements: CodeRule | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        self._convert_fields()
        self._look_up_code()
        self._check_periods()
        self._set("directions", check_choice("directions", self.directions, DIRECTIONS))
        if self.component:
            self._set("component", check_choice("component", self.component, COMPONENTS))
        self._set("range_s", self._checked_range_s())
        self._check_limits()
        self._check_numbers()
        self._check_pulses()
        if self.vertical_range_s is not None:
            self._set("vertical_range_s", checked_range_s(self.vertical_range_s))

    def _set(self, name: str, value: object) -> None:
        """Set a field while the rule, which is frozen, is being made."""
        object.__setattr__(self, name, value)

    def _convert_fields(self) -> None:
        """Give each field its plain type, whatever NumPy or pandas type it came as."""
        for name, convert in _CONVERTERS.items():
            value = getattr(self, name)
            if value is not None or name not in _MAY_BE_NONE:
                self._set(name, convert(name, value))

    def _look_up_code(self) -> None:
        known = self._requirements
        if not self.code:
            self._set("_requirements", None)
        elif not isinstance(known, CodeRule) or known.file != self.code:
            code, requirements = rule_named(self.code)
            self._set("code", code)
            self._set("_requirements", requirements)

    def _has_range(self) -> bool:
        if self.range_s is None:
            return False
        return bool(number_array("range_s", self.range_s, "two periods").size)

    def _check_periods(self) -> None:
        code = self._requirements
        if self.range_justified and not (code and code.justified_high_factor):
            raise InputError("only ASCE 7's rules allow a shorter range that is justified")
        if self.period_s is not None:
            checked_periods(periods_of(self))
        elif self.second_period_s is not None:
            raise InputError("second_period_s goes with period_s")
        elif code and code.range_factors:
            raise InputError(
                f"the rule {self.code} sets its range by the structure's period; "
                "give --period (period_s)"
            )
        elif not code and not self._has_range():
            raise InputError(
                "give --period (period_s), the structure's period in s; or --range (range_s)"
            )

    def _checked_range_s(self) -> tuple[float, float]:
        ends_s = self.range_s if self._has_range() else required_range_s(self)
        low_s, high_s = checked_range_s(ends_s)
        return rounded_period_s(low_s), rounded_period_s(high_s)

    def _check_limits(self) -> None:
        for name, quantity in _LIMITS.items():
            ends = getattr(self, name)
            if ends is None:
                continue
            numbers = number_array(name, ends, "two numbers")
            if numbers.shape != (2,) or not numbers[0] <= numbers[1]:
                raise InputError(f"the {quantity} range is two numbers, the lower first")
            self._set(name, tuple(one_number(name, end) for end in ends))

    def _check_numbers(self) -> None:
        if not 0 <= self.min_share <= 2:
            raise InputError(f"the share is a fraction (90% is 0.9), not {self.min_share:g}")
        if self.max_scale is not None and not self.max_scale > 0:
            raise InputError("the cap on scale factors must be above zero")
        selects_nothing = self.select is not None and self.select < 1
        if selects_nothing or self.max_per_event < 1:
            raise InputError("the numbers of records to select must be at least 1")

    def _check_pulses(self) -> None:
        if self.pulse_share is None:
            if self.pulse_periods_s:
                raise InputError("--pulse-periods goes with --pulse-share, such as 0.5")
        elif not 0 <= self.pulse_share <= 1:
            raise InputError(
                f"the pulse share is a fraction (50% is 0.5), not {self.pulse_share:g}"
            )

    @classmethod
    def of_code(
        cls, code: PathLike, *, period_s: float | None = None, **changes: Any
    ) -> "ScalingRule":
        """The component, range, share and count that a building code asks for.

        `code` is "asce7-16", "asce7-22", "ec8" or "tbec2018", or the path of a TOML file that
        states a rule. `period_s` is the structure's period in s. `changes` override any field.

        >>> rule = ScalingRule.of_code("tbec2018", period_s=1.0, second_period_s=2.0)
        >>> rule.component, rule.range_s, rule.min_share, rule.select
        ('srss', (0.2, 3.0), 1.3, 11)
        """
        code, code_rule = rule_named(_name_or_path("code", code))
        field_names = [member.name for member in fields(cls) if member.repr]
        for name in changes:
            if name not in field_names:
                raise InputError(f"a rule has no {name}; it takes {', '.join(field_names)}")
        component = one_text("component", changes.pop("component", "")).lower()
        component = component or code_rule.usual_component
        is_matched = true_or_false("match", changes.get("match"))
        changes.setdefault("min_share", code_rule.share_for(component, is_matched))
        changes.setdefault("select", code_rule.usual_count)
        if code_rule.most_per_event:
            changes.setdefault("max_per_event", code_rule.most_per_event)
        return cls(
            code=code, period_s=period_s, component=component, _requirements=code_rule, **changes
        )

    def __str__(self) -> str:
        sentences = [_fitting_in_words(self), _lift_in_words(self)]
        if self.select:
            sentences.insert(0, _selection_in_words(self))
        return " ".join(sentences)


def as_rule(rule: object, period_s: float | None = None) -> ScalingRule:
    """A `ScalingRule` itself, or the rule of the code that is named.

    A code's name is enough only where `period_s`, the structure's period in s, is known.

    >>> as_rule("ec8", period_s=1.0).select
    7
    """
    if isinstance(rule, ScalingRule):
        return rule
    if not isinstance(rule, str | os.PathLike):
        refuse("rule", "a ScalingRule, such as ScalingRule(period_s=1.0)", rule)
    code, code_rule = rule_named(os.fspath(rule))
    if period_s is None and code_rule.range_factors:
        raise InputError(
            f"the rule {code} needs the structure's period: "
            f'pass ScalingRule.of_code("{code}", period_s=...)'
        )
    return ScalingRule.of_code(code, period_s=period_s)


def checked_range_s(range_s: object) -> tuple[float, float]:
    """The two ends of a range of periods, in s."""
    ends_s = checked_periods(number_array("range_s", range_s, "two periods"))
    if len(ends_s) != 2 or ends_s[0] >= ends_s[1]:
        raise InputError("the range is two periods, the shorter first")
    return float(ends_s[0]), float(ends_s[1])


def _selection_in_words(rule: ScalingRule) -> str:
    return (
        f"The suite of {rule.select} is chosen so that its mean fits the target, with at most "
        f"{rule.max_per_event} from one earthquake."
    )


def _fitting_in_words(rule: ScalingRule) -> str:
    low_s, high_s = range_of(rule)
    words = f"Each record is fitted to the target in logarithms from {low_s:g} to {high_s:g} s"
    if rule.match:
        words += f", and then matched to {100 * aim_of(rule):g}% of it"
    return f"{words}."


def _lift_in_words(rule: ScalingRule) -> str:
    action = "raised or lowered" if rule.tight else "lifted, if need be,"
    words = (
        f"The suite is then {action} with the aim that its arithmetic mean is nowhere in that "
        f"range below {100 * rule.min_share:g}% of the target"
    )
    if rule.code:
        words += ", and reaches what else the code asks of its level"
    if rule.max_scale:
        words += f", with no factor above {rule.max_scale:g}"
    return f"{words}."


def rounded_period_s(period_s: float) -> float:
    """A period to six digits, as a column's name has it: 0.2 × 1.5 s is then exactly 0.3 s."""
    return float(f"{period_s:g}")


def periods_of(rule: ScalingRule) -> list[float]:
    """The structure's period, or its two, in s; none, if the rule has only a range."""
    return [period_s for period_s in (rule.period_s, rule.second_period_s) if period_s is not None]


def range_of(rule: ScalingRule) -> tuple[float, float]:
    """The rule's `range_s`, which is never None once the rule has been made."""
    return rule.range_s or (0.0, 0.0)


def code_of(rule: ScalingRule) -> CodeRule | None:
    """The requirements of the rule's code or file, if it has one."""
    return rule._requirements  # noqa: SLF001 (for the package, and not for its users)


def required_range_s(rule: ScalingRule) -> tuple[float, float]:
    """The range that the code asks for the rule's periods; with no code, 0.2 T to 2 T."""
    code = code_of(rule)
    if code and code.range_s:
        return code.range_s
    low_factor, high_factor = _USUAL_RANGE_FACTORS
    if code and code.range_factors:
        low_factor, high_factor = code.range_factors
    if code and code.justified_high_factor and rule.range_justified:
        high_factor = code.justified_high_factor
    return low_factor * min(periods_of(rule)), high_factor * max(periods_of(rule))


def stated_fields(rule: ScalingRule) -> dict[str, object]:
    """The rule as the arguments that would make it again."""
    return {member.name: getattr(rule, member.name) for member in fields(rule) if member.repr}


def aim_of(rule: ScalingRule) -> float:
    """The multiple of the target at which records are aimed."""
    return max(1.0, rule.min_share)


def for_component(rule: ScalingRule, component: str) -> ScalingRule:
    """The rule for the component that is used in the end, which a table of spectra may settle.

    A code's share goes with the component. A share that the user chose stays.
    """
    code = code_of(rule)
    if not code:
        return replace(rule, component=component)
    has_usual_share = rule.min_share == code.share_for(rule.component, rule.match)
    if not has_usual_share:
        return replace(rule, component=component)
    return replace(rule, component=component, min_share=code.share_for(component, rule.match))


def as_matching(rule: ScalingRule) -> ScalingRule:
    """The rule for matched records, of which a code may ask a larger share."""
    code = code_of(rule)
    if code and rule.min_share == code.share_for(rule.component, rule.match):
        return replace(rule, match=True, min_share=code.share_for(rule.component, matched=True))
    return replace(rule, match=True)
