"""`shakespec target`."""

from collections.abc import Sequence
from typing import Annotated

from typer import Argument, Option

import pipeline
from pipeline.display import counted
from pipeline.errors import InputError, warn

from .. import plots
from ..console import options
from ..console.arguments import check_outputs, periods_in
from ..console.groups import Scenario
from ..console.pictures import Framing
from ..console.targets import USUAL_DAMPING, TargetFlags, levels_of, source_of, target_of
from ..console.terminal import Columns, row_count, say, show_column_table, show_columns
from ..plots.saving import save_plot

_SHOWN_PERIODS_S = (0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5, 10)
_LONGEST_PERIOD_S = 100


def _list_codes() -> None:
    from pipeline.design.targets.catalogue import CODES
    from pipeline.design.targets.parameters import keys_of

    for name, function in CODES.items():
        required = []
        optional = []
        for key, parameter in keys_of(function).items():
            if parameter.default is parameter.empty:
                required.append(f"{key}=")
            else:
                optional.append(key)
        print(f"{name}:{','.join(required)}  [{', '.join(optional)}]")
        print(f"    {function.__doc__}")
    say("A target may also be a table, the USGS's JSON, OpenQuake's CSV, or a model.")
    say("A table's choices follow its name: FILE:sheet=NAME,column=NAME,units=g")


def _asked_periods_s(text: str | None) -> list[float]:
    periods_s = periods_in(text or "")
    if not all(0 <= period_s <= _LONGEST_PERIOD_S for period_s in periods_s):
        raise InputError(f"periods must lie between 0 and {_LONGEST_PERIOD_S} s")
    return periods_s


def _default_periods_s(spectrum: "pipeline.Target") -> list[float]:
    """The target's own periods, with zero; and round ones too, if a formula gives it."""
    from pipeline.design.targets.target import traits_of

    periods_s = [float(f"{period_s:.6g}") for period_s in spectrum.periods_s]
    if traits_of(spectrum).formula:
        return [*_SHOWN_PERIODS_S, *periods_s]
    return [0, *periods_s]


def _columns(spectrum: "pipeline.Target", wanted_s: Sequence[float]) -> Columns:
    """The target as a table, at those of the wanted periods that it covers."""
    import numpy as np

    from pipeline.design.targets.target import sigma_ln, traits_of

    periods_s = np.unique(np.asarray(wanted_s, dtype=float))
    periods_s = periods_s[~np.isnan(spectrum.at(periods_s))]
    columns = {"period_s": periods_s, "psa_g": spectrum.at(periods_s)}
    if traits_of(spectrum).covariance:
        # At the conditioning period sigma is zero, but for rounding error.
        columns["sigma_ln"] = sigma_ln(spectrum, periods_s).round(8)
    if spectrum.damping != USUAL_DAMPING:
        columns["damping"] = np.full(len(periods_s), spectrum.damping)
    return columns


def _description(spectrum: "pipeline.Target") -> str:
    facts = [spectrum.name, spectrum.component, f"{100 * spectrum.damping:g}% damping"]
    return ", ".join(fact for fact in facts if fact)


def _warn_of_limits(spectrum: "pipeline.Target", columns: Columns, asked_s: list[float]) -> None:
    from pipeline.design.targets.target import cautions_on

    uncovered_count = len(set(asked_s)) - row_count(columns)
    if uncovered_count > 0:
        warn(f"{counted(uncovered_count, 'period')} left out, where the target has no value")
    for caution in cautions_on(spectrum, longest_s=columns["period_s"].max(initial=0)):
        warn(caution)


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
    framing: Framing,
    component: Annotated[str, Option(help="A model: rotd100 applies published factors.")] = "",
    target_flags: TargetFlags,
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
    from pipeline.tables.writing import write_table

    check_outputs([source_of(name).name, scenario.soil_log], table=output, plot=plot)
    frame = framing.frame(plot)
    levels_g = levels_of(target_flags)
    if len(levels_g) > 1:
        raise InputError("a target has one level of --sa; 'shakespec design' takes several")
    spectrum = target_of(name, target_flags, scenario, component, next(iter(levels_g), None))
    if component.lower() not in ("", spectrum.component):
        raise InputError(f"{spectrum.name} cannot be given as {component}")
    asked_s = _asked_periods_s(periods)

    say(_description(spectrum))
    columns = _columns(spectrum, asked_s or _default_periods_s(spectrum))
    _warn_of_limits(spectrum, columns, asked_s)
    if plot:
        save_plot(frame.around(plots.plot_target(spectrum, axes=axes)), plot)
    if output:
        write_table(columns, output)
        say(f"Wrote {counted(row_count(columns), 'period')} to {output}")
    else:
        summary = _columns(spectrum, asked_s or _SHOWN_PERIODS_S)
        show_columns(columns, lambda: show_column_table(summary, list(summary)))
