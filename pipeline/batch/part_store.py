"""Every channel that a batch's first pass has found, kept on disk until its motion's turn."""

from dataclasses import fields
from typing import Any

from pipeline.batch.running.shelf import Shelf
from pipeline.reading.addresses import Address, Declaration
from pipeline.reading.parts import Part, Span
from pipeline.reading.sources import CheckedFile, Source
from pipeline.records import Event, Site

_Json = dict[str, Any]
_PLAIN_FIELDS = [
    field.name for field in fields(Part) if field.name not in ("address", "site", "event", "span_s")
]


def _fields_of(value: Source | Site | Event) -> _Json:
    """As `dataclasses.asdict` gives them, without its deep copies, which are ten times slower."""
    return {name: getattr(value, name) for name in value.__dataclass_fields__}


def _file_as_json(file: CheckedFile) -> _Json:
    return {"source": _fields_of(file.source), "sha256": file.sha256}


def _file_from(stored: _Json) -> CheckedFile:
    source = stored["source"]
    source["members"] = tuple(source["members"])
    source["sheets"] = tuple(source["sheets"])
    return CheckedFile(Source(**source), stored["sha256"])


def _part_as_json(part: Part) -> _Json:
    address = part.address
    stored = {name: getattr(part, name) for name in _PLAIN_FIELDS}
    stored["file"] = _file_as_json(address.file)
    stored["index"] = address.index
    stored["site"] = _fields_of(part.site)
    stored["event"] = _fields_of(part.event)
    if address.sidecar:
        stored["sidecar"] = _file_as_json(address.sidecar)
    if address.declared:
        stored["declared"] = address.declared
    if part.span_s:
        stored["span_s"] = part.span_s
    return stored


def _part_from(stored: _Json) -> Part:
    sidecar = _file_from(stored["sidecar"]) if "sidecar" in stored else None
    span = Span(*stored["span_s"]) if "span_s" in stored else None
    declared = Declaration(*stored["declared"]) if "declared" in stored else None
    return Part(
        Address(_file_from(stored["file"]), stored["index"], sidecar, declared=declared),
        site=Site(**stored["site"]),
        event=Event(**stored["event"]),
        span_s=span,
        **{name: stored[name] for name in _PLAIN_FIELDS},
    )


class PartStore:
    """Parts by their numbers. Only those whose samples were given in memory stay in memory."""

    def __init__(self) -> None:
        self._shelf = Shelf()
        self._held: dict[int, Part] = {}
        self._count = 0

    def add(self, part: Part) -> int:
        """Keep a part, and give its number."""
        number = self._count
        self._count += 1
        if part.address.channel:
            self._held[number] = part
        else:
            self._shelf[number] = _part_as_json(part)
        return number

    def __getitem__(self, number: int) -> Part:
        if number in self._held:
            return self._held[number]
        return _part_from(self._shelf[number])
