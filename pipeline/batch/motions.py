"""The first pass of every batch: inputs to motions, which are its units of work."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, groupby
from operator import attrgetter
from pathlib import Path

from pipeline.batch.part_store import PartStore
from pipeline.batch.running.workers import Failure, Workers
from pipeline.errors import Refusal
from pipeline.formats.hints import Hints, hints_of
from pipeline.progress import Progress
from pipeline.reading.account import Account
from pipeline.reading.grouping import Motion, StationXml, motions_at, station_xml_by_code
from pipeline.reading.headers import Findings, survey
from pipeline.reading.inputs import Inputs
from pipeline.reading.sources import Source
from pipeline.settings import Settings
from pipeline.tables.declarations import Declarations
from pipeline.tables.metadata import Metadata

_FILES_A_TASK = 64


class Motions:
    """A batch's motions, in the order of their first files. One is made when it is asked for."""

    def __init__(
        self,
        parts: PartStore,
        groups: list[tuple[int, ...]],
        station_xml: dict[str, StationXml],
        paired: list[Motion],
    ) -> None:
        self._parts = parts
        self._groups = groups  # for every motion, the numbers of its parts
        self._station_xml = station_xml
        self._paired = paired  # records that were given in memory, which come last

    def __len__(self) -> int:
        return len(self._groups) + len(self._paired)

    def __getitem__(self, index: int) -> Motion:
        if index >= len(self._groups):
            return self._paired[index - len(self._groups)]
        parts = [self._parts[number] for number in self._groups[index]]
        station_xml: StationXml = ()
        if any(part.seed for part in parts):
            station_xml = self._station_xml.get(parts[0].site.station.upper(), ())
        return Motion(tuple(part.address for part in parts), station_xml)

    def __iter__(self) -> Iterator[Motion]:
        return (self[index] for index in range(len(self)))


def _surveyed(
    sources: list[Source], hints: Hints, workers: Workers, progress: Progress
) -> Iterator[Findings]:
    """The findings in the order of the sources, whichever of them is finished first."""
    waiting: dict[int, Findings] = {}
    next_index = 0
    for index, findings in workers.map(partial(survey, hints=hints), sources, _FILES_A_TASK):
        if isinstance(findings, Failure):
            refusal = Refusal(sources[index].name, findings.cause)
            waiting[index] = Findings(account=Account([refusal]))
        else:
            waiting[index] = findings
        progress("Reading headers", next_index + len(waiting), len(sources))
        while next_index in waiting:
            yield waiting.pop(next_index)
            next_index += 1


def _groups(store: PartStore, numbers: list[int]) -> Iterator[tuple[int, ...]]:
    """The numbers of one station's parts, motion by motion."""
    parts = [store[number] for number in numbers]
    number_of = {id(part): number for part, number in zip(parts, numbers, strict=True)}
    for group in motions_at(parts):
        yield tuple(sorted(number_of[id(part)] for part in group))


def _with_declarations(findings: Findings, declarations: Declarations) -> Findings:
    parts = []
    account = Account()
    account.extend(findings.account)
    for file, in_file in groupby(findings.parts, key=attrgetter("address.file")):
        declared = declarations.applied_to(list(in_file), file.source in findings.plain_files)
        if isinstance(declared, Refusal):
            account.refused.append(declared)
        else:
            parts += declared
    return replace(findings, parts=parts, account=account)


def find_motions(
    sources: list[Source],
    inputs: Inputs,
    settings: Settings,
    workers: Workers,
    progress: Progress,
    metadata: Metadata | None = None,
) -> tuple[Motions, Findings]:
    """The motions, and what else was found; the findings' `parts` have gone into the motions.

    The files that the `metadata` declares to be one record make one motion, wherever they lie.
    """
    declarations = metadata.declarations if metadata else None
    store = PartStore()
    other_findings = Findings()
    numbers_by_station: defaultdict[str, list[int]] = defaultdict(list)
    numbers_by_declared_record: defaultdict[str, list[int]] = defaultdict(list)
    seed_folders = set()
    surveyed = _surveyed(sources, hints_of(settings), workers, progress)
    for findings in chain([inputs.held], surveyed):
        if declarations:
            findings = _with_declarations(findings, declarations)
        other_findings.extend(replace(findings, parts=[]))
        for part in findings.parts:
            number = store.add(part)
            declared = part.address.declared
            if declared and declared.record:
                numbers_by_declared_record[declared.record].append(number)
            else:
                numbers_by_station[part.site.station.upper()].append(number)
            if part.seed:
                seed_folders.add(Path(part.address.file.source.path).parent)
    if declarations:
        declarations.warn_of_absent_files()

    groups = [tuple(numbers) for numbers in numbers_by_declared_record.values()]
    for numbers in numbers_by_station.values():
        groups += _groups(store, numbers)
    station_xml = station_xml_by_code(other_findings, seed_folders)
    return Motions(store, sorted(groups), station_xml, inputs.records), other_findings


def failure_of(motion: Motion, failure: Failure) -> Refusal:
    names = dict.fromkeys(file.source.name for file in motion.files)
    return Refusal("; ".join(names), failure.cause)


def checksums_of(motions: Iterable[Motion]) -> dict[str, str]:
    return {file.source.name: file.sha256 for motion in motions for file in motion.files}
