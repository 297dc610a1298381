"""What building codes ask of a suite. These come from public implementations, not the texts."""

from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class CodeRule:
    """One code's requirements of a suite."""

    title: str
    components: tuple[str, ...]  # the first is the usual one; empty if the code names none
    range_factors: tuple[float, float]  # of the shorter period, and of the longer
    share: float  # of the target, below which the mean may nowhere fall
    least_count: int  # of records
    usual_count: int  # that are selected, unless the user asks for another number
    unchecked: tuple[str, ...]  # requirements that are left to the engineer
    matched_share: float | None = None  # in place of `share`, for matched records
    srss_share: float | None = None  # in place of either, for the SRSS of a pair
    most_per_event: int | None = None
    holds_pga: bool = False  # the mean PGA must reach the target's
    holds_average: bool = False  # the mean must reach the target on average over the range
    balance: float | None = None  # how far X's and Y's means may lie from the mean of both
    needs_mce: bool = False  # the target must be MCE_R, and not the design spectrum

    @property
    def usual_component(self) -> str:
        """Empty if the code names none."""
        if not self.components:
            return ""
        return self.components[0]

    def share_for(self, component: str, matched: bool) -> float:
        """The share of the target below which the mean of such records may nowhere fall."""
        if component == "srss" and self.srss_share:
            return self.srss_share
        if matched and self.matched_share:
            return self.matched_share
        return self.share


_LIKE_THE_HAZARD = "the records' setting, magnitudes, distances and sites are like the hazard's"
# Sections 16.2.1 to 16.2.4, after EzGM and QuakeManager's manual.
_ASCE7 = CodeRule(
    title="ASCE/SEI 7-16, chapter 16",
    components=("rotd100",),
    range_factors=(0.2, 2.0),
    share=0.9,
    matched_share=1.1,
    least_count=11,
    usual_count=11,
    holds_average=True,
    balance=0.1,
    needs_mce=True,
    unchecked=(
        _LIKE_THE_HAZARD,
        "the range takes in the modes that hold 90% of the mass",
        "the site is far from faults; near one, pulses and orientation have rules of their own",
    ),
)
CODE_RULES = {
    "asce7-16": _ASCE7,
    "asce7-22": replace(_ASCE7, title="ASCE/SEI 7-22, chapter 16"),
    # Section 3.2.3.1.2, after EzGM. Seven is the count of practice, and three the least.
    "ec8": CodeRule(
        title="EN 1998-1:2004, 3.2.3.1",
        components=(),
        range_factors=(0.2, 2.0),
        share=0.9,
        least_count=3,
        usual_count=7,
        holds_pga=True,
        unchecked=(_LIKE_THE_HAZARD, "the national annex asks nothing else"),
    ),
    # Section 2.5, after EzGM and ideCAD's manual: SRSS in three dimensions, or single components.
    "tbec2018": CodeRule(
        title="TBEC 2018, 2.5",
        components=("srss", "as-recorded"),
        range_factors=(0.2, 1.5),
        share=1.0,
        srss_share=1.3,
        least_count=11,
        usual_count=11,
        most_per_event=3,
        unchecked=(_LIKE_THE_HAZARD, "the target is of the right hazard level and site class"),
    ),
}
