"""Choosing records, trying them, and choosing again in place of those that do not serve.

Only a waveform shows whether a record has a vertical, can be turned, or can be matched.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.batch.spectra import RunOptions
from pipeline.design.delivery import Delivery, remeasured, scale, with_matches
from pipeline.design.directions import fault_normal_place
from pipeline.design.loading import Loaded, load_chosen
from pipeline.design.matching.records import check_matchable
from pipeline.design.pulse_share import are_wanted
from pipeline.design.rule import code_of
from pipeline.design.selection.candidates import Candidates
from pipeline.design.selection.choosing import (
    HAS_CHANGED_PULSE,
    HAS_FAILED_MATCH,
    IS_UNSUITED,
    choose,
)
from pipeline.design.task import Task
from pipeline.design.verticals import sound_vertical, vertical_candidates, without_vertical
from pipeline.design.waveforms import (
    NOT_TURNED,
    Measured,
    MeasuredMatch,
    Readying,
    Seed,
    made_ready,
    matcher,
    run_all,
)
from pipeline.display import first_few
from pipeline.errors import InputError
from pipeline.reading.headers import Findings
from pipeline.tables.columns import PULSE_PERIOD, STRIKE, numbers, texts
from pipeline.units import Mask

_NUMBER = "candidate_number"  # a column, by which a candidate is known from round to round
_MOST_ROUNDS = 30
_MOST_MATCHES_A_PLACE = 4
# Under a code, verticals are aimed so far above their share, for a checker's other integrator.
_VERTICAL_MARGIN = 1.002


@dataclass(frozen=True)
class Tried:
    """The records that are delivered. Verticals that have a target are apart from their pairs."""

    delivery: Delivery
    loaded: Loaded
    verticals: Delivery | None = None
    vertical_rows: Sequence[int] = ()  # of `delivery`, to which the verticals belong


@dataclass(frozen=True)
class _Setback:
    """Why a record is to be replaced, and the column of the candidates that then marks it."""

    number: int
    column: str
    cause: str


@dataclass
class Workshop:
    """Makes records ready and matches them, each only once."""

    options: RunOptions
    station_xml: Findings
    trims: bool
    _ready: dict[int, Measured] = field(default_factory=dict)
    _matches: dict[tuple[int, bool], MeasuredMatch] = field(default_factory=dict)

    @property
    def matched_count(self) -> int:
        return sum(not is_vertical for _, is_vertical in self._matches)

    def forget(self, number: int) -> None:
        """Another record is to have this number."""
        del self._ready[number]
        for is_vertical in (False, True):
            self._matches.pop((number, is_vertical), None)

    def waveforms(self, chosen: Candidates, loaded: Loaded, task: Task) -> list[Measured | None]:
        rows = zip(_numbers(chosen), loaded.records, numbers(chosen.table, STRIKE), strict=True)
        new = {
            number: (record, strike_deg)
            for number, record, strike_deg in rows
            if record and number not in self._ready
        }
        readying = Readying(task.settings, self.trims, turns=task.rule.directions == "fault")
        ready = made_ready(list(new.values()), readying, self.options.jobs, self.options.progress)
        self._ready |= dict(zip(new, ready, strict=True))
        return [self._ready.get(number) for number in _numbers(chosen)]

    def matched(self, scaled: Delivery, task: Task, are_verticals: bool = False) -> Delivery:
        keys = [(number, are_verticals) for number in _numbers(scaled.chosen)]
        seeds = {
            key: Seed(waveform.record, factor)
            for key, waveform, factor in zip(keys, scaled.waveforms, scaled.factors, strict=True)
            if waveform and key not in self._matches
        }
        stage = "Matching verticals" if are_verticals else "Matching records"
        match_one = matcher(task.target, task.rule, task.settings)
        options = self.options
        outcomes = run_all(match_one, list(seeds.values()), stage, options.jobs, options.progress)
        self._matches |= dict(zip(seeds, outcomes, strict=True))
        return with_matches(scaled, [self._matches[key] for key in keys], task.grid, task.rule)


def _numbers(candidates: Candidates) -> list[int]:
    return candidates.table[_NUMBER].tolist()


def _check_waveforms(loaded: Loaded, task: Task) -> None:
    needs = {
        "matching": task.rule.match,
        "turning to the fault": task.rule.directions == "fault",
        "a vertical target": task.vertical is not None,
    }
    for purpose, is_asked in needs.items():
        if is_asked and not all(loaded.records):
            raise InputError(
                f"{purpose} needs the records' waveforms, and the table's are not at hand"
            )
    if task.rule.match:
        check_matchable(task.settings.component)


def _lack_strikes(candidates: Candidates) -> Mask:
    """Which records cannot be turned to the fault, as far as their rows show."""
    labels = texts(candidates.table, "channels")
    are_turned = np.array([fault_normal_place(pair.split()) is not None for pair in labels])
    lack_strikes = np.isnan(numbers(candidates.table, STRIKE)) & ~are_turned
    if lack_strikes.all():
        raise InputError(
            "--directions fault needs each fault's strike: give strike_deg in --metadata, or give "
            "--rupture. Rows of metadata must name the records' own event_id or record_id"
        )
    return lack_strikes


def _check_pulses_are_known(candidates: Candidates, task: Task) -> None:
    if task.rule.pulse_share is None or not task.rule.select:
        return
    if not any(texts(candidates.table, "pulse")):
        raise InputError(
            "--pulse-share needs to know the pulses: write the table with --measures pulse, or "
            "give pulse_period_s in --metadata"
        )


def _unsuited(
    chosen: Candidates, waveforms: Sequence[Measured | None], task: Task
) -> list[_Setback]:
    setbacks = []
    for number, waveform in zip(_numbers(chosen), waveforms, strict=True):
        if task.vertical and sound_vertical(waveform) is None:
            setbacks.append(_Setback(number, IS_UNSUITED, "they have no sound vertical"))
        elif waveform and any(note.startswith(NOT_TURNED) for note in waveform.notes):
            setbacks.append(_Setback(number, IS_UNSUITED, "they cannot be turned to the fault"))
    return setbacks


def _failed_matches(delivery: Delivery | None, whose: str) -> list[_Setback]:
    if delivery is None or not delivery.outcomes:
        return []
    return [
        _Setback(number, HAS_FAILED_MATCH, f"{whose} failed ({', '.join(outcome.match.failures)})")
        for number, outcome in zip(_numbers(delivery.chosen), delivery.outcomes, strict=True)
        if outcome.match.failures
    ]


def _changed_pulses(delivery: Delivery, task: Task) -> list[_Setback]:
    """Matched records that no longer fill the place for which their seeds were chosen."""
    if task.rule.pulse_share is None or not delivery.outcomes:
        return []
    before_s = numbers(delivery.chosen.table, PULSE_PERIOD)
    after_s = delivery.matched_pulse_periods_s
    has_left_range = are_wanted(before_s, task.rule) & ~are_wanted(after_s, task.rule)
    has_gained_pulse = np.isnan(before_s) & ~np.isnan(after_s)
    all_numbers = np.array(_numbers(delivery.chosen))
    return [
        _Setback(number, HAS_CHANGED_PULSE, "matching gives them a pulse that is not wanted")
        for number in all_numbers[has_left_range | has_gained_pulse].tolist()
    ]


def deliver(
    chosen: Candidates,
    loaded: Loaded,
    waveforms: Sequence[Measured | None],
    task: Task,
    workshop: Workshop,
) -> Tried:
    """Scale the chosen records and their verticals, and match them if the rule says so."""
    pairs = list(map(without_vertical, waveforms)) if task.vertical else waveforms
    delivery = scale(remeasured(chosen, pairs), pairs, task.grid, task.rule)
    if task.rule.match:
        delivery = workshop.matched(delivery, task)
    if task.vertical is None:
        return Tried(delivery, loaded)

    rule = task.vertical.rule
    if code_of(task.rule):
        rule = replace(rule, min_share=_VERTICAL_MARGIN * rule.min_share)
    rows, candidates, channels = vertical_candidates(chosen, waveforms, task.vertical)
    verticals = scale(candidates, channels, task.vertical.grid, rule)
    if rule.match:
        verticals = workshop.matched(verticals, replace(task.vertical, rule=rule), True)
    return Tried(delivery, loaded, verticals, rows)


def numbered(candidates: Candidates) -> Candidates:
    """With the columns in which the trials are kept."""
    marks = dict.fromkeys((HAS_FAILED_MATCH, IS_UNSUITED, HAS_CHANGED_PULSE), False)
    table = candidates.table.assign(**marks, **{_NUMBER: np.arange(len(candidates.table))})
    return replace(candidates, table=table)


def _with_replacements_named(
    tried: Tried, candidates: Candidates, setbacks: list[_Setback]
) -> Tried:
    chosen = tried.delivery.chosen
    record_ids = texts(candidates.table, "record_id")
    ids_by_cause: dict[str, list[str]] = {}
    named = set(_numbers(chosen))
    for setback in setbacks:
        if setback.number not in named:
            ids_by_cause.setdefault(setback.cause, []).append(record_ids[setback.number])
            named.add(setback.number)
    notes = [f"Replaced, as {cause}: {first_few(ids)}" for cause, ids in ids_by_cause.items()]
    staying = [
        record_ids[setback.number]
        for setback in setbacks
        if setback.number in _numbers(chosen) and setback.column != HAS_CHANGED_PULSE
    ]
    if staying:
        notes.append(
            f"No candidate was found in place of {first_few(list(dict.fromkeys(staying)))}. "
            "Add records, or ease --max-per-event, --max-scale, the pulses or the range."
        )
    return replace(tried, delivery=replace(tried.delivery, chosen=chosen.with_notes(notes)))


def tried_records(candidates: Candidates, task: Task, workshop: Workshop) -> Tried:
    """A record that does not serve is chosen again only if no other can take its place."""
    candidates = numbered(candidates)
    table = candidates.table
    _check_pulses_are_known(candidates, task)
    if task.rule.directions == "fault":
        table[IS_UNSUITED] = _lack_strikes(candidates)
    all_setbacks: list[_Setback] = []

    def is_worth_a_round(setbacks: list[_Setback], round_number: int) -> bool:
        """Mark the candidates, and say whether that may change the choice."""
        if not task.rule.select:
            return False
        is_news = any(not table.at[setback.number, setback.column] for setback in setbacks)
        all_setbacks.extend(setbacks)
        for setback in setbacks:
            table.at[setback.number, setback.column] = True
        is_affordable = workshop.matched_count < _MOST_MATCHES_A_PLACE * task.rule.select
        return is_news and is_affordable and round_number < _MOST_ROUNDS

    round_number = 0
    while True:
        round_number += 1
        chosen = choose(candidates, task.target, task.grid, task.rule)
        loaded = load_chosen(chosen, workshop.station_xml)
        _check_waveforms(loaded, task)
        waveforms = workshop.waveforms(chosen, loaded, task)
        if is_worth_a_round(_unsuited(chosen, waveforms, task), round_number):
            continue
        tried = deliver(chosen, loaded, waveforms, task, workshop)
        setbacks = _failed_matches(tried.delivery, "its match")
        setbacks += _failed_matches(tried.verticals, "its vertical's match")
        setbacks += _changed_pulses(tried.delivery, task)
        if not is_worth_a_round(setbacks, round_number):
            return _with_replacements_named(tried, candidates, all_setbacks)
