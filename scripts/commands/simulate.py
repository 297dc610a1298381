"""`shakespec simulate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import pipeline
from pipeline.display import counted

from ..console import options
from ..console.progress import progress
from ..console.terminal import say


def simulate(
    output: options.OutputFolder = Path("simulated"),
    events: Annotated[int, Option(metavar="N", help="Earthquakes.")] = 20,
    stations: Annotated[int, Option(metavar="N", help="Stations; each records them all.")] = 8,
    seed: options.Seed = 0,
) -> None:
    """Write simulated K-NET files and soil logs, for trying things out.

    \b
    Example:
      shakespec simulate -o simulated/ --events 20 --stations 8
    """
    with progress() as report_progress:
        paths = pipeline.simulate_records(output, events, stations, seed or 0, report_progress)
    say(
        f"Wrote {counted(len(paths), 'simulated K-NET file')} to {output / 'records'}, "
        f"and {counted(stations, 'simulated soil log')} to {output / 'soil'}"
    )
