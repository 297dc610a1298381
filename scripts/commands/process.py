"""`shakespec process`."""

from typing import Annotated

from typer import Option

import pipeline
from pipeline.display import counted

from ..console import options
from ..console.account import finish
from ..console.groups import Reading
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
) -> None:
    """Write corrected acceleration, velocity and displacement.

    \b
    Example:
      shakespec process knet/ -o corrected/ --format at2 --plot
    """
    settings = reading.settings()
    picture = None
    if plot:
        from ..plots.records import before_and_after

        picture = before_and_after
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
