"""What building codes ask of a suite. These come from public implementations, not the texts."""

from dataclasses import dataclass, replace

# A measure of a suite that is no component of a pair: the mean of all its single horizontals.
MEAN_OF_COMPONENTS = "mean"


@dataclass(frozen=True, kw_only=True)
class Clauses:
    """Where a rule states each of its requirements. Empty where that is not known."""

    target: str = ""
    records: str = ""
    range: str = ""
    share: str = ""
    matched: str = ""
    balance: str = ""


@dataclass(frozen=True, kw_only=True)
class CodeRule:
    """One code's requirements of a suite, or those that a user states in a file."""

    title: str
    source: str  # what the requirements were taken from
    clauses: Clauses = Clauses()
    # The first is the usual one. With none, the share is that of the mean of all components.
    components: tuple[str, ...]
    range_factors: tuple[float, float] | None = None  # of the shorter period, and of the longer
    range_s: tuple[float, float] | None = None  # in place of factors
    justified_high_factor: float | None = None  # a shorter range, for which the user must vouch
    share: float  # of the target, below which the mean may nowhere fall
    least_count: int  # of records
    usual_count: int | None  # that are selected, unless the user asks for another number
    unchecked: tuple[str, ...] = ()  # requirements that are left to the engineer
    matched_share: float | None = None  # in place of `share`, for matched records
    matched_mean_share: float | None = None  # for the mean of matched records' components, too
    srss_share: float | None = None  # in place of `share`, for the SRSS of a pair
    vertical_share: float = 1.0  # of a vertical target, where there is one
    most_per_event: int | None = None
    holds_pga: bool = False  # the mean PGA must reach the target's
    holds_average: bool = False  # the mean must reach the target on average over the range
    balance: float | None = None  # how far X's and Y's means may lie from the mean of both
    spares_fault_normal: bool = False  # the balance is not for fault-normal and -parallel pairs
    needs_mce: bool = False  # the target must be MCE_R, and not the design spectrum
    needs_multi_period: bool = False  # a two-period spectrum is only the exception
    damping: float | None = 0.05  # at which the rule holds; None for any
    is_for_horizontals: bool = True
    count_for_mean_response: int | None = None  # with fewer, the worst response governs
    file: str = ""  # of a user's rule

    @property
    def usual_component(self) -> str:
        """Empty if the code names none."""
        if not self.components:
            return ""
        return self.components[0]

    def measure_for(self, component: str) -> str:
        """The measure that the code holds to the target, in a suite stated in this component."""
        if not self.components:
            return MEAN_OF_COMPONENTS
        if component in self.components:
            return component
        return self.usual_component

    def share_for(self, component: str, matched: bool) -> float:
        """The share of the target below which the mean of such records may nowhere fall."""
        if component == "srss" and self.srss_share:
            return self.srss_share
        if matched and self.matched_share:
            return self.matched_share
        return self.share


_LIKE_THE_HAZARD = "the records' setting, magnitudes, distances and sites are like the hazard's"
NEAR_A_FAULT = (
    "whether the site is near a fault, where pulses and orientation have rules of their own"
)
_ASCE7 = CodeRule(
    title="ASCE/SEI 7-16, chapter 16",
    source="EzGM and QuakeManager's manual, not the standard's own text",
    clauses=Clauses(
        target="16.2.1",
        records="16.2.2",
        range="16.2.3.1",
        share="16.2.3.2",
        matched="16.2.3.3",
        balance="16.2.4",
    ),
    components=("rotd100",),
    range_factors=(0.2, 2.0),
    justified_high_factor=1.5,
    share=0.9,
    matched_share=1.1,
    least_count=11,
    usual_count=11,
    holds_average=True,
    balance=0.1,
    spares_fault_normal=True,
    needs_mce=True,
    unchecked=(
        _LIKE_THE_HAZARD,
        "the range takes in the modes that hold 90% of the mass",
        NEAR_A_FAULT,
    ),
)
CODE_RULES = {
    "asce7-16": _ASCE7,
    "asce7-22": replace(
        _ASCE7,
        title="ASCE/SEI 7-22, chapter 16",
        source="a public paraphrase, EzGM and QuakeManager's manual, not the standard's own text",
        needs_multi_period=True,
    ),
    # Seven is the count of practice, and three the least. EzGM, too, averages the components.
    "ec8": CodeRule(
        title="EN 1998-1:2004, 3.2.3.1",
        source="EzGM, not the standard's own text",
        clauses=Clauses(
            target="3.2.3.1.2", records="3.2.3.1.2", range="3.2.3.1.2", share="3.2.3.1.2"
        ),
        components=(),
        range_factors=(0.2, 2.0),
        share=0.9,
        vertical_share=0.9,
        least_count=3,
        usual_count=7,
        count_for_mean_response=7,
        holds_pga=True,
        unchecked=(_LIKE_THE_HAZARD, "the national annex asks nothing else"),
    ),
    # SRSS for an analysis in three dimensions, or single components for one in one or two.
    "tbec2018": CodeRule(
        title="TBEC 2018, 2.5",
        source="EzGM and ideCAD's manual, not the standard's own text",
        clauses=Clauses(
            target="2.5.2", records="2.5.1", range="2.5.2", share="2.5.2", matched="2.5.3"
        ),
        components=("srss", "as-recorded"),
        range_factors=(0.2, 1.5),
        share=1.0,
        srss_share=1.3,
        matched_mean_share=1.0,
        least_count=11,
        usual_count=11,
        most_per_event=3,
        unchecked=(_LIKE_THE_HAZARD, "the target is of the right hazard level and site class"),
    ),
}
