"""The strength at which an oscillator reaches a ductility.

Ductility does not rise steadily as strength falls, so several strengths may give it. The largest
is taken, as Chopra does: that is the least strength ratio R, the elastic demand over the strength.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.measures.inelastic.stepping import Shaking, peak_displacements
from pipeline.units import FloatArray

_COARSE_RATIOS = 44
_REACH = 6.0  # of the largest ductility: the last strength ratio of the first scan
_LARGEST_RATIO = 1e4
_PARTS = 8  # into which an interval that may hold the answer is split
_NEAR_MISS = 0.94  # A hump that comes so near to a ductility may pass it between two trials.


@dataclass
class _Trials:
    """The strength ratios that have been tried at one period, rising, and their ductilities."""

    ratios: FloatArray
    ductilities: FloatArray

    def add(self, ratios: FloatArray, ductilities: FloatArray) -> None:
        order = np.argsort(np.append(self.ratios, ratios))
        self.ratios = np.append(self.ratios, ratios)[order]
        self.ductilities = np.append(self.ductilities, ductilities)[order]

    def _first_past(self, ductility: float) -> int:
        """The first trial that reaches a ductility; 0 if none does."""
        return int((self.ductilities >= ductility).argmax())

    def doubtful_intervals(self, ductility: float) -> set[int]:
        """By the numbers of their first trials: that of the crossing, and those of near misses."""
        past = self._first_past(ductility)
        if not past:
            return set()
        before = self.ductilities[: past + 1]
        is_hump = (before[1:-1] >= before[:-2]) & (before[1:-1] >= before[2:])
        humps = 1 + np.flatnonzero(is_hump & (before[1:-1] > _NEAR_MISS * ductility))
        return {past - 1, *(humps - 1).tolist(), *humps.tolist()}

    def finer_ratios(self, ductilities: FloatArray) -> FloatArray:
        starts = sorted(set().union(*map(self.doubtful_intervals, ductilities)))
        shares = np.arange(1, _PARTS) / _PARTS
        lower = self.ratios[starts]
        upper = self.ratios[1:][starts]
        return (lower[:, None] * (upper / lower)[:, None] ** shares).ravel()

    def least_ratio(self, ductility: float) -> float:
        """NaN if no trial reaches the ductility."""
        if ductility == 1:
            return 1.0
        past = self._first_past(ductility)
        if not past:
            return np.nan
        about = slice(past - 1, past + 1)
        return float(np.interp(ductility, self.ductilities[about], self.ratios[about]))


def least_strength_ratios(
    shaking: Shaking, periods_s: FloatArray, elastic_peaks: FloatArray, ductilities: FloatArray
) -> FloatArray:
    """(ductility, period). All the ductilities share one scan, and one finer run after it."""
    all_trials = [_Trials(np.ones(1), np.ones(1)) for _ in periods_s]

    def try_out(ratios_by_period: list[FloatArray]) -> None:
        counts = [len(ratios) for ratios in ratios_by_period]
        if not sum(counts):
            return
        yields = np.repeat(elastic_peaks, counts) / np.concatenate(ratios_by_period)
        reached = peak_displacements(shaking, np.repeat(periods_s, counts), yields) / yields
        by_period = np.split(reached, np.cumsum(counts)[:-1])
        for trials, ratios, found in zip(all_trials, ratios_by_period, by_period, strict=True):
            trials.add(ratios, found)

    span = _REACH * ductilities.max()
    scan = np.geomspace(1, span, 1 + _COARSE_RATIOS)[1:]
    while scan[0] < _LARGEST_RATIO:
        are_short = [trials.ductilities.max() < ductilities.max() for trials in all_trials]
        try_out([scan if is_short else scan[:0] for is_short in are_short])
        scan = span * scan
    try_out([trials.finer_ratios(ductilities) for trials in all_trials])
    return np.array(
        [[trials.least_ratio(ductility) for trials in all_trials] for ductility in ductilities]
    )
