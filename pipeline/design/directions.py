"""Which of each pair's horizontals goes along X, so that the two directions shake alike.

An assignment has a sign for each pair: +1 puts its first horizontal along X, and -1 its second.
"""

import re
from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from pipeline.records import RIGHT_ANGLE_TOLERANCE_DEG
from pipeline.units import FloatArray, Mask

_MOST_PAIRS_TO_TRY_ALL = 14  # which have 8,192 assignments; past this, they are searched
_RANDOM_STARTS = 200
_PASSES = 5

# Labels without their punctuation. SN and SP are strike-normal and strike-parallel.
_FAULT_NORMAL = re.compile(r"[FS]N|(FAULT|STRIKE)?(NORMAL|PERPENDICULAR)")
_FAULT_PARALLEL = re.compile(r"[FS]P|(FAULT|STRIKE)?PARALLEL")

Assignments = NDArray[np.int_]  # (assignment, pair)


def fault_normal_place(labels: Sequence[str]) -> int | None:
    """Which of a pair's labels is the fault-normal one; None unless they are FN and FP.

    >>> fault_normal_place(["FP", "Fault-Normal"]), fault_normal_place(["SN", "EW"])
    (1, None)
    """
    if len(labels) != 2:
        return None
    words = [re.sub(r"[^A-Z]", "", label.upper()) for label in labels]
    for place in (0, 1):
        if _FAULT_NORMAL.fullmatch(words[place]) and _FAULT_PARALLEL.fullmatch(words[1 - place]):
            return place
    return None


def place_across(azimuths_deg: Sequence[float | None], strike_deg: float) -> int | None:
    """Which of a pair lies across the strike, if the other lies along it; else None.

    >>> place_across([322, 232], strike_deg=143), place_across([0, 90], strike_deg=143)
    (1, None)
    """
    if len(azimuths_deg) != 2:
        return None
    angles = np.radians(np.array(azimuths_deg, dtype=float) - strike_deg)
    from_strike_deg = np.degrees(np.arccos(np.abs(np.cos(angles))))
    if np.abs(np.sort(from_strike_deg) - [0, 90]).max() <= RIGHT_ANGLE_TOLERANCE_DEG:
        return int(from_strike_deg.argmax())
    return None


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


def balanced(pairs_g: FloatArray, is_held: Mask | None = None) -> tuple[Mask, float]:
    """For spectra (pair, 2, period): whether each pair's second goes along X, and the imbalance.

    The imbalance is the largest share by which a direction's mean departs from the mean of all
    components, at any period. A pair that `is_held` keeps its first along X.
    """
    if is_held is None:
        is_held = np.zeros(len(pairs_g), dtype=bool)
    # Summed with an assignment's signs, these give that share at each period.
    differences = (pairs_g[:, 0] - pairs_g[:, 1]) / pairs_g.sum(axis=(0, 1))
    if is_held.any():  # the held pairs act as one, which comes first
        differences = np.vstack([differences[is_held].sum(axis=0), differences[~is_held]])
    if len(differences) <= _MOST_PAIRS_TO_TRY_ALL:
        signs = _every_assignment(len(differences))
    else:
        signs = _searched_assignments(differences)
    imbalances = np.abs(signs @ differences).max(axis=1)
    best_signs = signs[imbalances.argmin()]

    is_turned = np.zeros(len(pairs_g), dtype=bool)
    if is_held.any():
        is_turned[~is_held] = best_signs[1:] != best_signs[0]
    else:
        is_turned = best_signs < 0
    return is_turned, float(imbalances.min())
