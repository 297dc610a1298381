"""What a checker is handed: a suite's records, as waveforms or as rows of a table."""

from dataclasses import dataclass

import numpy as np

from pipeline.units import FloatArray


@dataclass(frozen=True, eq=False)
class Accelerogram:
    """One channel as an analysis program gets it: from time zero, and straight between samples."""

    label: str
    direction: str  # the building's "X", "Y" or "Z"; empty if none is stated
    dt_s: float
    samples_g: FloatArray
    azimuth_deg: float | None = None  # of the sensor, or that to which it was turned

    @property
    def length_s(self) -> float:
        return (len(self.samples_g) - 1) * self.dt_s

    def at(self, times_s: FloatArray) -> FloatArray:
        sample_times_s = self.dt_s * np.arange(len(self.samples_g))
        return np.interp(times_s, sample_times_s, self.samples_g, right=0)


@dataclass(frozen=True, eq=False)
class TableSpectrum:
    """What a table says of a scaled record whose waveform is not at hand."""

    component: str  # empty if the table does not say
    periods_s: FloatArray
    psa_g: FloatArray
    pga_g: float  # NaN if the table has none
    pulse_period_s: float = np.nan


@dataclass(frozen=True, eq=False)
class Exhibit:
    """One record of a suite. It has either `channels` or a `table` spectrum."""

    record_id: str
    event_id: str = ""
    station: str = ""
    channels: tuple[Accelerogram, ...] = ()  # one or two, which are held to the target
    table: TableSpectrum | None = None
    matching: str = ""  # "matched" or "match-failed", if its files are marked so
    total_factor: float | None = None  # since the agency's file, if it is to be held to a cap
    defects: tuple[str, ...] = ()  # why it is not whole
    vertical: Accelerogram | None = None  # beside horizontals
    is_artificial: bool = False
    recorded_over_delivered: float = 1.0  # the factor that undoes all scaling
    strike_deg: float = np.nan
    listed_pulse_period_s: float = np.nan  # as its publisher lists it

    @property
    def is_pair(self) -> bool:
        if self.table:
            return self.table.component != "as-recorded"
        return len(self.channels) == 2


def on_one_step(channels: tuple[Accelerogram, ...]) -> tuple[FloatArray, float]:
    """The samples in g, (channel, sample), at the channels' shortest step; and that step."""
    dt_s = min(channel.dt_s for channel in channels)
    count = 1 + round(max(channel.length_s for channel in channels) / dt_s)
    times_s = dt_s * np.arange(count)
    return np.array([channel.at(times_s) for channel in channels]), dt_s
