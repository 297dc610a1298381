"""References for rows that have none stored, as in the tables of releases 1.0 and 1.1.

Such a row names its files, its channels and its location, and its table names the inputs. That
key finds the record, unless one file holds several recordings by the same sensor.
"""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from pipeline.batch.correcting import review_in
from pipeline.batch.motions import Motions, find_motions
from pipeline.batch.references.record_ref import (
    RecordRef,
    Whereabouts,
    applied_review,
    held_to_row,
    origin_of,
    record_ref,
)
from pipeline.batch.references.reloading import reload
from pipeline.batch.running.workers import Workers
from pipeline.errors import InputError
from pipeline.measures.components import channel_sets
from pipeline.processing.preparation import NO_REVIEW, Review
from pipeline.progress import quiet
from pipeline.reading.finding import find_files
from pipeline.reading.grouping import Motion
from pipeline.reading.inputs import Inputs
from pipeline.reading.pieces import sources_of
from pipeline.reading.samples import load_motion
from pipeline.records import Channel, Record
from pipeline.settings import Settings
from pipeline.tables.columns import Row
from pipeline.tables.metadata import Metadata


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


def _loaded(keys: set[_Key], inputs: Inputs, settings: Settings) -> Iterator[tuple[Motion, Record]]:
    """The records of every motion that has one of the keys' files."""
    named = "\n".join(key.source for key in keys)
    for motion in _motions_near(named, inputs, settings):
        if any(file.source.name in named for file in motion.files):
            records, _ = load_motion(motion, settings)
            yield from ((motion, raw) for raw in records)


def _candidates(
    keys: set[_Key], inputs: Inputs, settings: Settings
) -> tuple[dict[_Key, list[_Candidate]], dict[str, list[_Candidate]]]:
    """The records that have these keys; and by their files, those keys' channels taken singly."""
    sources = {key.source for key in keys}
    by_key = defaultdict(list)
    single_by_source = defaultdict(list)
    for motion, raw in _loaded(keys, inputs, settings):
        for channels in channel_sets(raw, settings.component):
            key = _key_of_channels(channels)
            if key in keys:
                by_key[key].append(_Candidate(motion, raw, channels))
        for channel in raw.channels:
            if channel.source in sources:
                alone = replace(raw, channels=(channel,))
                single_by_source[channel.source].append(_Candidate(motion, alone, (channel,)))
    return by_key, single_by_source


def _asked_of(raw: Record, row: Row, metadata: Metadata | None) -> Review:
    """An analyst's corners, which a row hides where its agency's filter was the narrower."""
    if metadata is None or row.get("correction") != "shakespec" or not raw.header.low_hz:
        return NO_REVIEW
    return review_in(metadata.joined_quietly([row])(row))


def _ref(
    candidate: _Candidate, row: Row, settings: Settings, metadata: Metadata | None
) -> RecordRef:
    motion, raw, channels = candidate
    applied = applied_review(raw, settings, review_in(row), _asked_of(raw, row, metadata))
    whereabouts = Whereabouts(motion, origin_of(raw, channels, applied))
    return held_to_row(record_ref(row["record_id"], whereabouts, None, settings), row)


def _gives_its_row(ref: RecordRef) -> bool:
    try:
        reload(ref)
    except InputError:
        return False
    return ref.pga_g is not None


def refs_by_source(
    rows: Sequence[Row], inputs: Inputs, settings: Settings, metadata: Metadata | None
) -> list[RecordRef | None]:
    """For every row its reference, or None if the inputs do not hold its record.

    `settings` and `metadata` are those that the table was made with.
    """
    by_key, single_by_source = _candidates({_key_of_row(row) for row in rows}, inputs, settings)
    refs: list[RecordRef | None] = []
    for row in rows:
        key = _key_of_row(row)
        fitting = [_ref(candidate, row, settings, metadata) for candidate in by_key[key]]
        if not fitting:
            # Its release may have left a channel unpaired, or unnamed, that is paired today.
            singles = single_by_source[key.source]
            single_refs = [_ref(candidate, row, settings, metadata) for candidate in singles]
            fitting = [ref for ref in single_refs if _gives_its_row(ref)]
        if len(fitting) > 1:
            raise InputError(
                f"{key.source} holds {len(fitting)} records that could be {row['record_id']}, "
                "and the table does not say which; make the table again"
            )
        refs.append(fitting[0] if fitting else None)
    return refs
