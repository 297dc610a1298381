"""References for rows that have none stored, as in the tables of releases 1.0 and 1.1.

Such a row names its files, its channels and its location, and its table names the inputs. That
key finds the record, unless one file holds several recordings by the same sensor.
"""

import os
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pipeline.batch.correcting import review_in
from pipeline.batch.motions import Motions, find_motions
from pipeline.batch.references.record_ref import (
    RecordRef,
    Whereabouts,
    applied_review,
    origin_of,
    record_ref,
)
from pipeline.batch.running.workers import Workers
from pipeline.errors import InputError
from pipeline.measures.components import channel_sets
from pipeline.processing.preparation import NO_REVIEW
from pipeline.progress import quiet
from pipeline.reading.finding import find_files
from pipeline.reading.grouping import Motion
from pipeline.reading.inputs import Inputs
from pipeline.reading.pieces import sources_of
from pipeline.reading.samples import load_motion
from pipeline.records import Channel, Record
from pipeline.settings import Settings
from pipeline.tables.columns import Row


class _Key(NamedTuple):
    source: str
    channels: str
    location: str


class _Candidate(NamedTuple):
    motion: Motion
    raw: Record
    channels: tuple[Channel, ...]


def _key_of_row(row: Row) -> _Key:
    return _Key(row.get("source") or "", row.get("channels") or "", row.get("location") or "")


def _key_of_channels(channels: Sequence[Channel]) -> _Key:
    labels = " ".join(channel.header.label for channel in channels)
    return _Key(sources_of(channels), labels, channels[0].header.site.location)


def _motions_near(named: str, inputs: Inputs, settings: Settings) -> Motions:
    """The motions in the folders whose files are `named`: verticals lie beside horizontals."""
    sources, _ = find_files(inputs.paths)
    # A name may hold "!" or "; " itself, so the text is searched, and never split.
    folders = {os.path.dirname(source.path) for source in sources if source.name in named}
    nearby = [
        source
        for source in sources
        if os.path.dirname(source.path) in folders or source.name.lower().endswith(".xml")
    ]
    with Workers() as workers:
        motions, _ = find_motions(nearby, inputs, settings, workers, quiet)
    return motions


def _candidates(
    keys: set[_Key], inputs: Inputs, settings: Settings
) -> defaultdict[_Key, list[_Candidate]]:
    named = "\n".join(key.source for key in keys)
    candidates = defaultdict(list)
    for motion in _motions_near(named, inputs, settings):
        if not any(file.source.name in named for file in motion.files):
            continue
        records, _ = load_motion(motion, settings)
        for raw in records:
            for channels in channel_sets(raw, settings.component):
                key = _key_of_channels(channels)
                if key in keys:
                    candidates[key].append(_Candidate(motion, raw, channels))
    return candidates


def refs_by_source(
    rows: Sequence[Row], inputs: Inputs, settings: Settings
) -> list[RecordRef | None]:
    """For every row its reference, or None if the inputs do not hold its record."""
    candidates = _candidates({_key_of_row(row) for row in rows}, inputs, settings)
    refs: list[RecordRef | None] = []
    for row in rows:
        key = _key_of_row(row)
        if len(candidates[key]) > 1:
            raise InputError(
                f"{key.source} holds {len(candidates[key])} records that could be "
                f"{row['record_id']}, and the table does not say which; make the table again"
            )
        if not candidates[key]:
            refs.append(None)
            continue
        motion, raw, channels = candidates[key][0]
        applied = applied_review(raw, settings, reported=review_in(row), asked=NO_REVIEW)
        whereabouts = Whereabouts(motion, origin_of(raw, channels, applied))
        refs.append(record_ref(row["record_id"], whereabouts, row.get("pga_g"), settings))
    return refs
