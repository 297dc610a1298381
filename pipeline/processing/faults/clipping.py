"""Signs that a channel ran into the end of its range, flat or rounded by the recorder's filter.

There are two: the highest half-cycles *crowd* at one height, or samples *tie* at an extreme. Each
is scored by its *surprise*, which is how unlikely it is by chance, in powers of ten. Heights are
shares of the channel's peak.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pipeline.processing.faults.waveform import Thresholds, Waveform, bad_or_doubtful
from pipeline.records import Fault
from pipeline.units import FloatArray

_FULL_SCALE_COUNTS = 2**23  # of a 24-bit digitiser; a seismometer's range is made to match it
_NEAR_FULL_SCALE = (0.85, 1.3)  # from and to these shares of it
_LEAST_SAMPLES = 20

_CROWD_SURPRISE = Thresholds(doubtful=2.1, bad=4.0)
_CROWD_HEIGHTS = (0.93, 0.88, 0.83, 0.78, 0.72)  # Peaks may crowd above any of these.
_COMPARED_DEPTH = 0.3  # They are compared with the peaks down to so much lower.
_THINNING = 4.0  # Sound records' peaks thin out as exp(-4 × their height).
# A range is the same both ways. So a crowd gains surprise if the two extremes differ by the first
# of these shares of the peak, and loses some if they differ by the second.
_IMBALANCES = (0.02, 0.033)
_SURPRISE_BY_IMBALANCE = (0.5, -0.7)

_TIE_SURPRISE = Thresholds(doubtful=2.6, bad=5.0)
_LEAST_TIED_HEIGHT = 0.7
_COMPARED_LEVELS = 6  # A tie is judged among so many of the highest distinct values.
_MIRRORED = 2e-4  # of the peak; the two extremes of sound channels differ by a tenth
_RESOLUTION_SAMPLES = 500

_DENT_RATIO = 2.2  # A dent is so many times as rough
_DENT_SURROUNDINGS = 100  # as so many samples on either side.
_TENTH_DIFFERENCE = [(-1.0) ** k * math.comb(10, k) for k in range(11)]


def _binomial_surprise(count: int, tries: int, chance: float) -> float:
    """Minus log10 of the chance of `count` or more successes in so many tries.

    The tail of the binomial law is taken as a geometric series from its first term. The
    thresholds were set on that, and `scipy.stats` takes longer to import than a record to measure.
    """
    if count <= chance * tries:
        return 0.0
    log_ways = math.lgamma(tries + 1) - math.lgamma(count + 1) - math.lgamma(tries - count + 1)
    log_first_term = log_ways + count * math.log(chance) + (tries - count) * math.log1p(-chance)
    ratio_of_terms = (tries - count) / (count + 1) * chance / (1 - chance)
    log_tail = log_first_term - math.log1p(-ratio_of_terms)
    return -log_tail / math.log(10)


def _sound_share_above(height: float) -> float:
    """In proportion to how many of a sound record's peaks lie above a height."""
    return math.exp(-_THINNING * height) - math.exp(-_THINNING)


def _crowd_surprise(heights: FloatArray, indices: NDArray[np.intp]) -> float:
    """Clipping brings all the higher half-cycles to one height, whatever filter follows it.

    `heights` are those of the high samples, with their signs, and `indices` say where they lie.
    """
    follows_a_gap = np.diff(indices, prepend=-2) > 1
    changes_sign = np.diff(heights > 0, prepend=False)
    half_cycle_starts = np.flatnonzero(follows_a_gap | changes_sign)
    half_cycle_peaks = np.maximum.reduceat(np.abs(heights), half_cycle_starts)
    lesser_peaks = np.sort(half_cycle_peaks)[:-1]  # The largest is at one by definition.

    surprises = [0.0]
    for crowd_height in _CROWD_HEIGHTS:
        compared_height = crowd_height - _COMPARED_DEPTH
        crowded = int(np.count_nonzero(lesser_peaks > crowd_height))
        compared = int(np.count_nonzero(lesser_peaks > compared_height))
        chance = _sound_share_above(crowd_height) / _sound_share_above(compared_height)
        surprises.append(_binomial_surprise(crowded, compared, chance))
    return max(surprises)


def _tie_surprise(heights: FloatArray, resolution: float) -> float:
    """Of samples that share the positive extreme, against the spacing of the next highest ones."""
    extreme = heights.max()
    if extreme <= _LEAST_TIED_HEIGHT or np.count_nonzero(heights == extreme) < 2:
        return 0.0
    levels, counts = np.unique(heights[heights > 0], return_counts=True)
    levels = levels[-_COMPARED_LEVELS:]
    counts = counts[-_COMPARED_LEVELS:]
    if len(levels) < 2:
        return 0.0
    spacing = (levels[-1] - levels[0]) / (len(levels) - 1)
    extra_ties = max(0, counts[-1] - counts[:-1].mean())
    # Each falls on the same step of the digitiser with a chance of resolution / spacing.
    return extra_ties * math.log10(max(1, spacing / resolution))


def _resolution(samples: FloatArray, high_indices: NDArray[np.intp], peak: float) -> float:
    """The digitiser's step as a share of the peak, from the first, last and high samples."""
    count = _RESOLUTION_SAMPLES
    chosen = np.concatenate([samples[:count], samples[-count:], samples[high_indices[:count]]])
    gaps = np.diff(np.sort(chosen)) / peak
    real_gaps = gaps[gaps > 1e-9]  # Smaller gaps are only rounding.
    return max(real_gaps.min(initial=1), 1e-7)


def _is_dented(samples: FloatArray, peak_index: int) -> bool:
    """Whether the peak lies lower than the smooth curve through its neighbours, as no others do."""
    if not _DENT_SURROUNDINGS <= peak_index < len(samples) - _DENT_SURROUNDINGS:
        return False
    around = samples[peak_index - _DENT_SURROUNDINGS : peak_index + _DENT_SURROUNDINGS + 1]
    roughness = np.convolve(around, _TENTH_DIFFERENCE, "valid") * np.sign(samples[peak_index])
    middle = len(roughness) // 2
    reach = len(_TENTH_DIFFERENCE) // 2  # One sample shows in the roughness so far to either side.
    before = np.abs(roughness[: middle - reach]).max()
    after = np.abs(roughness[middle + reach + 1 :]).max()
    at_the_peak = roughness[middle - 1 : middle + 2].max()
    return bool(at_the_peak > _DENT_RATIO * max(before, after))


def _cut_peaks(waveform: Waveform, samples: FloatArray, sizes: FloatArray) -> Fault | None:
    """Look for a crowd or a tie among `samples`, whose absolute values are `sizes`."""
    peak_index = int(sizes.argmax())
    peak = sizes[peak_index]
    # Film has no full scale, and its scanner's coarse steps make flat peaks that look like one.
    if waveform.channel.header.film or not peak or len(samples) < _LEAST_SAMPLES:
        return None
    high_indices = np.flatnonzero(sizes > (_CROWD_HEIGHTS[-1] - _COMPARED_DEPTH) * peak)
    heights = samples[high_indices] / peak
    resolution = _resolution(samples, high_indices, peak)
    imbalance = abs(heights.max() + heights.min())

    crowd = _crowd_surprise(heights, high_indices)
    crowd += np.interp(imbalance, _IMBALANCES, _SURPRISE_BY_IMBALANCE)
    tie = _tie_surprise(heights, resolution) + _tie_surprise(-heights, resolution)
    extremes_are_mirrored = max(imbalance, resolution) < _MIRRORED
    if extremes_are_mirrored or _is_dented(samples, peak_index):
        tie += _TIE_SURPRISE.doubtful
    if crowd < _CROWD_SURPRISE.doubtful and tie < _TIE_SURPRISE.doubtful:
        return None

    is_sure = crowd > _CROWD_SURPRISE.bad or tie > _TIE_SURPRISE.bad
    verb = "is" if is_sure else "may be"
    at_s = waveform.time_s(peak_index)
    note = f"{waveform.label} {verb} clipped near {at_s:.1f} s: its peaks are cut"
    return Fault("clipped", bad_or_doubtful(is_sure), note, at_s, at_s)


def _at_full_scale(waveform: Waveform, counts: FloatArray) -> Fault | None:
    peak_index = int(np.abs(counts).argmax())
    least_share, most_share = _NEAR_FULL_SCALE
    if not least_share <= abs(counts[peak_index]) / _FULL_SCALE_COUNTS <= most_share:
        return None
    at_s = waveform.time_s(peak_index)
    note = f"{waveform.label} is clipped at {at_s:.1f} s: its seismometer reached full scale"
    return Fault("clipped", "bad", note, at_s, at_s)


def find_clipping(waveform: Waveform) -> Fault | None:
    """Whether the channel is clipped. A seismometer is judged by its counts."""
    counts = waveform.channel.counts
    if counts is None:
        return _cut_peaks(waveform, waveform.samples, waveform.sizes)
    centred = counts - np.median(counts)
    return _at_full_scale(waveform, counts) or _cut_peaks(waveform, centred, np.abs(centred))
