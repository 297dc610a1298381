"""The first pass of every batch: inputs to motions, which are its units of work."""

from collections.abc import Iterable
from functools import partial

from pipeline.batch.workers import Failure, Workers
from pipeline.errors import Refusal
from pipeline.formats.registry import Hints
from pipeline.progress import Progress
from pipeline.reading.account import Account
from pipeline.reading.finding import Source
from pipeline.reading.grouping import Motion, group_motions
from pipeline.reading.headers import Findings, survey
from pipeline.reading.inputs import Inputs
from pipeline.settings import Settings


def find_motions(
    sources: list[Source], inputs: Inputs, settings: Settings, workers: Workers, progress: Progress
) -> tuple[list[Motion], Findings]:
    task = partial(survey, hints=Hints(settings.dt_s, settings.units))
    results = {}
    for index, result in workers.map(task, sources, chunk=64):
        if isinstance(result, Failure):
            result = Findings(account=Account([Refusal(sources[index].name, result.cause)]))
        results[index] = result
        progress("Reading headers", len(results), len(sources))
    found = Findings()
    found.extend(inputs.held)
    for index in range(len(sources)):
        found.extend(results.pop(index))
    return group_motions(found) + inputs.records, found


def failure_of(motion: Motion, failure: Failure) -> Refusal:
    names = dict.fromkeys(part.source.name for part in motion.parts)
    return Refusal("; ".join(names), failure.cause)


def checksums_of(motions: Iterable[Motion]) -> dict[str, str]:
    return {part.source.name: part.sha256 for motion in motions for part in motion.parts}
