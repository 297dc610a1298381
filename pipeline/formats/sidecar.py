"""The JSON file beside exported waveforms, which lets them be read back as what they are."""

import hashlib
import json
from dataclasses import asdict, dataclass
from typing import Any

from pipeline.errors import InputError
from pipeline.records import Event, Fault, Header, Site
from pipeline.version import VERSION, check_format_version

FORMAT_VERSION = 2  # version 1 had no network, faults, upper end of the band, or matching
_KIND = "shakespec waveform"


@dataclass(frozen=True)
class Sidecar:
    header: Header
    dt_s: float
    units: str
    acceleration_sha256: str
    others: tuple[str, ...]  # the names of the velocity and displacement files

    def vouches_for(self, data: bytes) -> bool:
        return hashlib.sha256(data).hexdigest() == self.acceleration_sha256


def name_for(file_name: str) -> str:
    return file_name.partition(".")[0] + ".json"


def contents(sidecar: Sidecar, settings: dict[str, Any]) -> dict[str, Any]:
    about = {"kind": _KIND, "format_version": FORMAT_VERSION, "shakespec": VERSION}
    return about | {"settings": settings} | asdict(sidecar)


def is_sidecar(data: bytes) -> bool:
    return _KIND.encode() in data[:100]


def parse(data: bytes) -> Sidecar | None:
    """The sidecar in `data`, or None if it is some other JSON file."""
    if not is_sidecar(data):
        return None
    try:
        stored = json.loads(data)
        check_format_version("its JSON file", stored["format_version"], FORMAT_VERSION)
        header = stored["header"]
        header |= {"site": Site(**header["site"]), "event": Event(**header["event"])}
        header["faults"] = tuple(Fault(**each) for each in header.get("faults", ()))
        header["window_s"] = header.get("window_s") and tuple(header["window_s"])
        header = Header(**header | {"notes": tuple(header["notes"])})
        dt_s, others = float(stored["dt_s"]), tuple(stored["others"])
        return Sidecar(header, dt_s, stored["units"], stored["acceleration_sha256"], others)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError("the JSON file beside it is damaged") from None
