"""The files that go with a table of spectra, and how all of them are replaced as one.

No file system renames several files in one step. So a run first puts its files, all complete,
into a hidden pending folder, and then renames the table into its place. That one rename decides:
before it the old table stands with its companions, and after it the new. If the run is killed
before the companions have followed, readers take them from the pending folder, and the next run
moves them.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pipeline.errors import InputError, naming
from pipeline.files import PathLike, read_json
from pipeline.folders import HIDDEN_PREFIX, check_not_locked, scratch_in, staged_names
from pipeline.tables.writing import FORMAT_VERSION, beside
from pipeline.version import check_format_version

SETTINGS = "settings.json"
RECORDS = "records.jsonl"
REFUSALS = "refused.csv"
MEASURES = "measures.csv"  # goes with a table by period alone, so no other run removes it
_ENDINGS = (SETTINGS, RECORDS, REFUSALS)
_ABSENT = ".absent"  # ends an empty file, pending for a companion that the new table has not


def companion_path(table: Path, ending: str) -> Path:
    """`t.csv` and `t.parquet` share their settings and refusals, but never their references."""
    if ending == RECORDS:
        return table.with_name(f"{table.name}.{ending}")
    return beside(table, ending)


def _pending_folder(table: Path) -> Path:
    return table.with_name(f"{HIDDEN_PREFIX}pending-{table.name}")


def _is_decided(table: Path) -> bool:
    """Whether a run has put its table in place, and has not finished with the companions."""
    pending = _pending_folder(table)
    return os.path.isdir(pending) and not (pending / table.name).exists()


def current_companion(table: PathLike, ending: str) -> Path:
    """Where the companion of the table that now stands at this path is to be read."""
    table = Path(table)
    companion = companion_path(table, ending)
    pending = _pending_folder(table) / companion.name
    if _is_decided(table) and pending.exists():
        return pending
    return companion


def stored_settings(table: PathLike) -> dict[str, Any]:
    """What was saved beside a table that shakespec wrote; empty for any other table."""
    if not Path(table).name:
        return {}
    path = current_companion(table, SETTINGS)
    if not path.is_file():
        return {}
    with naming(path):
        stored = read_json(path)
    check_format_version(str(path), stored.get("format_version"), FORMAT_VERSION)
    return stored


def _settle(table: Path, rubbish: Path) -> None:
    """Finish a replacement that was decided, or drop one that was not."""
    pending = _pending_folder(table)
    if not pending.is_dir():
        return
    if _is_decided(table):
        for ending in _ENDINGS:
            companion = companion_path(table, ending)
            with naming(companion):
                if (pending / companion.name).exists():
                    (pending / companion.name).replace(companion)
                elif (pending / (companion.name + _ABSENT)).exists():
                    companion.unlink(missing_ok=True)
    pending.replace(rubbish)  # in one step, since half of an undecided folder would look decided


@contextmanager
def replacing_table(table: Path) -> Iterator[Path]:
    """A path at which to write a table, with its companions beside it. They then take its place."""
    with scratch_in(table.parent, table.name) as scratch:
        _settle(table, rubbish=scratch.with_name("of-a-killed-run"))
        yield scratch / table.name

        written = staged_names(scratch)
        check_not_locked(table)
        for ending in _ENDINGS:
            companion = companion_path(table, ending)
            if companion.is_dir():
                raise InputError(f"{companion}: is a folder")
            check_not_locked(companion)
            if companion.name not in written:
                (scratch / (companion.name + _ABSENT)).touch()

        scratch.replace(_pending_folder(table))
        try:
            with naming(table):
                (_pending_folder(table) / table.name).replace(table)
        finally:
            _settle(table, rubbish=scratch.with_name("of-this-run"))
