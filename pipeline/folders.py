"""Output folders whose results are replaced whole, or not at all.

A run writes into a hidden scratch folder, so a kill or a full disk leaves the earlier results as
they were. When it has finished, the earlier results move aside and the new ones move in; if any
of those moves fails, all are undone. A hidden list of checksums tells results from the user's
files, which are never replaced or deleted.
"""

import os
import shutil
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeline.errors import InputError, naming, one_line
from pipeline.files import check_writable, checksum_of, read_json, write_json, write_text

INCOMPLETE = "INCOMPLETE.txt"  # stands in a folder for the moment in which results change places
HIDDEN_PREFIX = ".shakespec-"
_SCRATCH_PREFIX = f"{HIDDEN_PREFIX}unfinished-"
_STILL_OURS = "mine"  # a file in the scratch folder, which is gone if another run has cleared that

Listing = dict[str, list[str]]  # the checksums that a file may have, by its path in the folder
Recogniser = Callable[[Path], Iterable[str]]  # results in a folder that are known by their content


def _listing_path(folder: Path, kind: str) -> Path:
    return folder / f"{HIDDEN_PREFIX}{kind}.json"


def is_listed(folder: Path, kind: str) -> bool:
    """False for a folder that release 1.0 wrote, or that was copied without its hidden files."""
    return _listing_path(folder, kind).is_file()


def is_file_in(folder: Path, name: str) -> bool:
    path = folder / name
    return path.is_file() and path.resolve().is_relative_to(folder.resolve())


def read_listing(folder: Path, kind: str) -> Listing:
    """The results that earlier runs have listed, whether or not they are still there."""
    if not is_listed(folder, kind):
        return {}
    with naming(_listing_path(folder, kind)):
        stored = read_json(_listing_path(folder, kind))
    return {name: checksums for name, checksums in stored.items() if isinstance(checksums, list)}


def _present_listing(folder: Path, kind: str) -> Listing:
    listing = read_listing(folder, kind)
    return {name: checksums for name, checksums in listing.items() if is_file_in(folder, name)}


def check_unedited(folder: Path, name: str, listing: Listing) -> None:
    if checksum_of(folder / name) not in listing[name]:
        raise InputError(
            f"{folder / name}: it was changed after an earlier run wrote it, and would be "
            "lost; move it away, or choose another folder"
        )


def earlier_results(
    folder: Path, kind: str, recognise: Recogniser, inputs: Collection[str] = ()
) -> list[str]:
    """The files that a new run of this kind would remove. None may be edited, or be an input."""
    recognised = dict.fromkeys(name for name in recognise(folder) if is_file_in(folder, name))
    listing = _present_listing(folder, kind)
    names = list(recognised | listing)
    for name in names:
        if os.path.realpath(folder / name) in inputs:
            raise InputError(
                f"{folder / name}: it is an input and would be overwritten; choose another folder"
            )
        if name not in recognised:
            check_unedited(folder, name, listing)
    return names


def check_free(folder: Path, names: Iterable[str], earlier: Collection[str]) -> None:
    """Refuse to put a result where one of the user's files is."""
    making_way = {name.lower() for name in earlier}  # some file systems ignore letter case
    for name in names:
        if os.path.lexists(folder / name) and name.lower() not in making_way:
            raise InputError(
                f"{folder / name}: no earlier run is known to have written it, and it would be "
                "overwritten; move it away, or choose another folder"
            )
        check_writable(folder / name)


def _cannot_replace(path: Path, error: OSError) -> InputError:
    message = f"{path}: it cannot be replaced ({one_line(error)}), so the earlier results stand"
    if isinstance(error, PermissionError):
        message += "; if it is open in another program, close it and run again"
    return InputError(message)


def check_not_locked(path: Path) -> None:
    """Windows cannot rename a file that Excel has open, not even to the name that it has."""
    if path.is_file():
        try:
            path.replace(path)
        except OSError as error:
            raise _cannot_replace(path, error) from None


def forget_results(folder: Path, kind: str) -> None:
    """Remove an earlier run's files, except those that have been changed since."""
    listing = _present_listing(folder, kind)
    unedited = [name for name in listing if checksum_of(folder / name) in listing[name]]
    for name in unedited:
        check_not_locked(folder / name)
    for name in unedited:
        (folder / name).unlink()
    _listing_path(folder, kind).unlink(missing_ok=True)


@contextmanager
def scratch_in(folder: Path, purpose: str) -> Iterator[Path]:
    """A hidden folder on the same disk as `folder`. What a killed run left of one is removed."""
    purpose_code = uuid.uuid5(uuid.NAMESPACE_URL, purpose).hex[:8]
    prefix = f"{_SCRATCH_PREFIX}{purpose_code}-"
    workplace = folder / f"{prefix}{uuid.uuid4().hex[:8]}"
    scratch = workplace / "files"
    is_new_folder = not folder.exists()
    try:
        for abandoned in folder.glob(f"{prefix}*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        scratch.mkdir(parents=True)
        (workplace / _STILL_OURS).touch()
        yield scratch
    except InputError as error:
        raise InputError(str(error).replace(str(scratch), str(folder))) from None
    except OSError as error:
        raise InputError(f"{folder}: {one_line(error)}") from None
    finally:
        shutil.rmtree(workplace, ignore_errors=True)
        if is_new_folder:
            with suppress(OSError):
                folder.rmdir()  # which succeeds only if nothing came of the run


def staged_names(scratch: Path) -> list[str]:
    """What was written to `scratch_in`'s folder, the deepest first."""
    if not (scratch.parent / _STILL_OURS).exists():
        raise InputError(f"{scratch}: another run is writing the same results")
    paths = [path.relative_to(scratch) for path in scratch.rglob("*") if path.is_file()]
    paths.sort(key=lambda path: (-len(path.parts), path))
    return [path.as_posix() for path in paths]


class _Moves:
    """Renames in and out of a folder, which can be undone."""

    def __init__(self, folder: Path, attic: Path) -> None:
        self._folder = folder
        self._attic = attic
        self._history: list[tuple[Path, Path]] = []  # from where, and to where

    def _move(self, source: Path, destination: Path, name: str) -> None:
        try:
            source.replace(destination)
        except OSError as error:
            raise _cannot_replace(self._folder / name, error) from None
        self._history.append((source, destination))

    def take_out(self, name: str) -> None:
        if os.path.lexists(self._folder / name):
            self._move(self._folder / name, self._attic / str(len(self._history)), name)

    def put_in(self, source: Path, name: str) -> None:
        self.take_out(name)
        self._move(source, self._folder / name, name)

    def undo(self) -> None:
        for source, destination in reversed(self._history):
            destination.replace(source)


def exchange(
    folder: Path, kind: str, scratch: Path, outgoing: Collection[str], staying: Listing
) -> None:
    """Put the files of `scratch` into the folder, in place of the `outgoing` ones.

    `staying` lists the earlier results that remain beside them.
    """
    incoming = staged_names(scratch)
    listing = {name: [checksum_of(scratch / name)] for name in incoming}
    differing = [name for name in incoming if checksum_of(folder / name) not in listing[name]]
    check_free(folder, differing, outgoing)
    # After a kill in mid-exchange, the next run must know the files of both runs for results.
    listing_of_both = dict(listing)
    for name in outgoing:
        listing_of_both[name] = [checksum_of(folder / name), *listing.get(name, [])]

    # All that needs room on the disk is written before anything is moved.
    workplace = scratch.parent
    write_json(workplace / "both", staying | listing_of_both)
    write_json(workplace / "new", staying | listing)
    write_text(workplace / "mark", "The run that wrote this folder was cut off. Repeat it.\n")
    listing_path = _listing_path(folder, kind)
    if listing_path.is_file():
        shutil.copyfile(listing_path, workplace / "old")
    (workplace / "attic").mkdir()
    for parent in {(folder / name).parent for name in incoming}:
        parent.mkdir(parents=True, exist_ok=True)

    # An earlier run that was cut off, and that this one does not repeat, keeps its mark.
    is_still_incomplete = (folder / INCOMPLETE).exists() and not all(
        (folder / name).exists() for name in staying
    )
    moves = _Moves(folder, workplace / "attic")
    try:
        moves.put_in(workplace / "mark", INCOMPLETE)
        (workplace / "both").replace(listing_path)
        for name in sorted(outgoing, key=lambda name: name.count("/")):
            moves.take_out(name)
        for name in incoming:
            moves.put_in(scratch / name, name)
    except (InputError, OSError, KeyboardInterrupt):
        moves.undo()
        if (workplace / "old").exists():
            (workplace / "old").replace(listing_path)
        else:
            listing_path.unlink(missing_ok=True)
        raise
    (workplace / "new").replace(listing_path)
    if not is_still_incomplete:
        (folder / INCOMPLETE).unlink()
    for parent in {(folder / name).parent for name in outgoing} - {folder}:
        with suppress(OSError):
            parent.rmdir()  # which succeeds only if it is empty now


def _nothing_recognised(folder: Path) -> tuple[str, ...]:
    return ()


@contextmanager
def one_run(
    folder: Path,
    kind: str,
    recognise: Recogniser = _nothing_recognised,
    inputs: Collection[str] = (),
) -> Iterator[Path]:
    """A scratch folder whose files replace all earlier results of this kind in `folder`.

    If the block fails or writes nothing, `folder` stays as it was. `inputs` are real paths.
    """
    check_writable(folder, folder=True)
    earlier_results(folder, kind, recognise, inputs)  # to fail before the work, not after it
    with scratch_in(folder, kind) as scratch:
        yield scratch
        if staged_names(scratch):
            outgoing = earlier_results(folder, kind, recognise, inputs)
            exchange(folder, kind, scratch, outgoing, staying={})
