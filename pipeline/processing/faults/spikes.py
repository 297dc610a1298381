"""Spikes: a peak that stands alone, a burst with no coda, or a kink that no recorder passes."""

from dataclasses import replace

import numpy as np

from pipeline.processing.envelope import blocks_of
from pipeline.processing.faults.waveform import Thresholds, Waveform, bad_or_doubtful
from pipeline.records import Fault
from pipeline.units import FloatArray

_SPIKE_S = 0.04  # A spike reaches so far to either side.
_BURST_S = 0.1
_SURROUNDINGS_S = 2.0
_KINK_SAMPLES = 3  # A kink reaches so far to either side.
_LEAST_BURST_HZ = 2.0  # A slower lone swing is a pulse of the ground.
_LEAST_SPIKE = 0.5  # of the peak; a smaller one changes little
# A spike stands so many times above all that is around it. Sound records reach 2.4.
_SPIKE_RATIO = 2.6
# A burst stands above most of what follows it. Near a fault, sound records reach 9.3.
_BURST_RATIO = Thresholds(doubtful=12.0, bad=18.0)
# A burst is also far sharper than what follows, where an earthquake's coda is much like its peak.
_BURST_SHARPNESS = 3.0
_LEAST_SHARP_BURST_RATIO = 9.0
_KINK_RATIO = 6.0  # A one-sample spike's kink stands above all the others around it.
_LEAST_SPIKE_STEPS = 5  # of the digitiser; a coarse one flickers by a few
_MOST_SPIKES = 5  # Only the largest are named.
_LEAST_NAMED = 0.1  # of the largest spike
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


def _rises_from_calm(sizes: FloatArray, peak: float, dt_s: float) -> bool:
    """Shaking that is cut short has no coda either, but it is strong before its peak."""
    return bool(peak > _SPIKE_RATIO * _coda_level(sizes[::-1], dt_s))


def _is_sharp_burst(around: FloatArray, burst_ratio: float, dt_s: float) -> bool:
    kinks = np.abs(np.diff(around, 2))
    kink_ratio = kinks.max() / (_coda_level(kinks, dt_s) + _TINY)
    return bool(kink_ratio > _BURST_SHARPNESS * burst_ratio)


def _lone_peak(waveform: Waveform, peak_index: int, far: int) -> Fault | None:
    """A peak, if it is a spike or a short burst."""
    dt_s = waveform.dt_s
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
    is_bad = spike_ratio > _SPIKE_RATIO
    is_burst = False
    is_quick = sharpest_kink > kink_of_slowest_burst
    if burst_ratio > _LEAST_SHARP_BURST_RATIO and is_quick and _rises_from_calm(sizes, peak, dt_s):
        is_burst = burst_ratio > _BURST_RATIO.doubtful
        is_bad |= burst_ratio > _BURST_RATIO.bad or _is_sharp_burst(around, burst_ratio, dt_s)
    if not (is_bad or is_burst) or peak < _LEAST_SPIKE_STEPS * waveform.digitiser_step:
        return None

    at_s = waveform.time_s(peak_index)
    ratio = max(spike_ratio, burst_ratio)
    note = f"a spike in {waveform.label} at {at_s:.1f} s, {ratio:.2g} times the motion around it"
    high = start + np.flatnonzero(sizes >= _LEAST_SPIKE * peak)
    return Fault("spike", bad_or_doubtful(is_bad), note, *waveform.span_s(high))


def _lone_peaks(waveform: Waveform, far: int) -> list[Fault]:
    """The channel's peak if it stands alone, and then the next highest for as long as they do."""
    spikes: list[Fault] = []
    sizes = waveform.sizes
    peak_index = waveform.peak_index
    while len(spikes) < _MOST_SPIKES and (spike := _lone_peak(waveform, peak_index, far)):
        spikes.append(spike)
        sizes = sizes.copy()
        sizes[max(0, peak_index - far) : peak_index + far] = 0
        peak_index = int(sizes.argmax())
        if sizes[peak_index] < _LEAST_NAMED * waveform.peak:
            break
    return sorted(spikes, key=lambda spike: spike.start_s)


def _lesser_spike(waveform: Waveform, far: int) -> Fault | None:
    """A spike that is not the peak, as when a filter has lowered it. It is still the sharpest."""
    index = waveform.sharpest_kink + 1
    if abs(index - waveform.peak_index) < far:
        return None
    if waveform.sizes[index] < _LEAST_SPIKE * waveform.peak:
        return None
    spike = _lone_peak(waveform, index, far)
    if spike is None:
        return None
    return replace(spike, quality="doubtful")


def _one_sample_spike(waveform: Waveform, far: int) -> Fault | None:
    """A kink sharper than a recorder's filter lets through, even among strong shaking."""
    kinks = waveform.kinks
    sharpest = waveform.sharpest_kink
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


def find_spikes(waveform: Waveform) -> list[Fault]:
    """The channel's worst spikes, in the order of their times."""
    far = round(_SURROUNDINGS_S / waveform.dt_s) + 5  # Slow sampling still leaves some neighbours.
    if spikes := _lone_peaks(waveform, far):
        return spikes
    if not len(waveform.kinks):
        return []
    if spike := _one_sample_spike(waveform, far) or _lesser_spike(waveform, far):
        return [spike]
    return []
