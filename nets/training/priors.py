"""What the backbone is expected to be before a table is seen, and how far it may move."""

from itertools import product
from typing import Any

import numpy as np

from nets.models.sites import TERMS
from nets.training.backbone import output_periods_s
from pipeline.units import FloatArray

_AT_S = (0.03, 0.1, 0.3, 1, 3, 10)
Prior = tuple[float | list[float], float | list[float]]  # mean and spread, for all or at `_AT_S`

# Round figures of published crustal models, such as Boore and others (2014): 1/R spreading,
# absorption that grows with frequency, soft sites that amplify long periods most and soften short
# ones only, and long periods that go on growing with magnitude. Few earthquakes are large, and
# without that last prior their chance levels would set the long periods of design.
_CRUSTAL: dict[str, Prior] = {
    "constant": (0, 20),
    "magnitude below the hinge": (1, 1),
    "magnitude squared": (0, 0.15),
    "magnitude above the hinge": ([0.3, 0.3, 0.4, 0.7, 1.05, 1.4], [0.2, 0.2, 0.2, 0.15, 0.1, 0.1]),
    "ln distance": (-1, 0.05),
    "magnitude times ln distance": ([0.2, 0.18, 0.15, 0.1, 0.07, 0.07], 0.04),
    "distance": ([-0.6, -0.8, -0.6, -0.4, -0.3, -0.2], 0.1),
    "ln site velocity": ([-0.5, -0.4, -0.6, -0.9, -1.0, -0.7], 0.1),
    "ln site velocity squared": (0, 0.2),
    "soft soil in strong shaking": ([-1, -1.1, -1.2, -0.5, 0, 0], [0.5, 0.5, 0.5, 0.3, 0.05, 0.05]),
    "magnitude below 5": (0, 0.7),
    "large and near": ([0, 0, 0, 0, 0.17, 0.25], 0.07),  # directivity and fling
    **dict.fromkeys(("strike-slip", "normal", "reverse"), (0, 0.03)),
    "depth": (0, 0.06),
}
# Waves from an interface are absorbed less, and its largest earthquakes saturate at all periods
# (Abrahamson, Gregor and Addo, 2016).
_INTERFACE = _CRUSTAL | {
    "large and near": (0, 0.05),
    "magnitude below the hinge": ([0.9, 0.9, 0.9, 1.1, 1.3, 1.5], 0.25),
    "magnitude squared": (0, 0.05),
    "magnitude above the hinge": ([0.2, 0.2, 0.2, 0.3, 0.4, 0.5], 0.15),
    "ln distance": (-1.2, 0.15),
    "magnitude times ln distance": (0.1, 0.04),
    "distance": ([-0.3, -0.35, -0.3, -0.2, -0.1, -0.1], 0.1),
}
# How far a region's coefficients may lie from the general ones. Its scaling with magnitude may
# not: that would learn which small earthquakes happened to trigger its instruments.
REGIONAL_SPREADS = {
    "constant": 0.15,
    "ln distance": 0.05,
    "magnitude times ln distance": 0.03,
    "distance": 0.15,
    "ln site velocity": 0.1,
    "ln site velocity squared": 0.1,
    **dict.fromkeys(("strike-slip", "normal", "reverse"), 0.1),
    "depth": 0.12,
}
# The same, for a user's table and the model that it fine-tunes.
TUNING_SPREADS = (
    dict.fromkeys(TERMS, 0.03)
    | REGIONAL_SPREADS
    | {"constant": 0.25, "ln distance": 0.1, "magnitude below 5": 0.2}
)
# Near-source depths, their growth with magnitude, and hinge magnitudes to choose among.
_FORMS = {
    "crustal": ((4.5, 7.0, 10.0), (0.1, 0.4), (6.5,)),
    "interface": ((8.0, 15.0), (0.2, 0.4), (7.6, 8.0)),
}


def forms(tectonics: str) -> list[dict[str, float]]:
    keys = ("depth_km", "depth_growth", "hinge")
    return [dict(zip(keys, own, strict=True)) for own in product(*_FORMS[tectonics])]


def general_prior(tectonics: str, periods_s: tuple[float, ...]) -> FloatArray:
    """The means, and the standard deviations, each (term, output)."""
    priors: dict[str, Any] = _INTERFACE if tectonics == "interface" else _CRUSTAL
    at = np.log(output_periods_s(periods_s)), np.log(_AT_S)
    return np.array(
        [
            [np.interp(*at, np.broadcast_to(priors[term][part], len(_AT_S))) for term in TERMS]
            for part in (0, 1)
        ]
    )
