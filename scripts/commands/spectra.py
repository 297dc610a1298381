"""`shakespec spectra`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from typer import Option

import pipeline
from pipeline.display import counted
from pipeline.errors import InputError, check_choice

from .. import reports
from ..console import options
from ..console.account import finish
from ..console.arguments import check_outputs, numbers, periods_in
from ..console.groups import Reading
from ..console.measure_flags import MeasureFlags, SpectrumFlags, words_in
from ..console.pictures import PLOT_KINDS, Framing, picture_of
from ..console.progress import progress
from ..console.spectra_summary import show_summary_of
from ..console.terminal import row_count, say, show_column_table, show_columns
from ..plots.saving import save_plot

_SHOWN_SPECTRA = 4  # side by side


@dataclass
class _Tally:
    """How many rows there are of each quality, with each flag, and with notes."""

    qualities: Counter[str] = field(default_factory=Counter)
    flags: Counter[str] = field(default_factory=Counter)
    with_notes: int = 0
    reviewed: int = 0

    @property
    def rows(self) -> int:
        return self.qualities.total()


def _tally(result: "pipeline.Spectra") -> _Tally:
    """Count some rows at a time, since a large archive's table is never held whole."""
    from pipeline.batch.result import parts_of

    tally = _Tally()
    for part in parts_of(result):
        tally.qualities.update(part["quality"])
        tally.reviewed += part["reviewed"].count("yes")
        for flags, notes in zip(part["flags"], part["notes"], strict=True):
            if flags:
                tally.flags.update(flags.split(";"))
            if notes:
                tally.with_notes += 1
    return tally


def _show_rows(result: "pipeline.Spectra") -> None:
    from pipeline.batch.result import columns_of

    columns = columns_of(result)
    show_columns(columns, lambda: show_summary_of(columns, result.settings))


def _say_written(tally: _Tally, output: Path) -> None:
    line = f"Wrote {counted(tally.rows, 'row')} to {output}"
    if tally.with_notes:
        line += f"; {tally.with_notes} with notes"
    say(line)


def _deliver_by_period(result: "pipeline.Spectra", output: Path | None) -> None:
    from pipeline.batch.by_period import spectra_by_period
    from pipeline.batch.result import columns_of
    from pipeline.tables.companions import MEASURES
    from pipeline.tables.writing import beside, is_workbook

    columns = spectra_by_period(columns_of(result), result.settings)
    size = f"{counted(row_count(columns), 'period')} in {counted(len(columns) - 1, 'column')}"
    if output:
        place = "its second sheet" if is_workbook(output) else beside(output, MEASURES)
        say(f"Wrote {size} to {output}; the measures and notes are in {place}")
        return

    def show_summary() -> None:
        show_column_table(columns, list(columns)[: 1 + _SHOWN_SPECTRA], row_count(columns))
        say(f"{size}. Add -o TABLE for all of them, and for the measures and notes.")

    show_columns(columns, show_summary)


def _say_quality(tally: _Tally) -> None:
    qualities = ("good", "doubtful", "bad")
    counts = ", ".join(f"{tally.qualities[quality]} {quality}" for quality in qualities)
    causes = ", ".join(f"{count} {flag}" for flag, count in tally.flags.most_common())
    if tally.reviewed:
        causes = "; ".join(filter(None, [causes, f"{tally.reviewed} reviewed"]))
    say(f"Quality: {counts} ({causes}). --report shows the flagged records.")


def spectra(
    paths: options.Records,
    *,
    output: options.OutputTable = None,
    by_period: Annotated[
        bool, Option("--by-period", help="Put the periods down the rows, for a spreadsheet.")
    ] = False,
    component: options.Component = "geomean",
    kind: Annotated[
        list[str] | None,
        Option(
            metavar="KINDS",
            help="psa, sa, psv, sv, sd, eas, sa-avg, fiv3 or energy; or several.  [default: psa]",
        ),
    ] = None,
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
    measure_flags: MeasureFlags,
    spectrum_flags: SpectrumFlags,
    reading: Reading,
    soil: options.Soil = None,
    metadata: options.Metadata = None,
    event: options.Event = None,
    rupture: options.Rupture = None,
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    plot: options.Plot = None,
    plot_kind: Annotated[
        str, Option(help="spectra or adrs; or of one record: record, husid or pulse.")
    ] = "spectra",
    axes: options.Axes = "log",
    framing: Framing,
    report: options.Report = None,
) -> None:
    """Compute response spectra: one row a record.

    With -o, a run that is interrupted carries on when the command is repeated.

    \b
    Example:
      shakespec spectra knet/ --soil logs/ -o spectra.csv --plot spectra.png
    """
    from pipeline.batch.running.workers import all_cores
    from pipeline.tables.writing import beside

    periods_s: Sequence[float] = pipeline.PERIODS_S
    if periods is not None:
        periods_s = periods_in(periods)
    settings = reading.settings(
        component=component,
        kind=words_in(kind) if kind else "psa",
        periods_s=periods_s,
        dampings=numbers("--damping", ",".join(damping or ["0.05"])),
        **measure_flags.keywords(),
        **spectrum_flags.keywords(),
    )
    frame = framing.frame(plot)
    plot_kind = check_choice("plot kind", plot_kind, PLOT_KINDS)
    if plot_kind != "spectra" and not plot:
        raise InputError("--plot-kind goes with --plot")
    if plot_kind == "adrs" and not {"psa", "psv", "sd"} & set(settings.kind.split(",")):
        raise InputError("--plot-kind adrs needs psa, psv or sd among the kinds")
    check_choice("axes", axes, ("log", "linear"))
    check_outputs(
        [*paths, metadata, *(event or ()), *(rupture or ())], table=output, plot=plot, report=report
    )
    if jobs is None:
        jobs = all_cores()

    with progress() as report_progress:
        result = pipeline.compute_spectra(
            paths,
            settings,
            soil=soil,
            metadata=metadata,
            event=event,
            rupture=rupture,
            output=output,
            by_period=by_period,
            jobs=jobs,
            scheduler=scheduler,
            progress=report_progress,
        )

    tally = _tally(result)
    if result.resumed:
        motions = counted(result.resumed, "motion")
        say(f"Carried on from an interrupted run, which had finished {motions}.")
    if tally.rows:
        if by_period:
            _deliver_by_period(result, output)
        elif output:
            _say_written(tally, output)
        else:
            _show_rows(result)
        if tally.flags or tally.reviewed:
            _say_quality(tally)
        if plot:
            save_plot(picture_of(result, plot_kind, axes, frame), plot)
        if report:
            reports.write_report(result, report)
    listing = beside(output, "refused.csv") if output else None
    finish(result, paths, any_used=tally.rows > 0, listing=listing)
