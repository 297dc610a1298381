"""Choosing a set from a pool: fill each place, then swap while the whole set gains.

This is the greedy search of Baker and Lee (2018), with a limit for each earthquake. A candidate
is known by its index in the pool.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.units import FloatArray, Mask

# Given some members of a set: the cost of the set that each candidate would make with them.
Costs = Callable[[list[int]], FloatArray]
Integers = NDArray[np.intp]

_MOST_PASSES = 12
_LEAST_GAIN = 1e-6  # in the cost, for which a swap is made


@dataclass(frozen=True)
class Quota:
    """So many of a set are to be of one kind, and the rest of another."""

    is_of_kind: Mask
    count: int
    surplus_rank: int  # is added to the rank of one of that kind, once the set has enough
    shortage_rank: int  # is added to that of any other, until then


@dataclass(frozen=True)
class Pool:
    """The candidates. One of a later rank is taken only when none of an earlier rank can be."""

    ranks: Integers
    events: Integers  # each candidate's earthquake, by number
    kept: list[int]  # the candidates that every set must hold
    most_per_event: int
    quota: Quota | None = None

    def _ranks_beside(self, members: list[int]) -> Integers:
        if self.quota is None:
            return self.ranks
        is_of_kind = self.quota.is_of_kind
        if is_of_kind[members].sum() >= self.quota.count:
            return self.ranks + self.quota.surplus_rank * is_of_kind
        return self.ranks + self.quota.shortage_rank * ~is_of_kind

    def _counts_by_event(self, rows: list[int] | Mask) -> Integers:
        return np.bincount(self.events[rows], minlength=self.events.max() + 1)

    def open_beside(self, members: list[int]) -> Mask:
        """Which candidates may join these members."""
        may_join = self._counts_by_event(members)[self.events] < self.most_per_event
        may_join[members] = False
        ranks = self._ranks_beside(members)
        earliest_rank = ranks[may_join].min(initial=ranks.max())
        return may_join & (ranks == earliest_rank)

    def cheapest_beside(self, members: list[int], costs: FloatArray) -> int:
        """The candidate of least cost that may join these members."""
        return int(np.where(self.open_beside(members), costs, np.inf).argmin())

    def capacity(self, rows: Mask) -> int:
        """How many of these rows one set can hold, with those that are kept."""
        kept_counts = self._counts_by_event(self.kept)
        allowed_counts = np.minimum(self._counts_by_event(rows), self.most_per_event)
        return int(np.maximum(kept_counts, allowed_counts).sum())


class Choice(NamedTuple):
    cost: float
    members: list[int]


def filled(pool: Pool, count: int, costs: Costs) -> list[int]:
    """A set of `count`, in which each place in turn takes the cheapest candidate."""
    members = list(pool.kept)
    while len(members) < count:
        members.append(pool.cheapest_beside(members, costs(members)))
    return members


def best_alone(pool: Pool, count: int, record_costs: FloatArray) -> list[int]:
    """The `count` candidates that cost least by themselves, whatever mean they make."""
    return filled(pool, count, lambda _: record_costs)


def swapped(pool: Pool, start: list[int], costs: Costs) -> Choice:
    """From a starting set, to one that no single swap improves."""
    members = list(start)
    free_places = list(range(len(pool.kept), len(members)))
    places_since_swap = 0
    cost = np.inf
    for place in free_places * _MOST_PASSES:
        fellows = members[:place] + members[place + 1 :]
        cost_by_candidate = costs(fellows)
        best = pool.cheapest_beside(fellows, cost_by_candidate)
        if cost_by_candidate[best] < cost_by_candidate[members[place]] - _LEAST_GAIN:
            members[place] = best
            places_since_swap = 0
        else:
            places_since_swap += 1
        cost = float(cost_by_candidate[members[place]])
        if places_since_swap == len(free_places):
            break
    return Choice(cost, members)


def sums_with(values: FloatArray, members: list[int]) -> FloatArray:
    """For values (period, candidate): the members' sum, with each candidate added in turn."""
    return values + values[:, members].sum(axis=1, keepdims=True)
