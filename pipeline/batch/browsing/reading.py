"""Files to the entries of a list, a few at a time, by the two passes that `spectra` makes."""

import hashlib
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

from pipeline.batch.correcting import review_in
from pipeline.batch.measuring import ReviewedMotion, measure_motion
from pipeline.batch.motions import failure_of, find_motions
from pipeline.batch.running.workers import Failure, Workers
from pipeline.errors import InputError, Refusal
from pipeline.processing.preparation import NO_REVIEW, Review
from pipeline.progress import Progress
from pipeline.reading.grouping import Motion
from pipeline.reading.headers import Findings
from pipeline.reading.inputs import sort_inputs
from pipeline.reading.open_files import keeping_files_open
from pipeline.reading.sources import Source
from pipeline.settings import Settings
from pipeline.tables.columns import Row
from pipeline.tables.metadata import Metadata

_MOTIONS_A_TASK = 8
_KEY_DIGITS = 16


@dataclass(eq=False)
class Entry:
    """One record of the list."""

    motion: Motion
    first_trace: int  # of the motion's, which tells its records apart
    settings: Settings
    unreviewed: Row  # its row without any review, by which metadata finds it
    measured: Row  # and with `review`
    review: Review = NO_REVIEW
    listed: Row = field(default_factory=dict)  # that row, completed by metadata and event files
    version: int = 0  # of the list, when `listed` last changed
    lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def key(self) -> str:
        """It stays the same when the files are read again, and says nothing of their names."""
        address = self.motion.addresses[self.first_trace]
        source = address.file.source
        identity = ascii((source.path, source.members, address.index))
        return hashlib.sha256(identity.encode()).hexdigest()[:_KEY_DIGITS]

    def review_among(self, values: Row) -> Review:
        """That which a metadata table's values for this record ask for, as `spectra` reads it."""
        if review_in(self.unreviewed | values) == review_in(self.unreviewed):
            return NO_REVIEW
        return review_in(values)

    def take(self, review: Review) -> None:
        """Measure it again, with these corners and this window."""
        if review == self.review:
            return
        measured = self.unreviewed
        if review != NO_REVIEW:
            reviewed = ReviewedMotion(self.motion, {self.first_trace: review})
            with keeping_files_open():
                outcome = measure_motion(reviewed, _for_the_list(self.settings))
            rows = zip(outcome.rows, outcome.origins, strict=True)
            found = [row for row, origin in rows if origin.record_traces[0] == self.first_trace]
            if not found:
                raise InputError(outcome.refused[0].cause if outcome.refused else "it is left out")
            measured = found[0]
        self.measured = measured
        self.review = review


def _for_the_list(settings: Settings) -> Settings:
    """A list shows no spectra."""
    return replace(settings, periods_s=[1.0])


def found_in(
    sources: list[Source],
    settings: Settings,
    metadata: Metadata | None,
    jobs: int,
    progress: Progress,
) -> Iterator[Findings | Entry | Refusal]:
    """First what the headers tell; and then every record, or the reason why there is none."""
    no_other_inputs = sort_inputs([source.path for source in sources[:1]], None, settings.units)
    with Workers(jobs) as workers, keeping_files_open():
        motions, findings = find_motions(
            sources, no_other_inputs, settings, workers, progress, metadata
        )
        yield findings
        task = partial(measure_motion, settings=_for_the_list(settings))
        outcomes = workers.map_by_index(
            task,
            lambda index: ReviewedMotion(motions[index], {}),
            range(len(motions)),
            _MOTIONS_A_TASK,
        )
        for finished, (index, outcome) in enumerate(outcomes, start=1):
            if isinstance(outcome, Failure):
                yield failure_of(motions[index], outcome)
            else:
                yield from outcome.refused
                for row, origin in zip(outcome.rows, outcome.origins, strict=True):
                    yield Entry(motions[index], origin.record_traces[0], settings, row, row)
            progress("Screening records", finished, len(motions))
