"""The outcome of training or evolving."""

from dataclasses import dataclass, field
from typing import Any

from nets.models.model import Model


@dataclass(frozen=True, eq=False)
class Fit:
    """A new `model`, whose card holds its scores, with the record of how it came about.

    `curves` holds series by epoch or generation. `tables` holds columns by name: "test" has the
    held-out rows' observed and predicted values. `trials` holds the settings and validation
    error of each point of a sweep.

    >>> import nets
    >>> Fit(nets.load_model("crustal")).model.card.scores["split"]
    'event'
    """

    model: Model
    curves: dict[str, list[float]] = field(default_factory=dict)
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    trials: list[dict[str, Any]] = field(default_factory=list)
