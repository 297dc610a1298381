"""`shakespec view`."""

import threading
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from pipeline.errors import warn

from ..console import options
from ..console.groups import Reading
from ..console.terminal import say


def view(
    paths: options.SomeRecords = None,
    *,
    review: Annotated[
        Path, Option(metavar="TABLE", help="Where decisions are saved, for --metadata.")
    ] = Path("review.csv"),
    port: Annotated[int, Option(metavar="N", help="By default, any free one.")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    component: Annotated[str, Option(help="geomean, rotd50, rotd100, larger or srss.")] = "geomean",
    reading: Reading,
    metadata: options.Metadata = None,
    event: options.Event = None,
    rupture: options.Rupture = None,
    jobs: options.Jobs = None,
) -> None:
    """Look at records, and review them, in a browser.

    Without PATH, drop files onto the page. Ctrl-C ends it.

    \b
    Example:
      shakespec view downloads/ --review review.csv
    """
    import webbrowser

    from pipeline.batch.browsing.archive import Archive
    from pipeline.batch.browsing.review_table import ReviewTable
    from pipeline.batch.running.workers import Workers, all_cores
    from pipeline.batch.spectra import RunOptions
    from pipeline.sheet_paths import split_sheet

    from ..viewer.server import serve

    settings = reading.settings(component=component)
    jobs = all_cores() if jobs is None else jobs
    Workers(jobs)  # which refuses a senseless count
    table = ReviewTable(review)
    if metadata and not review.exists():
        table.begin_as(metadata)
        say(f"{review} begins as a copy of {metadata}, so that it can take its place.")
    elif metadata and metadata.resolve() != review.resolve():
        warn(f"{review} is there already, and is used in place of {metadata}")
    skipped = (Path(split_sheet(metadata).file),) if metadata else ()
    run = RunOptions(jobs=jobs, event=event, rupture=rupture, skipped=skipped)

    def announce(address: str) -> None:
        say(f"Decisions are saved in {review}. Ctrl-C ends the viewer. It is at")
        say(address)
        warnings.simplefilter("ignore")  # From now on, the page shows them.
        if not no_browser:  # A browser in the terminal would not return.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with suppress(KeyboardInterrupt):
        serve(Archive(paths or [], settings, table, run), port, announce)
