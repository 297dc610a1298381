"""Signs that a raw record cannot be trusted, or not at every period."""

import numpy as np

from pipeline.settings import Settings
from pipeline.units import FloatArray

_LEAST_NOISE_S = 4.0
_LEAST_SIGNAL_TO_NOISE = 3.0
_BAND_CENTRES_HZ = 2.0 ** np.arange(-6, 2.1, 1 / 3)


def filter_notes(duration_s: float, dt_s: float, settings: Settings) -> list[str]:
    notes = []
    if duration_s * settings.low_hz < 2:
        notes.append(f"too short for the low corner: {duration_s:.3g} s is under two of its cycles")
    if settings.high_hz >= 0.5 / dt_s:
        notes.append(f"high corner is above Nyquist, {0.5 / dt_s:g} Hz")
    return notes


def _is_clipped(raw: FloatArray) -> bool:
    """Whether the motion sits at its extreme far more often than just below it."""
    centre = raw.mean()
    for extreme in (raw.max(), raw.min()):
        reach = abs(extreme - centre)
        near = np.abs(raw[np.abs(raw - extreme) <= 0.05 * reach] - extreme)
        at_limit = np.count_nonzero(near <= 0.001 * reach)
        flat = at_limit >= 4 and at_limit > 0.5 * len(near)
        # A weak motion, a few counts high, repeats its extreme without being clipped.
        if flat and reach > 50 * np.diff(np.unique(raw)).min():
            return True
    return False


def recording_notes(raw: FloatArray, level: FloatArray, dt_s: float, film: bool) -> list[str]:
    """Clipping and a late trigger, from a channel as recorded and with its trend removed."""
    # Film has no full scale, and its scanner's coarse steps make flat peaks that look like one.
    notes = ["clipped: the peak is too low"] if not film and _is_clipped(raw) else []
    if np.abs(level[: max(1, round(0.5 / dt_s))]).max() > 0.25 * np.abs(level).max():
        notes.append("late trigger: strong shaking from the first half second")
    return notes


def _onset(level: FloatArray, block: int) -> int:
    """The sample before which the record is quiet: Akaike's criterion, on blocks' power."""
    before_peak = level[: np.abs(level).argmax() // block * block].reshape(-1, block)
    if len(before_peak) < 4:
        return 0
    energy = np.cumsum(np.diff(before_peak, axis=1).var(axis=1) + 1e-30)
    onset = len(energy)
    # The largest change may be the S wave, so look again before it for the P wave.
    while onset >= 4:
        count = np.arange(1, onset)
        early = energy[: onset - 1] / count
        late = np.maximum(energy[onset - 1] - energy[: onset - 1], 1e-30) / (onset - count)
        best = int(np.argmin(count * np.log(early) + (onset - count) * np.log(late)))
        if late[best] < 9 * early[best]:
            break
        onset = best + 1
    return 0 if onset == len(energy) else (onset - 1) * block


def _band_power(values: FloatArray, dt_s: float) -> FloatArray:
    """Mean squared Fourier amplitude in octave-wide bands."""
    time = np.linspace(-1, 1, len(values))
    values = values - values.mean()
    taper = np.sin(0.5 * np.pi * np.minimum(1, 10 * (1 - np.abs(time)))) ** 2
    size = max(4096, 1 << len(values).bit_length())
    total = np.cumsum(np.abs(np.fft.rfft(values * taper, size)) ** 2)
    low, high = (
        np.minimum((_BAND_CENTRES_HZ * edge * size * dt_s).astype(int), len(total) - 2)
        for edge in (2**-0.5, 2**0.5)
    )
    return (total[high + 1] - total[low]) / (high + 1 - low)


def noise_limit_hz(level: FloatArray, dt_s: float) -> float:
    """The frequency below which the signal is under three times the pre-event noise; else 0."""
    onset = _onset(level, max(4, round(0.25 / dt_s)))
    if onset * dt_s < _LEAST_NOISE_S:
        return 0.0
    # Only low frequencies matter here, so both windows are averaged down to about 20 Hz.
    step = max(1, int(0.05 / dt_s))
    # One running mean would let strong shaking near 20 Hz fold down and pass for signal.
    box = np.full(step, 1 / step)
    coarse = np.convolve(level, np.convolve(np.convolve(box, box), box), "same")[::step]
    noise, rest = coarse[: onset // step], coarse[onset // step :]
    energy = np.cumsum(rest**2)
    signal = rest[: max(len(noise), int(np.searchsorted(energy, 0.99 * energy[-1])))]
    noise_power = _band_power(noise, step * dt_s) * len(signal) / len(noise)
    # A window says nothing of periods longer than itself: carry its last level down.
    resolved = np.searchsorted(_BAND_CENTRES_HZ, 1 / (onset * dt_s))
    noise_power[:resolved] = noise_power[resolved]
    ratio = _band_power(signal, step * dt_s) / np.maximum(noise_power, 1e-60)
    noisy = np.flatnonzero(ratio[: ratio.argmax() + 1] < _LEAST_SIGNAL_TO_NOISE**2)
    return float(_BAND_CENTRES_HZ[noisy[-1]] * 2 ** (1 / 3)) if len(noisy) else 0.0
