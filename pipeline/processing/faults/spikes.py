"""Spikes: a peak that stands alone, a burst with no coda, or a kink that no recorder passes."""

import numpy as np

from pipeline.processing.envelope import blocks_of
from pipeline.processing.faults.waveform import Waveform, bad_or_doubtful
from pipeline.records import Fault
from pipeline.units import FloatArray

_SPIKE_S = 0.04  # A spike reaches so far to either side.
_BURST_S = 0.1
_SURROUNDINGS_S = 2.0
_KINK_SAMPLES = 3  # A kink reaches so far to either side.
_LEAST_BURST_HZ = 2.0  # A slower lone swing is a pulse of the ground.
_LEAST_SPIKE = 0.5  # of the peak; a smaller one changes little
_SPIKE_RATIO = 2.6  # A spike stands so many times above all that is around it,
_BURST_RATIO = 9.0  # a burst above most of what follows it,
_KINK_RATIO = 6.0  # and a kink above all the other kinks around it.
_MOST_OF_THE_CODA = 0.6  # the quantile that stands for "most"
_TINY = 1e-30


def _ratio_to_surroundings(sizes: FloatArray, index: int, near: int, far: int) -> float:
    """A value over the largest of those within `far` samples of it, but not within `near`."""
    before = sizes[max(0, index - far) : max(0, index - near)]
    after = sizes[index + near + 1 : index + far]
    surroundings = np.concatenate([before, after])
    if not len(surroundings):
        return 0.0
    return float(sizes[index] / (surroundings.max() + _TINY))


def _coda_level(sizes: FloatArray, dt_s: float) -> float:
    """The level that most of the second half of `sizes` stays under."""
    maxima = blocks_of(sizes, dt_s, _BURST_S).max(axis=1)
    later_maxima = np.sort(maxima[len(maxima) // 2 :])
    return later_maxima[int(_MOST_OF_THE_CODA * len(later_maxima))]


def _lone_peak(waveform: Waveform, far: int) -> Fault | None:
    """The channel's peak, if it is a spike or a short burst."""
    dt_s = waveform.dt_s
    peak_index = waveform.peak_index
    near = max(1, round(_SPIKE_S / dt_s))
    start = max(0, peak_index - far)
    around = waveform.samples[start : peak_index + far]
    median = np.partition(around, len(around) // 2)[len(around) // 2]
    sizes = np.abs(around - median)
    peak = sizes[peak_index - start]

    spike_ratio = _ratio_to_surroundings(sizes, peak_index - start, near, far)
    # An earthquake's coda follows its peak. After a burst, all is as it was before.
    burst_ratio = peak / (_coda_level(sizes, dt_s) + _TINY)
    sharpest_kink = waveform.kinks[max(0, peak_index - near) : peak_index + near].max(initial=0)
    kink_of_slowest_burst = peak * (2 * np.pi * _LEAST_BURST_HZ * dt_s) ** 2
    is_burst = burst_ratio > _BURST_RATIO and sharpest_kink > kink_of_slowest_burst
    if not (spike_ratio > _SPIKE_RATIO or is_burst):
        return None
    at_s = waveform.time_s(peak_index)
    ratio = max(spike_ratio, burst_ratio)
    note = f"a spike in {waveform.label} at {at_s:.1f} s, {ratio:.2g} times the motion around it"
    return Fault("spike", "bad", note, at_s, at_s)


def _one_sample_spike(waveform: Waveform, far: int) -> Fault | None:
    """A kink sharper than a recorder's filter lets through, even among strong shaking."""
    kinks = waveform.kinks
    if not len(kinks):
        return None
    sharpest = int(kinks.argmax())
    spike_height = kinks[sharpest] / 2
    if spike_height <= _LEAST_SPIKE * waveform.peak:
        return None
    if _ratio_to_surroundings(kinks, sharpest, _KINK_SAMPLES, far) <= _KINK_RATIO:
        return None
    index = sharpest + 1
    is_the_peak = abs(index - waveform.peak_index) <= 1
    at_s = waveform.time_s(index)
    note = f"a one-sample spike in {waveform.label} at {at_s:.1f} s"
    return Fault("spike", bad_or_doubtful(is_the_peak), note, at_s, at_s)


def find_spike(waveform: Waveform) -> Fault | None:
    """The channel's worst spike, if it has one."""
    far = round(_SURROUNDINGS_S / waveform.dt_s) + 5  # Slow sampling still leaves some neighbours.
    return _lone_peak(waveform, far) or _one_sample_spike(waveform, far)
