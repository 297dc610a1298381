"""The second pass of `spectra`: each motion to its rows, which wait on disk for the table."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path

from pipeline.batch.correcting import RowKey, correct_motion, key_of_row, review_in, review_of
from pipeline.batch.motions import Motions, checksums_of, failure_of
from pipeline.batch.rows import rows_of
from pipeline.batch.running.journal import Journal, key_of
from pipeline.batch.running.shelf import Shelf
from pipeline.batch.running.workers import Failure, Workers
from pipeline.errors import InputError, Refusal
from pipeline.measures.components import channel_sets
from pipeline.processing.preparation import Review
from pipeline.progress import Progress
from pipeline.reading.grouping import Motion
from pipeline.settings import Settings
from pipeline.tables.columns import Row
from pipeline.tables.completion import separate_events
from pipeline.tables.metadata import Metadata

Outcome = tuple[list[Row], list[tuple[str, str]]]  # a motion's rows, and its refusals


def measure_motion(motion: Motion, settings: Settings) -> Outcome:
    vertical = settings.component == "as-recorded" or "jma" in settings.measures
    reviewer = partial(review_of, dict(motion.reviews))
    pairs, refused = correct_motion(motion, settings, reviewer, vertical)
    rows: list[Row] = []
    for _, record in pairs:
        for channels in channel_sets(record, settings.component):
            try:
                rows += rows_of(record, channels, settings)
            except InputError as error:
                names = dict.fromkeys(channel.source for channel in channels)
                refused.append(Refusal("; ".join(names), str(error)))
    return rows, [(refusal.source, refusal.cause) for refusal in refused]


class Measurements:
    """The outcome of each of a batch's motions. Going through it gives the rows, in their order."""

    def __init__(self, motions: Motions, settings: Settings, journal: Path | None) -> None:
        self._motions, self._settings, self._journal = motions, settings, journal
        self._outcomes = Shelf()
        self._reviews = Shelf()
        self._keys = [""] * len(motions)
        self.checksums: dict[str, str] = {}

    def motion(self, index: int) -> Motion:
        """With the corners and windows that an analyst has chosen for it."""
        if index not in self._reviews:
            return self._motions[index]
        reviews = tuple((tuple(key), Review(*values)) for key, values in self._reviews[index])
        return replace(self._motions[index], reviews=reviews)

    def outcomes(self) -> Iterator[Outcome]:
        return (self._outcomes[key] for key in self._keys)

    def __iter__(self) -> Iterator[Row]:
        return separate_events(row for rows, _ in self.outcomes() for row in rows)

    def measure(self, indices: Sequence[int], workers: Workers, progress: Progress) -> int:
        """Measure these motions, and say how many of them an interrupted run had finished."""
        settings_text = ascii(astuple(self._settings))
        for index in indices:
            motion = self.motion(index)
            self._keys[index] = key_of(motion, settings_text)
            self.checksums |= checksums_of([motion])
        with Journal(self._journal) as journal:
            for key, outcome in journal.recover({self._keys[index] for index in indices}):
                self._outcomes[key] = outcome
            left = [index for index in indices if self._keys[index] not in self._outcomes]
            done = resumed = len(indices) - len(left)
            task = partial(measure_motion, settings=self._settings)
            for index, outcome in workers.map_by_index(task, self.motion, left, chunk=8):
                if isinstance(outcome, Failure):
                    refusal = failure_of(self.motion(index), outcome)
                    outcome = [], [(refusal.source, refusal.cause)]
                elif not outcome[1]:  # a refusal's cause may pass, so it is tried again
                    journal.add(self._keys[index], outcome)
                self._outcomes[self._keys[index]] = outcome
                done += 1
                progress("Computing spectra", done, len(indices))
        return resumed

    def take_reviews(self, table: Metadata) -> list[int]:
        """Note the corners and windows that the table gives, and list the motions that change.

        Metadata is matched to rows, so it is known only once they have been measured as usual.
        """
        values_of = table.joined_quietly(row for rows, _ in self.outcomes() for row in rows)
        changed = []
        for index, (rows, _) in enumerate(self.outcomes()):
            reviews: dict[RowKey, Review] = {
                key_of_row(row): review_in(values)
                for row, values in zip(rows, map(values_of, rows), strict=True)
                if review_in(row | values) != review_in(row)
            }
            if reviews:
                self._reviews[index] = [(key, astuple(review)) for key, review in reviews.items()]
                changed.append(index)
        return changed
