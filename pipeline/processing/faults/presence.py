"""Whether a record holds an earthquake at all, and whether it can be the one in its header."""

import math
from collections.abc import Sequence

import numpy as np

from pipeline.processing.envelope import Envelope
from pipeline.records import Channel, Header
from pipeline.units import G_M_S2

_LEAST_RISE = 3.5  # of an earthquake's level over the record's quiet
# Above these levels, what rises less is shaking that fills the record. Traffic and electronics are
# loud only at short periods, so the level is lower for a motion of long periods.
_LOUDEST_NOISE_G = 0.003
_LOUDEST_SLOW_NOISE_G = 0.0003
# No earthquake is so steady for so long, however loud it is. A failed sensor is.
_STEADY_RISE = 1.6
_STEADY_S = 20.0

# A record under this share of the usual PGA has missed its earthquake. Of 9,064 rows of published
# flatfiles inside the limits below, the weakest has 0.035.
_LEAST_SHARE_OF_USUAL = 0.01
_LEAST_MAGNITUDE = 5.5
_FARTHEST_KM = 400.0
_KM_A_DEGREE = 111.2


def _is_steady(envelope: Envelope) -> bool:
    """Whether the level hardly changes from the record's start to its end."""
    is_level = envelope.peak_level <= _STEADY_RISE * envelope.quiet_level
    return is_level and envelope.duration_s >= _STEADY_S


def rises(envelope: Envelope) -> bool:
    """Whether anything stands well above the record's quiet."""
    return envelope.peak_level > _LEAST_RISE * envelope.quiet_level


def has_earthquake(envelope: Envelope) -> bool:
    """Whether anything rises above the noise, or is too strong and unsteady to be noise."""
    return rises(envelope) or (is_loud(envelope) and not _is_steady(envelope))


def is_loud(envelope: Envelope) -> bool:
    """Whether the record is stronger than the noise of a working station."""
    if envelope.is_slow:
        return envelope.peak_level > _LOUDEST_SLOW_NOISE_G * G_M_S2
    return envelope.peak_level > _LOUDEST_NOISE_G * G_M_S2


def usual_pga_g(magnitude: float, distance_km: float) -> float:
    """The median PGA by Fukushima and Tanaka (1990). Only its order of magnitude is used.

    The coefficients were not checked against the paper; the floor that they set was checked
    against the flatfiles' records.

    >>> round(usual_pga_g(7.0, 50.0), 2)
    0.14
    """
    source = 10 ** (0.41 * magnitude)
    spreading = 1 / (distance_km + 0.032 * source)
    attenuation = 10 ** (-0.0034 * distance_km)
    pga_gal = 10**1.3 * source * spreading * attenuation
    return pga_gal / (100 * G_M_S2)


def _hypocentral_km(header: Header) -> float | None:
    """The rough distance, on a flat earth; None unless the header gives both places."""
    event = header.event
    site = header.site
    if not (event.latitude and event.longitude and site.latitude and site.longitude):
        return None  # A zero stands for unknown in many headers.
    east_deg = (site.longitude - event.longitude + 180) % 360 - 180
    east_km = _KM_A_DEGREE * east_deg * math.cos(math.radians(site.latitude))
    north_km = _KM_A_DEGREE * (site.latitude - event.latitude)
    return math.hypot(east_km, north_km, event.depth_km or 0)


def missed_earthquake_note(channels: Sequence[Channel], envelope: Envelope) -> str:
    """Why the record is far too weak for the earthquake in its header; empty if it is not."""
    header = channels[0].header
    magnitude = header.event.magnitude or 0
    if not _LEAST_MAGNITUDE <= magnitude < 10 or is_loud(envelope) or header.scale_factor:
        return ""
    distance_km = _hypocentral_km(header)
    if distance_km is None or distance_km > _FARTHEST_KM:
        return ""
    usual_g = usual_pga_g(magnitude, distance_km)
    peak_g = max(np.ptp(channel.acceleration_m_s2) for channel in channels) / 2 / G_M_S2
    if peak_g >= _LEAST_SHARE_OF_USUAL * usual_g:
        return ""
    return (
        f"the earthquake is missing, or the unit is wrong: the peak is {peak_g:.2g} g, where "
        f"M {magnitude:g} at {distance_km:.0f} km gives about {usual_g:.1g} g"
    )
