"""Dividing rows so that a model is scored on earthquakes that it never saw."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.units import Mask


def hold_out(groups: NDArray[Any], share: float, rng: np.random.Generator) -> Mask:
    """Whole groups, at random, that together make about `share` of the rows.

    Groups are earthquakes; for a random split, give each row a group of its own.

    >>> hold_out(np.arange(10), 0.2, np.random.default_rng(0)).sum().item()
    2
    """
    _, group_of, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    if len(sizes) < 2:
        raise InputError("too few earthquakes to split by earthquake; use --split random")
    wanted, taken, total = share * len(groups), [], 0
    for group in rng.permutation(len(sizes)):
        # A group that would overshoot by much is passed over, or one earthquake would be all.
        if total < wanted - 0.5 and total + sizes[group] <= 1.25 * wanted:
            taken.append(group)
            total += sizes[group]
    if not taken:
        small = np.flatnonzero(sizes <= np.median(sizes))
        taken = [rng.choice(small)]
    return np.isin(group_of, taken)


def folds(groups: NDArray[Any], count: int, rng: np.random.Generator) -> list[Mask]:
    """`count` test sets of whole groups, as even as they can be, that cover every row once."""
    _, group_of, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    if not 2 <= count <= len(sizes):
        raise InputError(f"{len(sizes)} earthquakes or rows cannot make {count} folds")
    fold_of, totals = np.empty(len(sizes), dtype=int), np.zeros(count)
    for group in np.argsort(-sizes * rng.uniform(0.5, 1.5, len(sizes))):
        fold_of[group] = totals.argmin()
        totals[fold_of[group]] += sizes[group]
    return [fold_of[group_of] == fold for fold in range(count)]
