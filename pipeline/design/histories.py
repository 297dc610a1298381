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

    def measures(self) -> list[float]:
        """PGA, PGV, PGD, Arias intensity and D5-95."""
        peaks = [np.abs(samples).max() for samples in self.series]
        return [*peaks, self.d5_95_s]

    def over(self, seed: "History") -> list[float]:
        """The ratios of its `measures` to a seed's; NaN where the seed's is zero."""
        ratios = []
        for measure, seed_measure in zip(self.measures(), seed.measures(), strict=True):
            ratios.append(float(measure / seed_measure) if seed_measure else np.nan)
        return ratios


def history_of(channel: Channel) -> History:
    acceleration_m_s2 = channel.acceleration_m_s2
    velocity_m_s, displacement_m = velocity_and_displacement(channel)
    arias_m_s = np.pi / (2 * G_M_S2) * channel.dt_s * np.cumsum(acceleration_m_s2**2)
    return History(
        label=channel.header.label,
        dt_s=channel.dt_s,
        series=(acceleration_m_s2 / G_M_S2, 100 * velocity_m_s, 100 * displacement_m, arias_m_s),
        d5_95_s=cumulative_measures(channel)["d5_95_s"],
    )
