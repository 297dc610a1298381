"""A channel as the checks of its samples see it, and the way in which they report a fault."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.processing.faults.digitising import digitiser_step
from pipeline.records import Channel
from pipeline.units import FloatArray


class Thresholds(NamedTuple):
    """The values of a sign from which a record is doubtful, and bad."""

    doubtful: float
    bad: float


def bad_or_doubtful(is_bad: bool) -> str:
    """The quality that a fault gives."""
    if is_bad:
        return "bad"
    return "doubtful"


@dataclass(frozen=True)
class Waveform:
    """One channel's samples about their mean. It begins `delay_s` into its record."""

    channel: Channel
    delay_s: float
    low_hz: float | None  # the high-pass corner that will be applied, if any

    @property
    def dt_s(self) -> float:
        return self.channel.dt_s

    @property
    def label(self) -> str:
        return self.channel.header.label

    @property
    def is_raw(self) -> bool:
        return self.channel.header.correction == "raw"

    @cached_property
    def digitiser_step(self) -> float:
        return digitiser_step(self.samples)

    @cached_property
    def samples(self) -> FloatArray:
        return self.channel.acceleration_m_s2 - self.channel.acceleration_m_s2.mean()

    @cached_property
    def sizes(self) -> FloatArray:
        return np.abs(self.samples)

    @cached_property
    def peak_index(self) -> int:
        return int(self.sizes.argmax())

    @property
    def peak(self) -> float:
        return float(self.sizes[self.peak_index])

    @cached_property
    def kinks(self) -> FloatArray:
        """The sizes of the second differences. Kink i lies at sample i + 1."""
        kinks = np.diff(self.samples, 2)
        return np.abs(kinks, out=kinks)

    @cached_property
    def sharpest_kink(self) -> int:
        return int(self.kinks.argmax())

    def time_s(self, index: int) -> float:
        """The time of a sample, from the record's first."""
        return index * self.dt_s + self.delay_s

    def span_s(self, indices: NDArray[np.intp]) -> tuple[float, float]:
        """The times of the first and last of some samples."""
        return self.time_s(int(indices[0])), self.time_s(int(indices[-1]))
