"""`shakespec design`."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

import pipeline
from pipeline.errors import InputError, check_choice, noting_warnings
from pipeline.files import check_writable, checksum_by_name
from pipeline.measures.catalogue import measure_of_column

from .. import reports
from ..console import options
from ..console.account import finish
from ..console.design_flags import (
    ArtificialFlags,
    JobFlags,
    RuleFlags,
    SelectionFlags,
    check_together,
    rule_of,
    structure_periods_s,
)
from ..console.groups import Reading, Scenario
from ..console.measure_flags import MeasureFlags
from ..console.progress import progress
from ..console.targets import TargetFlags, levels_of, source_of, target_of
from ..console.terminal import say, show_table

if TYPE_CHECKING:
    from pipeline.units import FloatArray

_MEASURES_SIDE_BY_SIDE = 3


def _check_outside_inputs(output: Path, paths: list[str]) -> None:
    for path in map(Path, paths):
        if path.is_dir() and output.resolve().is_relative_to(path.resolve()):
            raise InputError(
                f"{output}: it lies inside {path}, where the next run would take its scaled "
                "records for inputs; choose a folder outside"
            )


def _target_checksums(*targets: str | None) -> dict[str, str]:
    """The SHA-256 of each target's file, or of its model's card. A code's target has neither."""
    checksums: dict[str, str] = {}
    for target in filter(None, targets):
        path = source_of(target).name
        checksums |= checksum_by_name(path) | checksum_by_name(Path(path, "model.json"))
    return checksums


def _check_component(suite: "pipeline.Suite", component: str | None, paths: list[str]) -> None:
    """Only a table can have another component than the flag's; a vertical target has its own."""
    from pipeline.design.targets.target import traits_of

    used = suite.settings.component
    if component and component.lower() != used and not traits_of(suite.target).vertical:
        raise InputError(f"{paths[0]}: it holds {used}, not {component.lower()}")


def _saved(suite: "pipeline.Suite", output: Path, flags: JobFlags, jobs: int) -> "pipeline.Suite":
    """The suite with the checks of the files that were written."""
    from pipeline.design.suite import Saving, saved

    def write_report(as_saved: "pipeline.Suite", path: Path) -> None:
        reports.write_report(as_saved, path, title=flags.title)

    with (
        warnings.catch_warnings(action="ignore"),
        noting_warnings() as doubts,
        progress() as report_progress,
    ):
        suite, _ = saved(
            suite, output, Saving(flags.file_format, write_report, jobs, report_progress)
        )
    return replace(suite, warnings=[*suite.warnings, *doubts])


def _is_of_a_further_measure(column: str) -> bool:
    measure = measure_of_column(column.removeprefix("scaled_"))
    return column.startswith("scaled_") and bool(measure and measure.optional)


def _show(suite: "pipeline.Suite") -> None:
    from pipeline.design.suite import making_of
    from pipeline.design.summary import summary

    fit_columns = ["misfit_ln"] if suite.table["misfit_ln"].notna().any() else []
    if suite.matches:
        fit_columns = ["matched", "rms_misfit"]
    if suite.matches and not making_of(suite).artifice:
        fit_columns += ["correlation", "velocity_correlation"]
    if suite.rule.pulse_share is not None:
        fit_columns.append("pulse_period_s")
    if suite.vertical:
        fit_columns.append("vertical_scale_factor")
    names = ["record_id", "scale_factor", *fit_columns, "scaled_pga_g", "d5_95_s"]
    if not suite.table["total_scale_factor"].equals(suite.table["scale_factor"]):
        names.insert(2, "total_scale_factor")
    show_table(names, suite.table[names].itertuples(index=False))
    further = [name for name in suite.table if _is_of_a_further_measure(name)]
    for start in range(0, len(further), _MEASURES_SIDE_BY_SIDE):
        names = ["record_id", *further[start : start + _MEASURES_SIDE_BY_SIDE]]
        show_table(names, suite.table[names].itertuples(index=False))
    if len(suite.checks):
        show_table(list(suite.checks), suite.checks.itertuples(index=False), " ")
    for doubt in suite.warnings:
        say(f"warning: {doubt}")
    for line in summary(suite):
        say(line)
    for requirement in suite.unchecked:
        say(f"Not checked: {requirement}.")
    say(suite.verdict)


@dataclass(frozen=True)
class _Job:
    """What the command is to do, at whichever level of Sa."""

    paths: list[str]
    target: str | None
    scaling: RuleFlags
    selection: SelectionFlags
    making: ArtificialFlags
    flags: JobFlags
    target_flags: TargetFlags
    scenario: Scenario
    settings: "pipeline.Settings"
    metadata: Path | None
    earthquake_files: dict[str, list[Path] | None]  # as the keywords event and rupture
    jobs: int


def _target_and_rule(
    job: _Job, sa_g: float | None
) -> tuple["pipeline.Target", "pipeline.ScalingRule"]:
    from pipeline.design.artificial.suites import usual_range_s

    target_flags = job.target_flags
    if sa_g is not None and target_flags.condition is None:
        periods_s = structure_periods_s(job.scaling.period, None)
        if len(periods_s) != 1:
            raise InputError("--sa goes with --condition, or with one --period")
        target_flags = replace(target_flags, condition=periods_s[0])
    has_periods = job.scaling.period or job.scaling.rule or target_flags.condition
    if job.making.artificial is not None and not has_periods:
        target = target_of(
            job.target, target_flags, job.scenario, job.scaling.component or "", sa_g
        )
        return target, rule_of(
            job.scaling, job.selection, None, usual_range_s(target, job.making.duration)
        )
    rule = rule_of(job.scaling, job.selection, target_flags.condition)
    return target_of(job.target, target_flags, job.scenario, rule.component, sa_g), rule


def _made(job: _Job, sa_g: float | None) -> "pipeline.Suite":
    """The suite, which also holds its target's warnings and checksum. No warning is shown yet."""
    with (
        warnings.catch_warnings(action="ignore"),
        noting_warnings() as doubts,
        progress() as report_progress,
    ):
        target, rule = _target_and_rule(job, sa_g)
        shared: dict[str, Any] = {
            "metadata": job.metadata,
            "vertical_target": job.scaling.vertical_target,
            "jobs": job.jobs,
            "progress": report_progress,
        }
        making = job.making
        if making.artificial is not None:
            shared |= {
                "duration_s": making.duration,
                "seed": making.seed or 0,
                "phases": job.paths or None,
            }
            suite = pipeline.artificial_suite(
                making.artificial, target, rule, job.settings, **shared
            )
        elif job.flags.check_only:
            shared |= job.earthquake_files
            suite = pipeline.check_suite(job.paths, target, rule, job.settings, **shared)
        else:
            shared |= {"include": job.selection.include or (), "trim": job.flags.trim}
            shared |= job.earthquake_files
            suite = pipeline.design_suite(job.paths, target, rule, job.settings, **shared)
    _check_component(suite, job.scaling.component, job.paths)
    checksums = _target_checksums(job.target, job.scaling.vertical_target) | suite.checksums
    return replace(suite, warnings=doubts, checksums=checksums)


def _delivered(job: _Job, sa_g: float | None, output: Path | None) -> "pipeline.Suite":
    """Make one suite, save it and show it."""
    suite = _made(job, sa_g)
    if output:
        suite = _saved(suite, output, job.flags, job.jobs)
    _show(suite)
    if output:
        what = "checks" if job.flags.check_only else "suite"
        say(f"Wrote the {what} to {output}; open {output / 'report.html'}")
    return suite


def _reached_sa_g(suite: "pipeline.Suite") -> "FloatArray":
    """Each record's PSA at the stripe's period. A rule or a match moves it off the level."""
    from pipeline.design.targets.target import traits_of
    from pipeline.tables.columns import interpolated

    period_s = traits_of(suite.target).condition_s or 0
    return interpolated(suite.periods_s, suite.scaled_g, [period_s])[:, 0]


def _stripes(job: _Job, levels_g: list[float], output: Path | None) -> list["pipeline.Suite"]:
    """A suite for each level, in a folder named for it; and a table of all their factors."""
    import pandas as pd

    from pipeline.tables.writing import write_table

    suites = []
    tables = []
    for sa_g in levels_g:
        name = _stripe_folder(sa_g)
        say(f"Sa = {sa_g:g} g")
        paths = job.paths
        if job.flags.check_only:
            paths = [str(Path(path, name)) for path in paths]
        suite = _delivered(replace(job, paths=paths), sa_g, output / name if output else None)
        suites.append(suite)
        stripe = {"sa_g": sa_g, "folder": name, "met": "yes" if suite.rule_met else "no"}
        factors = suite.table[["record_id", "total_scale_factor"]]
        tables.append(factors.assign(**stripe, record_sa_g=_reached_sa_g(suite)))
    if output:
        columns = ["sa_g", "folder", "met", "record_id", "total_scale_factor", "record_sa_g"]
        write_table(pd.concat(tables, ignore_index=True)[columns], output / "stripes.csv")
        say(f"Wrote {len(suites)} suites to {output}, and their factors to stripes.csv")
    return suites


def _stripe_folder(sa_g: float) -> str:
    return f"sa_{sa_g:g}"


def design(
    paths: options.SomeRecords = None,
    *,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="DIR", help="Write here; --check-only can do without."),
    ] = None,
    target: Annotated[
        str | None, Option(help="A code, a file or a model; see 'shakespec target'.")
    ] = None,
    scaling: RuleFlags,
    selection: SelectionFlags,
    making: ArtificialFlags,
    flags: JobFlags,
    measure_flags: MeasureFlags,
    target_flags: TargetFlags,
    scenario: Scenario,
    reading: Reading,
    metadata: options.Metadata = None,
    event: options.Event = None,
    rupture: options.Rupture = None,
    jobs: options.Jobs = None,
) -> None:
    """Select and scale records to a target spectrum, and report on them.

    PATH may also be one table that 'shakespec spectra' wrote, or a flatfile. With --check-only,
    it is a suite to be checked as it is.

    \b
    Example:
      shakespec design records/ --target asce7:sds=1,sd1=0.6,tl=8,level=mcer \\
          --rule asce7-16 --period 1 -o suite/
    """
    from pipeline.batch.running.workers import all_cores
    from pipeline.design.export import SUITE_FORMATS
    from pipeline.design.suite import making_of

    paths = paths or []
    check_together(paths, flags, selection, making)
    if output:
        check_writable(output, folder=True)
        _check_outside_inputs(output, paths)
    elif not flags.check_only:
        raise InputError("give --output (-o), the folder for the suite")
    job = _Job(
        paths,
        target,
        scaling,
        selection,
        making,
        replace(flags, file_format=check_choice("format", flags.file_format, SUITE_FORMATS)),
        target_flags,
        scenario,
        reading.settings(component=scaling.component or "geomean", **measure_flags.keywords()),
        metadata,
        {"event": event, "rupture": rupture},
        all_cores() if jobs is None else jobs,
    )

    levels_g = levels_of(target_flags)
    if len(levels_g) > 1:
        suites = _stripes(job, levels_g, output)
        output = output and output / _stripe_folder(levels_g[-1])
    else:
        suites = [_delivered(job, next(iter(levels_g), None), output)]
    last = suites[-1]
    listing = output / "suite.refused.csv" if output else None
    finish(last, paths, any_used=True, listing=listing, spared=making_of(last).spared_refusals)
    needs_refused_files = any(
        set(suite.refused) - set(making_of(suite).spared_refusals) for suite in suites
    )
    if needs_refused_files or not all(suite.rule_met for suite in suites):
        raise Exit(1)
