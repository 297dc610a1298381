"""Dividing rows so that a model is scored on earthquakes that it never saw."""

import numpy as np

from nets.data.values import Indices, Texts
from pipeline.errors import InputError
from pipeline.units import Mask

# A group that would overshoot the wanted rows by more is passed over, or it alone would be all.
_MOST_OVERSHOOT = 1.25

Groups = Texts | Indices  # a label for each row


def split_groups(events: Texts, split: str) -> Groups:
    """What a split keeps together: each earthquake's rows, or for "random" nothing."""
    if split == "event":
        return events
    return np.arange(len(events))


def hold_out(groups: Groups, share: float, rng: np.random.Generator) -> Mask:
    """Whole groups, at random, that together make about `share` of the rows.

    Groups are earthquakes; for a random split, give each row a group of its own.

    >>> hold_out(np.arange(10), 0.2, np.random.default_rng(0)).sum().item()
    2
    """
    _, group_of, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    if len(sizes) < 2:
        raise InputError("too few earthquakes to split by earthquake; use --split random")
    wanted_rows = share * len(groups)
    held_groups = []
    held_rows = 0
    for group in rng.permutation(len(sizes)):
        needs_more = held_rows < wanted_rows - 0.5  # to the nearest row
        fits = held_rows + sizes[group] <= _MOST_OVERSHOOT * wanted_rows
        if needs_more and fits:
            held_groups.append(group)
            held_rows += sizes[group]
    if not held_groups:
        small_groups = np.flatnonzero(sizes <= np.median(sizes))
        held_groups = [rng.choice(small_groups)]
    return np.isin(group_of, held_groups)


def folds(groups: Groups, count: int, rng: np.random.Generator) -> list[Mask]:
    """`count` test sets of whole groups, as even as they can be, that cover every row once."""
    _, group_of, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    if not 2 <= count <= len(sizes):
        raise InputError(f"{len(sizes)} earthquakes or rows cannot make {count} folds")
    fold_of = np.empty(len(sizes), dtype=int)
    rows_in_fold = np.zeros(count)
    # The largest groups go first, each to the emptiest fold. The jitter lets a seed vary the folds.
    jittered_sizes = sizes * rng.uniform(0.5, 1.5, len(sizes))
    for group in np.argsort(-jittered_sizes):
        emptiest = rows_in_fold.argmin()
        fold_of[group] = emptiest
        rows_in_fold[emptiest] += sizes[group]
    return [fold_of[group_of] == fold for fold in range(count)]
