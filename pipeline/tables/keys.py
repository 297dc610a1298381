"""What a record, or a row of metadata, is known by: files, number, station and earthquake."""

import re
from dataclasses import dataclass

from pipeline.tables.columns import Row

_SEQUENCE_NUMBER = re.compile(r"(rsn)?[\s_#-]*0*(\d+)(?(1)(_.*)?)")
_DATED = re.compile(r"\s+\d+/\s?\d+/\s?\d+.*")


def plain(text: str) -> str:
    """A name without case, punctuation or leading zeros.

    >>> plain("Chi-Chi_ Taiwan") == plain("CHI-CHI, TAIWAN"), plain("00907")
    (True, '907')
    """
    return re.sub(r"[\W_]", "", text.casefold()).lstrip("0")


def tails(path: str) -> set[str]:
    """Every way to name a file: whole, or from any folder or archive down."""
    return {path, *(path[match.end() :] for match in re.finditer("[/!]", path))}


@dataclass(frozen=True)
class Keys:
    files: tuple[str, ...]
    record: str
    number: str  # PEER's record sequence number, or a bare number that may be one
    is_rsn: bool
    stations: frozenset[str]
    network: str
    events: frozenset[str]


def keys_of(row: Row) -> Keys:
    def text(name: str) -> str:
        return str(row.get(name) or "").strip()

    files = text("source").lower().replace("\\", "/").split(";")
    record = text("record_id").lower()
    if text("component") == "as-recorded":
        record = record.removesuffix(f"_{text('channels').lower()}")
    number = _SEQUENCE_NUMBER.fullmatch(record)
    network, station = text("network"), text("station")
    if seed_id := re.fullmatch(r"([A-Z0-9]{1,2})\.([A-Z0-9]+)(\.[\w-]*){0,2}", station):
        network, station = seed_id[1], seed_id[2]
    events = (_DATED.sub("", text("event_id")), text("event_id"), text("event_name"))
    return Keys(
        files=tuple(name.strip().removeprefix("./") for name in files if name.strip()),
        record=record,
        number=number[2] if number else "",
        is_rsn=bool(number and number[1]),
        stations=frozenset(map(plain, (station, text("station_name")))) - {""},
        network=network.upper(),
        events=frozenset(map(plain, events)) - {""},
    )


def begin_alike(first: frozenset[str], second: frozenset[str]) -> bool:
    """Whether two sets of names could hold one name, cut short or spelt another way."""
    return any(one[:4] == other[:4] for one in first for other in second)
