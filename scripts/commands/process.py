"""`shakespec process`."""

from functools import partial
from typing import Annotated

from typer import Option

import pipeline
from pipeline.display import counted
from pipeline.errors import InputError, check_choice

from ..console import options
from ..console.account import finish
from ..console.groups import Reading
from ..console.pictures import Framing
from ..console.progress import progress
from ..console.terminal import say


def process(
    paths: options.Records,
    *,
    output: options.OutputFolder,
    file_format: Annotated[
        str, Option("--format", help="csv, at2, mseed, opensees or csi.")
    ] = "csv",
    upsample: Annotated[
        int, Option(metavar="N", help="Multiply the sampling rate, for analysis programs.")
    ] = 1,
    rotate: Annotated[
        str | None,
        Option(
            "--rotate",
            "--directions",
            metavar="TO",
            help="Turn the horizontals: fault, radial, or an azimuth in degrees.",
        ),
    ] = None,
    reading: Reading,
    metadata: options.Metadata = None,
    event: options.Event = None,
    rupture: options.Rupture = None,
    plot: Annotated[
        bool, Option("--plot", help="Also draw each record before and after, in DIR.")
    ] = False,
    plot_format: Annotated[str, Option(help="Of those pictures: png, svg or pdf.")] = "png",
    framing: Framing,
) -> None:
    """Write corrected acceleration, velocity and displacement.

    \b
    Example:
      shakespec process knet/ -o corrected/ --format at2 --plot
    """
    settings = reading.settings()
    frame = framing.frame(plot)
    plot_format = check_choice("plot format", plot_format, ("png", "svg", "pdf"))
    if plot_format != "png" and not plot:
        raise InputError("--plot-format goes with --plot")
    picture = None
    if plot:
        from ..plots.records import before_and_after

        picture = partial(before_and_after, file_format=plot_format, frame=frame)
    with progress() as report_progress:
        processed = pipeline.process_records(
            paths,
            output,
            settings,
            metadata=metadata,
            event=event,
            rupture=rupture,
            rotate=rotate,
            file_format=file_format,
            upsample=upsample,
            picture=picture,
            progress=report_progress,
        )
    if processed.records:
        records = counted(processed.records, "record")
        files = counted(len(processed.files), "file")
        say(f"Wrote {records} to {output}, in {files}")
    listing = output / "process.refused.csv"
    finish(processed, paths, any_used=processed.records > 0, listing=listing)
