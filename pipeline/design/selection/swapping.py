"""Choosing a set from a pool: fill each place, then swap while the whole set gains.

This is the greedy search of Baker and Lee (2018), with a limit for each earthquake.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.units import FloatArray, Mask

Costs = Callable[[list[int]], FloatArray]  # of the set made of these and each candidate in turn
_MOST_PASSES = 12


@dataclass(frozen=True)
class Pool:
    """A candidate of a later rank is taken only when none of an earlier rank can be."""

    ranks: NDArray[np.intp]
    events: NDArray[np.intp]
    kept: list[int]
    most_per_event: int

    def open_beside(self, others: list[int]) -> Mask:
        taken = np.bincount(self.events[others], minlength=self.events.max() + 1)
        allowed = taken[self.events] < self.most_per_event
        allowed[others] = False
        return allowed & (self.ranks == self.ranks[allowed].min(initial=self.ranks.max()))

    def capacity(self, rows: Mask) -> int:
        """How many of these rows one set can hold, with those that are kept."""
        size = self.events.max() + 1
        kept = np.bincount(self.events[self.kept], minlength=size)
        offered = np.minimum(np.bincount(self.events[rows], minlength=size), self.most_per_event)
        return int(np.maximum(kept, offered).sum())


def filled(pool: Pool, count: int, costs: Costs) -> list[int]:
    chosen = list(pool.kept)
    while len(chosen) < count:
        chosen.append(int(np.where(pool.open_beside(chosen), costs(chosen), np.inf).argmin()))
    return chosen


def best_alone(pool: Pool, count: int, own_costs: FloatArray) -> list[int]:
    return filled(pool, count, lambda _: own_costs)


def swapped(pool: Pool, chosen: list[int], costs: Costs) -> tuple[float, list[int]]:
    """The cost of a set that no single swap improves, and that set."""
    places, unchanged, cost = range(len(pool.kept), len(chosen)), 0, np.inf
    for place in list(places) * _MOST_PASSES:
        others = chosen[:place] + chosen[place + 1 :]
        each = costs(others)
        best = int(np.where(pool.open_beside(others), each, np.inf).argmin())
        unchanged += 1
        if each[best] < each[chosen[place]] - 1e-6:
            chosen, unchanged = [*others[:place], best, *others[place:]], 0
        cost = float(each[chosen[place]])
        if unchanged == len(places):
            break
    return cost, chosen
