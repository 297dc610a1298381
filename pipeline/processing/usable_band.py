"""The band of frequencies in which a filtered channel shows the ground, and doubts about it."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pipeline.processing.filtering import USABLE_FACTOR, BandPass, PaddedSpectrum, band_pass_gain
from pipeline.processing.noise import Noise
from pipeline.records import Header
from pipeline.units import FloatArray

_NARROWEST_BAND = 1.01  # its upper end over its lower; it holds next to no period
_RECORDED_SHARE = 0.8  # of the Nyquist frequency, where a recorder's own filter begins
# A peak is mostly noise if it is so many times what is left of it inside the usable band.
_MOSTLY_NOISE = 1.5
_NEARLY_ALL_NOISE = 10.0  # Beyond this, the ratio itself means nothing.
# That is looked into only where the noise has moved an end of the band by these factors.
_RAISED_LOW_END = 1.1
_LOWERED_HIGH_END = 0.6


def with_usable_band(header: Header, dt_s: float, band: BandPass, noise: Noise | None) -> Header:
    """The header with its corners after this filter, and the band that they and the noise leave."""
    low_hz = max(band.low_hz, header.low_hz or 0)
    high_hz = min(band.high_hz, header.high_hz or np.inf)
    usable_hz = max(USABLE_FACTOR * low_hz, header.usable_hz or 0)
    highest_hz = min(high_hz, _RECORDED_SHARE * 0.5 / dt_s, header.highest_usable_hz or np.inf)
    if noise:
        clear_from_hz, clear_to_hz = noise.band_hz()
        usable_hz = max(usable_hz, min(clear_from_hz, highest_hz / _NARROWEST_BAND))
        highest_hz = min(highest_hz, max(clear_to_hz, usable_hz * _NARROWEST_BAND))
    return replace(
        header,
        low_hz=low_hz,
        high_hz=high_hz,
        usable_hz=usable_hz,
        highest_usable_hz=upper_end_hz(usable_hz, highest_hz),
        usable_band=_basis(header, noise),
    )


def upper_end_hz(lowest_hz: float | None, highest_hz: float | None) -> float | None:
    """The upper end of a band. Limits that cross leave the narrowest band, never an inverted one.

    >>> upper_end_hz(0.125, 30.0), upper_end_hz(2.0, 1.5)
    (30.0, 2.02)
    """
    if lowest_hz and highest_hz:
        return max(highest_hz, lowest_hz * _NARROWEST_BAND)
    return highest_hz


def _basis(header: Header, noise: Noise | None) -> str:
    """How the band is known."""
    if noise:
        return "measured"
    if header.usable_band:
        return header.usable_band
    if header.low_hz:
        return "stated"
    return "assumed"


def with_stated_band(header: Header) -> Header:
    """The header of a channel that is not filtered here, with the band of its agency's corners."""
    if header.low_hz:
        usable_hz = header.usable_hz or USABLE_FACTOR * header.low_hz
        header = replace(header, usable_hz=usable_hz, usable_band="stated")
    return replace(header, highest_usable_hz=header.highest_usable_hz or header.high_hz)


def _noisy_peak_notes(
    name: str, lines: NDArray[np.complexfloating], usable_gain: FloatArray, size: int
) -> list[str]:
    whole_peak = np.abs(np.fft.irfft(lines, size)).max()
    usable_peak = np.abs(np.fft.irfft(lines * usable_gain, size)).max()
    if whole_peak > _NEARLY_ALL_NOISE * usable_peak:
        return [f"{name} is mostly noise: under a tenth of it lies inside the usable band"]
    if whole_peak > _MOSTLY_NOISE * usable_peak:
        ratio = whole_peak / usable_peak
        return [f"{name} is mostly noise: it is {ratio:.2g} times that inside the usable band"]
    return []


def noise_notes(filtered: PaddedSpectrum, header: Header, order: int) -> list[str]:
    """Notes on PGD and PGA, if the filter has let through much from outside the usable band."""
    # These are the corners of a filter that would leave only the usable band.
    low_hz = (header.usable_hz or 0) / USABLE_FACTOR
    high_hz = header.highest_usable_hz or np.inf
    passed_to_hz = min(header.high_hz or 0, _RECORDED_SHARE * 0.5 / filtered.dt_s)
    pgd_is_in_doubt = low_hz > _RAISED_LOW_END * (header.low_hz or 0)
    pga_is_in_doubt = high_hz < _LOWERED_HIGH_END * passed_to_hz
    if not (pgd_is_in_doubt or pga_is_in_doubt):
        return []

    frequency_hz = filtered.frequency_hz
    gain = band_pass_gain(frequency_hz, low_hz, high_hz, order)
    notes = []
    if pgd_is_in_doubt:
        displacement = filtered.lines / np.maximum(frequency_hz, 1e-9) ** 2  # to a constant factor
        notes += _noisy_peak_notes(f"PGD of {header.label}", displacement, gain, filtered.size)
    if pga_is_in_doubt:
        notes += _noisy_peak_notes(f"PGA of {header.label}", filtered.lines, gain, filtered.size)
    return notes
