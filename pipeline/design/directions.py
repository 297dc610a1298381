"""Which of each pair's horizontals goes along X, so that the two directions shake alike."""

import numpy as np

from pipeline.units import FloatArray, Mask

_MOST_TRIED_WHOLE = 14  # pairs, of which every assignment is tried
_STARTS = 200


def balanced(pairs_g: FloatArray) -> tuple[Mask, float]:
    """For spectra (pair, 2, period): whether each pair's second goes along X, and what is left.

    That is the most by which a direction's mean departs from the mean of all components.
    """
    count = len(pairs_g)
    gaps = (pairs_g[:, 0] - pairs_g[:, 1]) / pairs_g.sum(axis=(0, 1))
    if count <= _MOST_TRIED_WHOLE:
        signs = 1 - 2 * (2 * np.arange(2 ** (count - 1))[:, None] >> np.arange(count) & 1)
    else:
        signs = np.random.default_rng(0).choice([-1, 1], (_STARTS, count))
        sums = signs @ gaps
        for place in list(range(count)) * 5:
            turned = sums - 2 * np.outer(signs[:, place], gaps[place])
            better = np.abs(turned).max(axis=1) < np.abs(sums).max(axis=1)
            signs[better, place] *= -1
            sums[better] = turned[better]
    worst = np.abs(signs @ gaps).max(axis=1)
    return signs[worst.argmin()] < 0, float(worst.min())
