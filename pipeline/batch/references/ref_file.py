"""The references of a table's rows, in `NAME.csv.records.jsonl` beside it.

The first line is a JSON object with the format's version, the table's folder and the settings.
Every further line is one record, so that neither writing nor reading holds them all in memory.
"""

import json
import os
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pipeline.batch.references.record_ref import READING_SETTINGS, FileRef, RecordRef
from pipeline.errors import InputError, naming
from pipeline.files import replacing
from pipeline.reading.addresses import Declaration
from pipeline.settings import Settings
from pipeline.version import VERSION, check_format_version

FORMAT_VERSION = 1
_KIND = "shakespec record references"
_NUMBERS = (
    *("start_s", "end_s", "low_corner_hz", "high_corner_hz"),
    *("window_start_s", "window_end_s", "pga_g"),
)
_PLACES = ("members", "traces", "completing_traces", "other_traces")

_Json = dict[str, Any]


def _file_as_json(file: FileRef) -> _Json:
    stored: _Json = {"path": file.path, "name": file.name, "sha256": file.sha256}
    for name in _PLACES:
        if getattr(file, name):
            stored[name] = getattr(file, name)
    if file.declared:
        stored["declared"] = file.declared
    if file.sidecar:
        stored["sidecar"] = _file_as_json(file.sidecar)
    return stored


def _ref_as_json(ref: RecordRef) -> _Json:
    stored: _Json = {"record_id": ref.record_id}
    stored["files"] = [_file_as_json(file) for file in ref.files]
    if ref.station_xml:
        stored["station_xml"] = [_file_as_json(file) for file in ref.station_xml]
    for name in _NUMBERS:
        if getattr(ref, name) is not None:
            stored[name] = getattr(ref, name)
    return stored


def write_refs(path: Path, refs: Iterable[RecordRef], settings: Settings, table: Path) -> None:
    heading = {
        "kind": _KIND,
        "format_version": FORMAT_VERSION,
        "shakespec": VERSION,
        "folder": os.path.realpath(table.parent),
        "settings": {name: getattr(settings, name) for name in READING_SETTINGS},
    }
    with replacing(path) as scratch, open(scratch, "w", encoding="ascii", newline="\n") as file:
        print(json.dumps(heading), file=file)
        for ref in refs:
            print(json.dumps(_ref_as_json(ref)), file=file)


def _present_path(path: str, folder_then: str, folder_now: str) -> str:
    """Where a file is. One that has moved together with its table is found from the table."""
    if os.path.exists(path):
        return path
    try:
        moved = os.path.normpath(os.path.join(folder_now, os.path.relpath(path, folder_then)))
    except ValueError:  # on Windows, the two were on different drives
        return path
    return moved if os.path.exists(moved) else path


def _file_from(stored: _Json, folder_then: str, folder_now: str) -> FileRef:
    path = _present_path(str(stored["path"]), folder_then, folder_now)
    sidecar = None
    if "sidecar" in stored:
        sidecar = _file_from(stored["sidecar"], folder_then, folder_now)
    members, traces, completing, others = (_places(stored, name) for name in _PLACES)
    declared = [
        Declaration(str(record), str(label)) for record, label in stored.get("declared", ())
    ]
    return FileRef(
        path,
        str(stored["name"]),
        str(stored["sha256"]),
        members,
        traces,
        completing,
        others,
        sidecar,
        tuple(declared),
    )


def _places(stored: _Json, name: str) -> tuple[int, ...]:
    return tuple(int(place) for place in stored.get(name, ()))


def _ref_from(stored: _Json, settings: Settings, folder_then: str, folder_now: str) -> RecordRef:
    def files(key: str) -> tuple[FileRef, ...]:
        return tuple(_file_from(file, folder_then, folder_now) for file in stored.get(key, ()))

    ref = RecordRef(
        record_id=stored["record_id"],
        files=files("files"),
        station_xml=files("station_xml"),
        settings=settings,
    )
    numbers: _Json = {name: float(stored[name]) for name in _NUMBERS if name in stored}
    return replace(ref, **numbers)


def settings_from(stored: _Json) -> Settings:
    """Of a table's stored settings, those by which its records were read."""
    return Settings(**{name: stored[name] for name in READING_SETTINGS if name in stored})


def read_refs(path: Path, record_ids: Collection[str], table: Path) -> dict[str, RecordRef]:
    """The references of these records, as far as the file has them."""
    refs = {}
    with naming(path):
        file = open(path, "rb")  # noqa: SIM115
    with file:
        try:
            heading = json.loads(file.readline())
            check_format_version(str(path), heading["format_version"], FORMAT_VERSION)
            settings = settings_from(heading["settings"])
            folders = (heading["folder"], os.path.realpath(table.parent))
            for line in file:
                stored = json.loads(line)
                if stored["record_id"] in record_ids:
                    refs[stored["record_id"]] = _ref_from(stored, settings, *folders)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError(f"{path}: it is damaged; make the table again") from None
    return refs
