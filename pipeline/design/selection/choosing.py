"""From the candidates to the chosen records, and what there was to choose from."""

import numpy as np
import pandas as pd

from pipeline.design import scaling
from pipeline.design.pulse_share import are_wanted, wanted_count
from pipeline.design.rule import ScalingRule, aim_of, code_of, range_of
from pipeline.design.scaling import FLAGGED_FACTOR, Grid
from pipeline.design.selection.candidates import Candidates
from pipeline.design.selection.limits import KEPT
from pipeline.design.selection.prospects import matching_costs
from pipeline.design.selection.swapping import Integers, Pool, Quota, best_alone
from pipeline.design.selection.to_mean import (
    ScaledCandidates,
    choose_to_mean,
    factor_costs,
    record_costs,
)
from pipeline.design.selection.to_scatter import choose_to_scatter
from pipeline.design.targets.stripes import is_stripe
from pipeline.design.targets.target import Target, traits_of
from pipeline.errors import InputError
from pipeline.tables.columns import PULSE_PERIOD, numbers, texts, usable
from pipeline.units import FloatArray, Mask

_LARGEST_UNCAPPED = 10.0  # with no cap, larger factors are a last resort
# The search goes among the records that are best by themselves: so many, or so many a place.
_SHORTLIST = 1000
_SHORTLIST_A_PLACE = 20
# A record's rank is the sum of these for what is wrong with it. Lower ranks are chosen first.
_SHORT_OF_RANGE = 1
_SURPLUS_PULSE = 2  # the suite has its share of pulses without it
_OTHER_PULSE = 4  # its pulse is of a period that is not wanted, or it is not classified
_TOO_WEAK = 8
_NO_WANTED_PULSE = 16  # while the suite still lacks some
_FAILED_MATCH = 32
_UNSUITED = 64  # it lacks a vertical, or cannot be turned

# Columns of the candidates' table, for what has been found of those that were tried.
HAS_FAILED_MATCH = "has_failed_match"
IS_UNSUITED = "is_unsuited"
HAS_CHANGED_PULSE = "has_changed_pulse"  # by its matching, so that it is no longer of its kind


def _marked(table: pd.DataFrame, column: str) -> Mask:
    return numbers(table, column) == 1


def _has_wanted_pulse(table: pd.DataFrame, rule: ScalingRule) -> Mask:
    if not rule.pulse_share:
        return np.zeros(len(table), dtype=bool)
    is_wanted = are_wanted(numbers(table, PULSE_PERIOD), rule)
    return is_wanted & ~_marked(table, HAS_CHANGED_PULSE)


def _pool(table: pd.DataFrame, ranks: Integers, rule: ScalingRule, count: int) -> Pool:
    event_ids = texts(table, "event_id")
    _, event_numbers = np.unique(event_ids, return_inverse=True)
    # A record of an unknown earthquake counts as the only one of its earthquake.
    unused_numbers = len(table) + np.arange(len(table))
    event_numbers = np.where(event_ids == "", unused_numbers, event_numbers)
    kept = np.flatnonzero(table[KEPT]).tolist()
    quota = None
    if rule.pulse_share:
        is_wanted = _has_wanted_pulse(table, rule)
        quota = Quota(is_wanted, wanted_count(rule, count), _SURPLUS_PULSE, _NO_WANTED_PULSE)
    return Pool(ranks, event_numbers, kept, rule.max_per_event, quota)


def _ranks(candidates: Candidates, needed_factors: FloatArray, rule: ScalingRule) -> Integers:
    """Records that cannot reach the target come last, after those short of the range."""
    largest_factor = rule.max_scale or _LARGEST_UNCAPPED
    table = candidates.table
    covers_range = usable(table, range_of(rule)).all(axis=1)
    ranks = np.zeros(len(table), dtype=np.intp)
    ranks[~covers_range] += _SHORT_OF_RANGE
    ranks[needed_factors > largest_factor] += _TOO_WEAK
    would_fail = _marked(table, HAS_FAILED_MATCH)
    if rule.match and rule.max_scale:  # matching would take it past the cap, and hide that
        would_fail |= needed_factors > largest_factor
    ranks[would_fail] += _FAILED_MATCH
    ranks[_marked(table, IS_UNSUITED)] += _UNSUITED
    if rule.pulse_share is not None:
        is_ordinary = (texts(table, "pulse") == "no") & ~_marked(table, HAS_CHANGED_PULSE)
        ranks[~is_ordinary & ~_has_wanted_pulse(table, rule)] += _OTHER_PULSE
    ranks[table[KEPT].to_numpy()] = 0
    return ranks


def _notes_on_ranks(ranks: Integers, rule: ScalingRule) -> list[str]:
    largest_factor = rule.max_scale or _LARGEST_UNCAPPED
    rows_by_reason = {
        f"they need a factor above {largest_factor:g}": ranks & _TOO_WEAK > 0,
        "they are not usable over the whole range": ranks & (_SHORT_OF_RANGE | _TOO_WEAK)
        == _SHORT_OF_RANGE,
    }
    return [
        f"{rows.sum()} set aside while others serve: {reason}"
        for reason, rows in rows_by_reason.items()
        if rows.any()
    ]


def _notes_on_thinness(
    pool: Pool, needed_factors: FloatArray, rule: ScalingRule, wanted: int
) -> list[str]:
    modest_factor = rule.max_scale or FLAGGED_FACTOR
    sound_count = pool.capacity(
        (pool.ranks & (_SHORT_OF_RANGE | _TOO_WEAK) == 0) & (needed_factors <= modest_factor)
    )
    if sound_count >= wanted:
        return []
    return [
        f"The pool is too thin for a sensible suite: {sound_count} of the {wanted} places can be "
        f"filled by records that are usable over the range and need a factor of at most "
        f"{modest_factor:g}, with {rule.max_per_event} from one earthquake. Add stronger records."
    ]


def _count_to_select(
    candidates: Candidates, pool: Pool, rule: ScalingRule, wanted: int
) -> tuple[int, list[str]]:
    """A code's usual count gives way to a small pool, with a note; its check may then fail."""
    pool_size = len(pool.ranks)
    capacity = pool.capacity(np.ones(pool_size, dtype=bool))
    if len(pool.kept) > wanted:
        raise InputError(f"{len(pool.kept)} records are to be kept, and only {wanted} selected")
    if capacity >= wanted:
        return wanted, []
    shortage = f"only {capacity} of the {pool_size} records can be selected"
    advice = "lower --select"
    if capacity < pool_size:
        shortage += f" with at most {rule.max_per_event} from one earthquake"
        advice += " or raise --max-per-event"
    code = code_of(rule)
    if code and wanted == code.usual_count:
        return capacity, [f"Of the {wanted} that are wanted, {shortage}."]
    raise InputError("; ".join([shortage, *candidates.notes, advice]))


def _best_first(table: pd.DataFrame, ranks: Integers, costs: FloatArray) -> Integers:
    """The rows in order: those to be kept, then by rank, and within a rank by cost."""
    is_optional = ~table[KEPT].to_numpy()
    return np.lexsort((costs, ranks, is_optional))  # the last key counts most


def _shortlist(pool: Pool, best_first: Integers, count: int) -> Integers:
    """The best rows; more of them, if too many of those come from a few earthquakes."""
    length = max(_SHORTLIST, _SHORTLIST_A_PLACE * count)
    all_rows = np.arange(len(best_first))
    while pool.capacity(np.isin(all_rows, best_first[:length])) < count:
        length *= 2
    is_listed = all_rows < length
    if pool.quota:  # both kinds must be among them
        for is_of_kind in (pool.quota.is_of_kind[best_first], ~pool.quota.is_of_kind[best_first]):
            is_listed[np.flatnonzero(is_of_kind)[: length // 2]] = True
    return best_first[is_listed]


def _pga_ratios(scaled_pga_g: FloatArray, grid: Grid) -> FloatArray | None:
    """Each record's ratio to the PGA that the mean must reach, if all of those are known."""
    if not grid.pga_g or np.isnan(scaled_pga_g).any():
        return None
    return scaled_pga_g / grid.pga_g


def choose(candidates: Candidates, target: Target, grid: Grid, rule: ScalingRule) -> Candidates:
    """The chosen among the candidates, the best fitting first."""
    if rule.select is None:
        return candidates
    aim = aim_of(rule)
    needed_factors = aim * scaling.fit(candidates.spectra_g, grid)
    pool = _pool(candidates.table, _ranks(candidates, needed_factors, rule), rule, rule.select)
    candidates = candidates.with_notes(_notes_on_ranks(pool.ranks, rule))
    candidates = candidates.with_notes(_notes_on_thinness(pool, needed_factors, rule, rule.select))
    count, notes_on_count = _count_to_select(candidates, pool, rule, rule.select)

    # The factors are divided by the aim, so that the scaled records are compared with the target.
    factors = np.minimum(needed_factors, rule.max_scale or np.inf) / aim
    misfits_ln = scaling.misfits_ln(candidates.spectra_g * factors[:, None], grid)
    costs = record_costs(misfits_ln, needed_factors)

    # A scatter needs three records or more, and also those that lie far from the mean.
    fits_scatter = bool(grid.condition_s) and not is_stripe(target) and count > 2
    rows = _best_first(candidates.table, pool.ranks, costs)
    if not fits_scatter:
        rows = _shortlist(pool, rows, count)
    candidates = candidates.only(rows)
    pool = _pool(candidates.table, pool.ranks[rows], rule, count)
    ratios = candidates.spectra_g * factors[rows, None] / grid.target_g

    if fits_scatter:
        scaled = ScaledCandidates(ratios, None, factor_costs(needed_factors[rows]))
        chosen = choose_to_scatter(pool, count, scaled, grid, target)
    elif rule.match:
        # Matching makes the mean flat, and changes least the records that fit well by themselves.
        pulse_periods_s = numbers(candidates.table, PULSE_PERIOD)
        risks = matching_costs(
            candidates.spectra_g * (needed_factors[rows, None] / aim), pulse_periods_s, grid
        )
        chosen = best_alone(
            pool, count, misfits_ln[rows] + factor_costs(needed_factors[rows]) + risks
        )
    elif traits_of(target).is_one_ordinate:
        chosen = best_alone(pool, count, factor_costs(needed_factors[rows]))
    else:
        scaled_pga_g = numbers(candidates.table, "pga_g") * factors[rows] * aim
        scaled = ScaledCandidates(ratios, _pga_ratios(scaled_pga_g, grid), costs[rows])
        chosen = choose_to_mean(pool, count, scaled, grid, floor=rule.min_share / aim)
    best_first = sorted(chosen, key=lambda index: misfits_ln[rows[index]])
    return candidates.only(best_first).with_notes(notes_on_count)
