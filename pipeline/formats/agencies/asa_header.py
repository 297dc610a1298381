"""What an ASA header says, in the spellings of the institutions that write it."""

import re
import unicodedata
from typing import NamedTuple

from pipeline.formats.agencies.rows import Fields, labelled
from pipeline.formats.header_peak import StatedPeak, stated_peak
from pipeline.formats.numbers import number
from pipeline.formats.plugin import epoch_s, time_id
from pipeline.formats.wording import (
    DAY_S,
    Position,
    make_event,
    moment_s,
    month_named,
    preferred_magnitude,
    signed_deg,
)
from pipeline.labels import is_direction
from pipeline.records import Fault, Header, Site

FORMAT = "ASA"
_POSITION = r"[^:\n]*: *([\d.]+) *LAT\W*([NS])[^:]{0,200}: *-?([\d.]+) *LONG\W*([EWO])"
_PEAKS_LINE = re.compile(r"^ *ACEL\w*\W*M.{1,2}X(?P<label>[^:\n]*):(?P<cells>.*)", re.I | re.M)
# Spanish directions, and how the other formats spell them. O is for oeste, the west.
_RESPELLINGS = (
    (r"VER\w*|ARRIBA|ABAJO", "V"),
    (r"LON\w*", "LONG"),
    (r"TRA\w*", "TRAN"),
    (r"NORTE-?SUR", "NS"),
    (r"ESTE-?OESTE", "EW"),
    (r"SUR", "S"),
    (r"O|OESTE|O-?E", "W"),
    (r"([NS]\d\d?)O", r"\1W"),
)
_DOUBT = Fault("agency-doubt", "doubtful", "its header calls it unreliable")


class _Date(NamedTuple):
    year: int
    month: int
    day: int


def fields_of(head: str) -> Fields:
    """The header's values by their labels, which are stripped of their accents."""
    fields = Fields(str)
    for label, stated in labelled(head).items():
        plain_label = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
        fields.setdefault(plain_label, stated)
    return fields


def field(fields: Fields, label_start: str) -> str:
    """The first field whose label begins so. Institutions end their labels differently."""
    for label, stated in fields.items():
        if label.startswith(label_start):
            return stated
    return ""


def _cells(stated: str) -> list[str]:
    """The cells of `/a/b/c`."""
    cells = stated.strip().removeprefix("/").rstrip("/ \t")
    if not cells:
        return []
    return [cell.strip() for cell in cells.split("/")]


def by_channel(fields: Fields, label_start: str) -> list[str]:
    """A cell for every channel, from the lines for channels 1 to 6 and 7 to 12."""
    cells: list[str] = []
    for label, stated in fields.items():
        if label.startswith(label_start):
            cells.extend(_cells(stated))
    return cells


def peaks(head: str, usual_unit: str) -> list[StatedPeak | None]:
    """Every channel's peak, in the unit that its line names, or else in the `usual_unit`."""
    stated_peaks: list[StatedPeak | None] = []
    for line in _PEAKS_LINE.finditer(head):
        label = line["label"].lower()
        if "muestra" in label:  # the line that says at which sample the peak lies
            continue
        bracketed = re.search(r"[(\[]([^)\]]{1,20})", label)
        unit = bracketed[1] if bracketed else usual_unit
        stated_peaks.extend(stated_peak(cell, unit) for cell in _cells(line["cells"]))
    return stated_peaks


def _respelt(word: str) -> str:
    """A direction as the other formats spell it; empty if the word is none."""
    if is_direction(word):
        return word.removeprefix("+")
    bare_word = re.sub(r"[+.°º\s]", "", word).strip("-()")
    for spanish, usual in _RESPELLINGS:
        match = re.fullmatch(spanish, bare_word)
        if match:
            return match.expand(usual)
    return bare_word if is_direction(bare_word) else ""


def channel_label(cell: str) -> str:
    """A channel's direction, from a bearing, an orientation, or both with `;` between.

    >>> [channel_label(cell) for cell in ("+V", "N90O;+T", "V;+", ";Vert.", "Transv", "C4")]
    ['V', 'N90W', 'V', 'V', 'TRAN', 'C4']
    """
    words = [word.strip() for word in cell.upper().split(";")]
    for word in words:
        label = _respelt(word)
        if label:
            return label
    return words[0] or "unknown"


def _position(head: str, label: str) -> Position:
    match = re.search(label + _POSITION, head.upper())
    if not match:
        return Position()
    latitude, north_or_south, longitude, east_or_west = match.groups()
    return Position(
        signed_deg(float(latitude), north_or_south), signed_deg(float(longitude), east_or_west)
    )


def _possible_dates(text: str) -> list[_Date]:
    """The dates that a text can mean, the more usual first.

    >>> _possible_dates("11/ENE/97")
    [_Date(year=97, month=1, day=11)]
    >>> _possible_dates("18/ABR/02")
    [_Date(year=2, month=4, day=18), _Date(year=18, month=4, day=2)]
    """
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)\b", r"\1/\2/\3", text[:100])
    numbers = [int(digits) for digits in re.findall(r"\d{1,4}", text)]
    months = [month for month in map(month_named, re.findall(r"[A-Za-z]{3,}", text)) if month]
    if months and len(numbers) >= 2:
        first, last = numbers[:2]
        month = months[-1]  # martes, a Tuesday, begins as marzo does
        dates = [_Date(last, month, first), _Date(first, month, last)]
    elif len(numbers) >= 3:
        first, month, last = numbers[:3]
        dates = [_Date(first, month, last), _Date(last, month, first)]
    else:
        return []
    return [date for date in dict.fromkeys(dates) if epoch_s(*date) is not None]


def _date(fields: Fields) -> tuple[str, tuple[str, ...]]:
    """The earthquake's date as year/month/day, or empty; and a note if it is in doubt."""
    stated = field(fields, "FECHADELSISMO")
    dates = _possible_dates(stated)
    if not re.search("[1-9]", stated):
        return "", ()
    if not dates:
        return "", (f"its date, {stated[:40]!r}, is not understood",)
    # The standard name of a file is its station and then YYMM.DD, which settles a doubt.
    file_name = field(fields, "NOMBREDELARCHIVO")
    named = [date for date in dates if f"{date.year:02}{date.month:02}.{date.day:02}" in file_name]
    dates = named or dates
    midnight_id = time_id(epoch_s(*dates[0]))
    date = f"{midnight_id[:4]}/{midnight_id[4:6]}/{midnight_id[6:8]}"
    if len(dates) > 1:
        return date, (f"its date, {stated[:40]!r}, is taken as {date}",)
    return date, ()


def _times_s(date: str, fields: Fields) -> tuple[float | None, float | None]:
    """The times of the origin and of the first sample."""
    origin_s = moment_s(f"{date} {field(fields, 'HORAEPICENTRO')}")
    start_s = moment_s(f"{date} {field(fields, 'HORADELAPRIMERA')}")
    if origin_s and start_s:
        # The first sample has no date, and midnight may fall between it and the origin.
        start_s -= DAY_S * round((start_s - origin_s) / DAY_S)
    return origin_s, start_s


def _faults(head: str) -> tuple[Fault, ...]:
    from_quality_on = head.upper().partition("CALIDAD DEL ACELEROGRAMA")[2]
    quality = from_quality_on.partition("COMENTARIOS")[0]
    if re.search(r"NO\s+CONFIABLE", quality):
        return (_DOUBT,)
    return ()


def describe(head: str, fields: Fields) -> Header:
    """What the channels share: the earthquake, the station and the start."""
    date, date_notes = _date(fields)
    origin_s, start_s = _times_s(date, fields)
    event = make_event(
        event_id=time_id(origin_s),
        epicentre=_position(head, "COORDENADAS DEL EPICENTRO"),
        depth_km=number(field(fields, "PROFUNDIDAD")),
        magnitude=preferred_magnitude(field(fields, "MAGNITUD")),
    )
    code = field(fields, "CLAVEDELAESTACI")
    name = field(fields, "NOMBREDELAESTACI")
    latitude, longitude = _position(head, "COORDENADAS DE LA ESTACI")
    return Header(
        format=FORMAT,
        site=Site(code or name or "unknown", name, latitude, longitude),
        label="",
        correction="raw",
        event=event,
        start_s=start_s,
        recording=event.id,
        notes=date_notes,
        faults=_faults(head),
    )
