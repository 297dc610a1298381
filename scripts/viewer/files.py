"""Files that go between the page and the disk: those dropped onto it, and those taken away."""

import io
import tempfile
import zipfile
from collections.abc import AsyncIterator
from dataclasses import asdict
from filecmp import cmp
from itertools import count
from pathlib import Path, PurePosixPath

from pipeline import limits
from pipeline.batch.browsing.archive import Archive
from pipeline.batch.browsing.look import Look
from pipeline.batch.exports.waveform_files import record_files
from pipeline.batch.waveforms import SAVED_SETTINGS
from pipeline.errors import InputError, naming
from pipeline.files import safe_name
from pipeline.folders import HIDDEN_PREFIX
from pipeline.tables.columns import Row
from pipeline.tables.verdicts import with_verdict
from pipeline.tables.writing import write_table

_ARCHIVE_ENDINGS = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
_LONGEST_NAME_BYTES = 200
_UNFIT_CHARACTERS = '<>:"|?*'  # on Windows


def _bare_name(name: str) -> str:
    """Without any folder, so that it stays in ours. A reader may need its spelling."""
    last_part = PurePosixPath(name.replace("\\", "/")).name
    bare = "".join(
        character if character.isprintable() and character not in _UNFIT_CHARACTERS else "_"
        for character in last_part
    ).lstrip(". ")
    if not 0 < len(bare.encode()) <= _LONGEST_NAME_BYTES:
        raise InputError(f"a file's name has from 1 to {_LONGEST_NAME_BYTES} characters")
    return bare


def _place_for(scratch: Path, folder: Path, name: str) -> Path:
    """A namesake with other contents stays, and the new file goes to a numbered subfolder."""
    for number in count(1):
        place = folder / name if number == 1 else folder / f"again-{number}" / name
        if not place.exists() or (place.is_file() and cmp(scratch, place, shallow=False)):
            break
    return place


async def keep_dropped(folder: Path, name: str, size: int, chunks: AsyncIterator[bytes]) -> None:
    """`size` is what the sender announces, which may be untrue."""
    name = _bare_name(name)
    is_archive = name.lower().endswith(_ARCHIVE_ENDINGS)
    limit_bytes = limits.NESTED_ARCHIVE_BYTES if is_archive else limits.RECORD_FILE_BYTES
    too_large = limits.LimitError(f"{name}: it is over {limit_bytes // limits.MEGABYTE} MB")
    if size > limit_bytes:
        raise too_large
    with naming(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=HIDDEN_PREFIX) as hidden:
        scratch = Path(hidden, "dropped")
        with scratch.open("wb") as file:
            async for chunk in chunks:
                if file.tell() + len(chunk) > limit_bytes:
                    raise too_large
                file.write(chunk)
        place = _place_for(scratch, folder, name)
        with naming(name):
            place.parent.mkdir(exist_ok=True)
            if not place.exists():
                scratch.replace(place)


def table_bytes(archive: Archive, ending: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"spectra.{ending}")
        write_table(archive.table(), path)
        return path.read_bytes()


def zipped_record(look: Look, values: Row, file_format: str) -> bytes:
    """The files that `process` would write. `values` are the review's, with any verdict."""
    (screened,) = look.rows(periods_s=[1.0])
    record = with_verdict(look.corrected, values, screened)
    settings = {name: asdict(look.settings)[name] for name in SAVED_SETTINGS} | {"upsample": 1}
    files = record_files(record, safe_name(record.record_id), file_format, settings)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def picture_of_record(look: Look, file_format: str) -> bytes:
    from ..plots.records import plot_record
    from ..plots.saving import picture_bytes

    figure = plot_record(look.corrected, before=look.raw if look.is_filtered else None)
    return picture_bytes(figure, file_format)
