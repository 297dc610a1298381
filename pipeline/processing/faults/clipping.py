"""Signs that a channel ran into the end of its range, flat or rounded by the recorder's filter."""

import math
from collections.abc import Iterator

import numpy as np

from pipeline.records import Fault
from pipeline.units import FloatArray

_FULL_SCALE_COUNTS = 2**23  # of a 24-bit digitiser; a seismometer's own range is made to match it
_NEAR_FULL_SCALE = 0.85
_BANDS = (0.93, 0.88, 0.83, 0.78, 0.72)  # of the peak, above which peaks may crowd
_BAND_BELOW = 0.3
_THINNING = 4.0  # sound records' peaks thin out as exp(-4 × their share of the largest)
# How unlikely a sign must be by chance, in powers of ten, to be doubtful and to be bad.
_CROWD, _TIE = (2.1, 4.0), (2.6, 5.0)
_DENT, _AROUND = 2.2, 100  # times the roughness of so many samples on either side
# A range is the same both ways, so a crowd tells more if the extremes differ by the first of
# these shares of the peak, and less if by the second.
_BALANCED = (0.02, 0.033)
_TENTH_DIFFERENCE = [(-1.0) ** k * math.comb(10, k) for k in range(11)]
_MIRRORED = 2e-4  # of the peak; the two extremes of sound channels differ by a tenth


def _surprise(count: int, tries: int, chance: float) -> float:
    """Minus log10 of the chance of so many or more, by the binomial law."""
    if count <= chance * tries:
        return 0.0
    ways = math.lgamma(tries + 1) - math.lgamma(count + 1) - math.lgamma(tries - count + 1)
    exactly = ways + count * math.log(chance) + (tries - count) * math.log1p(-chance)
    next_over_this = (tries - count) / (count + 1) * chance / (1 - chance)
    return -(exactly - math.log1p(-next_over_this)) / math.log(10)


def _crowding(shares: FloatArray, places: np.ndarray) -> float:
    """Clipping brings all the higher half-cycles to one height, whatever filter follows it."""
    starts = np.flatnonzero(
        (np.diff(places, prepend=-2) > 1) | (np.diff(shares > 0, prepend=False))
    )
    others = np.sort(np.maximum.reduceat(np.abs(shares), starts))[:-1]
    found = 0.0
    for low in _BANDS:
        above = [
            math.exp(-_THINNING * edge) - math.exp(-_THINNING) for edge in (low, low - _BAND_BELOW)
        ]
        counts = [int(np.count_nonzero(others > edge)) for edge in (low, low - _BAND_BELOW)]
        found = max(found, _surprise(counts[0], counts[1], above[0] / above[1]))
    return found


def _ties(high: FloatArray, resolution: float) -> float:
    """Samples that share an extreme, against the spacing of the next highest ones."""
    found = 0.0
    for side in (high, -high):
        if side.max() > 0.7 and np.count_nonzero(side == side.max()) > 1:
            levels, counts = (each[-6:] for each in np.unique(side[side > 0], return_counts=True))
            spacing = (levels[-1] - levels[0]) / (len(levels) - 1) if len(levels) > 1 else 0
            usual = counts[:-1].mean() if len(levels) > 1 else 0
            found += max(0, counts[-1] - usual) * math.log10(max(1, spacing / resolution))
    return found


def _is_dented(samples: FloatArray, at: int) -> bool:
    """Whether the peak lies lower than the smooth curve through its neighbours, as no others do."""
    if not _AROUND <= at < len(samples) - _AROUND:
        return False
    roughness = np.convolve(samples[at - _AROUND : at + _AROUND + 1], _TENTH_DIFFERENCE, "valid")
    roughness *= np.sign(samples[at])
    middle = len(roughness) // 2
    others = max(np.abs(roughness[: middle - 5]).max(), np.abs(roughness[middle + 6 :]).max())
    return bool(roughness[middle - 1 : middle + 2].max() > _DENT * others)


def clipping(
    samples: FloatArray, sizes: FloatArray, dt_s: float, film: bool, counts: FloatArray | None
) -> Iterator[Fault]:
    """`samples` are about their mean. A seismometer is judged by its `counts`."""
    if counts is not None:
        at = int(np.abs(counts).argmax())
        if _NEAR_FULL_SCALE <= abs(counts[at]) / _FULL_SCALE_COUNTS <= 1.3:
            yield Fault(
                "clipped",
                "bad",
                "{label} is clipped at {time}: its seismometer reached full scale",
                at * dt_s,
                at * dt_s,
            )
            return
        samples = counts - np.median(counts)
        sizes = np.abs(samples)
    at = int(sizes.argmax())
    peak = sizes[at]
    # Film has no full scale, and its scanner's coarse steps make flat peaks that look like one.
    if film or not peak or len(samples) < 20:
        return
    places = np.flatnonzero(sizes > (_BANDS[-1] - _BAND_BELOW) * peak)
    shares = samples[places] / peak
    steps = (
        np.diff(np.sort(np.concatenate([samples[:500], samples[-500:], samples[places[:500]]])))
        / peak
    )
    resolution = max(steps[steps > 1e-9].min(initial=1), 1e-7)
    crowd, tie = _crowding(shares, places), _ties(shares, resolution)
    imbalance = abs(shares.max() + shares.min())
    crowd += np.interp(imbalance, _BALANCED, (0.5, -0.7))
    if max(imbalance, resolution) < _MIRRORED or _is_dented(samples, at):
        tie += _TIE[0]
    if crowd >= _CROWD[0] or tie >= _TIE[0]:
        sure = crowd > _CROWD[1] or tie > _TIE[1]
        note = f"{{label}} {'is' if sure else 'may be'} clipped near {{time}}: its peaks are cut"
        yield Fault("clipped", "bad" if sure else "doubtful", note, at * dt_s, at * dt_s)
