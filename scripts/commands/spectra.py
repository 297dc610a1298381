"""`shakespec spectra`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..console import options
from ..console.terminal import counted, finish, progress, say, show_columns, show_table

if TYPE_CHECKING:
    from pipeline import Spectra

_SHOWN_ROWS = 30


def _summary(result: "Spectra") -> None:
    from pipeline.tables.columns import SPECTRUM_PREFIX, period_columns

    columns = result._columns
    ordinates = period_columns(columns, SPECTRUM_PREFIX[result.settings.kind])
    few = [name for period_s, name in ordinates.items() if period_s in (0.2, 1, 3)]
    names = ["record_id", *["damping"] * (len(result.settings.dampings) > 1), "pga_g", "pgv_cm_s"]
    names += few if len(few) == 3 else list(ordinates.values())[:4]
    show_table(names, zip(*(columns[name][:_SHOWN_ROWS] for name in names), strict=True))
    for name, note in zip(columns["record_id"], columns["notes"][:_SHOWN_ROWS], strict=False):
        if note:
            say(f"note: {name}: {note}")
    rows = counted(len(columns["record_id"]), "row")
    say(f"{rows} in all. Add -o TABLE for every row and period.")


def spectra(
    paths: options.Records,
    output: options.OutputTable = None,
    component: options.Component = "geomean",
    kind: Annotated[str, Option(help="psa, sa (absolute), psv or sd.")] = "psa",
    damping: Annotated[
        list[str] | None,
        Option(metavar="FRACTIONS", help="One or several: 0.02,0.05.  [default: 0.05]"),
    ] = None,
    periods: Annotated[
        str | None, Option(metavar="SECONDS", help="Such as 0.1,0.2.  [default: the paper's 55]")
    ] = None,
    interpolation: options.Interpolation = "auto",
    correct: options.Correct = "auto",
    low_corner: options.LowCorner = 0.1,
    high_corner: options.HighCorner = 30.0,
    order: options.Order = 6,
    dt: options.Dt = None,
    units: options.Units = None,
    soil: options.Soil = None,
    metadata: options.Metadata = None,
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    plot: options.Plot = None,
    report: options.Report = None,
) -> None:
    """Compute response spectra: one row a record.

    With -o, a run that is interrupted carries on when the command is repeated.

    \b
    Example:
      shakespec spectra knet/ --soil logs/ -o spectra.csv --plot spectra.png
    """
    flags = dict(locals())
    import pipeline
    from pipeline.batch.workers import all_cores
    from pipeline.tables.writing import beside

    from ..console.arguments import check_outputs, numbers, record_settings

    settings = record_settings(
        flags,
        component=component,
        kind=kind,
        periods_s=pipeline.PERIODS_S if periods is None else numbers("--periods", periods),
        dampings=numbers("--damping", ",".join(damping or ["0.05"])),
    )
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
    count = len(result._columns["record_id"])
    if result.resumed:
        finished = counted(result.resumed, "motion")
        say(f"Carried on from an interrupted run, which had finished {finished}.")
    if count and output:
        noted = sum(map(bool, result._columns["notes"]))
        say(f"Wrote {counted(count, 'row')} to {output}" + f"; {noted} with notes" * bool(noted))
    elif count:
        show_columns(result._columns, lambda: _summary(result))
    if count:
        _illustrate(result, plot, report)
    finish(result.refused, bool(count), output and beside(output, "refused.csv"))


def _illustrate(result: "Spectra", plot: Path | None, report: Path | None) -> None:
    if plot:
        from ..plots.records import spectra_figure
        from ..plots.style import save_figure

        save_figure(spectra_figure(result), plot)
    if report:
        from ..reports.results import spectra_report

        spectra_report(result, report)
