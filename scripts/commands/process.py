"""`shakespec process`."""

from typing import Annotated

from typer import Option

import pipeline
from pipeline.display import counted

from ..console import options
from ..console.account import finish
from ..console.groups import Reading
from ..console.terminal import progress, say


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
    reading: Reading,
    metadata: options.Metadata = None,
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
    with progress() as report:
        done = pipeline.process_records(
            paths,
            output,
            settings,
            metadata=metadata,
            file_format=file_format,
            upsample=upsample,
            picture=picture,
            progress=report,
        )
    if done.records:
        files = counted(len(done.files), "file")
        say(f"Wrote {counted(done.records, 'record')} to {output}, in {files}")
    finish(done, paths, bool(done.records), output / "process.refused.csv")
