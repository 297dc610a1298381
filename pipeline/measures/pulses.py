"""Whether a pair of horizontals holds a velocity pulse, after Shahi and Baker (2014).

"An efficient algorithm to identify strong-velocity pulses in multicomponent ground motions",
BSSA 104, 2456-2466. The largest wavelet in any direction is taken out of the velocity. If that
leaves little, the velocity is large, and the wavelet comes early, then it is a pulse.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.errors import InputError
from pipeline.measures import wavelets
from pipeline.measures.alignment import aligned, at_right_angles, stacked
from pipeline.measures.intensity import CM_PER_M, peak_of, velocity_and_displacement
from pipeline.records import Channel, Record
from pipeline.units import FloatArray

PEAK_WEIGHT = 0.63
ENERGY_WEIGHT = 0.777
PERIOD_RANGE_S = (0.25, 15.0)
_COARSE_SCALES = 51
_CANDIDATES = 5
_WAVELETS_A_PULSE = 10
_NEIGHBOURHOOD = 0.4  # of the scale: how far from the first wavelet the others may lie
# A pulse is late if the record has this share of its summed squared velocity already,
LATE_SHARE = 0.17
_PULSE_ONSET_SHARE = 0.05  # when the pulse reaches this share of its own.
_LEAST_PGV_CM_S = 21.0  # Below this, the indicator is negative however little the wavelets leave.
# These bound the time and the memory. They are not the paper's.
_FINEST_STEP_S = 0.0024
_MOST_SAMPLES = 250_000


@dataclass(frozen=True, eq=False)
class Pulse:
    """What `classify_pulse` finds: the pulse, or else the strongest wavelets, which are none.

    is_pulse: whether the indicator is positive and the wavelets are not late.
    period_s: Tp, the period of the largest wavelet.
    time_s: the time of its middle, from the record's first sample.
    indicator: Shahi and Baker's pulse indicator. Near zero, the record is a borderline case.
    is_late: whether much of the shaking comes before the wavelets.
    azimuth_deg: the direction of the pulse, clockwise from north and under 180; None if the
        channels' azimuths are not known.
    dt_s: the time step of the two series.
    velocity_cm_s: the ground's velocity in that direction.
    pulse_cm_s: the part of it that the wavelets make up.

    >>> import shakespec
    >>> shakespec.classify_pulse(shakespec.example_record())
    <Pulse: none; PGV 0.744 cm/s, indicator -5.9>
    """

    is_pulse: bool
    period_s: float
    time_s: float
    indicator: float
    is_late: bool
    azimuth_deg: float | None
    dt_s: float
    velocity_cm_s: FloatArray = field(repr=False)
    pulse_cm_s: FloatArray = field(repr=False)

    def __repr__(self) -> str:
        kind = f"Tp {self.period_s:.3g} s" if self.is_pulse else "none"
        pgv_cm_s = peak_of(self.velocity_cm_s)
        return f"<Pulse: {kind}; PGV {pgv_cm_s:.3g} cm/s, indicator {self.indicator:.1f}>"


def principal_component(peak_ratio: float, energy_ratio: float) -> float:
    """How much the wavelets leave, from the ratios of the residual to the whole velocity."""
    return PEAK_WEIGHT * peak_ratio + ENERGY_WEIGHT * energy_ratio


def pulse_indicator(component: FloatArray | float, pgv_cm_s: float) -> FloatArray:
    """Of a `principal_component`, with the further digits of the authors' program."""
    p = (np.asarray(component) - 1.208421) / 0.2462717
    v = (pgv_cm_s - 11.58861) / 18.88015
    return -7.817 - 0.5679 * p**2 - 0.1516 * v**2 - 3.0253 * p - 1.7396 * v - 2.7156 * p * v


def _indicator(velocity_cm_s: FloatArray, residual_cm_s: FloatArray) -> float:
    pgv_cm_s = peak_of(velocity_cm_s)
    peak_ratio = peak_of(residual_cm_s) / pgv_cm_s
    energy_ratio = float(residual_cm_s @ residual_cm_s / (velocity_cm_s @ velocity_cm_s))
    return float(pulse_indicator(principal_component(peak_ratio, energy_ratio), pgv_cm_s))


def onset_of(pulse: FloatArray) -> int:
    """The sample at which a pulse has begun."""
    energy = np.cumsum(pulse**2)
    return int(np.searchsorted(energy, _PULSE_ONSET_SHARE * energy[-1]))


def _is_late(velocity_cm_s: FloatArray, pulse_cm_s: FloatArray) -> bool:
    before_cm_s = velocity_cm_s[: onset_of(pulse_cm_s)]
    return bool(before_cm_s @ before_cm_s >= LATE_SHARE * (velocity_cm_s @ velocity_cm_s))


def _best_scale(velocity_cm_s: FloatArray, scales: range, middle: int) -> int:
    def size(scale: int) -> float:
        return abs(wavelets.coefficients_between(velocity_cm_s, scale, middle, middle)[0])

    return max(scales, key=size)


def take_out_wavelets(
    velocity: FloatArray, scale: int, middle: int
) -> tuple[FloatArray, list[FloatArray]]:
    """What is left without the largest wavelets of one scale near one time; and their shapes."""
    sample_count = len(velocity)
    reach = math.ceil(_NEIGHBOURHOOD * scale)
    residual = velocity.copy()
    shapes = []
    for number in range(_WAVELETS_A_PULSE):
        first = max(0, middle - reach)
        last = min(sample_count - 1, middle + reach)
        coefficients = wavelets.coefficients_between(residual, scale, first, last)
        largest = int(np.abs(coefficients).argmax())
        shapes.append(wavelets.wavelet_at(scale, first + largest, sample_count))
        residual -= coefficients[largest] * shapes[-1]
        if number == 0:
            middle = first + largest
    return residual, shapes


def _candidates(pair_cm_s: FloatArray, dt_s: float) -> Iterator[Pulse]:
    """The strongest first. Their azimuths are counted from the first series to the second."""
    least_scale, most_scale = np.array(PERIOD_RANGE_S) / wavelets.PERIOD_OVER_SCALE / dt_s
    first_scale = max(1, int(least_scale))
    step = math.ceil((most_scale - first_scale) / (_COARSE_SCALES - 1))
    scales = first_scale + max(1, step) * np.arange(_COARSE_SCALES)
    coefficients = wavelets.transform_of_pair(pair_cm_s, scales)
    sizes = np.abs(coefficients)

    for _ in range(_CANDIDATES):
        row, middle = map(int, np.unravel_index(sizes.argmax(), sizes.shape))
        angle = float(np.angle(coefficients[row, middle]))
        velocity_cm_s = math.cos(angle) * pair_cm_s[0] + math.sin(angle) * pair_cm_s[1]
        finer_scales = range(scales[max(0, row - 1)], scales[min(row + 1, len(scales) - 1)] + 1)
        scale = _best_scale(velocity_cm_s, finer_scales, middle)
        residual_cm_s, _ = take_out_wavelets(velocity_cm_s, scale, middle)
        pulse_cm_s = velocity_cm_s - residual_cm_s
        indicator = _indicator(velocity_cm_s, residual_cm_s)
        is_late = _is_late(velocity_cm_s, pulse_cm_s)
        yield Pulse(
            is_pulse=indicator > 0 and not is_late,
            period_s=wavelets.PERIOD_OVER_SCALE * scale * dt_s,
            time_s=middle * dt_s,
            indicator=indicator,
            is_late=is_late,
            azimuth_deg=math.degrees(angle),
            dt_s=dt_s,
            velocity_cm_s=velocity_cm_s,
            pulse_cm_s=pulse_cm_s,
        )
        reach = math.ceil(_NEIGHBOURHOOD * scale)
        sizes[:, max(0, middle - reach) : middle + reach + 1] = 0


def strongest_pulse(velocities_cm_s: FloatArray, dt_s: float) -> Pulse:
    """Of one series or two at right angles, (series, sample): the first candidate that passes.

    If none does, it is the strongest. Its azimuth is counted from the first series to the second.
    """
    if not velocities_cm_s.any():
        raise InputError("the ground does not move")
    stride = math.ceil(max(_FINEST_STEP_S / dt_s, velocities_cm_s.shape[1] / _MOST_SAMPLES))
    pair_cm_s = np.zeros((2, len(velocities_cm_s[0, ::stride])))
    pair_cm_s[: len(velocities_cm_s)] = velocities_cm_s[:, ::stride]
    rejected = []
    for candidate in _candidates(pair_cm_s, stride * dt_s):
        if candidate.is_pulse:
            return candidate
        rejected.append(candidate)
    return rejected[0]


def found_pulse(velocities_cm_s: FloatArray, dt_s: float) -> Pulse | None:
    """As `strongest_pulse`, but None unless it is a pulse. A weak record takes no time."""
    if np.linalg.norm(velocities_cm_s, axis=0).max() < _LEAST_PGV_CM_S:
        return None
    pulse = strongest_pulse(velocities_cm_s, dt_s)
    return pulse if pulse.is_pulse else None


def summed_velocity_cm_s(
    velocity_m_s: FloatArray, acceleration_m_s2: FloatArray, dt_s: float
) -> FloatArray:
    """The velocity half a step after each sample, where the authors' running sum puts it."""
    return CM_PER_M * (velocity_m_s + acceleration_m_s2 * dt_s / 2)


def unscaled_velocities_cm_s(channels: Sequence[Channel]) -> tuple[FloatArray, float]:
    """The velocities on one clock, (channel, sample), before a suite scaled them; their step."""
    channels, delays = aligned(channels)
    velocities_cm_s = []
    for channel in channels:
        velocity_m_s, _ = velocity_and_displacement(channel)
        velocity_cm_s = summed_velocity_cm_s(velocity_m_s, channel.acceleration_m_s2, channel.dt_s)
        velocities_cm_s.append(velocity_cm_s / (channel.header.scale_factor or 1))
    return stacked(velocities_cm_s, delays), channels[0].dt_s


def _from_north(pulse: Pulse, channels: Sequence[Channel]) -> Pulse:
    first_deg = channels[0].header.azimuth_deg
    second_deg = channels[-1].header.azimuth_deg
    if first_deg is None or second_deg is None or pulse.azimuth_deg is None:
        return replace(pulse, azimuth_deg=None)
    turn = math.copysign(1, math.sin(math.radians(second_deg - first_deg)))
    azimuth_deg = (first_deg + turn * pulse.azimuth_deg) % 360
    if azimuth_deg < 180:
        return replace(pulse, azimuth_deg=azimuth_deg)
    return replace(
        pulse,
        azimuth_deg=azimuth_deg - 180,
        velocity_cm_s=-pulse.velocity_cm_s,
        pulse_cm_s=-pulse.pulse_cm_s,
    )


def _horizontals(channels: Sequence[Channel]) -> list[Channel]:
    if not channels or channels[0].header.vertical:
        raise InputError("a pulse is sought in the horizontals")
    if channels[0].header.correction == "raw":
        raise InputError("the record is raw, so its velocity drifts")
    return at_right_angles(channels)


def pulse_of(record: Record) -> Pulse:
    """The strongest pulse of a corrected record, or the wavelets that come nearest to one."""
    channels = _horizontals(record.horizontals)
    return _from_north(strongest_pulse(*unscaled_velocities_cm_s(channels)), channels)


def pulse_cells(horizontals: Sequence[Channel]) -> list[str | float | None]:
    """The columns of the measure "pulse"."""
    channels = _horizontals(horizontals)
    pulse = found_pulse(*unscaled_velocities_cm_s(channels))
    if pulse:
        return ["yes", pulse.period_s, _from_north(pulse, channels).azimuth_deg, "waveform"]
    if len(channels) == 1:
        raise InputError("its one horizontal holds none, and the other is not at hand")
    return ["no", None, None, "waveform"]
