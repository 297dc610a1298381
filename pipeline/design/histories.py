"""A suite's record in time, as plots and reports show it."""

from dataclasses import dataclass

import numpy as np

from pipeline.measures.intensity import cumulative_measures, velocity_and_displacement
from pipeline.records import Channel
from pipeline.units import G_M_S2, FloatArray

QUANTITIES = ("Acceleration (g)", "Velocity (cm/s)", "Displacement (cm)", "Arias intensity (m/s)")


@dataclass(frozen=True)
class History:
    """One series for each of `QUANTITIES`; the last is the build-up of Arias intensity."""

    label: str
    dt_s: float
    series: tuple[FloatArray, ...]
    d5_95_s: float

    def over(self, seed: "History") -> list[float]:
        """The ratios to a seed's of PGA, PGV, PGD, Arias intensity and D5-95."""
        now, then = ([*(np.abs(x).max() for x in own.series), own.d5_95_s] for own in (self, seed))
        return [float(a / b) if b else np.nan for a, b in zip(now, then, strict=True)]


def history_of(channel: Channel) -> History:
    acceleration, (velocity, displacement) = (
        channel.acceleration_m_s2,
        velocity_and_displacement(channel),
    )
    arias = np.pi / (2 * G_M_S2) * channel.dt_s * np.cumsum(acceleration**2)
    series = acceleration / G_M_S2, 100 * velocity, 100 * displacement, arias
    return History(
        channel.header.label, channel.dt_s, series, cumulative_measures(channel)["d5_95_s"]
    )
