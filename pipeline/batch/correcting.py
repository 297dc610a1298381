"""One motion's records, screened and corrected, with one kind of sensor for every place."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from pipeline.batch.rows import faults_of
from pipeline.errors import InputError, Refusal
from pipeline.formats import seed
from pipeline.labels import instrument
from pipeline.processing.correction import corrected
from pipeline.processing.faults.screening import QUALITIES, quality_of
from pipeline.processing.preparation import Review
from pipeline.reading.grouping import Motion
from pipeline.reading.pieces import sources_of
from pipeline.reading.samples import load_motion
from pipeline.records import Record
from pipeline.settings import Settings
from pipeline.tables.columns import REVIEW_COLUMNS, Row

Reviewer = Callable[[Record], Review]


@dataclass(frozen=True, eq=False)
class Correction:
    """A record before and after."""

    raw: Record
    corrected: Record


def review_in(values: Row) -> Review:
    """The corners and window among a row's values."""
    choices = {}
    for name in REVIEW_COLUMNS:
        value = values.get(name)
        if value is not None and not math.isnan(value):
            choices[name] = float(value)
    return Review(**choices)


def _is_seismometer(correction: Correction) -> bool:
    return correction.raw.channels[0].counts is not None


def _demerit(correction: Correction) -> tuple[int, int]:
    """Lower is better: a pair before a single horizontal, and then the better quality."""
    record = correction.corrected
    quality = quality_of(faults_of(record.horizontals or record.channels))
    return -len(record.horizontals), QUALITIES.index(quality)


def _locations(corrections: list[Correction]) -> str:
    return ", ".join(correction.raw.header.site.location for correction in corrections)


def _better_sensors(corrections: list[Correction]) -> tuple[list[Correction], str]:
    """The accelerometers, unless a seismometer is better; and a note on what is left out."""
    seismometers = [correction for correction in corrections if _is_seismometer(correction)]
    accelerometers = [correction for correction in corrections if not _is_seismometer(correction)]
    if not seismometers or not accelerometers:
        return corrections, ""
    if min(map(_demerit, accelerometers)) > min(map(_demerit, seismometers)):
        note = f"the accelerometer {_locations(accelerometers)} is worse, and is left out"
        return seismometers, note
    return accelerometers, f"the seismometer {_locations(seismometers)} is left out"


def _one_kind_of_sensor(corrections: list[Correction]) -> list[Correction]:
    """Where a seismometer stands beside an accelerometer, only one of them gives a record."""
    kept = []
    for correction in corrections:
        placement = correction.raw.header.site.placement
        neighbours = [
            neighbour
            for neighbour in corrections
            if neighbour.raw.header.site.placement == placement
        ]
        better, note = _better_sensors(neighbours)
        if correction not in better:
            continue
        record = correction.corrected
        if note:
            record = replace(record, notes=(*record.notes, note))
        kept.append(Correction(correction.raw, record))
    return kept


def _are_one_motion_twice(first: Record, second: Record) -> bool:
    """Whether two records are of one place, by two instruments or as SEED and an agency's file."""
    headers = (first.header, second.header)
    placements = {header.site.placement for header in headers}
    if len(placements) > 1 or not (first.horizontals and second.horizontals):
        return False
    in_seed = [header.format in seed.FORMATS for header in headers]
    if placements != {"surface"}:
        # In a borehole or a building, only a shared location code shows that the place is one.
        codes = {header.site.location.removesuffix(header.label[:2]) for header in headers}
        if not all(in_seed) or len(codes) > 1:
            return False
    instruments = {instrument(header.label)[:2] for header in headers}
    return len(set(in_seed)) > 1 or len(instruments - {""}) > 1


def _with_doubles_named(corrections: list[Correction]) -> list[Correction]:
    """A motion that gives two rows would count twice in a study, so each row names the other."""
    named = []
    for correction in corrections:
        record = correction.corrected
        notes = [
            f"the same motion at this station also gives {other.raw.record_id}; keep only one"
            for other in corrections
            if _are_one_motion_twice(correction.raw, other.raw)
        ]
        named.append(Correction(correction.raw, replace(record, notes=(*record.notes, *notes))))
    return named


def correct_motion(
    motion: Motion, settings: Settings, reviewer: Reviewer, vertical: bool = True
) -> tuple[list[Correction], list[Refusal]]:
    """The motion's records as they were read and as corrected; and what cannot be used."""
    records, refused = load_motion(motion, settings)
    corrections = []
    for raw in records:
        try:
            corrections.append(Correction(raw, corrected(raw, settings, reviewer(raw), vertical)))
        except InputError as error:
            refused.append(Refusal(sources_of(raw.horizontals or raw.channels), str(error)))
    return _with_doubles_named(_one_kind_of_sensor(corrections)), refused
