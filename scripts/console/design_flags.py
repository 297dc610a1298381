"""The flags of `shakespec design`, and the rule that they state."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

import pipeline
from pipeline.errors import InputError

from . import options
from .arguments import numbers
from .groups import without_none


@dataclass(frozen=True)
class RuleFlags:
    """Scaling and matching."""

    period: Annotated[
        str | None,
        Option(metavar="S[,S]", help="The structure's period T, or its two directions'."),
    ] = None
    rule: Annotated[
        str | None, Option(help="Apply and check asce7-16, asce7-22, ec8, tbec2018 or FILE.toml.")
    ] = None
    component: Annotated[
        str | None, Option(help="geomean (default), rotd50, rotd100, srss, larger or as-recorded.")
    ] = None
    period_range: Annotated[
        str | None, Option("--range", metavar="S,S", help="Periods to fit.  [default: 0.2 T,2 T]")
    ] = None
    range_justified: Annotated[
        bool, Option("--range-justified", help="ASCE 7: an analysis justifies a range to 1.5 T.")
    ] = False
    min_share: Annotated[
        float | None, Option(help="The mean's least share of the target.  [default: 0.9]")
    ] = None
    max_scale: Annotated[float | None, Option(help="A cap on the scale factors.")] = None
    tight: Annotated[
        bool, Option("--tight", help="Let the common factor fall to the least that passes.")
    ] = False
    directions: Annotated[
        str, Option(help="X and Y: balanced; fixed, the first horizontal on X; or fault.")
    ] = "balanced"
    match: Annotated[
        bool, Option("--match", help="Adjust each waveform until it follows the target.")
    ] = False
    vertical_target: Annotated[
        str | None, Option(metavar="TARGET", help="Scale or match the verticals to this.")
    ] = None
    vertical_range: Annotated[
        str | None, Option(metavar="S,S", help="Their periods to fit.  [default: --range]")
    ] = None


@dataclass(frozen=True)
class SelectionFlags:
    """Selecting records."""

    select: Annotated[
        int | None, Option(metavar="N", help="Choose N records.  [default: all, or the rule's]")
    ] = None
    max_per_event: Annotated[
        int | None,
        Option(metavar="N", help="With --select, the most from one earthquake.  [default: 3]"),
    ] = None
    magnitude_range: Annotated[
        str | None, Option(metavar="LOW,HIGH", help="Only records of these magnitudes.")
    ] = None
    distance_range: Annotated[
        str | None, Option(metavar="KM,KM", help="Only these distances: Rjb, where it is known.")
    ] = None
    vs30_range: Annotated[
        str | None, Option(metavar="M/S,M/S", help="Only records of sites with this Vs30.")
    ] = None
    pulse_share: Annotated[
        float | None, Option(metavar="SHARE", help="So much of the suite is pulse-like: 0.5.")
    ] = None
    pulse_periods: Annotated[
        str | None, Option(metavar="S,S", help="The periods that those pulses may have.")
    ] = None
    keep: Annotated[
        list[str] | None, Option(metavar="IDS", help="Records that must be in the suite.")
    ] = None
    exclude: Annotated[
        list[str] | None,
        Option(metavar="IDS", help="Records, earthquakes or stations to leave out."),
    ] = None
    include: options.Include = None


@dataclass(frozen=True)
class ArtificialFlags:
    """Artificial motions."""

    artificial: Annotated[
        int | None, Option(metavar="N", help="Make N records; with PATH, from its phases.")
    ] = None
    duration: Annotated[float | None, Option(metavar="S", help="Their length.  [default: 60]")] = (
        None
    )
    seed: options.Seed = None


@dataclass(frozen=True)
class JobFlags:
    """Checking and writing."""

    check_only: Annotated[
        bool, Option("--check-only", help="Change nothing: check the records as they are.")
    ] = False
    trim: Annotated[bool, Option("--trim", help="Cut each record's quiet ends.")] = False
    file_format: Annotated[
        str, Option("--format", help="Scaled records: at2, opensees, or csi (ETABS, SAP2000).")
    ] = "at2"
    title: Annotated[str, Option(metavar="TEXT", help="Heads the report.")] = ""


def _range(flag: str, text: str | None) -> tuple[float, ...] | None:
    if text is None:
        return None
    return tuple(numbers(flag, text))


def structure_periods_s(text: str | None, condition_s: float | None) -> list[float]:
    """None, one, or one for each direction. Without any, a conditional target's period serves."""
    periods_s = numbers("--period", text or "")
    if not periods_s and condition_s:
        return [condition_s]
    if len(periods_s) > 2:
        raise InputError("--period takes the structure's period in s, or two with a comma between")
    return periods_s


def rule_of(
    scaling: RuleFlags,
    selection: SelectionFlags,
    condition_s: float | None,
    usual_range_s: tuple[float, float] | None = None,
) -> "pipeline.ScalingRule":
    """`usual_range_s` serves if the flags give neither a period, a range nor a rule."""
    periods_s = structure_periods_s(scaling.period, condition_s)
    is_lifted = not condition_s or scaling.rule or scaling.match
    if scaling.min_share is not None and not is_lifted:
        raise InputError("a conditional suite is not lifted, so --min-share needs --rule")
    keywords = without_none(
        {
            "range_s": _range("--range", scaling.period_range),
            "magnitude_range": _range("--magnitude-range", selection.magnitude_range),
            "distance_range_km": _range("--distance-range", selection.distance_range),
            "vs30_range_m_s": _range("--vs30-range", selection.vs30_range),
            "vertical_range_s": _range("--vertical-range", scaling.vertical_range),
            "pulse_periods_s": _range("--pulse-periods", selection.pulse_periods),
            "pulse_share": selection.pulse_share,
            "component": scaling.component,
            "min_share": scaling.min_share,
            "max_scale": scaling.max_scale,
            "match": scaling.match,
            "tight": scaling.tight,
            "range_justified": scaling.range_justified,
            "directions": scaling.directions,
            "select": selection.select,
            "max_per_event": selection.max_per_event,
            "keep": selection.keep,
            "exclude": selection.exclude,
        }
    )
    keywords |= dict(zip(("period_s", "second_period_s"), periods_s, strict=False))
    if scaling.rule:
        return pipeline.ScalingRule.of_code(scaling.rule, **keywords)
    if usual_range_s and not periods_s:
        keywords.setdefault("range_s", usual_range_s)
    return pipeline.ScalingRule(**keywords)


def _refuse_any(given_flags: dict[str, bool], reason: str) -> None:
    for flag, is_given in given_flags.items():
        if is_given:
            raise InputError(f"{reason}, so {flag} has no use")


def check_together(
    paths: list[str], flags: JobFlags, selection: SelectionFlags, making: ArtificialFlags
) -> None:
    """Refuse flags that would have no effect beside the others."""
    if making.artificial is None:
        of_making = {"--duration": making.duration is not None, "--seed": making.seed is not None}
        _refuse_any(of_making, "without --artificial no motion is made")
        if not paths:
            raise InputError("give PATH, the records; or --artificial N, to make some")
    else:
        of_choosing = {
            "--check-only": flags.check_only,
            "--trim": flags.trim,
            "--select": selection.select is not None,
            "--include": bool(selection.include),
            "--seed, with a record's phases,": bool(paths) and making.seed is not None,
        }
        _refuse_any(of_choosing, "--artificial makes its records")
    if flags.check_only:
        changing = {
            "--trim": flags.trim,
            "--select": selection.select is not None,
            "--max-per-event": selection.max_per_event is not None,
        }
        _refuse_any(changing, "--check-only changes nothing")
