"""A user's files under review. They are read in the background, and listed as they come."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.batch.browsing.answers import NO_ANSWER, Answer, Answers
from pipeline.batch.browsing.listing import Listing
from pipeline.batch.browsing.reading import Entry, found_in
from pipeline.batch.browsing.review_table import ReviewTable
from pipeline.batch.spectra import RunOptions, spectra_of
from pipeline.earthquakes.descriptions import given_descriptions, given_paths
from pipeline.errors import InputError, Refusal, ignoring_warnings, one_line
from pipeline.reading.finding import find_files
from pipeline.reading.headers import Findings
from pipeline.reading.inputs import sort_inputs
from pipeline.reading.sources import Source
from pipeline.settings import Settings
from pipeline.tables.writing import beside

if TYPE_CHECKING:
    import pandas as pd

# Files are paired only once all their headers are read. Of so many, a few are shown beforehand.
_MANY_FILES = 100
_FIRST_FILES = 21
_HEAD_START_S = 2.5  # in which the first of them is drawn, before the workers take every core
_LISTING_EVERY_S = 0.3


class _StoppedError(Exception):
    """Ends a reading when its archive is closed."""


@dataclass(frozen=True)
class Stage:
    name: str
    done: int = 0
    total: int = 0


class Archive:
    """`options` give the event files, the ruptures and the count of jobs."""

    def __init__(
        self, paths: Sequence[str], settings: Settings, table: ReviewTable, options: RunOptions
    ) -> None:
        if settings.component == "as-recorded":
            raise InputError("a record is reviewed with all its channels, so not as-recorded")
        self.review_table = table
        self.dropped_folder = table.path.with_name(f"{table.path.stem}-files")
        self.answers = Answers(beside(table.path, "answers.json"))
        self.sources: dict[str, Source] = {}  # every input, by its path
        self.stages: dict[int, Stage] = {}  # of the readings that are under way
        self._paths = list(paths)
        self._settings = settings
        self._options = options
        self._listing = Listing(table, given_descriptions(options.event, options.rupture))
        self._lock = threading.RLock()
        self._one_addition = threading.Lock()  # or an older reading of a file could end last
        self._threads: list[threading.Thread] = []
        self._closing = threading.Event()
        table.metadata()  # which refuses a table that `spectra` would

    @contextmanager
    def listing(self) -> Iterator[Listing]:
        """For the sole use of a block. It follows any change that others have made to the table."""
        with self._lock:
            if self.review_table.has_changed:
                self._listing.settle()
            yield self._listing

    def _not_inputs(self) -> list[Path]:
        of_earthquakes = given_paths(self._options.event, self._options.rupture)
        ours = [self.review_table.path, self.answers.path, self.dropped_folder]
        return [*ours, *map(Path, of_earthquakes), *self._options.skipped]

    def _in_background(self, work: Callable[[int], None]) -> None:
        def run(number: int) -> None:
            try:
                work(number)
            except _StoppedError:
                pass
            except Exception as error:  # No one else could tell the user.
                with self._lock:
                    self._listing.refuse([Refusal("the reading has stopped", one_line(error))])
            finally:
                del self.stages[number]

        with self._lock:
            number = len(self._threads)
            self.stages[number] = Stage("Finding files")
            self._threads.append(threading.Thread(target=run, args=[number], daemon=True))
            self._threads[number].start()

    def _add_in_background(self, work: Callable[[int], None]) -> None:
        def in_turn(number: int) -> None:
            with self._one_addition:
                work(number)

        self._in_background(in_turn)

    def _report(self, number: int, stage: str, done: int, total: int) -> None:
        if self._closing.is_set():
            raise _StoppedError
        self.stages[number] = Stage(stage, done, total)

    def _found(
        self, number: int, sources: list[Source], answer: Answer, jobs: int
    ) -> Iterator[Findings | Entry | Refusal]:
        with self._lock:
            metadata = self.review_table.metadata()
        settings = answer.applied_to(self._settings)
        return found_in(sources, settings, metadata, jobs, partial(self._report, number))

    def _show_the_first(self, number: int, sources: list[Source]) -> None:
        """The last of these records may lack a file, and a refusal may be for want of one."""
        with ignoring_warnings():
            found = list(self._found(number, sources[:_FIRST_FILES], NO_ANSWER, jobs=1))
        entries = [entry for entry in found if isinstance(entry, Entry)][:-1]
        if entries:
            with self._lock:
                self._listing.add(entries)
            self._closing.wait(_HEAD_START_S)

    def _read_alike(self, number: int, sources: list[Source], answer: Answer) -> set[str]:
        """List the records of files that are all read in one way, and give their keys."""
        jobs = self._options.jobs if len(sources) > _MANY_FILES else 1
        keys = set()
        waiting: list[Entry] = []
        listed_at = 0.0
        for found in self._found(number, sources, answer, jobs):
            if isinstance(found, Entry):
                waiting.append(found)
                keys.add(found.key)
            with self._lock:
                if isinstance(found, Findings):
                    self._listing.note(found)
                elif isinstance(found, Refusal):
                    self._listing.refuse([found])
                elif time.monotonic() > listed_at + _LISTING_EVERY_S:
                    self._listing.add(waiting)
                    waiting = []
                    listed_at = time.monotonic()
        if waiting:
            with self._lock:
                self._listing.add(waiting)
        return keys

    def _read(self, sources: list[Source], number: int) -> None:
        """Their records replace any that the list had of them."""
        with self._lock:
            self._listing.forget_refusals({source.name for source in sources})
        by_answer = defaultdict(list)
        for source in sources:
            by_answer[self.answers.of(source.path)].append(source)
        if len(by_answer.get(NO_ANSWER, ())) > _MANY_FILES:
            self._show_the_first(number, by_answer[NO_ANSWER])
        keys = set()
        for answer, alike in by_answer.items():
            keys |= self._read_alike(number, alike, answer)
        paths = {source.path for source in sources}
        with self._lock:
            earlier = {
                key
                for key, entry in self._listing.entries.items()
                if entry.motion.files[0].source.path in paths
            }
            self._listing.remove(earlier - keys)
            self._listing.settle()

    def _find_and_read(self, paths: list[str], number: int) -> None:
        sources, account = find_files(paths, skip=self._not_inputs())
        with self._lock:
            self.sources = self.sources | {source.path: source for source in sources}
            self._listing.refuse(account.refused)
        self._read(sources, number)

    def start(self) -> None:
        """Read the paths, and any files that were dropped into this review earlier."""
        if self._paths:
            self._in_background(partial(self._find_and_read, self._paths[:]))
        if self.dropped_folder.is_dir():
            self.read_dropped()

    def read_dropped(self) -> None:
        folder = str(self.dropped_folder)
        if folder not in self._paths:
            self._paths.append(folder)
        self._add_in_background(partial(self._find_and_read, [folder]))

    def answer(self, names: Sequence[str], answer: Answer) -> None:
        """Read the inputs of these names again, with this time step and unit."""
        answer.applied_to(self._settings)  # which refuses a senseless one
        sources = [source for source in self.sources.values() if source.name in names]
        if not sources:
            raise InputError("none of these files is among the inputs")
        self.answers.give([source.path for source in sources], answer)
        alike = [
            source for source in self.sources.values() if self.answers.of(source.path) == answer
        ]
        self._add_in_background(partial(self._read, alike))

    def table(self) -> "pd.DataFrame":
        """What `spectra` gives for these inputs, with the review as its metadata."""
        import pandas as pd

        paths_by_answer = defaultdict(list)
        for path in self.sources.keys() & self.answers.by_file.keys():
            paths_by_answer[self.answers.of(path)].append(path)
        answered = [Path(path) for paths in paths_by_answer.values() for path in paths]
        others = [path for path in self._paths if Path(path).resolve() not in answered]
        options = replace(
            self._options,
            metadata=self.review_table.path if self.review_table.path.exists() else None,
            carries_the_rest=True,
            skipped=(*self._not_inputs(), *answered),
        )
        tables = []
        for answer, paths in ({NO_ANSWER: others} | paths_by_answer).items():
            settings = answer.applied_to(self._settings)
            if paths:
                inputs = sort_inputs(paths if answer == NO_ANSWER else sorted(paths), None, None)
                with ignoring_warnings():
                    tables.append(spectra_of(inputs, settings, options).table)
        if not any(len(table) for table in tables):
            raise InputError("there are no records yet")
        return pd.concat([table for table in tables if len(table)], ignore_index=True)

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join(timeout=5)
