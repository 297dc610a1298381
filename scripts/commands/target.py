"""`shakespec target`."""

from typing import Annotated, Any

from typer import Argument, Option

import pipeline
from pipeline.display import counted
from pipeline.errors import InputError, warn

from .. import plots
from ..console import options
from ..console.arguments import check_outputs, periods_in
from ..console.groups import Scenario
from ..console.targets import TargetFlags, source_of, target_of
from ..console.terminal import say, show_columns, show_table
from ..plots.saving import save_plot

_SHOWN_PERIODS_S = (0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5, 10)


def _list_codes() -> None:
    from pipeline.design.targets.catalogue import CODES
    from pipeline.design.targets.parameters import keys_of

    for name, function in CODES.items():
        keys = keys_of(function)
        needed = ",".join(f"{key}=" for key, each in keys.items() if each.default is each.empty)
        others = ", ".join(key for key, each in keys.items() if each.default is not each.empty)
        print(f"{name}:{needed}  [{others}]\n    {function.__doc__}")
    say("A target may also be a table, the USGS's JSON, OpenQuake's CSV, or a model.")


def _columns(target: "pipeline.Target", periods_s: Any) -> dict[str, Any]:
    """At those of the periods that the target covers."""
    import numpy as np

    from pipeline.design.targets.target import sigma_ln, traits_of

    periods_s = np.unique(np.asarray(periods_s, dtype=float))
    periods_s = periods_s[~np.isnan(target.at(periods_s))]
    columns = {"period_s": periods_s, "psa_g": target.at(periods_s)}
    if traits_of(target).condition_s:
        columns["sigma_ln"] = sigma_ln(target, periods_s).round(8)
    if target.damping != 0.05:
        columns["damping"] = np.full(len(periods_s), target.damping)
    return columns


def target(
    name: Annotated[
        str | None, Argument(metavar="[TARGET]", help="CODE:KEY=VALUE,..., a file, or a model.")
    ] = None,
    *,
    output: options.OutputTable = None,
    periods: Annotated[
        str | None, Option(metavar="SECONDS", help="Such as 0,0.2,1 or log:0.01:10:200.")
    ] = None,
    plot: options.Plot = None,
    axes: options.Axes = "log",
    component: Annotated[str, Option(help="A model: rotd100 applies published factors.")] = "",
    described: TargetFlags,
    scenario: Scenario,
) -> None:
    """Show, save or plot a target spectrum; without one, list the codes.

    \b
    Example:
      shakespec target is1893:zone=IV,soil=medium --plot target.png
    """
    if name is None:
        _list_codes()
        return
    from pipeline.design.targets.target import traits_of
    from pipeline.tables.writing import write_table

    check_outputs([source_of(name)[0], scenario.soil_log], table=output, plot=plot)
    found = target_of(name, described, scenario, component)
    if component.lower() not in ("", found.component):
        raise InputError(f"{found.name} cannot be given as {component}")
    wanted_s = periods_in(periods) if periods else []
    if not all(0 <= each <= 100 for each in wanted_s):
        raise InputError("periods must lie between 0 and 100 s")
    say(", ".join(filter(None, [found.name, found.component, f"{100 * found.damping:g}% damping"])))
    traits = traits_of(found)
    usual_s = _SHOWN_PERIODS_S if traits.formula else (0,)
    columns = _columns(found, wanted_s or [*usual_s, *(float(f"{x:.6g}") for x in found.periods_s)])
    if lacking := len(set(wanted_s)) - len(columns["period_s"]) if wanted_s else 0:
        warn(f"{counted(lacking, 'period')} left out, where the target has no value")
    for caution in traits.cautions:
        warn(caution)
    if columns["period_s"].max(initial=0) > traits.defined_to_s:
        warn(f"the code's spectrum ends at {traits.defined_to_s:g} s; its last branch is extended")
    if plot:
        save_plot(plots.plot_target(found, axes=axes), plot)
    if output:
        write_table(columns, output)
        say(f"Wrote {counted(len(columns['period_s']), 'period')} to {output}")
    else:
        shown = _columns(found, wanted_s or _SHOWN_PERIODS_S)
        show_columns(columns, lambda: show_table(list(shown), zip(*shown.values(), strict=True)))
