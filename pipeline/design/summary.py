"""What was done to make a suite and what came of it, in sentences that are true of that suite."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from pipeline.design.checking.verdict import measure_in_words
from pipeline.design.rule import aim_of, range_of
from pipeline.design.selection.to_scatter import is_away
from pipeline.design.suite import Suite, findings_of, grid_of, making_of
from pipeline.design.targets.stripes import is_stripe
from pipeline.design.targets.target import traits_of
from pipeline.display import counted
from pipeline.tables.columns import numbers, texts
from pipeline.units import FloatArray

_NO_CHANGE = 5e-4  # a common factor this near 1 would be shown as 0.0%
_NOTABLE_HEADROOM = 1.02
_MOST_PULSES = 12


def _largest_error(values: FloatArray, target_values: FloatArray) -> float:
    return float(np.abs(values / target_values - 1).max(initial=0))


def conditional_errors(suite: Suite) -> dict[str, float]:
    """The largest relative errors of the "median" and of "sigma", against a conditional target's.

    It is empty for a suite that was not fitted to one.
    """
    statistics = suite.statistics()
    condition_s = traits_of(suite.target).condition_s
    if "sigma_ln" not in statistics or not condition_s:
        return {}
    in_range = statistics["in_range"] == 1
    away = in_range & is_away(suite.periods_s, condition_s)
    median_g = statistics["median_g"][in_range]
    sigma = np.nan_to_num(statistics["sigma_ln"][away])
    return {
        "median": _largest_error(median_g, statistics["target_g"][in_range]),
        "sigma": _largest_error(sigma, statistics["target_sigma_ln"][away]),
    }


def _on_the_records(suite: Suite) -> str:
    count = len(suite.table)
    if making_of(suite).artifice:
        return f"The suite has {counted(count, 'ARTIFICIAL record')}, {making_of(suite).artifice}."
    words = f"The suite has {counted(count, 'record')}"
    candidate_count = making_of(suite).candidate_count
    if candidate_count > count:
        words += f", chosen from {candidate_count} candidates"
    counts_by_event = Counter(texts(suite.table, "event_id"))
    if count > 1 and "" not in counts_by_event:
        words += (
            f". They are of {counted(len(counts_by_event), 'earthquake')}, "
            f"with at most {max(counts_by_event.values())} of one"
        )
    return f"{words}."


def _changed_by(multiplier: float) -> str:
    if multiplier > 1:
        return f"raised by {multiplier - 1:.1%}"
    return f"lowered by {1 - multiplier:.1%}"


def _on_the_common_factor(suite: Suite) -> Iterator[str]:
    factors = numbers(suite.table, "scale_factor")
    is_capped = np.isclose(factors, suite.rule.max_scale or np.inf)
    if is_capped.any():
        cap = suite.rule.max_scale
        yield f"The cap of {cap:g} on factors holds {is_capped.sum()} of the {len(factors)}."
    if is_capped.all() or suite.matches:
        return
    multipliers = (factors / numbers(suite.table, "fitted_factor"))[~is_capped]
    which = "The others" if is_capped.any() else "All"
    if np.ptp(multipliers) > _NO_CHANGE:
        yield "The factors were then changed by hand."
    elif abs(multipliers[0] - 1) > _NO_CHANGE:
        yield f"{which} were then {_changed_by(multipliers[0])} together."
    else:
        yield f"{which} keep the factors of that fit."


def _on_the_matching(suite: Suite) -> Iterator[str]:
    matched_count = sum(match.matched for match in suite.matches)
    yield (
        f"Matching aimed each at {100 * aim_of(suite.rule):g}% of the target, and "
        f"{matched_count} of the {len(suite.matches)} came within its bounds."
    )
    common_raise = making_of(suite).common_raise
    if abs(common_raise - 1) > _NO_CHANGE:
        yield f"All were then {_changed_by(common_raise)} together."


def _on_the_scaling(suite: Suite) -> Iterator[str]:
    if making_of(suite).is_only_checked:
        scaled_count = np.count_nonzero(numbers(suite.table, "scale_factor") != 1)
        if scaled_count:
            yield f"They were checked as they are, {scaled_count} of them times a stated factor."
        else:
            yield "They were checked as they are, with no further factor."
        return
    low_s, high_s = range_of(suite.rule)
    condition_s = grid_of(suite).condition_s
    if condition_s and is_stripe(suite.target):
        (level_g,) = suite.target.at(condition_s)
        yield f"Each was scaled to {level_g:.4g} g at {condition_s:g} s ({suite.rule.component})."
    elif condition_s:
        yield f"Each was scaled to the target at its condition's period, {condition_s:g} s."
    else:
        yield f"Each was fitted to the target in logarithms from {low_s:g} to {high_s:g} s."
    yield from _on_the_common_factor(suite)
    if suite.matches:
        yield from _on_the_matching(suite)


def _on_the_result(suite: Suite) -> Iterator[str]:
    low_s, high_s = range_of(suite.rule)
    findings = findings_of(suite)
    errors = conditional_errors(suite)
    if errors:
        yield (
            f"From {low_s:g} to {high_s:g} s, the median is within {errors['median']:.1%} of the "
            f"target's, and sigma within {errors['sigma']:.1%} away from that period."
        )
    if (errors and not findings.figures) or traits_of(suite.target).is_one_ordinate:
        return
    for measure, shares in findings.mean_shares.items():
        yield (
            f"In the range, the mean runs from {shares.min():.1%} to {shares.max():.1%} of the "
            f"target ({measure_in_words(measure)})."
        )
    headroom = findings.headroom or 1.0
    if headroom < 1 - _NO_CHANGE:
        shortfall = 1 / headroom - 1
        yield f"To reach every level that is checked, all factors must rise by {shortfall:.1%}."
    elif headroom > _NOTABLE_HEADROOM:
        words = f"The suite is {headroom - 1:.1%} stronger than the checks of its level need"
        if not making_of(suite).is_only_checked:
            words += "; --tight takes that off"
        yield f"{words}."


def _on_the_pulses(suite: Suite) -> Iterator[str]:
    periods_s = numbers(suite.table, "pulse_period_s")
    periods_s = periods_s[periods_s > 0]
    if len(periods_s) and not making_of(suite).artifice:
        listed = ", ".join(f"{period_s:.3g}" for period_s in np.sort(periods_s)[:_MOST_PULSES])
        if len(periods_s) > _MOST_PULSES:
            listed += f" and more, up to {periods_s.max():.3g}"
        yield f"Pulse-like before scaling: {len(periods_s)}, with Tp of {listed} s."


def _on_the_verticals(vertical: Suite) -> str:
    count = counted(len(vertical.table), "vertical")
    opening = f"The target of the {count} is {vertical.target.name}."
    words = " ".join([opening, *_on_the_scaling(vertical), *_on_the_result(vertical)])
    return words.replace("The suite is", "They are")


def summary(suite: Suite) -> list[str]:
    """Paragraphs: what was done, what came of it, and the same of verticals with a target."""
    paragraphs = [
        " ".join([_on_the_records(suite), *_on_the_pulses(suite), *_on_the_scaling(suite)]),
        " ".join(_on_the_result(suite)),
    ]
    if suite.vertical:
        paragraphs.append(_on_the_verticals(suite.vertical))
    return [paragraph for paragraph in paragraphs if paragraph]
