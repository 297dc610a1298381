"""From a record to its rows of the table."""

from collections.abc import Iterator, Sequence

from pipeline.measures.components import measures_of, skew_deg, spectrum_of
from pipeline.processing.correction import correct_channel
from pipeline.records import Channel, Record
from pipeline.settings import Settings
from pipeline.tables.columns import SPECTRUM_PREFIX, Row, period_column


def _description(record: Record, channels: Sequence[Channel], component: str) -> Row:
    header = channels[0].header
    event, site = header.event, header.site
    usable = [channel.header.usable_hz for channel in channels if channel.header.usable_hz]
    return {
        "record_id": record.record_id + (f"_{header.label}" if component == "as-recorded" else ""),
        "event_id": event.id,
        "station": site.station,
        "station_name": site.name,
        "network": site.network,
        "source": "; ".join(dict.fromkeys(channel.source for channel in channels)),
        "format": header.format,
        "component": component if len(channels) == 2 else "as-recorded",
        "channels": " ".join(channel.header.label for channel in channels),
        "orientation": "vertical" if header.vertical else "horizontal",
        "placement": site.placement,
        "location": site.location,
        "provenance": "simulated" if header.simulated else "recorded",
        "correction": header.correction,
        "interpolation": "bandlimited" if header.bandlimited else "linear",
        "magnitude": event.magnitude,
        "magnitude_type": event.magnitude_type,
        "mechanism": event.mechanism,
        "depth_km": event.depth_km,
        "event_latitude": event.latitude,
        "event_longitude": event.longitude,
        "station_latitude": site.latitude,
        "station_longitude": site.longitude,
        "vs30_m_s": site.vs30_m_s,
        "lowest_usable_hz": max(usable, default=None),
    }


def rows_of(record: Record, channels: Sequence[Channel], settings: Settings) -> Iterator[Row]:
    """One row a damping for these channels of a record, which are corrected on the way."""
    channels = [correct_channel(channel, settings) for channel in channels]
    spectra = [spectrum_of(channels, settings, damping) for damping in settings.dampings]
    measures, notes = measures_of(channels, settings.component)
    if len(channels) == 1 and settings.component != "as-recorded":
        notes.append(f"one channel alone, so no {settings.component}")
    if (angle := skew_deg(channels)) is not None:
        notes.append(f"horizontals are {angle:.0f} degrees apart")
    own = [note for channel in channels for note in channel.header.notes]
    simulated = ["simulated"] if channels[0].header.simulated else []
    row = _description(record, channels, settings.component) | measures
    row["notes"] = "; ".join(dict.fromkeys([*simulated, *record.notes, *own, *notes]))
    names = [period_column(SPECTRUM_PREFIX[settings.kind], each) for each in settings.periods_s]
    for damping, spectrum in zip(settings.dampings, spectra, strict=True):
        yield row | {"damping": damping} | dict(zip(names, spectrum.tolist(), strict=True))
