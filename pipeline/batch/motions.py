"""The first pass of every batch: inputs to motions, which are its units of work."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from operator import attrgetter
from pathlib import Path

from pipeline.batch.running.shelf import Shelf
from pipeline.batch.running.workers import Failure, Workers
from pipeline.errors import Refusal
from pipeline.formats.registry import Hints
from pipeline.progress import Progress
from pipeline.reading.account import Account
from pipeline.reading.finding import Source
from pipeline.reading.grouping import Motion, StationXml, motions_at, station_xml_by_code
from pipeline.reading.headers import Findings, Part, survey
from pipeline.reading.inputs import Inputs
from pipeline.records import Event, Site
from pipeline.settings import Settings

_PLAIN_FIELDS = ("sha256", "index", "recording", "seed", "vertical", "piece_of", "samples")
_fields_of = {kind: attrgetter(*kind.__slots__) for kind in (Source, Site, Event)}


class _Parts:
    """Every channel that was found, by its number. Those that are plain values wait on disk."""

    def __init__(self) -> None:
        self._shelf = Shelf()
        self._held: dict[int, Part] = {}

    def __setitem__(self, number: int, part: Part) -> None:
        if part.channel or part.sidecar:
            self._held[number] = part
        else:
            inner = [_fields_of[type(each)](each) for each in (part.source, part.site, part.event)]
            plain = [getattr(part, name) for name in _PLAIN_FIELDS]
            self._shelf[number] = [*inner, part.span_s, part.take, plain]

    def __getitem__(self, number: int) -> Part:
        if number in self._held:
            return self._held[number]
        (path, name, members, *others), site, event, span_s, take, plain = self._shelf[number]
        return Part(
            source=Source(path, name, tuple(members), *others),
            site=Site(*site),
            event=Event(*event),
            span_s=span_s and tuple(span_s),
            take=tuple(take),
            **dict(zip(_PLAIN_FIELDS, plain, strict=True)),
        )


class Motions:
    """A batch's motions, in the order of their first files. Each is made when it is asked for."""

    def __init__(
        self,
        parts: _Parts,
        groups: list[tuple[int, ...]],
        station_xml: dict[str, StationXml],
        paired: list[Motion],
    ) -> None:
        self._parts, self._groups = parts, groups
        self._station_xml, self._paired = station_xml, paired

    def __len__(self) -> int:
        return len(self._groups) + len(self._paired)

    def __getitem__(self, index: int) -> Motion:
        if index >= len(self._groups):
            return self._paired[index - len(self._groups)]
        parts = tuple(self._parts[number] for number in self._groups[index])
        return Motion(parts, self._station_xml.get(parts[0].site.station.upper(), ()))

    def __iter__(self) -> Iterator[Motion]:
        return map(self.__getitem__, range(len(self)))


def _surveyed(
    sources: list[Source], hints: Hints, workers: Workers, progress: Progress
) -> Iterator[Findings]:
    """In the order of the sources, whichever is finished first."""
    early: dict[int, Findings] = {}
    due = 0
    for index, result in workers.map(partial(survey, hints=hints), sources, chunk=64):
        if isinstance(result, Failure):
            result = Findings(account=Account([Refusal(sources[index].name, result.cause)]))
        early[index] = result
        progress("Reading headers", due + len(early), len(sources))
        while due in early:
            yield early.pop(due)
            due += 1


def _groups(parts: _Parts, numbers: list[int]) -> list[tuple[int, ...]]:
    """One station's channels by motion."""
    own = [parts[number] for number in numbers]
    number_of = {id(part): number for part, number in zip(own, numbers, strict=True)}
    return [tuple(sorted(number_of[id(part)] for part in group)) for group in motions_at(own)]


def find_motions(
    sources: list[Source], inputs: Inputs, settings: Settings, workers: Workers, progress: Progress
) -> tuple[Motions, Findings]:
    """The motions, and what else was found; the findings' `parts` have gone into the motions."""
    parts, others, count = _Parts(), Findings(), 0
    stations: defaultdict[str, list[int]] = defaultdict(list)
    seed_folders = set()
    surveyed = _surveyed(sources, Hints(settings.dt_s, settings.units), workers, progress)
    for found in chain([inputs.held], surveyed):
        others.extend(replace(found, parts=[]))
        for part in found.parts:
            parts[count] = part
            stations[part.site.station.upper()].append(count)
            count += 1
            if part.seed:
                seed_folders.add(Path(part.source.path).parent)
    groups = sorted(group for numbers in stations.values() for group in _groups(parts, numbers))
    station_xml = station_xml_by_code(others, seed_folders)
    return Motions(parts, groups, station_xml, inputs.records), others


def failure_of(motion: Motion, failure: Failure) -> Refusal:
    names = dict.fromkeys(part.source.name for part in motion.parts)
    return Refusal("; ".join(names), failure.cause)


def checksums_of(motions: Iterable[Motion]) -> dict[str, str]:
    return {part.source.name: part.sha256 for motion in motions for part in motion.parts}
