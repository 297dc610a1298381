"""From records and a target to a suite, in five steps: choose, load, scale, match, check."""

from collections.abc import Collection, Sequence

from pipeline.arguments import true_or_false, whole_number
from pipeline.batch.spectra import RunOptions
from pipeline.design.assembling import Background, levelled_suite, with_warnings_given
from pipeline.design.rule import ScalingRule, as_rule
from pipeline.design.scaling import holds_share
from pipeline.design.selection.candidates import Candidates
from pipeline.design.selection.limits import within_limits
from pipeline.design.suite import Making, Suite
from pipeline.design.targets.files import as_target
from pipeline.design.targets.target import Target, traits_of
from pipeline.design.task import (
    EARTHQUAKE_TEXTS,
    Offered,
    candidates_for,
    sorted_offer,
    station_xml_of,
    task_of,
)
from pipeline.design.trying import Workshop, tried_records
from pipeline.design.verticals import with_vertical_task
from pipeline.earthquakes.descriptions import GivenEvents, GivenRuptures
from pipeline.errors import OUR_ERROR, InputError, Refusal, noting_warnings
from pipeline.files import PathLike
from pipeline.progress import Progress, as_progress, quiet
from pipeline.reading.inputs import StationMetadata
from pipeline.settings import Settings, with_units
from pipeline.tables.metadata_sources import MetadataSource


def design_suite(
    paths: Offered,
    target: Target | PathLike,
    rule: ScalingRule,
    settings: Settings | None = None,
    *,
    inventory: StationMetadata | None = None,
    units: str | None = None,
    metadata: MetadataSource | None = None,
    event: GivenEvents | None = None,
    rupture: GivenRuptures | None = None,
    vertical_target: Target | PathLike | None = None,
    include: Sequence[str] = (),
    trim: bool = False,
    jobs: int = 1,
    progress: Progress = quiet,
) -> Suite:
    """Select and scale records to a target. Nothing here declares a design compliant.

    One factor serves all of a record's components, unless its vertical has a target. A chosen
    record that cannot be read again, or that is no longer the one that its row was measured on,
    raises `InputError`.

    paths: records, as for `compute_spectra`; or one table of spectra, as a path or as `Spectra`.
        A flatfile or a data frame gives factors, but no waveforms.
    target: a `Target`, the path of one, or a code's spectrum such as "ec8:ag=0.2,ground=B".
    rule: how the records are selected and scaled, and whether they are matched.
    settings: how the records are read and corrected. The periods, the damping and the kind are not
        used, for those follow from the target and the rule.
    inventory, units, metadata, event, rupture, jobs, progress: as for `compute_spectra`.
    vertical_target: given as `target` is. The verticals are scaled or matched to it by themselves.
    include: admits "bad", "matched", "artificial", "borehole", "structural", "seabed" or
        "vertical" records.
    trim: cuts the records' quiet ends before they are scaled.

    >>> import shakespec
    >>> target = shakespec.asce7_target(sds_g=1.0, sd1_g=0.6, tl_s=8)
    >>> suite = design_suite(shakespec.example_record(), target, ScalingRule(period_s=1.0))
    >>> "scale factor above 4" in suite.table["notes"][0]
    True
    """
    task = task_of(as_target(target), as_rule(rule), with_units(settings, units))
    if task.rule.tight and not holds_share(task.grid, task.rule):
        raise InputError("a conditional suite is not lifted, so --tight needs --rule")
    jobs = whole_number("jobs", jobs)
    trim = true_or_false("trim", trim)
    options = RunOptions(
        event=event,
        rupture=rupture,
        metadata=metadata,
        jobs=jobs,
        progress=as_progress(progress),
        carried_texts=EARTHQUAKE_TEXTS,
    )
    offer = sorted_offer(paths, inventory, task)

    with noting_warnings() as doubts:
        candidates, task = candidates_for(offer, with_vertical_task(task, vertical_target), options)
        is_vertical = traits_of(task.target).vertical
        candidates = within_limits(candidates, task.grid, task.rule, _kinds(include), is_vertical)
        tried = tried_records(candidates, task, Workshop(options, station_xml_of(inventory), trim))

    making = Making(
        candidate_count=len(candidates.table),
        is_trimmed=trim,
        spared_refusals=_spared_refusals(tried.delivery.chosen, task.rule),
    )
    suite = levelled_suite(tried, task, Background(tried.loaded, making, metadata))
    return with_warnings_given(suite, doubts)


def _kinds(include: Sequence[str] | None) -> Sequence[str]:
    if include is None:
        return ()
    if isinstance(include, str):
        return (include,)
    if not isinstance(include, Collection):
        raise InputError(f"include lists kinds of record, such as ['bad'], not {include!r}")
    return tuple(include)


def _spared_refusals(chosen: Candidates, rule: ScalingRule) -> tuple[Refusal, ...]:
    """The refused files that the suite did not need: all, if a selection has filled its places."""
    if len(chosen.table) == rule.select:
        return tuple(refusal for refusal in chosen.refused if _is_of_a_candidate(refusal))
    return tuple(chosen.excluded_refusals)


def _is_of_a_candidate(refusal: Refusal) -> bool:
    """A path that leads nowhere is a slip of the user's, and a mistake of ours is never spared."""
    return not refusal.cause.startswith((OUR_ERROR, "no such file"))
