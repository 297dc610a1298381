"""Signs that a channel ran into the end of its range, flat or rounded by the recorder's filter.

There are two: the highest half-cycles *crowd* at one height and have flat tops, or samples *tie*
at an extreme. Each is scored by its *surprise*, which is how unlikely it is by chance, in powers of
ten. Heights are shares of the channel's peak.
"""

import math
from bisect import bisect
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.processing.faults.digitising import common_step, digitiser_step, is_polygon
from pipeline.processing.faults.waveform import Thresholds, Waveform, bad_or_doubtful
from pipeline.processing.filtering import fast_length
from pipeline.records import Fault
from pipeline.units import FloatArray

_FULL_SCALE_COUNTS = 2**23  # of a 24-bit digitiser; a seismometer's range is made to match it
_NEAR_FULL_SCALE = (0.85, 1.3)  # from and to these shares of it
_LEAST_SAMPLES = 20
_LEAST_RANGE_STEPS = 24  # No recorder's range is so few steps; even eight bits give 128.
_CUT_HEIGHT = 0.9  # The clipping lasts from the first sample above this to the last.

_CROWD_SURPRISE = Thresholds(doubtful=3.0, bad=5.0)
_CROWD_HEIGHTS = (0.93, 0.88, 0.83, 0.78, 0.72)  # Peaks may crowd above any of these.
_COMPARED_DEPTH = 0.3  # They are compared with the peaks down to so much lower.
_THINNING = 4.0  # Sound records' peaks thin out as exp(-4 × their height).
# A range is the same both ways. So a crowd gains surprise if the two extremes differ by the first
# of these shares of the peak, and loses some if they differ by the second.
_IMBALANCES = (0.02, 0.033)
_SURPRISE_BY_IMBALANCE = (0.5, -0.7)
# Narrow-band motion has many nearly equal crests too, but they are round. A crest's *fullness* is
# the share that it fills of the box around its upper half: 0.66 for a sine, and 1 for a square.
_FULLNESSES = (0.68, 0.74, 0.80)
_SURPRISE_BY_FULLNESS = (-3.0, 0.0, 2.0)
_ROUND = 0.68  # With no crest fuller than this, no crowd is clipping.
_CREST_HEIGHT = 0.8
_LEAST_CREST_SAMPLES = 2  # in the upper half
_UPSAMPLING = 4  # Crests may be only a few samples wide.
_CREST_MARGIN = 50  # samples

_TIE_SURPRISE = Thresholds(doubtful=2.3, bad=5.0)
_LEAST_TIED_HEIGHT = 0.7
_COMPARED_LEVELS = 6  # A tie is judged among so many of the highest distinct values.
_SLOWER_AT_CRESTS = 2  # so that values repeat there so many times as often as on the flanks
_MIRRORED = 2e-4  # of the peak; the two extremes of sound channels differ by a tenth
_MIRRORED_OVER_NEXT = 30  # Mirrored extremes are so many times closer than the next crest is.
_RESOLUTION_SAMPLES = 500

_DENT_RATIO = 2.2  # A dent is so many times as rough
_DENT_SURROUNDINGS = 100  # as so many samples on either side.
_LEAST_DENT = 0.03  # of the peak; a shallower one changes nothing
_TENTH_DIFFERENCE = np.array([(-1.0) ** k * math.comb(10, k) for k in range(11)])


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


def _half_cycle_peaks(heights: FloatArray, indices: NDArray[np.intp]) -> FloatArray:
    """In rising order. `heights` are the high samples', with signs, and `indices` their places."""
    begins_one = np.ones(len(indices), dtype=bool)
    begins_one[1:] = (indices[1:] - indices[:-1] > 1) | (heights[1:] * heights[:-1] < 0)
    half_cycle_starts = np.flatnonzero(begins_one)
    return np.sort(np.maximum.reduceat(np.abs(heights), half_cycle_starts))


def _crowd_surprise(half_cycle_peaks: FloatArray) -> float:
    """Clipping brings all the higher half-cycles to one height, whatever filter follows it."""
    lesser_peaks = half_cycle_peaks[:-1].tolist()  # The largest is at one by definition.

    surprises = [0.0]
    for crowd_height in _CROWD_HEIGHTS:
        compared_height = crowd_height - _COMPARED_DEPTH
        crowded = len(lesser_peaks) - bisect(lesser_peaks, crowd_height)
        compared = len(lesser_peaks) - bisect(lesser_peaks, compared_height)
        chance = _sound_share_above(crowd_height) / _sound_share_above(compared_height)
        surprises.append(_binomial_surprise(crowded, compared, chance))
    return max(surprises)


def _fullness(samples: FloatArray, crest_indices: NDArray[np.intp]) -> float:
    """The mean of the two fullest among the high crests. One may be full by chance."""
    part = samples[max(0, crest_indices[0] - _CREST_MARGIN) : crest_indices[-1] + _CREST_MARGIN]
    size = fast_length(len(part))
    sizes = np.abs(np.fft.irfft(np.fft.rfft(part, size), _UPSAMPLING * size))
    upper_halves = np.maximum(sizes / sizes.max() - 0.5, 0)
    starts = np.flatnonzero(np.diff(upper_halves > 0, prepend=False) & (upper_halves > 0))
    tops = np.maximum.reduceat(upper_halves, starts)
    areas = np.add.reduceat(upper_halves, starts)
    widths = np.add.reduceat(upper_halves > 0, starts, dtype=int)
    has_a_shape = (tops > _CREST_HEIGHT - 0.5) & (widths >= _LEAST_CREST_SAMPLES * _UPSAMPLING)
    if not has_a_shape.any():
        return 0.0
    fullnesses = np.sort((areas / (tops * widths))[has_a_shape])
    return float(fullnesses[-2:].mean())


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
    # Each falls on the same step of the digitiser with a chance of resolution / spacing, unless
    # the recorder is seen to repeat its lower values more often than that.
    lower = heights[np.abs(heights) < min(extreme, _CUT_HEIGHT)]
    repeated_share = np.count_nonzero(lower[1:] == lower[:-1]) / max(len(lower), _LEAST_SAMPLES)
    chance = min(1, max(resolution / spacing, _SLOWER_AT_CRESTS * repeated_share))
    return -extra_ties * math.log10(chance)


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
    roughness = np.convolve(around / samples[peak_index], _TENTH_DIFFERENCE, "valid")
    middle = len(roughness) // 2
    reach = len(_TENTH_DIFFERENCE) // 2  # One sample shows in the roughness so far to either side.
    depth = roughness[middle] / -_TENTH_DIFFERENCE[reach]
    if samples[peak_index + 1] == samples[peak_index]:
        at_the_peak = roughness[middle - 1 : middle + 2].max()
    elif depth > _LEAST_DENT:  # At a sharp peak it is negative.
        at_the_peak = roughness[middle]
    else:
        return False
    before = np.abs(roughness[: middle - reach]).max()
    after = np.abs(roughness[middle + reach + 1 :]).max()
    return bool(at_the_peak > _DENT_RATIO * max(before, after))


class _Crests(NamedTuple):
    """The part of a channel in which clipping would show."""

    samples: FloatArray  # all of them, about their centre
    peak_index: int
    indices: NDArray[np.intp]  # of the high samples
    heights: FloatArray  # of those, with their signs
    half_cycle_peaks: FloatArray

    @property
    def peak(self) -> float:
        return abs(self.samples[self.peak_index])

    def indices_above(self, height: float) -> NDArray[np.intp]:
        return self.indices[np.abs(self.heights) > height]


def _flat_crowd_surprise(crests: _Crests) -> float:
    """Of a crowd of half-cycles, given how well its two sides balance and how flat its tops are."""
    imbalance = abs(crests.heights.max() + crests.heights.min())
    surprise = _crowd_surprise(crests.half_cycle_peaks)
    surprise += np.interp(imbalance, _IMBALANCES, _SURPRISE_BY_IMBALANCE)
    if surprise + max(_SURPRISE_BY_FULLNESS) < _CROWD_SURPRISE.doubtful:
        return 0.0
    fullness = _fullness(crests.samples, crests.indices_above(_CREST_HEIGHT))
    if fullness < _ROUND:
        return 0.0
    surprise += np.interp(fullness, _FULLNESSES, _SURPRISE_BY_FULLNESS)
    if surprise < _CROWD_SURPRISE.doubtful:
        return 0.0
    if crests.peak < _LEAST_RANGE_STEPS * digitiser_step(crests.samples):
        return 0.0
    return float(surprise)


def _extremes_surprise(crests: _Crests, recorded: FloatArray) -> float:
    """Of samples that tie at an extreme, of two extremes that mirror each other, and of a dent.

    A recorder's range is mirrored about its own zero, so this is seen in the `recorded` values.
    """
    heights = crests.heights
    high_recorded = recorded[crests.indices]
    imbalance = abs(high_recorded.max() + high_recorded.min()) / crests.peak
    is_tied = np.count_nonzero((heights == heights.min()) | (heights == heights.max())) > 2
    surprise = 0.0
    is_mirrored = False
    if is_tied or imbalance < _MIRRORED:
        resolution = _resolution(crests.samples, crests.indices, crests.peak)
        highest_levels = np.unique(np.abs(high_recorded))[-_COMPARED_LEVELS:]
        resolution = max(resolution, common_step(highest_levels) / crests.peak)
        surprise = _tie_surprise(heights, resolution) + _tie_surprise(-heights, resolution)
        depth_of_next = 1 - crests.half_cycle_peaks[:-2].max(initial=0)
        tolerance = min(_MIRRORED, depth_of_next / _MIRRORED_OVER_NEXT)
        is_mirrored = imbalance < 1.5 * resolution and resolution < tolerance
    if is_mirrored or _is_dented(crests.samples, crests.peak_index):
        surprise += _TIE_SURPRISE.doubtful
    if surprise and crests.peak < _LEAST_RANGE_STEPS * digitiser_step(crests.samples):
        return 0.0
    return surprise


def _span_in_words(start_s: float, end_s: float) -> str:
    if end_s - start_s < 1:
        return f"near {start_s:.1f} s"
    return f"from {start_s:.1f} to {end_s:.1f} s"


def _cut_peaks(
    waveform: Waveform, recorded: FloatArray, samples: FloatArray, sizes: FloatArray
) -> Fault | None:
    """Look among `samples`, which are `recorded` about its centre and have these `sizes`."""
    peak_index = int(sizes.argmax())
    peak = sizes[peak_index]
    # Film has no full scale, and its scanner's coarse steps make flat peaks that look like one.
    if waveform.channel.header.film or not peak or len(samples) < _LEAST_SAMPLES:
        return None
    indices = np.flatnonzero(sizes > (_CROWD_HEIGHTS[-1] - _COMPARED_DEPTH) * peak)
    heights = samples[indices] / peak
    crests = _Crests(samples, peak_index, indices, heights, _half_cycle_peaks(heights, indices))
    crowd = _flat_crowd_surprise(crests)
    tie = _extremes_surprise(crests, recorded)
    if tie and not waveform.is_raw and is_polygon(samples[indices[0] : indices[-1]]):
        tie = 0.0  # One line between two equal points makes any number of ties.
    if crowd < _CROWD_SURPRISE.doubtful and tie < _TIE_SURPRISE.doubtful:
        return None

    is_sure = crowd > _CROWD_SURPRISE.bad or tie > _TIE_SURPRISE.bad
    verb = "is" if is_sure else "may be"
    span_s = waveform.span_s(crests.indices_above(_CUT_HEIGHT))
    note = f"{waveform.label} {verb} clipped {_span_in_words(*span_s)}: its peaks are cut"
    return Fault("clipped", bad_or_doubtful(is_sure), note, *span_s)


def _at_full_scale(waveform: Waveform, counts: FloatArray) -> Fault | None:
    shares = np.abs(counts) / _FULL_SCALE_COUNTS
    least_share, most_share = _NEAR_FULL_SCALE
    if not least_share <= shares.max() <= most_share:
        return None
    span_s = waveform.span_s(np.flatnonzero(shares >= least_share))
    when = _span_in_words(*span_s)
    note = f"{waveform.label} is clipped {when}: its seismometer reached full scale"
    return Fault("clipped", "bad", note, *span_s)


def find_clipping(waveform: Waveform) -> Fault | None:
    """Whether the channel is clipped. A seismometer is judged by its counts."""
    counts = waveform.channel.counts
    if counts is None:
        recorded = waveform.channel.acceleration_m_s2
        return _cut_peaks(waveform, recorded, waveform.samples, waveform.sizes)
    centred = counts - np.median(counts)
    at_full_scale = _at_full_scale(waveform, counts)
    return at_full_scale or _cut_peaks(waveform, counts, centred, np.abs(centred))
