"""The last word of a command that reads records: what became of every file."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from .terminal import say

if TYPE_CHECKING:
    import pipeline

_LISTED_REFUSALS = 20
_LISTED_OF_A_KIND = 3


def _say_passed_over(kind: str, names: list[str], typed: set[str]) -> None:
    """Every file that was named on the command line, and the first few of the others."""
    named = [name for name in names if Path(name.partition("!")[0]).name in typed]
    named = [name for name in named if "!" not in name] + named[:_LISTED_OF_A_KIND]
    shown = list(dict.fromkeys(named + names[:_LISTED_OF_A_KIND]))
    more = f" and {len(names) - len(shown)} more" if len(names) > len(shown) else ""
    say(f"not a record, but {kind}: {', '.join(shown)}{more}")


def finish(
    result: "pipeline.Spectra | pipeline.Processed | pipeline.Suite",
    paths: Sequence[str],
    done: bool,
    listing: Path | None = None,
) -> None:
    """Account for the files, and exit with 0 (all done), 1 (some refused) or 2 (nothing done).

    `listing` is where a run that was done has written all its refusals.
    """
    refused, typed = result.refused, {Path(path).name for path in paths}
    shown = refused[:_LISTED_REFUSALS] if listing and done else refused
    for refusal in shown:
        say(f"refused: {refusal}")
    if len(refused) > len(shown):
        say(f"... and {len(refused) - len(shown)} more, all listed in {listing}")
    for kind, names in result.passed_over.items():
        _say_passed_over(kind, names, typed)
    unused = {name for refusal in refused for name in refusal.source.split("; ")}
    read, others = result.checksums.keys() - unused, sum(map(len, result.passed_over.values()))
    if len(read) + len(unused) + others > 1:
        say(f"Files: {len(read)} read, {len(unused)} refused, {others} not records.")
    if not done:
        say("error: no record could be used" if refused else "error: no records were found")
        raise typer.Exit(2)
    if refused:
        raise typer.Exit(1)
