"""Which of each pair's horizontals goes along X, so that the two directions shake alike.

An assignment has a sign for each pair: +1 puts its first horizontal along X, and -1 its second.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from pipeline.units import FloatArray, Mask

_MOST_PAIRS_TO_TRY_ALL = 14  # which have 8,192 assignments; past this, they are searched
_RANDOM_STARTS = 200
_PASSES = 5

Assignments = NDArray[np.int_]  # (assignment, pair)


def _every_assignment(pair_count: int) -> Assignments:
    """Exchanging X and Y changes no balance, so the first pair's sign is always +1."""
    other_signs = product((1, -1), repeat=pair_count - 1)
    return np.array([(1, *reversed(signs)) for signs in other_signs])


def _searched_assignments(differences: FloatArray) -> Assignments:
    """Random assignments, in which one pair after another is turned wherever that helps."""
    pair_count = len(differences)
    signs = np.random.default_rng(0).choice([-1, 1], (_RANDOM_STARTS, pair_count))
    departures = signs @ differences
    for _ in range(_PASSES):
        for pair in range(pair_count):
            if_turned = departures - 2 * np.outer(signs[:, pair], differences[pair])
            helps = np.abs(if_turned).max(axis=1) < np.abs(departures).max(axis=1)
            signs[helps, pair] *= -1
            departures[helps] = if_turned[helps]
    return signs


def balanced(pairs_g: FloatArray) -> tuple[Mask, float]:
    """For spectra (pair, 2, period): whether each pair's second goes along X, and the imbalance.

    The imbalance is the largest share by which a direction's mean departs from the mean of all
    components, at any period.
    """
    # Summed with an assignment's signs, these give that share at each period.
    differences = (pairs_g[:, 0] - pairs_g[:, 1]) / pairs_g.sum(axis=(0, 1))
    if len(pairs_g) <= _MOST_PAIRS_TO_TRY_ALL:
        signs = _every_assignment(len(pairs_g))
    else:
        signs = _searched_assignments(differences)
    imbalances = np.abs(signs @ differences).max(axis=1)
    best = imbalances.argmin()
    return signs[best] < 0, float(imbalances[best])
