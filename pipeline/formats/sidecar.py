"""The JSON file beside exported waveforms, which lets them be read back as what they are."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from pipeline.errors import InputError
from pipeline.records import Event, Fault, Header, Site
from pipeline.version import VERSION, check_format_version

# Version 1 had no network, faults, upper end of the band, or matching.
FORMAT_VERSION = 3
_NEW_IN_VERSION_3 = ("reviewed_quality", "review_note", "artificial")
_KIND = "shakespec waveform"


@dataclass(frozen=True)
class Sidecar:
    """What an exported acceleration file holds, and the checksum that ties this to that file."""

    header: Header
    dt_s: float
    units: str
    acceleration_sha256: str
    others: tuple[str, ...]  # the names of the velocity and displacement files

    def vouches_for(self, data: bytes) -> bool:
        """Whether a file's bytes are still those that were exported."""
        return hashlib.sha256(data).hexdigest() == self.acceleration_sha256


def name_for(file_name: str) -> str:
    """The name of the JSON file that goes with a waveform file."""
    return file_name.partition(".")[0] + ".json"


def contents(sidecar: Sidecar, settings: Mapping[str, object]) -> dict[str, object]:
    """What the JSON file holds: its kind and versions, the run's `settings`, and the `sidecar`."""
    stored = asdict(sidecar)
    del stored["header"]["event"]["origin_s"]  # no version of the format has it
    version = FORMAT_VERSION
    if not any(stored["header"][name] for name in _NEW_IN_VERSION_3):
        version = 2  # which release 1.1 can read
        for name in _NEW_IN_VERSION_3:
            del stored["header"][name]
    return {
        "kind": _KIND,
        "format_version": version,
        "shakespec": VERSION,
        "settings": settings,
        **stored,
    }


def is_sidecar(data: bytes) -> bool:
    return _KIND.encode() in data[:100]  # the kind is the first key


def _header(stored: dict[str, Any]) -> Header:
    """Rebuild a header from JSON, which has turned its parts into dicts and lists."""
    parts: dict[str, Any] = {
        "site": Site(**stored["site"]),
        "event": Event(**stored["event"]),
        "faults": tuple(Fault(**fault) for fault in stored.get("faults", ())),
        "notes": tuple(stored["notes"]),
    }
    if stored.get("window_s"):
        parts["window_s"] = tuple(stored["window_s"])
    return Header(**(stored | parts))


def parse(data: bytes) -> Sidecar | None:
    """The sidecar in `data`, or None if it is some other JSON file."""
    if not is_sidecar(data):
        return None
    try:
        stored = json.loads(data)
        check_format_version("its JSON file", stored["format_version"], FORMAT_VERSION)
        return Sidecar(
            header=_header(stored["header"]),
            dt_s=float(stored["dt_s"]),
            units=stored["units"],
            acceleration_sha256=stored["acceleration_sha256"],
            others=tuple(stored["others"]),
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        # A missing or unknown key raises `TypeError` here, so that too is the file's fault.
        raise InputError("the JSON file beside it is damaged") from None
