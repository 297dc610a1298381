"""How a suite is to be chosen and scaled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pipeline.design.code_rules import CODE_RULES, CodeRule
from pipeline.errors import InputError, check_choice
from pipeline.settings import COMPONENTS, checked_periods

_LIMITS = ("magnitude_range", "distance_range_km", "vs30_range_m_s")


@dataclass(frozen=True, kw_only=True)
class ScalingRule:
    """How a suite is chosen and scaled. `ScalingRule.of_code` fills it in for a building code.

    period_s, second_period_s: the structure's period T; or those of its two directions.
    range_s: the periods over which records are fitted; by default 0.2 T to 2 T.
    min_share: the share of the target below which the suite's mean may nowhere fall.
    max_scale: a cap on the factors; by default there is none.
    select: how many records to choose; by default all.
    max_per_event: how many of those may come from one earthquake.
    magnitude_range, distance_range_km, vs30_range_m_s: limits on the candidates. The distance is
        the first that is known of Rjb, Rrup, hypocentral and epicentral.
    keep, exclude: records by their ids; `exclude` also takes earthquakes and stations.
    match: adjust each waveform until its spectrum follows the target.
    code: the code whose checks are made: "asce7-16", "asce7-22", "ec8" or "tbec2018".
    component: of the records' spectra, unless the settings or a table have another.

    >>> ScalingRule(period_s=1.5).range_s
    (0.3, 3.0)
    """

    period_s: float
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

    def __post_init__(self) -> None:
        checked_periods(periods_of(self))
        own: dict[str, Any] = {
            "code": self.code and check_choice("rule", self.code, tuple(CODE_RULES)),
            "component": self.component and check_choice("component", self.component, COMPONENTS),
        }
        ends = checked_periods(self.range_s or usual_range_s(self, CODE_RULES.get(own["code"])))
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise InputError("the range is two periods, the shorter first")
        own["range_s"] = tuple(float(f"{end:g}") for end in ends)
        for name, names in (("keep", self.keep), ("exclude", self.exclude)):
            own[name] = (names,) if isinstance(names, str) else tuple(map(str, names))
        for name, value in own.items():
            object.__setattr__(self, name, value)
        for name in _LIMITS:
            limit = getattr(self, name)
            if limit is not None and not (len(limit) == 2 and limit[0] <= limit[1]):
                raise InputError(f"the {name.split('_')[0]} range is two numbers, the lower first")
        if not 0 <= self.min_share <= 2:
            raise InputError(f"the share is a fraction (90% is 0.9), not {self.min_share:g}")
        if self.max_scale is not None and not self.max_scale > 0:
            raise InputError("the cap on scale factors must be above zero")
        if (self.select is not None and self.select < 1) or self.max_per_event < 1:
            raise InputError("the numbers of records to select must be at least 1")

    @classmethod
    def of_code(cls, code: str, *, period_s: float, **changes: Any) -> "ScalingRule":
        """The code's component, range, share and count. `changes` override any field.

        >>> rule = ScalingRule.of_code("tbec2018", period_s=1.0, second_period_s=2.0)
        >>> rule.component, rule.range_s, rule.min_share, rule.select
        ('srss', (0.2, 3.0), 1.3, 11)
        """
        own = CODE_RULES[check_choice("rule", code, tuple(CODE_RULES))]
        component = changes.pop("component", "").lower() or next(iter(own.components), "")
        share = own.share_for(component, changes.get("match", False))
        usual: dict[str, Any] = {"min_share": share, "select": own.usual_count}
        return cls(code=code, period_s=period_s, component=component, **usual | changes)

    def __str__(self) -> str:
        low, high = range_of(self)
        cap = f", with no factor above {self.max_scale:g}" if self.max_scale else ""
        chosen = (
            f"The suite of {self.select} is chosen so that its mean fits the target, with at most "
            f"{self.max_per_event} from one earthquake. "
        )
        matched = f", and then matched to {100 * aim_of(self):g}% of it" if self.match else ""
        others = ", and meets what else the code asks of its level" if self.code else ""
        return (chosen if self.select else "") + (
            f"Each record is fitted to the target in logarithms from {low:g} to {high:g} s"
            f"{matched}. The suite is then lifted just enough that its arithmetic mean is nowhere "
            f"in that range below {100 * self.min_share:g}% of the target{others}{cap}."
        )


def periods_of(rule: ScalingRule) -> list[float]:
    return [each for each in (rule.period_s, rule.second_period_s) if each is not None]


def range_of(rule: ScalingRule) -> tuple[float, float]:
    return rule.range_s or (0.0, 0.0)


def usual_range_s(rule: ScalingRule, code: CodeRule | None) -> tuple[float, float]:
    low, high = code.range_factors if code else (0.2, 2.0)
    return low * min(periods_of(rule)), high * max(periods_of(rule))


def aim_of(rule: ScalingRule) -> float:
    """The multiple of the target at which records are aimed."""
    return max(1.0, rule.min_share)


def for_component(rule: ScalingRule, component: str) -> ScalingRule:
    """A code's share goes with the component, which a table of spectra may have settled."""
    code = CODE_RULES.get(rule.code)
    if not code:
        return rule
    is_usual = rule.min_share == code.share_for(rule.component, rule.match)
    share = code.share_for(component, rule.match) if is_usual else rule.min_share
    return replace(rule, component=component, min_share=share)
