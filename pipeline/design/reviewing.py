"""Checking a suite that someone else has made, without changing anything."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.arguments import whole_number
from pipeline.batch.spectra import RunOptions
from pipeline.design import scaling
from pipeline.design.assembling import (
    Background,
    assembled,
    background_of_verticals,
    with_warnings_given,
)
from pipeline.design.delivery import Delivery, remeasured
from pipeline.design.directions import fault_normal_place, place_across
from pipeline.design.earlier_suite import EarlierSuite, earlier_suite, file_name_of
from pipeline.design.further_measures import with_further_measures
from pipeline.design.loading import load_chosen
from pipeline.design.rule import ScalingRule, as_rule, code_of, for_component
from pipeline.design.selection.candidates import VERTICAL_FACTOR, Candidates
from pipeline.design.selection.limits import excluded, no_record_error
from pipeline.design.suite import Making, Suite
from pipeline.design.targets.files import as_target
from pipeline.design.targets.target import Target, traits_of
from pipeline.design.task import (
    EARTHQUAKE_TEXTS,
    Offered,
    Task,
    candidates_for,
    sorted_offer,
    station_xml_of,
    task_of,
)
from pipeline.design.verticals import vertical_candidates, with_vertical_task, without_vertical
from pipeline.design.waveforms import Measured, measured, with_pulse
from pipeline.earthquakes.descriptions import GivenEvents, GivenRuptures
from pipeline.errors import InputError, naming, noting_warnings, warn
from pipeline.files import PathLike
from pipeline.measures.alignment import skew_deg
from pipeline.progress import Progress, as_progress, quiet
from pipeline.reading.inputs import StationMetadata
from pipeline.records import Record
from pipeline.settings import COMPONENTS, Settings, with_units
from pipeline.tables.columns import PULSE_PERIOD, STRIKE, numbers, texts, unfit_rows
from pipeline.tables.metadata import SCALE_FACTOR
from pipeline.tables.metadata_sources import MetadataSource, read_metadata
from pipeline.units import FloatArray

# The fields of a rule that would choose among the records or change them, and their flags.
_CHANGING_FIELDS = {
    "tight": "--tight",
    "keep": "--keep",
    "magnitude_range": "--magnitude-range",
    "distance_range_km": "--distance-range",
    "vs30_range_m_s": "--vs30-range",
}
# What the `suite.csv` beside the records adds to that which their own files say.
_LISTED_NUMBERS = (
    "magnitude",
    "rjb_km",
    "rrup_km",
    "rhypo_km",
    "repi_km",
    "vs30_m_s",
    "lowest_usable_hz",
    STRIKE,
)
_LISTED_TEXTS = ("event_id", "event_name", "year", "mechanism")
_SAME_FACTOR = 1e-4
_MOST_IDS_NAMED = 5


def check_suite(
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
    jobs: int = 1,
    progress: Progress = quiet,
) -> Suite:
    """Check records as they are, times any `scale_factor` in `metadata`. Nothing is changed.

    paths: the suite's records, or the folder that `Suite.save` wrote; or a table of their spectra.
    target: a `Target`, the path of one, or a code's spectrum such as "ec8:ag=0.2,ground=B".
    rule: what they must meet. Its `match` says that they were matched, `max_scale` limits their
        factors, and `exclude` leaves some out. Its `select` is not used.
    vertical_target: what their verticals must meet, times any `vertical_scale_factor`.
    settings, inventory, units, metadata, event, rupture, jobs, progress: as for `design_suite`.

    >>> import shakespec
    >>> rule = ScalingRule(range_s=(0.2, 2))
    >>> suite = check_suite(shakespec.example_record(), "ec8:ag=0.1,ground=B", rule)
    >>> suite.rule_met, suite.table["scale_factor"].tolist()
    (False, [1.0])
    """
    rule = replace(as_rule(rule), select=None)
    for name, flag in _CHANGING_FIELDS.items():
        if getattr(rule, name):
            raise InputError(f"a suite that is only checked stays as it is, so {flag} has no use")
    task = task_of(as_target(target), rule, with_units(settings, units))
    options = RunOptions(
        event=event,
        rupture=rupture,
        metadata=metadata,
        jobs=whole_number("jobs", jobs),
        progress=as_progress(progress),
        carried_texts=(*EARTHQUAKE_TEXTS, SCALE_FACTOR, VERTICAL_FACTOR),
    )

    with noting_warnings() as doubts:
        task = with_vertical_task(task, vertical_target)
        candidates, task = candidates_for(sorted_offer(paths, inventory, task), task, options)
        members = _members(candidates, task)
        members, task = _as_single_channels(members, task)
        loaded = load_chosen(members, station_xml_of(inventory))
        earlier = earlier_suite(members.paths)
        waveforms = [_as_applied(record, task) if record else None for record in loaded.records]
        members = remeasured(_with_listed_facts(members, loaded.records, earlier), waveforms)
        factors = _stated_factors(members, loaded.records)
        making = Making(is_only_checked=True, spared_refusals=tuple(members.excluded_refusals))
        faults = _file_faults(members, loaded.records, earlier) + _stray_factors(members, metadata)
        faults += _outdated_claims(loaded.records, earlier, task.rule)
        _warn_of_another_component(earlier, task.rule)
        background = Background(loaded, making, metadata, faults)
        if task.vertical:
            background = _with_verticals(background, members, waveforms, task.vertical)
            waveforms = list(map(without_vertical, waveforms))

    delivery = Delivery(members, waveforms, scaling.fit(members.spectra_g, task.grid), factors)
    rows = zip(loaded.records, numbers(members.table, STRIKE), strict=True)
    directions = [_stated_directions(record, strike, earlier, task.rule) for record, strike in rows]
    suite = assembled(delivery, task, directions, background)
    return with_warnings_given(with_further_measures(suite, task.measures, members.table), doubts)


def _with_verticals(
    background: Background, members: Candidates, waveforms: Sequence[Measured | None], task: Task
) -> Background:
    """A vertical without a factor of its own takes that of its pair. `task` is the verticals'."""
    rows, candidates, channels = vertical_candidates(members, waveforms, task)
    cells = texts(candidates.table, VERTICAL_FACTOR)
    cells = np.where(cells == "", texts(candidates.table, SCALE_FACTOR), cells)
    candidates = replace(candidates, table=candidates.table.assign(**{SCALE_FACTOR: cells}))
    factors = _stated_factors(candidates, [channel.record for channel in channels])
    verticals = Delivery(
        candidates, channels, scaling.fit(candidates.spectra_g, task.grid), factors
    )
    of_verticals = background_of_verticals(verticals, background.making)
    vertical = assembled(verticals, task, [("", "")] * len(rows), of_verticals)
    return replace(background, vertical=vertical, vertical_rows=rows)


def _first_few(record_ids: Sequence[str]) -> str:
    shown = ", ".join(record_ids[:_MOST_IDS_NAMED])
    return f"{shown} and more" if len(record_ids) > _MOST_IDS_NAMED else shown


def _members(candidates: Candidates, task: Task) -> Candidates:
    """All the records that face the target. Doubtful ones stay in the suite, and are named."""
    table = candidates.table
    if not len(table):
        raise no_record_error(candidates)
    record_ids = texts(table, "record_id")
    is_excluded, excluded_refusals = excluded(candidates, task.rule)
    is_vertical = texts(table, "orientation") == "vertical"
    faces_target = is_vertical == traits_of(task.target).vertical
    is_member = faces_target & ~is_excluded

    notes = []
    if is_excluded.any():
        notes.append(f"{is_excluded.sum()} left out: excluded by name")
    if not faces_target.all():
        notes.append(f"{(~faces_target).sum()} left out: not of the target's direction")
    for kind, rows in unfit_rows(table, include=("vertical", "matched", "artificial")).items():
        if (rows & is_member).any():
            notes.append(
                f"The suite holds {kind} records: {_first_few(record_ids[rows & is_member])}"
            )
    candidates = replace(candidates.with_notes(notes), excluded_refusals=excluded_refusals)
    if not is_member.any():
        raise no_record_error(candidates)
    lacks_spectrum = is_member & ~(candidates.spectra_g[:, task.grid.in_range] > 0).all(axis=1)
    if lacks_spectrum.any():
        lacking = _first_few(record_ids[lacks_spectrum])
        raise InputError(f"these have no spectrum over the whole range: {lacking}")
    return candidates.only(np.flatnonzero(is_member))


def _as_single_channels(members: Candidates, task: Task) -> tuple[Candidates, Task]:
    """A suite without any pair is held to a code's rule for single components, if it has one."""
    code = code_of(task.rule)
    are_single = (texts(members.table, "component") == "as-recorded").all()
    if not (code and "as-recorded" in code.components and are_single):
        return members, task
    if task.rule.component != "as-recorded":
        members = members.with_notes(["The suite has no pair, so it serves in one direction only."])
    settings = replace(task.settings, component="as-recorded")
    return members, replace(task, rule=for_component(task.rule, "as-recorded"), settings=settings)


def _as_applied(record: Record, task: Task) -> Measured:
    """A program draws straight lines between samples, and applies a pair at right angles."""
    channels = []
    for channel in record.channels:
        header = replace(channel.header, bandlimited=False)
        if skew_deg(record.horizontals):
            header = replace(header, azimuth_deg=None)
        channels.append(replace(channel, header=header))
    with naming(record.record_id):
        return with_pulse(measured(replace(record, channels=tuple(channels)), task.settings))


def _with_listed_facts(
    members: Candidates, records: Sequence[Record | None], earlier: EarlierSuite
) -> Candidates:
    """Fill what is unknown of the earthquakes and sites from the suite's own `suite.csv`."""
    listed_rows = [
        earlier.records.get(file_name_of(record.channels[0]), {}) if record else {}
        for record in records
    ]
    listed = pd.DataFrame(listed_rows, index=members.table.index)
    columns = {}
    for name in _LISTED_NUMBERS:
        known = numbers(members.table, name)
        columns[name] = np.where(np.isnan(known), numbers(listed, name), known)
    # A changed file's JSON is not read, and its title alone may call its earthquake otherwise.
    is_changed = np.array([bool(record and earlier.is_changed(record)) for record in records])
    for name in _LISTED_TEXTS:
        known = texts(members.table, name)
        is_from_list = (known == "") | (is_changed & (texts(listed, name) != ""))
        columns[name] = np.where(is_from_list, texts(listed, name), known)
    is_listed = (texts(listed, "pulse_basis") == "listed") & (texts(listed, "matched") == "")
    for name, cells_of in (("pulse", texts), ("pulse_basis", texts), (PULSE_PERIOD, numbers)):
        columns[name] = np.where(is_listed, cells_of(listed, name), cells_of(members.table, name))
    return replace(members, table=members.table.assign(**columns))


def _stated_factors(members: Candidates, records: Sequence[Record | None]) -> FloatArray:
    """Each record's factor in the metadata or the table; 1 where none is given."""
    record_ids = texts(members.table, "record_id")
    cells = texts(members.table, SCALE_FACTOR)
    factors = pd.to_numeric(pd.Series(cells), errors="coerce").to_numpy(dtype=float, copy=True)
    is_stated = cells != ""
    is_unusable = is_stated & ~((factors > 0) & np.isfinite(factors))
    if is_unusable.any():
        row = is_unusable.argmax()
        raise InputError(f"{record_ids[row]}: a scale factor is above zero, and not {cells[row]!r}")
    if is_stated.any() and not is_stated.all():
        warn(f"no scale factor is given, so 1 is taken, for {_first_few(record_ids[~is_stated])}")

    in_files = np.array([(record and record.header.scale_factor) or 1.0 for record in records])
    is_applied = np.isclose(factors, in_files, rtol=_SAME_FACTOR, atol=0) & (in_files != 1)
    if is_applied.any():
        warn(
            "these files already hold the factor that the metadata gives, so it is not applied "
            f"again: {_first_few(record_ids[is_applied])}"
        )
    return np.where(is_stated & ~is_applied, factors, 1.0)


def _stated_directions(
    record: Record | None, strike_deg: float, earlier: EarlierSuite, rule: ScalingRule
) -> tuple[str, str]:
    """A pair's labels for X and Y, as far as the suite itself says. Nothing is assigned here."""
    if not record or len(record.horizontals) != 2:
        return "", ""
    first, second = (channel.header.label for channel in record.horizontals)
    listed = [earlier.direction_of(channel) for channel in record.horizontals]
    normal_place = fault_normal_place([first, second])
    if normal_place is None and rule.directions == "fault":
        azimuths_deg = [channel.header.azimuth_deg for channel in record.horizontals]
        normal_place = place_across(azimuths_deg, strike_deg)
    for stated in (listed, [first.upper(), second.upper()]):
        if stated == ["X", "Y"]:
            return first, second
        if stated == ["Y", "X"]:
            return second, first
    if normal_place == 1:
        return second, first
    if normal_place == 0 or rule.directions == "fixed":
        return first, second
    return "", ""


def _file_faults(
    members: Candidates, records: Sequence[Record | None], earlier: EarlierSuite
) -> tuple[str, ...]:
    """Every file that was handed in belongs to the suite, so none may be refused."""
    faults = [
        str(refusal) for refusal in members.refused if refusal not in members.excluded_refusals
    ]
    faults += [f"{name}: files.csv lists it, and it is not there" for name in earlier.missing]
    for record in filter(None, records):
        faults += earlier.faults_of(record)
    return tuple(faults)


def _outdated_claims(
    records: Sequence[Record | None], earlier: EarlierSuite, rule: ScalingRule
) -> tuple[str, ...]:
    """A changed file is checked as it now is, but no longer proves a match or a factor."""
    faults = []
    for record in filter(None, records):
        if not earlier.is_changed(record):
            continue
        change = f"{record.record_id} has been changed since it was written"
        if record.header.matching:
            faults.append(f"{change}, so it is not known to be matched")
        elif rule.max_scale:
            faults.append(f"{change}, so its factor is not known")
        else:
            warn(f"{change}, so the factor that it states may be wrong")
    return tuple(faults)


def _warn_of_another_component(earlier: EarlierSuite, rule: ScalingRule) -> None:
    made_for = {row.get("component") for row in earlier.records.values()}
    for component in made_for & set(COMPONENTS) - {rule.component, "as-recorded"}:
        warn(f"the suite was made for {component}, and is checked in {rule.component}")


def _stray_factors(members: Candidates, metadata: MetadataSource | None) -> tuple[str, ...]:
    """A record without a factor, beside a factor without a record, shows a mistyped name."""
    lacks_factor = texts(members.table, SCALE_FACTOR) == ""
    if metadata is None or not lacks_factor.any():
        return ()
    rows = [{"event_id": None, "station": None} | row for row in members.rows()]
    with warnings.catch_warnings(action="ignore"):  # they were given when it was first read
        table = read_metadata(metadata, [SCALE_FACTOR])
    stray_keys = table.keys_unmatched(rows, giving=SCALE_FACTOR)
    if not stray_keys:
        return ()
    lacking = _first_few(texts(members.table, "record_id")[lacks_factor])
    return (f"{table.name}: its factor for {stray_keys[0]} fits no record, and {lacking} has none",)
