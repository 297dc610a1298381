"""What a record, or a row of metadata, is known by: files, number, station and earthquake."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

from pipeline.tables.columns import Row
from pipeline.tables.file_names import files_in

# PEER's record sequence number: "rsn953", "rsn_0953_northr", or a bare "953".
_RSN = re.compile(r"rsn[\s_#-]*0*(\d+)(_.*)?")
_BARE_NUMBER = re.compile(r"[\s_#-]*0*(\d+)")
_SEED_ID = re.compile(r"(?P<network>[A-Z0-9]{1,2})\.(?P<station>[A-Z0-9]+)(\.[\w-]*){0,2}")
_DATE_AFTER_NAME = re.compile(r"\s+\d+/\s?\d+/\s?\d+.*")  # as in "Northridge-01 1/17/1994"
_ALIKE_CHARACTERS = 4  # names that share so many first characters may be one name


@dataclass(frozen=True)
class Keys:
    files: tuple[str, ...]
    record: str
    row_id: str  # the same, with the label that ends it in a single channel's row
    labels: frozenset[str]  # of its channels
    unpaired_ids: tuple[str, ...]  # those that its plain files would have by themselves
    number: str  # PEER's record sequence number, or a bare number that may be one
    is_rsn: bool
    stations: frozenset[str]  # its code and its name
    network: str
    events: frozenset[str]  # its id and its name


def plain(text: str) -> str:
    """A name without case, punctuation or leading zeros.

    >>> plain("Chi-Chi_ Taiwan") == plain("CHI-CHI, TAIWAN"), plain("00907")
    (True, '907')
    """
    return re.sub(r"[\W_]", "", text.casefold()).lstrip("0")


def _plain_names(*names: str) -> frozenset[str]:
    return frozenset(map(plain, names)) - {""}


def _text(row: Row, column: str) -> str:
    return str(row.get(column) or "").strip()


def _record_id(row: Row) -> str:
    """The record's id, without the label that ends it in a single channel's row."""
    record_id = _text(row, "record_id").lower()
    if _text(row, "component") == "as-recorded":
        return record_id.removesuffix(f"_{_text(row, 'channels').lower()}")
    return record_id


def _unpaired_ids(row: Row) -> tuple[str, ...]:
    """Tables that were made for releases 1.0 and 1.1 name a pair's files by these."""
    files = files_in(_text(row, "source"))
    if _text(row, "format") != "columns" or len(files) < 2:
        return ()
    stems = [PurePosixPath(file.rpartition("!")[2]).stem for file in files[:-1]]
    return tuple(re.sub(r"[\W_]+", "-", stem).strip("-") for stem in stems)


def _network_and_station(row: Row) -> tuple[str, str]:
    """Their codes. A station that is written as a SEED id, such as CI.PAS, gives both."""
    station = _text(row, "station")
    seed_id = _SEED_ID.fullmatch(station)
    if seed_id:
        return seed_id["network"], seed_id["station"]
    return _text(row, "network"), station


def keys_of(row: Row) -> Keys:
    """The keys of a record's row, or of a row of metadata."""
    record_id = _record_id(row)
    rsn = _RSN.fullmatch(record_id)
    number = rsn or _BARE_NUMBER.fullmatch(record_id)
    network, station = _network_and_station(row)
    event_id = _text(row, "event_id")
    return Keys(
        files=files_in(_text(row, "source")),
        record=record_id,
        row_id=_text(row, "record_id").lower(),
        unpaired_ids=_unpaired_ids(row),
        labels=frozenset(_text(row, "channels").lower().split()),
        number=number[1] if number else "",
        is_rsn=bool(rsn),
        stations=_plain_names(station, _text(row, "station_name")),
        network=network.upper(),
        events=_plain_names(event_id, _DATE_AFTER_NAME.sub("", event_id), _text(row, "event_name")),
    )


def begin_alike(first: frozenset[str], second: frozenset[str]) -> bool:
    """Whether two sets of names could share a name that is cut short or spelt another way."""
    beginnings = {name[:_ALIKE_CHARACTERS] for name in first}
    return any(name[:_ALIKE_CHARACTERS] in beginnings for name in second)
