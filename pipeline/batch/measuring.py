"""The second pass of `spectra`: every motion to its rows, which wait on disk for the table."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from pipeline.batch.correcting import correct_motion, review_in
from pipeline.batch.motions import Motions, checksums_of, failure_of
from pipeline.batch.references.record_ref import (
    Origin,
    Whereabouts,
    applied_review,
    origin_of,
    traces_of,
)
from pipeline.batch.rows import rows_of
from pipeline.batch.running.journal import Journal, key_of
from pipeline.batch.running.shelf import Shelf
from pipeline.batch.running.workers import Failure, Workers
from pipeline.errors import InputError, Refusal
from pipeline.measures.catalogue import needs_vertical
from pipeline.measures.components import channel_sets
from pipeline.processing.preparation import NO_REVIEW, Review
from pipeline.progress import Progress
from pipeline.reading.grouping import Motion
from pipeline.reading.pieces import sources_of
from pipeline.records import Record
from pipeline.settings import Settings
from pipeline.tables.columns import Row
from pipeline.tables.completion import separate_events
from pipeline.tables.metadata import Metadata
from pipeline.tables.verdicts import EXPORTED_VERDICT, exported_verdict

_MOTIONS_A_TASK = 8


@dataclass(frozen=True)
class ReviewedMotion:
    """A motion, with an analyst's corners and windows by the first trace of their record."""

    motion: Motion
    reviews: dict[int, Review]

    def review_of(self, record: Record) -> Review:
        return self.reviews.get(traces_of(record.channels)[0], NO_REVIEW)


@dataclass
class Outcome:
    """What came of one motion. Every row has its origin at the same place in `origins`."""

    rows: list[Row] = field(default_factory=list)
    origins: list[Origin] = field(default_factory=list)
    refused: list[Refusal] = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        """The rows and their origins. Refusals are few, and stay in memory."""
        return {
            "rows": self.rows,
            "origins": [
                vars(origin) | {"applied": vars(origin.applied)} for origin in self.origins
            ],
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Outcome":
        origins = []
        for fields in stored["origins"]:
            fields["applied"] = Review(**fields["applied"])
            origins.append(Origin(**fields))
        return cls(stored["rows"], origins)


def measure_motion(reviewed: ReviewedMotion, settings: Settings) -> Outcome:
    """Read, correct and measure one motion: the whole of a worker's task."""
    component = settings.component
    with_vertical = component == "as-recorded" or needs_vertical(settings.measures)
    corrections, refused = correct_motion(
        reviewed.motion, settings, reviewed.review_of, with_vertical
    )
    outcome = Outcome(refused=refused)
    for correction in corrections:
        raw = correction.raw
        raw_sets = channel_sets(raw, component)
        corrected_sets = channel_sets(correction.corrected, component)
        for raw_channels, channels in zip(raw_sets, corrected_sets, strict=True):
            try:
                rows = list(rows_of(correction.corrected, channels, settings))
            except InputError as error:
                outcome.refused.append(Refusal(sources_of(channels), str(error)))
                continue
            applied = applied_review(raw, settings, review_in(rows[0]), reviewed.review_of(raw))
            verdict = exported_verdict(channels[0].header)
            outcome.rows += [row | {EXPORTED_VERDICT: verdict} for row in rows]
            outcome.origins += [origin_of(raw, raw_channels, applied)] * len(rows)
    return outcome


class Measurements:
    """The outcomes of a batch's motions. Going through it gives the rows, in their order."""

    def __init__(self, motions: Motions, settings: Settings, journal: Path | None) -> None:
        self._motions = motions
        self._settings = settings
        self._journal = journal
        self._keys = [""] * len(motions)  # under which the shelf and the journal hold an outcome
        self._outcomes = Shelf()
        self._reviews = Shelf()  # by the motion's index
        self._refused: dict[int, list[Refusal]] = {}  # likewise
        self.checksums: dict[str, str] = {}

    def _reviewed(self, index: int) -> ReviewedMotion:
        reviews = {}
        if index in self._reviews:
            reviews = {trace: Review(**choices) for trace, choices in self._reviews[index]}
        return ReviewedMotion(self._motions[index], reviews)

    def _all_outcomes(self) -> Iterator[Outcome]:
        return (Outcome.from_json(self._outcomes[key]) for key in self._keys)

    def refused(self) -> list[Refusal]:
        """What could not be measured, in the order of the motions."""
        return [refusal for index in sorted(self._refused) for refusal in self._refused[index]]

    def _rows(self) -> Iterator[Row]:
        for key in self._keys:
            yield from self._outcomes[key]["rows"]

    def __iter__(self) -> Iterator[Row]:
        return separate_events(self._rows())

    def rows_with_whereabouts(self) -> Iterator[tuple[Row, Whereabouts]]:
        for motion, outcome in zip(self._motions, self._all_outcomes(), strict=True):
            for row, origin in zip(outcome.rows, outcome.origins, strict=True):
                yield row, Whereabouts(motion, origin)

    def measure(self, indices: Sequence[int], workers: Workers, progress: Progress) -> int:
        """Measure these motions, and say how many of them an interrupted run had finished."""
        settings_text = ascii(astuple(self._settings))
        for index in indices:
            self._refused.pop(index, None)
            reviewed = self._reviewed(index)
            self._keys[index] = key_of(reviewed.motion, settings_text + ascii(reviewed.reviews))
            self.checksums |= checksums_of([reviewed.motion])

        with Journal(self._journal) as journal:
            for key, stored in journal.recover({self._keys[index] for index in indices}):
                self._outcomes[key] = stored
            remaining = [index for index in indices if self._keys[index] not in self._outcomes]
            resumed = len(indices) - len(remaining)

            task = partial(measure_motion, settings=self._settings)
            results = workers.map_by_index(task, self._reviewed, remaining, _MOTIONS_A_TASK)
            for finished, (index, outcome) in enumerate(results, start=resumed + 1):
                if isinstance(outcome, Failure):
                    outcome = Outcome(refused=[failure_of(self._motions[index], outcome)])
                stored = outcome.as_json()
                if outcome.refused:  # not for the journal: the cause may pass
                    self._refused[index] = outcome.refused
                else:
                    journal.add(self._keys[index], stored)
                self._outcomes[self._keys[index]] = stored
                progress("Computing spectra", finished, len(indices))
        return resumed

    def take_reviews(self, metadata: Metadata) -> list[int]:
        """Note the corners and windows that the table gives, and list the motions that change.

        Metadata is matched to rows, so it is known only once they have been measured as usual.
        """
        values_of = metadata.joined_quietly(self._rows())
        changed = []
        for index, outcome in enumerate(self._all_outcomes()):
            reviews: dict[int, Review] = {}
            for row, origin in zip(outcome.rows, outcome.origins, strict=True):
                values = values_of(row)
                if review_in(row | values) != review_in(row):
                    # A record's channels are filtered alike, so its first reviewed row decides.
                    reviews.setdefault(origin.record_traces[0], review_in(values))
            if reviews:
                self._reviews[index] = [(trace, vars(review)) for trace, review in reviews.items()]
                changed.append(index)
        return changed
