"""What a record holds before its earthquake: noise that can be measured, or already shaking."""

from collections.abc import Sequence
from typing import NamedTuple

from pipeline.processing.envelope import Envelope, leading_places
from pipeline.processing.faults.presence import has_earthquake
from pipeline.processing.noise import Noise, noise_of, with_shared_dominant
from pipeline.records import Channel

_QUIET_START = 0.02  # of the peak level; a louder start that is too short to measure is shaking


class Beginning(NamedTuple):
    noises: list[Noise | None]  # of each channel
    onset_s: float  # zero unless quiet precedes it
    is_shaking: bool


def _noise_before(channel: Channel, onset_s: float) -> Noise | None:
    if channel.header.correction not in ("raw", "unknown"):
        return None  # What precedes the onset is a filter's work.
    if channel.header.film:
        return None  # It began to run only once it was shaken.
    return noise_of(channel.acceleration_m_s2, channel.dt_s, onset_s)


def beginning_of(
    channels: Sequence[Channel], delays_s: Sequence[float], envelope: Envelope
) -> Beginning:
    """Measure the noise, unless what precedes the onset is already the earthquake."""
    unmeasured: list[Noise | None] = [None] * len(channels)
    if not (has_earthquake(envelope) or envelope.has_noisy_channel):
        return Beginning(unmeasured, 0.0, is_shaking=False)
    noises = [
        _noise_before(channel, envelope.onset_s - delay_s)
        for channel, delay_s in zip(channels, delays_s, strict=True)
    ]
    leading = {place: noise for place in leading_places(channels) if (noise := noises[place])}
    if leading:
        is_shaking = any(noise.is_early_shaking() for noise in leading.values())
    else:
        is_shaking = envelope.level[0] > envelope.rounding + _QUIET_START * envelope.peak_level
    if is_shaking:
        return Beginning(unmeasured, 0.0, is_shaking=True)

    for place, noise in enumerate(noises):
        if noise and place not in leading and noise.is_early_shaking():
            noises[place] = None  # The P wave may show in the vertical alone.
    if len(leading) > 1:
        for place, noise in zip(leading, with_shared_dominant(list(leading.values())), strict=True):
            noises[place] = noise
    return Beginning(noises, envelope.onset_s, is_shaking=False)
