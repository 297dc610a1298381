"""`shakespec spectra`."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Any

from typer import Option

import pipeline
from pipeline.display import counted
from pipeline.errors import check_choice

from .. import plots, reports
from ..console import options
from ..console.account import finish
from ..console.arguments import check_outputs, numbers, periods_in
from ..console.groups import Reading
from ..console.terminal import progress, say, show_columns, show_table
from ..plots.saving import save_plot

_SHOWN_ROWS = 30


def _summary(columns: dict[str, Any], settings: "pipeline.Settings") -> None:
    from pipeline.tables.columns import SPECTRUM_PREFIX, few_ordinates

    names = ["record_id", "damping"] if len(settings.dampings) > 1 else ["record_id"]
    names += [
        "quality",
        "pga_g",
        "pgv_cm_s",
        *few_ordinates(columns, SPECTRUM_PREFIX[settings.kind]),
    ]
    show_table(names, zip(*(columns[name][:_SHOWN_ROWS] for name in names), strict=True))
    for name, note in zip(columns["record_id"], columns["notes"][:_SHOWN_ROWS], strict=False):
        if note:
            say(f"note: {name}: {note}")
    rows = counted(len(columns["record_id"]), "row")
    say(f"{rows} in all. Add -o TABLE for every row and period.")


def _tally(parts: Iterable[dict[str, Any]]) -> tuple[Counter[str], Counter[str], int]:
    """The count of rows of each quality, with each flag, and with notes."""
    qualities, flags, noted = Counter[str](), Counter[str](), 0
    for part in parts:
        qualities.update(part["quality"])
        flags.update(flag for cell in part["flags"] if cell for flag in cell.split(";"))
        noted += sum(map(bool, part["notes"]))
    return qualities, flags, noted


def _say_quality(qualities: Counter[str], flags: Counter[str]) -> None:
    counts = ", ".join(f"{qualities[name]} {name}" for name in ("good", "doubtful", "bad"))
    causes = ", ".join(f"{count} {flag}" for flag, count in flags.most_common())
    say(f"Quality: {counts} ({causes}). --report shows the flagged records.")


def spectra(
    paths: options.Records,
    *,
    output: options.OutputTable = None,
    component: options.Component = "geomean",
    kind: Annotated[str, Option(help="psa, sa (absolute), psv, sd or eas (Fourier).")] = "psa",
    damping: Annotated[
        list[str] | None,
        Option(metavar="FRACTIONS", help="One or several: 0.02,0.05.  [default: 0.05]"),
    ] = None,
    periods: Annotated[
        str | None,
        Option(
            metavar="SECONDS", help="Such as 0.1,0.2 or log:0.01:10:200.  [default: the paper's 55]"
        ),
    ] = None,
    measures: Annotated[
        list[str] | None, Option(metavar="NAMES", help="Further columns: jma,housner.")
    ] = None,
    smoothing: Annotated[
        float, Option(metavar="B", help="Konno and Ohmachi's b, for eas.")
    ] = 188.5,
    reading: Reading,
    soil: options.Soil = None,
    metadata: options.Metadata = None,
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    plot: options.Plot = None,
    axes: options.Axes = "log",
    report: options.Report = None,
) -> None:
    """Compute response spectra: one row a record.

    With -o, a run that is interrupted carries on when the command is repeated.

    \b
    Example:
      shakespec spectra knet/ --soil logs/ -o spectra.csv --plot spectra.png
    """
    from pipeline.batch.running.workers import all_cores
    from pipeline.batch.spectra import columns_of, parts_of
    from pipeline.tables.writing import beside

    settings = reading.settings(
        component=component,
        kind=kind,
        periods_s=pipeline.PERIODS_S if periods is None else periods_in(periods),
        measures=",".join(measures or []).replace(",", " ").split(),
        smoothing=smoothing,
        dampings=numbers("--damping", ",".join(damping or ["0.05"])),
    )
    check_choice("axes", axes, ("log", "linear"))
    check_outputs([*paths, metadata], table=output, plot=plot, report=report)
    with progress() as report_progress:
        result = pipeline.compute_spectra(
            paths,
            settings,
            soil=soil,
            metadata=metadata,
            output=output,
            jobs=all_cores() if jobs is None else jobs,
            scheduler=scheduler,
            progress=report_progress,
        )
    qualities, flags, noted = _tally(parts_of(result))
    count = qualities.total()
    if result.resumed:
        finished = counted(result.resumed, "motion")
        say(f"Carried on from an interrupted run, which had finished {finished}.")
    if count and output:
        say(
            f"Wrote {counted(count, 'row')} to {output}"
            + (f"; {noted} with notes" if noted else "")
        )
    elif count:
        show_columns(columns_of(result), lambda: _summary(columns_of(result), settings))
    if flags:
        _say_quality(qualities, flags)
    if count and plot:
        save_plot(plots.plot_spectra(result, axes=axes), plot)
    if count and report:
        reports.write_report(result, report)
    finish(result, paths, bool(count), output and beside(output, "refused.csv"))
