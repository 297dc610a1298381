"""Finding the input files that paths, folders and globs stand for."""

import glob
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from pipeline.errors import Refusal
from pipeline.files import PathLike
from pipeline.folders import HIDDEN_PREFIX, INCOMPLETE
from pipeline.reading.account import Account
from pipeline.reading.archives import cause_of
from pipeline.reading.sources import Source, printable
from pipeline.sheet_paths import split_sheet

_HIDDEN_FOLDERS = (".", "__MACOSX")


def _files_under(folder: str, skipped: set[str], account: Account) -> Iterator[Source]:
    """The files at any depth in a folder. What is left out goes into the account."""

    def refuse_unreadable(error: OSError) -> None:
        account.refused.append(Refusal(str(error.filename), cause_of(error)))

    visited = set()  # links may lead to a folder twice, or in a circle
    for root, subfolders, names in os.walk(folder, onerror=refuse_unreadable, followlinks=True):
        real_root = os.path.realpath(root)
        is_skipped = real_root in skipped and root != folder
        if real_root in visited or is_skipped:
            subfolders.clear()
            continue
        visited.add(real_root)
        within = Path(root).relative_to(folder)

        subfolders.sort()
        for name in [name for name in subfolders if name.startswith(_HIDDEN_FOLDERS)]:
            subfolders.remove(name)
            account.pass_over(printable((within / name).as_posix()), "a hidden folder")

        holds_our_results = any(name.startswith(HIDDEN_PREFIX) for name in names)
        for name in sorted(names):
            path = os.path.join(real_root, name)
            shown = printable((within / name).as_posix())
            if name.startswith(HIDDEN_PREFIX):
                account.pass_over(shown, "the list of a run's results")
            elif name.startswith("."):
                account.pass_over(shown, "a hidden file")
            elif name == INCOMPLETE and holds_our_results:
                cause = "the run that wrote this folder was cut off, so records may be missing"
                account.refused.append(Refusal(shown, cause))
            elif not os.path.isfile(path) and os.path.exists(path):
                account.pass_over(shown, "a pipe or a device")
            elif path not in skipped:
                yield Source(path, shown)


def _named_file(match: str, alone: bool) -> Source:
    name = Path(match).name
    real_folder = os.path.realpath(os.path.dirname(match))
    return Source(os.path.join(real_folder, name), printable(name), alone=alone)


def find_files(
    patterns: Sequence[str], skip: Iterable[PathLike] = ()
) -> tuple[list[Source], Account]:
    """The files that paths, folders and globs stand for, in a fixed order.

    Files in a folder are named from that folder down. `skip` holds the outputs of the run.
    """
    sources: dict[str, Source] = {}  # by path, so that a file that is named twice is read once
    account = Account()
    skipped = {os.path.realpath(path) for path in skip}
    for typed in patterns:
        pattern, sheet = split_sheet(typed)
        is_exact = os.path.exists(pattern)
        matches = [pattern] if is_exact else sorted(glob.glob(pattern, recursive=True))
        if not matches:
            account.refused.append(Refusal(pattern, "no such file or folder"))
        for match in matches:
            if os.path.isdir(match):
                for source in _files_under(match, skipped, account):
                    sources.setdefault(source.path, source)
            elif os.path.isfile(match):
                # A shell's glob names every companion too, so only a lone file must be a record.
                source = _named_file(match, alone=is_exact and len(patterns) == 1)
                earlier = sources.setdefault(source.path, source)
                if sheet is not None:
                    sources[source.path] = replace(earlier, sheets=(*earlier.sheets, sheet))
            else:
                account.refused.append(Refusal(match, "it is not a regular file"))
    return _distinctly_named(list(sources.values())), account


def _distinctly_named(sources: list[Source]) -> list[Source]:
    """If two files share a name, all are named from the folder that holds them all."""
    if len({source.name for source in sources}) == len(sources):
        return sources
    root = os.path.commonpath([source.path for source in sources])
    return [
        replace(source, name=printable(Path(source.path).relative_to(root).as_posix()))
        for source in sources
    ]
