"""An amplitude network's inputs by their role, whichever columns hold them.

One model's distance is `rjb_km` and another's is `rhypo_km`. The rest of the code asks for "the
distance", and only this module knows how to find it.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from nets.data.values import Indices, Values
from pipeline.errors import InputError
from pipeline.units import FloatArray


def distance_column(columns: Iterable[str]) -> str:
    """The input that is the distance from the earthquake to the site.

    >>> distance_column(["depth_km", "vs30_m_s", "rjb_km", "magnitude"])
    'rjb_km'
    """
    lengths = [name for name in columns if name.endswith("_km")]
    if not lengths:
        raise InputError("an amplitude network needs a distance in km")
    # The depth has its own role, and serves as the distance only if there is no other length.
    distances = [name for name in lengths if name != "depth_km"] or lengths
    return distances[0]


def velocity_column(columns: Iterable[str]) -> str:
    """The input that is the site's shear-wave velocity, which is nearly always Vs30.

    >>> velocity_column(["depth_km", "vs30_m_s", "rjb_km", "magnitude"])
    'vs30_m_s'
    """
    velocities = [name for name in columns if name.endswith("_m_s")]
    if not velocities:
        raise InputError("an amplitude network needs a site velocity in m/s")
    return velocities[0]


def scenario_count(values: Values) -> int:
    """The length that all of these columns have."""
    return len(next(iter(values.values())))


@dataclass(frozen=True)
class Predictors:
    """What a regression term may depend on. Each holds one value a scenario, NaN if unknown."""

    magnitude: FloatArray
    distance_km: FloatArray
    vs30_m_s: FloatArray  # or the site velocity that the model takes in its place
    depth_km: FloatArray
    mechanism: FloatArray  # an index into `pipeline.labels.MECHANISMS`

    @classmethod
    def of(cls, values: Values) -> "Predictors":
        """Give each role its column of a model's inputs."""
        unknown = np.broadcast_to(np.nan, scenario_count(values))
        return cls(
            magnitude=values["magnitude"],
            distance_km=values[distance_column(values)],
            vs30_m_s=values[velocity_column(values)],
            depth_km=values.get("depth_km", unknown),
            mechanism=values.get("mechanism", unknown),
        )

    def __len__(self) -> int:
        return len(self.magnitude)

    def __getitem__(self, rows: slice | Indices) -> "Predictors":
        return Predictors(**{role: column[rows] for role, column in vars(self).items()})
