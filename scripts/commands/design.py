"""`shakespec design`."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

import pipeline
from pipeline.errors import InputError, check_choice, noting_warnings
from pipeline.files import check_writable, checksum_by_name

from .. import reports
from ..console import options
from ..console.account import finish
from ..console.arguments import numbers
from ..console.groups import Reading, Scenario
from ..console.targets import TargetFlags, source_of, target_of
from ..console.terminal import progress, say, show_table


@dataclass(frozen=True)
class RuleFlags:
    """Scaling and matching."""

    period: Annotated[
        str | None,
        Option(metavar="S[,S]", help="The structure's period T, or its two directions'."),
    ] = None
    rule: Annotated[
        str | None, Option(help="Apply and check asce7-16, asce7-22, ec8 or tbec2018.")
    ] = None
    component: Annotated[
        str | None, Option(help="geomean (default), rotd50, rotd100, srss, larger or as-recorded.")
    ] = None
    period_range: Annotated[
        str | None, Option("--range", metavar="S,S", help="Periods to fit.  [default: 0.2 T,2 T]")
    ] = None
    min_share: Annotated[
        float | None, Option(help="The mean's least share of the target.  [default: 0.9]")
    ] = None
    max_scale: Annotated[float | None, Option(help="A cap on the scale factors.")] = None
    match: Annotated[
        bool, Option("--match", help="Adjust each waveform until it follows the target.")
    ] = False


@dataclass(frozen=True)
class SelectionFlags:
    """Selecting records."""

    select: Annotated[
        int | None, Option(metavar="N", help="Choose N records.  [default: all, or the rule's]")
    ] = None
    max_per_event: Annotated[
        int, Option(metavar="N", help="With --select, the most from one earthquake.")
    ] = 3
    magnitude_range: Annotated[
        str | None, Option(metavar="LOW,HIGH", help="Only records of these magnitudes.")
    ] = None
    distance_range: Annotated[
        str | None, Option(metavar="KM,KM", help="Only these distances: Rjb, where it is known.")
    ] = None
    vs30_range: Annotated[
        str | None, Option(metavar="M/S,M/S", help="Only records of sites with this Vs30.")
    ] = None
    keep: Annotated[
        list[str] | None, Option(metavar="IDS", help="Records that must be in the suite.")
    ] = None
    exclude: Annotated[
        list[str] | None,
        Option(metavar="IDS", help="Records, earthquakes or stations to leave out."),
    ] = None
    include: options.Include = None


def _rule(
    flags: RuleFlags, selection: SelectionFlags, condition_s: float | None
) -> "pipeline.ScalingRule":
    def pair(flag: str, text: str | None) -> tuple[float, ...] | None:
        return None if text is None else tuple(numbers(flag, text))

    periods_s = pair("--period", flags.period) or ((condition_s,) if condition_s else ())
    if len(periods_s) not in (1, 2):
        raise InputError("--period takes the structure's period in s, or two with a comma between")
    if condition_s and flags.min_share is not None and not (flags.rule or flags.match):
        raise InputError("a conditional suite is not lifted, so --min-share needs --rule")
    given: dict[str, Any] = {
        "period_s": periods_s[0],
        "second_period_s": periods_s[1] if len(periods_s) == 2 else None,
        "range_s": pair("--range", flags.period_range),
        "magnitude_range": pair("--magnitude-range", selection.magnitude_range),
        "distance_range_km": pair("--distance-range", selection.distance_range),
        "vs30_range_m_s": pair("--vs30-range", selection.vs30_range),
    }
    given |= {
        name: getattr(flags, name) for name in ("component", "min_share", "max_scale", "match")
    }
    given |= {
        name: getattr(selection, name) for name in ("select", "max_per_event", "keep", "exclude")
    }
    given = {name: value for name, value in given.items() if value is not None}
    if flags.rule:
        return pipeline.ScalingRule.of_code(flags.rule, **given)
    return pipeline.ScalingRule(**given)


def _show(suite: "pipeline.Suite", doubts: list[str]) -> None:
    from pipeline.design.suite import summary

    figures = ["matched", "rms_misfit", "correlation"] if suite.matches else ["misfit_ln"]
    shown = ["record_id", "scale_factor", *figures, "scaled_pga_g", "d5_95_s"]
    show_table(shown, suite.table[shown].itertuples(index=False))
    if len(suite.checks):
        show_table(list(suite.checks), suite.checks.itertuples(index=False), " ")
    for doubt in doubts:
        say(f"warning: {doubt}")
    for line in (*summary(suite), *(f"Not checked: {each}." for each in suite.unchecked)):
        say(line)


def design(
    paths: options.Records,
    *,
    output: options.OutputFolder,
    target: Annotated[str, Option(help="A code, a file or a model; see 'shakespec target'.")],
    choice: RuleFlags,
    selection: SelectionFlags,
    trim: Annotated[bool, Option("--trim", help="Cut each record's quiet ends.")] = False,
    file_format: Annotated[
        str, Option("--format", help="Scaled records: at2, opensees, or csi (ETABS, SAP2000).")
    ] = "at2",
    described: TargetFlags,
    scenario: Scenario,
    reading: Reading,
    metadata: options.Metadata = None,
    jobs: options.Jobs = None,
) -> None:
    """Select and scale records to a target spectrum, and report on them.

    PATH may also be one table that 'shakespec spectra' wrote, or a flatfile.

    \b
    Example:
      shakespec design records/ --target asce7:sds=1,sd1=0.6,tl=8,level=mcer \\
          --rule asce7-16 --period 1 -o suite/
    """
    from pipeline.batch.running.workers import all_cores
    from pipeline.design.export import SUITE_FORMATS

    check_writable(output, folder=True)
    for path in map(Path, paths):
        if path.is_dir() and output.resolve().is_relative_to(path.resolve()):
            raise InputError(
                f"{output}: it lies inside {path}, where the next run would take its scaled "
                "records for inputs; choose a folder outside"
            )
    check_choice("format", file_format, SUITE_FORMATS)
    rule = _rule(choice, selection, described.condition)
    settings = reading.settings(component=choice.component or "geomean")
    # The warnings are shown below, in their place.
    with (
        warnings.catch_warnings(action="ignore"),
        noting_warnings() as doubts,
        progress() as report,
    ):
        work: dict[str, Any] = {"jobs": all_cores() if jobs is None else jobs, "progress": report}
        suite = pipeline.design_suite(
            paths,
            target_of(target, described, scenario, rule.component),
            rule,
            settings,
            metadata=metadata,
            include=selection.include or (),
            trim=trim,
            **work,
        )
        source = source_of(target)[0]
        checksums = checksum_by_name(source) | checksum_by_name(Path(source, "model.json"))
        reported = replace(suite, warnings=doubts, checksums=checksums | suite.checksums)
        reported.save(
            output, file_format, report=lambda path: reports.write_report(reported, path), **work
        )

    _show(suite, doubts)
    say(f"Wrote the suite to {output}; open {output / 'report.html'}")
    finish(suite, paths, True, output / "suite.refused.csv")
    if not suite.rule_met:
        raise Exit(1)
