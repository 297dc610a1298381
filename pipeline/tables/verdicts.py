"""A reviewer's verdict on a record, which overrides the quality that screening gave it."""

from dataclasses import replace

from pipeline.errors import warn
from pipeline.processing.faults.screening import QUALITIES
from pipeline.records import Header, Record
from pipeline.tables.columns import Row

# Among a metadata row's values: the flags that its quality answers. See `_verdict_in`.
ANSWERED_FLAGS = "answered_flags"
VERDICT_COLUMNS = ("quality", "review_note", ANSWERED_FLAGS)
# In a row that is not completed yet: the verdict that an exported record carries in its header.
EXPORTED_VERDICT = "exported_verdict"
_OTHER_WORDS = {"accept": "good", "accepted": "good", "reject": "bad", "rejected": "bad"}


def _flags_in(cell: object) -> frozenset[str]:
    return frozenset(flag.strip() for flag in str(cell or "").split(";")) - {""}


def _verdict_in(row: Row, quality: str, has_flags: bool) -> Row:
    """What a row's quality says, given that a table of ours may come back as metadata.

    Such a table has `flags`, and a quality in every row, most of them screening's. Those must not
    pass for a reviewer's, or an old `good` would hide a fault that is found today. Screening says
    `good` exactly where it has no flags, so any other pairing of the two is a reviewer's work.
    Between `doubtful` and `bad`, only the next screening can tell: see `take_verdict`.
    """
    is_signed = str(row.get("reviewed", "")).lower() == "yes"
    if is_signed or not has_flags:
        return {"quality": quality}
    flags = _flags_in(row.get("flags"))
    if not flags and quality == "good":
        return {}
    if not flags or quality == "good":
        return {"quality": quality}
    return {"quality": quality, ANSWERED_FLAGS: flags}


def keep_only_verdicts(name: str, rows: list[Row], has_flags: bool) -> None:
    """Take from a metadata table's rows every `quality` that is no reviewer's verdict."""
    unknown_words: dict[str, None] = {}
    for row in rows:
        word = str(row.pop("quality", "")).strip().lower()
        quality = _OTHER_WORDS.get(word, word)
        if quality in QUALITIES:
            row |= _verdict_in(row, quality, has_flags)
        elif word:
            unknown_words[word] = None
    if unknown_words:
        examples = ", ".join(map(repr, list(unknown_words)[:3]))
        warn(f"{name}: a quality is good, doubtful or bad; {examples} is not used")


def worst_of(qualities: set[object]) -> str:
    return max(map(str, qualities), key=QUALITIES.index)


def take_verdict(row: Row, values: Row) -> None:
    """Put a reviewer's quality and note into a row of spectra. Its flags stay as they are."""
    if "review_note" in values:
        row["review_note"] = values["review_note"]
    if "quality" not in values:
        return
    if ANSWERED_FLAGS in values:
        has_same_faults = values[ANSWERED_FLAGS] == _flags_in(row["flags"])
        if not has_same_faults or values["quality"] == row["quality"]:
            return  # it is an earlier screening's word
    row["quality"] = values["quality"]
    row["reviewed"] = "yes"


def exported_verdict(header: Header) -> Row:
    """A header's verdict, as the values of a metadata row."""
    values = {"quality": header.reviewed_quality, "review_note": header.review_note}
    return {name: text for name, text in values.items() if text}


def with_verdict(record: Record, values: Row, screened: Row) -> Record:
    """The record with the metadata's verdict in its headers, for its exported files to keep.

    `screened` holds the quality and the flags that screening gave it.
    """
    row = dict(screened)
    take_verdict(row, values)
    changes = {}
    if "reviewed" in row:
        changes["reviewed_quality"] = row["quality"]
    if "review_note" in row:
        changes["review_note"] = row["review_note"]
    channels = [
        replace(channel, header=replace(channel.header, **changes)) for channel in record.channels
    ]
    return replace(record, channels=tuple(channels))


def note_verdict(row: Row, screened_quality: str) -> None:
    """Say in a row's notes that a reviewer has overruled screening. A suite repeats the notes."""
    if row["quality"] == screened_quality:
        return
    note = f"a reviewer calls it {row['quality']}, and screening {screened_quality}"
    if row.get("review_note"):
        note += f" ({row['review_note']})"
    row["notes"] = "; ".join(filter(None, [note, row["notes"]]))
