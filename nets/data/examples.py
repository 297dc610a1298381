"""A dataset as arrays: the inputs, and the motions at a model's periods."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nets.data.blocks import precision_for
from nets.data.dataset import Dataset
from nets.data.values import Values
from pipeline.errors import naming
from pipeline.tables.columns import numbers, psa_at, usable
from pipeline.units import FloatArray


@dataclass(frozen=True)
class Examples:
    """Spectra are (row, period), with NaN where a row has no ordinate."""

    values: Values
    events: Any
    periods_s: tuple[float, ...]
    psa_g: FloatArray
    usable: Any  # whether each ordinate is inside its row's usable band
    pga_g: FloatArray
    pgv_cm_s: FloatArray
    weight: FloatArray

    def __len__(self) -> int:
        return len(self.events)

    def __getitem__(self, rows: Any) -> "Examples":
        values = {name: own[rows] for name, own in self.values.items()}
        arrays = (self.psa_g, self.usable, self.pga_g, self.pgv_cm_s, self.weight)
        return Examples(values, self.events[rows], self.periods_s, *(own[rows] for own in arrays))

    @property
    def shape(self) -> FloatArray:
        return self.psa_g / self.pga_g[:, None].astype(self.psa_g.dtype)

    @property
    def usable_psa_g(self) -> FloatArray:
        return np.where(self.usable, self.psa_g, np.nan)


def positive(values: FloatArray) -> FloatArray:
    return np.where((values > 0) & np.isfinite(values), values, np.nan)


def examples_of(dataset: Dataset, inputs: Sequence[str], periods_s: Sequence[float]) -> Examples:
    table = dataset.table
    with naming(dataset.label):
        return Examples(
            dataset.values(inputs),
            dataset.events(),
            tuple(periods_s),
            psa_at(table, periods_s, precision_for(len(table))),
            usable(table, periods_s),
            positive(numbers(table, "pga_g")),
            positive(numbers(table, "pgv_cm_s")),
            np.nan_to_num(positive(numbers(table, "weight")), nan=1),
        )


def known_mean(values: FloatArray, axis: int | None = None) -> Any:
    """The mean of what is not NaN; NaN, without a warning, where nothing is."""
    known = ~np.isnan(values)
    count = known.sum(axis=axis)
    return np.where(known, values, 0).sum(axis=axis, dtype=float) / np.where(
        count > 0, count, np.nan
    )
