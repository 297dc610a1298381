"""One motion's records, screened and corrected, with one kind of sensor for each place."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from pipeline.batch.rows import faults_of
from pipeline.errors import InputError, Refusal
from pipeline.processing.correction import corrected
from pipeline.processing.faults.screening import QUALITIES, quality_of
from pipeline.processing.preparation import NO_REVIEW, Review
from pipeline.reading.grouping import Motion
from pipeline.reading.samples import load_motion
from pipeline.records import Record
from pipeline.settings import Settings
from pipeline.tables.columns import REVIEW_COLUMNS, Row

Reviewer = Callable[[Record], Review]
RowKey = tuple[str, str, str]  # a row's source, channels and location


def key_of_row(row: Row) -> RowKey:
    return row["source"] or "", row["channels"] or "", row["location"] or ""


def review_in(values: Row) -> Review:
    """The corners and window among a row's values."""
    given = {name: values.get(name) for name in REVIEW_COLUMNS}
    return Review(**{name: float(x) for name, x in given.items() if x is not None and x == x})


def review_of(reviews: Mapping[RowKey, Review], record: Record) -> Review:
    """That of the first of the record's rows that has one."""
    for channels in (record.horizontals, *((channel,) for channel in record.channels)):
        source = "; ".join(dict.fromkeys(channel.source for channel in channels))
        key = (
            source,
            " ".join(channel.header.label for channel in channels),
            record.header.site.location,
        )
        if key in reviews:
            return reviews[key]
    return NO_REVIEW


def _one_kind_of_sensor(pairs: list[tuple[Record, Record]]) -> list[tuple[Record, Record]]:
    """Where a seismometer stands beside an accelerometer, the latter unless it is the worse."""

    def demerit(pair: tuple[Record, Record]) -> tuple[int, int]:
        channels = pair[1].horizontals or pair[1].channels
        return -len(pair[1].horizontals), QUALITIES.index(quality_of(faults_of(channels)))

    kept = []
    for placement in dict.fromkeys(raw.header.site.placement for raw, _ in pairs):
        here = [pair for pair in pairs if pair[0].header.site.placement == placement]
        seismometers = [pair for pair in here if pair[0].channels[0].counts is not None]
        others = [pair for pair in here if pair not in seismometers]
        if not (seismometers and others):
            kept += here
            continue
        worse = min(map(demerit, others)) > min(map(demerit, seismometers))
        chosen, left = (seismometers, others) if worse else (others, seismometers)
        names = ", ".join(raw.header.site.location for raw, _ in left)
        note = (
            f"the accelerometer {names} is worse, and is left out"
            if worse
            else f"the seismometer {names} is left out"
        )
        kept += [(raw, replace(done, notes=(*done.notes, note))) for raw, done in chosen]
    return sorted(kept, key=lambda pair: [raw for raw, _ in pairs].index(pair[0]))


def correct_motion(
    motion: Motion, settings: Settings, reviewer: Reviewer, vertical: bool = True
) -> tuple[list[tuple[Record, Record]], list[Refusal]]:
    """Each record as it was read and as corrected; and what cannot be used."""
    records, refused = load_motion(motion, settings)
    pairs = []
    for raw in records:
        try:
            pairs.append((raw, corrected(raw, settings, reviewer(raw), vertical)))
        except InputError as error:
            names = dict.fromkeys(channel.source for channel in raw.horizontals or raw.channels)
            refused.append(Refusal("; ".join(names), str(error)))
    return _one_kind_of_sensor(pairs), refused
