"""Whether a record begins too late or ends too soon.

The shaking in its first and last seconds is judged as a share of its peak level.
"""

import numpy as np

from pipeline.processing.envelope import BLOCK_S, TAPERED_SHARE, Envelope
from pipeline.processing.faults.origins import is_chosen_by_hand
from pipeline.processing.faults.waveform import Thresholds, bad_or_doubtful
from pipeline.records import Fault, Header
from pipeline.units import FloatArray

_START_S = 1.0
_LATE_TRIGGER = Thresholds(doubtful=0.3, bad=0.6)
# Film began to run only once it was shaken, and those who published or chose it knew that.
_LATE_TRIGGER_KNOWN = Thresholds(doubtful=0.45, bad=np.inf)

_END_S = 2.0
_CUT_OFF = Thresholds(doubtful=0.25, bad=0.32)
# Long after the peak, what is lost is coda, which seldom sets an ordinate of the spectrum.
_CUT_OFF_IN_CODA = Thresholds(doubtful=0.25, bad=0.5)
_PEAK_TO_CODA_S = 10.0  # and the rupture's duration
# While the fault still breaks, a lull may be followed by the strongest shaking.
_CUT_OFF_IN_RUPTURE = Thresholds(doubtful=0.08, bad=0.15)
# A databank's record may have been shortened on purpose, and a textbook's to any few seconds.
_CUT_OFF_BY_HAND = Thresholds(doubtful=0.32, bad=0.8)
_CUT_OFF_IN_EXCERPT = Thresholds(doubtful=0.32, bad=np.inf)
_PRE_EVENT_S = 4.0  # So long a quiet shows a recorder's whole file, which nobody has shortened.

_RUPTURE_KM_S = 2.5
_LONGEST_RUPTURE_S = 60.0  # A station's strong shaking comes from the nearer part of a longer one.
_UNKNOWN_RUPTURE_S = 30.0
_SHAKING = 0.05  # of the peak level
# In a corrected record, neither the taper nor the end is taken as more than this share of the
# shaking. Any more would reach back into a natural decay.
_MOST_OF_SHAKING = 0.12
_LEAST_END_BLOCKS = 2
_BRIEF_SHOCK_S = 5.0  # Such a one dies away as fast as a taper does.


def rupture_duration_s(magnitude: float) -> float:
    """The time to break a fault of Wells and Coppersmith's (1994) length from one end.

    >>> round(rupture_duration_s(6.0)), round(rupture_duration_s(7.7))
    (5, 51)
    """
    length_km = 10 ** (0.59 * min(magnitude, 10) - 2.44)
    return min(length_km / _RUPTURE_KM_S, _LONGEST_RUPTURE_S)


def _share_of_peak(envelope: Envelope, power: FloatArray, noise_level: float) -> float:
    """The shaking above the noise in some blocks' `power`, as a share of the peak level."""
    ordered = sorted(power.tolist())  # For so few values, this is quicker than NumPy.
    median = (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
    typical_power = min(sum(ordered) / len(ordered), 2 * median)  # A lone spike is not shaking.
    return min(1.0, max(typical_power - noise_level**2, 0) ** 0.5 / envelope.peak_level)


def _share_at(envelope: Envelope, stop_block: int, block_count: int) -> float:
    """The shaking in so many blocks before `stop_block`."""
    power = envelope.power[max(0, stop_block - block_count) : stop_block]
    return _share_of_peak(envelope, power, max(envelope.rounding, envelope.early_level))


def _final_share(envelope: Envelope, shaking_blocks: int) -> float:
    """The shaking at the end of the recording, as it was before any taper."""
    stop_block = envelope.between_pads.stop
    end_blocks = round(_END_S / BLOCK_S)
    if not envelope.may_be_padded:
        return _share_at(envelope, stop_block, end_blocks)
    most_blocks = int(_MOST_OF_SHAKING * shaking_blocks)
    end_blocks = max(_LEAST_END_BLOCKS, min(end_blocks, most_blocks))
    tapered_blocks = min(round(TAPERED_SHARE * stop_block), most_blocks)
    return max(
        _share_at(envelope, stop_block, end_blocks),
        _share_at(envelope, stop_block - tapered_blocks, end_blocks),
    )


def _cut_off_thresholds(
    envelope: Envelope, header: Header, shaking_s: float, since_peak_s: float
) -> Thresholds:
    """The shares from which an end at this stage of the earthquake does harm."""
    magnitude = header.event.magnitude
    has_pre_event = envelope.onset_s >= _PRE_EVENT_S
    if is_chosen_by_hand(header) and has_pre_event:
        return _CUT_OFF_IN_CODA
    if header.correction == "unknown":
        return _CUT_OFF_IN_EXCERPT
    if is_chosen_by_hand(header):
        return _CUT_OFF_BY_HAND
    rupture_s = _UNKNOWN_RUPTURE_S
    if magnitude:
        rupture_s = rupture_duration_s(magnitude)
    if magnitude and has_pre_event and shaking_s < rupture_s and not header.simulated:
        return _CUT_OFF_IN_RUPTURE
    if since_peak_s > rupture_s + _PEAK_TO_CODA_S:
        return _CUT_OFF_IN_CODA
    return _CUT_OFF


def cut_off(envelope: Envelope, header: Header, start_s: float) -> Fault | None:
    """Whether the record ends while the ground still shakes."""
    stop_block = envelope.between_pads.stop
    shaking_from_block = int(np.argmax(envelope.level > _SHAKING * envelope.peak_level))
    shaking_blocks = max(0, stop_block - shaking_from_block)
    shaking_s = shaking_blocks * BLOCK_S
    since_peak_s = (stop_block - envelope.peak_block) * BLOCK_S
    thresholds = _cut_off_thresholds(envelope, header, shaking_s, since_peak_s)
    has_died_away = stop_block < len(envelope.power) - 1 and shaking_s < _BRIEF_SHOCK_S
    if has_died_away and thresholds is not _CUT_OFF_IN_RUPTURE:
        return None
    share = _final_share(envelope, shaking_blocks)
    if share <= thresholds.doubtful:
        return None
    end_s = start_s + stop_block * BLOCK_S
    note = f"cut off at {end_s:.0f} s, while the shaking is at {share:.0%} of its peak"
    if thresholds is _CUT_OFF_IN_RUPTURE:
        note += f", sooner than a rupture of M {header.event.magnitude:g} ends"
    return Fault("cut-off", bad_or_doubtful(share > thresholds.bad), note, end_s - _END_S, end_s)


def late_trigger(envelope: Envelope, header: Header, start_s: float) -> Fault | None:
    """Whether the record begins when the ground already shakes."""
    first_power = envelope.power[: round(_START_S / BLOCK_S)]
    share = _share_of_peak(envelope, first_power, envelope.rounding)
    thresholds = _LATE_TRIGGER
    if is_chosen_by_hand(header) or (header.film and header.correction != "raw"):
        thresholds = _LATE_TRIGGER_KNOWN
    if share <= thresholds.doubtful:
        return None
    if envelope.has_noisy_channel and envelope.onset_s:
        return None  # The other horizontal shows a quiet start.
    # What dies away again before the peak was noise, or an earlier earthquake's coda.
    if envelope.level[: envelope.peak_block + 1].min() <= 0.5 * share * envelope.peak_level:
        return None
    quality = bad_or_doubtful(share > thresholds.bad)
    note = f"late trigger: the first second is at {share:.0%} of the peak"
    return Fault("late-trigger", quality, note, start_s, start_s + _START_S)
