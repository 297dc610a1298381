"""Output folders that hold one run's results, whole.

A run writes into a hidden scratch folder, so a kill or a full disk leaves the earlier results as
they were. When it has finished, the earlier results go and the new ones move in. A hidden list of
checksums tells those results from the user's own files, which are never replaced or deleted.
"""

import os
import shutil
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeline.errors import InputError, naming, one_line
from pipeline.files import check_writable, checksum_by_name, read_json, write_json, write_text

INCOMPLETE = "INCOMPLETE.txt"  # stands in a folder for the moment in which results change places
_SCRATCH = ".shakespec-unfinished-"

Listing = dict[str, list[str]]  # the checksums that each file may have, by its path in the folder
Recogniser = Callable[[Path], Iterable[str]]  # results in a folder that are known by their content


def _checksum(path: Path) -> str:
    return checksum_by_name(path).get(path.name, "")


def _is_same(path: Path, other: Path) -> bool:
    return path.is_file() and _checksum(path) == _checksum(other)


def _listing_path(folder: Path, kind: str) -> Path:
    return folder / f".shakespec-{kind}.json"


def is_listed(folder: Path, kind: str) -> bool:
    """False for a folder that release 1.0 wrote, or that was copied without its hidden files."""
    return _listing_path(folder, kind).is_file()


def _inside(folder: Path, name: str) -> bool:
    path = folder / name
    return path.is_file() and path.resolve().is_relative_to(folder.resolve())


def _listed(folder: Path, kind: str) -> Listing:
    if not is_listed(folder, kind):
        return {}
    with naming(_listing_path(folder, kind)):
        stored = read_json(_listing_path(folder, kind))
    return {
        name: own for name, own in stored.items() if isinstance(own, list) and _inside(folder, name)
    }


def earlier_results(
    folder: Path, kind: str, recognise: Recogniser, inputs: Collection[str] = ()
) -> list[str]:
    """The files that a new run of this kind would remove. None may be edited, or be an input."""
    known = [name for name in recognise(folder) if _inside(folder, name)]
    listed = _listed(folder, kind)
    for name in (*known, *listed):
        if os.path.realpath(folder / name) in inputs:
            raise InputError(
                f"{folder / name}: it is an input and would be overwritten; choose another folder"
            )
        if name not in known and _checksum(folder / name) not in listed[name]:
            raise InputError(
                f"{folder / name}: it was changed after an earlier run wrote it, and would be "
                "lost; move it away, or choose another folder"
            )
    return list(dict.fromkeys((*known, *listed)))


def check_free(folder: Path, names: Iterable[str], earlier: Collection[str]) -> None:
    """Refuse to put a result where one of the user's files is."""
    taken = {name.lower() for name in earlier}  # some file systems ignore letter case
    for name in names:
        if os.path.lexists(folder / name) and name.lower() not in taken:
            raise InputError(
                f"{folder / name}: no earlier run is known to have written it, and it would be "
                "overwritten; move it away, or choose another folder"
            )
        check_writable(folder / name)


def forget_results(folder: Path, kind: str) -> None:
    """Remove an earlier run's files, except those that have been changed since."""
    for name, checksums in _listed(folder, kind).items():
        if _checksum(folder / name) in checksums:
            (folder / name).unlink()
    _listing_path(folder, kind).unlink(missing_ok=True)


@contextmanager
def scratch_in(folder: Path, purpose: str) -> Iterator[Path]:
    """A hidden folder on the same disk as `folder`. What a killed run left of one is removed."""
    prefix = f"{_SCRATCH}{uuid.uuid5(uuid.NAMESPACE_URL, purpose).hex[:8]}-"
    scratch, is_new = folder / f"{prefix}{uuid.uuid4().hex[:8]}", not folder.exists()
    try:
        for left in folder.glob(f"{prefix}*"):
            shutil.rmtree(left, ignore_errors=True)
        (scratch / "files").mkdir(parents=True)
        (scratch / "mine").touch()
        yield scratch / "files"
    except InputError as error:
        raise InputError(str(error).replace(str(scratch / "files"), str(folder))) from None
    except OSError as error:
        raise InputError(f"{folder}: {one_line(error)}") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        if is_new:
            with suppress(OSError):
                folder.rmdir()  # only if nothing came of the run


def staged_names(scratch: Path) -> list[str]:
    """What was written to `scratch_in`'s folder, the deepest first."""
    if not (scratch.parent / "mine").exists():
        raise InputError(f"{scratch}: another run is writing the same results")
    paths = [path.relative_to(scratch) for path in scratch.rglob("*") if path.is_file()]
    return [path.as_posix() for path in sorted(paths, key=lambda path: (-len(path.parts), path))]


def _exchange(folder: Path, kind: str, scratch: Path, earlier: list[str], new: list[str]) -> None:
    listing = {name: [_checksum(scratch / name)] for name in new}
    either = listing | {
        name: [_checksum(folder / name), *listing.get(name, [])] for name in earlier
    }
    # All that needs room on the disk is written before anything is removed.
    aside = scratch.parent
    write_json(aside / "either", either)
    write_json(aside / "new", listing)
    write_text(aside / "mark", "The run that wrote this folder was cut off. Repeat it.\n")
    for parent in {(folder / name).parent for name in new}:
        parent.mkdir(parents=True, exist_ok=True)

    (aside / "mark").replace(folder / INCOMPLETE)
    (aside / "either").replace(_listing_path(folder, kind))
    for name in sorted(earlier, key=lambda name: name.count("/")):
        (folder / name).unlink(missing_ok=True)
    for name in new:
        (scratch / name).replace(folder / name)
    (aside / "new").replace(_listing_path(folder, kind))
    (folder / INCOMPLETE).unlink()
    for parent in {(folder / name).parent for name in earlier} - {folder}:
        with suppress(OSError):
            parent.rmdir()  # if it is empty now


@contextmanager
def one_run(
    folder: Path, kind: str, recognise: Recogniser = lambda _: (), inputs: Collection[str] = ()
) -> Iterator[Path]:
    """A scratch folder whose files replace the earlier results of this kind in `folder`.

    If the block fails or writes nothing, `folder` stays as it was. `inputs` are real paths.
    """
    check_writable(folder, folder=True)
    earlier_results(folder, kind, recognise, inputs)
    with scratch_in(folder, kind) as scratch:
        yield scratch
        if new := staged_names(scratch):
            earlier = earlier_results(folder, kind, recognise, inputs)
            differing = [name for name in new if not _is_same(folder / name, scratch / name)]
            check_free(folder, differing, earlier)
            _exchange(folder, kind, scratch, earlier, new)
