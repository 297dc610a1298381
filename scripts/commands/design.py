"""`shakespec design`."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

import nets
import pipeline
from pipeline.errors import check_choice, noting_warnings
from pipeline.files import check_writable, checksum_by_name

from .. import reports
from ..console import options
from ..console.account import finish
from ..console.arguments import numbers, scenario_inputs
from ..console.groups import Reading, Scenario
from ..console.terminal import progress, say, show_table

_CODE_FLAGS = {"asce7": ("sds", "sd1", "tl"), "ec8": ("ag", "ground_type")}


@dataclass(frozen=True)
class TargetFlags:
    """What describes the target that --target names."""

    damping: Annotated[float | None, Option(help="Of an ec8 or table target.  [default: 0.05]")] = (
        None
    )
    sds: Annotated[float | None, Option(metavar="G", help="ASCE 7: SDS.")] = None
    sd1: Annotated[float | None, Option(metavar="G", help="ASCE 7: SD1.")] = None
    tl: Annotated[float | None, Option(metavar="S", help="ASCE 7: TL.")] = None
    ag: Annotated[float | None, Option(metavar="G", help="Eurocode 8: ag, on type A ground.")] = (
        None
    )
    ground_type: Annotated[str | None, Option(help="Eurocode 8: A to E.")] = None
    spectrum_type: Annotated[int, Option(help="Eurocode 8: 1 or 2.")] = 1
    sigmas: Annotated[float, Option(help="A model: how many sigmas above its median.")] = 0.0


def _target(name: str, flags: TargetFlags, scenario: Scenario) -> "pipeline.Target":

    damping = flags.damping
    code = {"asce7-16": "asce7", "eurocode8": "ec8"}.get(name.lower(), name.lower())
    given = scenario_inputs(scenario)
    for each, own in _CODE_FLAGS.items():
        spelt = ", ".join("--" + flag.replace("_", "-") for flag in own)
        present = [getattr(flags, flag) is not None for flag in own]
        if not all(present) if each == code else any(present):
            raise pipeline.InputError(f"{spelt} go together with --target {each}")
    is_model = code not in _CODE_FLAGS and not Path(name).is_file()
    if not is_model and (given or flags.sigmas):
        raise pipeline.InputError(
            "a scenario's flags and --sigmas apply only if the target is a model"
        )
    parameters = [getattr(flags, flag) for flag in _CODE_FLAGS.get(code, ())]
    own_damping = 0.05 if damping is None else damping
    if code == "asce7":
        target = pipeline.asce7_target(*parameters)
    elif code == "ec8":
        target = pipeline.ec8_target(parameters[0], parameters[1], flags.spectrum_type, own_damping)
    elif is_model:
        target = nets.model_target(name, flags.sigmas, **given)
    else:
        target = pipeline.read_target(name, own_damping)
    if damping is not None and damping != target.damping:
        raise pipeline.InputError(f"{target.name} is for a damping of {target.damping:g} only")
    return target


def design(
    paths: options.Records,
    *,
    output: options.OutputFolder,
    target: Annotated[str, Option(help="A table, asce7, ec8, or a model's name or folder.")],
    period: Annotated[float, Option(metavar="S", help="The structure's period, T.")],
    period_range: Annotated[
        str | None, Option("--range", metavar="S,S", help="Periods to fit.  [default: 0.2 T,2 T]")
    ] = None,
    min_share: Annotated[float, Option(help="The mean's least share of the target.")] = 0.9,
    max_scale: Annotated[float | None, Option(help="A cap on the scale factors.")] = None,
    select: Annotated[int | None, Option(metavar="N", help="Keep the N best records.")] = None,
    max_per_event: Annotated[
        int, Option(metavar="N", help="With --select, the most from one earthquake.")
    ] = 3,
    file_format: Annotated[
        str, Option("--format", help="Scaled records: at2 or opensees.")
    ] = "at2",
    described: TargetFlags,
    scenario: Scenario,
    component: options.Component = "geomean",
    include: options.Include = None,
    reading: Reading,
    metadata: options.Metadata = None,
    jobs: options.Jobs = None,
) -> None:
    """Select and scale records to a target spectrum, and report on them.

    PATH may also be one table that 'shakespec spectra' wrote.

    \b
    Example:
      shakespec design records/ --target asce7 --sds 1.0 --sd1 0.6 --tl 8 --period 1 -o suite/
    """

    from pipeline.batch.workers import all_cores

    check_writable(output, folder=True)
    for path in map(Path, paths):
        if path.is_dir() and output.resolve().is_relative_to(path.resolve()):
            raise pipeline.InputError(
                f"{output}: it lies inside {path}, where the next run would take its scaled "
                "records for inputs; choose a folder outside"
            )
    check_choice("format", file_format, ("at2", "opensees"))
    ends: Any = period_range and tuple(numbers("--range", period_range))
    rule = pipeline.ScalingRule(
        period_s=period,
        range_s=ends,
        min_share=min_share,
        max_scale=max_scale,
        select=select,
        max_per_event=max_per_event,
    )
    settings = reading.settings(component=component)
    # The warnings are shown below, in their place.
    with (
        warnings.catch_warnings(action="ignore"),
        noting_warnings() as doubts,
        progress() as report,
    ):
        suite = pipeline.design_suite(
            paths,
            _target(target, described, scenario),
            rule,
            settings,
            metadata=metadata,
            include=include or (),
            jobs=all_cores() if jobs is None else jobs,
            progress=report,
        )
        checksums = checksum_by_name(target) | checksum_by_name(Path(target, "model.json"))
        reported = replace(suite, warnings=doubts, checksums=checksums | suite.checksums)
        suite.save(output, file_format, report=lambda path: reports.write_report(reported, path))

    shown = ["record_id", "scale_factor", "misfit_ln", "scaled_pga_g", "d5_95_s"]
    show_table(shown, suite.table[shown].itertuples(index=False))
    for doubt in doubts:
        say(f"warning: {doubt}")
    say(f"{rule}\nAt its lowest, the mean is {suite.least_share:.1%} of the target.")
    say(f"Wrote the suite to {output}; open {output / 'report.html'}")
    finish(suite, paths, True, output / "suite.refused.csv")
    if not suite.rule_met:
        raise Exit(1)
