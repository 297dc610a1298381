"""From the candidates to the chosen records, and what there was to choose from."""

from typing import Any

import numpy as np

from pipeline.design import scaling
from pipeline.design.code_rules import CODE_RULES
from pipeline.design.rule import ScalingRule, aim_of, range_of
from pipeline.design.scaling import FLAGGED_FACTOR, Grid
from pipeline.design.selection.candidates import Candidates
from pipeline.design.selection.limits import KEPT
from pipeline.design.selection.swapping import Pool, best_alone
from pipeline.design.selection.to_mean import choose_to_mean, factor_costs, own_costs
from pipeline.design.selection.to_scatter import choose_to_scatter
from pipeline.design.targets.target import Target
from pipeline.errors import InputError
from pipeline.tables.columns import numbers, texts, usable
from pipeline.units import FloatArray

_LARGEST_UNCAPPED = 10.0  # with no cap, larger factors are a last resort
_SHORTLIST, _SHORTLIST_A_PLACE = 1000, 20  # the best records alone, among which the search goes


def _pool(table: Any, ranks: Any, rule: ScalingRule) -> Pool:
    names = texts(table, "event_id")
    events = np.unique(names, return_inverse=True)[1]
    events = np.where(names == "", len(names) + np.arange(len(names)), events)
    return Pool(ranks, events, np.flatnonzero(table[KEPT]).tolist(), rule.max_per_event)


def _count(found: Candidates, pool: Pool, rule: ScalingRule, wanted: int) -> int:
    """A code's usual count gives way to a small pool; its check then says if that is too few."""
    most = pool.capacity(np.ones(len(pool.ranks), dtype=bool))
    if len(pool.kept) > wanted:
        raise InputError(f"{len(pool.kept)} records are to be kept, and only {wanted} selected")
    if most >= wanted:
        return wanted
    short = f"only {most} of the {len(pool.ranks)} records can be selected"
    advice = "lower --select"
    if most < len(pool.ranks):
        short += f" with at most {rule.max_per_event} from one earthquake"
        advice += " or raise --max-per-event"
    if rule.code and wanted == CODE_RULES[rule.code].usual_count:
        found.notes.append(f"Of the {wanted} that are wanted, {short}.")
        return most
    raise InputError("; ".join([short, *found.notes, advice]))


def _ranks(found: Candidates, needed: FloatArray, rule: ScalingRule, wanted: int) -> Any:
    """Records that cannot reach the target come last, after those short of the range."""
    beyond = needed > (largest := rule.max_scale or _LARGEST_UNCAPPED)
    short = ~usable(found.table, range_of(rule)).all(axis=1)
    ranks = np.where(found.table[KEPT], 0, 2 * beyond + short)
    for rows, why in (
        (ranks >= 2, f"they need a factor above {largest:g}"),
        (ranks == 1, "they are not usable over the whole range"),
    ):
        if rows.any():
            found.notes.append(f"{rows.sum()} set aside while others serve: {why}")
    modest = rule.max_scale or FLAGGED_FACTOR
    sound = _pool(found.table, ranks, rule).capacity((ranks == 0) & (needed <= modest))
    if sound < wanted:
        found.notes.append(
            f"The pool is too thin for a sensible suite: {sound} of the {wanted} places can be "
            f"filled by records that are usable over the range and need a factor of at most "
            f"{modest:g}, with {rule.max_per_event} from one earthquake. Add stronger records."
        )
    return ranks


def choose(found: Candidates, target: Target, grid: Grid, rule: ScalingRule) -> None:
    """Leave only the chosen among the candidates, the best fitting first."""
    if rule.select is None:
        return
    aim = aim_of(rule)
    needed = aim * scaling.fit(found.spectra_g, grid)
    ranks = _ranks(found, needed, rule, rule.select)
    pool = _pool(found.table, ranks, rule)
    count = _count(found, pool, rule, rule.select)
    factors = np.minimum(needed, rule.max_scale or np.inf) / aim
    misfits = scaling.misfits_ln(found.spectra_g * factors[:, None], grid)
    own = own_costs(misfits, needed)

    to_scatter = bool(grid.condition_s) and count > 2
    order = np.lexsort((own, ranks, ~found.table[KEPT].to_numpy()))
    size = len(order) if to_scatter else max(_SHORTLIST, _SHORTLIST_A_PLACE * count)
    while pool.capacity(np.isin(np.arange(len(order)), order[:size])) < count:
        size *= 2
    rows = order[:size]
    found.keep(rows)
    pool = _pool(found.table, ranks[rows], rule)
    ratios = found.spectra_g * factors[rows, None] / grid.target_g
    if to_scatter:
        chosen = choose_to_scatter(pool, count, ratios, factor_costs(needed[rows]), grid, target)
    else:
        pga_g = numbers(found.table, "pga_g") * factors[rows] * aim
        pga_ratios = pga_g / grid.pga_g if grid.pga_g and not np.isnan(pga_g).any() else None
        # Matching makes the mean flat, and changes least the records that fit well by themselves.
        chosen = (
            best_alone(pool, count, (misfits + factor_costs(needed))[rows])
            if rule.match
            else choose_to_mean(
                pool, count, ratios, pga_ratios, own[rows], grid, rule.min_share / aim
            )
        )
    found.keep(sorted(chosen, key=lambda index: misfits[rows[index]]))
