"""From a record to its rows of the table."""

from collections.abc import Iterator, Sequence
from typing import Any

from pipeline.labels import region_of
from pipeline.measures.components import further_measures, measures_of, skew_deg, spectrum_of
from pipeline.processing.faults.screening import quality_of
from pipeline.records import Channel, Fault, Record
from pipeline.settings import Settings
from pipeline.tables.columns import SPECTRUM_PREFIX, Row, period_column

_BANDS = ("assumed", "stated", "measured")


def description(record: Record, channels: Sequence[Channel], component: str) -> Row:
    header = channels[0].header
    event, site = header.event, header.site
    return {
        "record_id": record.record_id + (f"_{header.label}" if component == "as-recorded" else ""),
        "event_id": event.id,
        "station": site.station,
        "station_name": site.name,
        "network": site.network,
        "region": region_of(site.network),
        "source": "; ".join(dict.fromkeys(channel.source for channel in channels)),
        "format": header.format,
        "component": component if len(channels) == 2 else "as-recorded",
        "channels": " ".join(channel.header.label for channel in channels),
        "orientation": "vertical" if header.vertical else "horizontal",
        "placement": site.placement,
        "location": site.location,
        "provenance": "simulated" if header.simulated else header.matching or "recorded",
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
    }


def faults_of(channels: Sequence[Channel]) -> list[Fault]:
    return list(dict.fromkeys(fault for channel in channels for fault in channel.header.faults))


def _processing(channels: Sequence[Channel]) -> Row:
    """A pair has the narrower of its two bands, known as the less well known of them is."""
    headers, faults = [channel.header for channel in channels], faults_of(channels)

    def end(choose: Any, name: str) -> float | None:
        return choose(filter(None, (getattr(header, name) for header in headers)), default=None)

    start_s, end_s = headers[0].window_s or (None, None)
    return {
        "quality": quality_of(faults),
        "flags": ";".join(dict.fromkeys(fault.flag for fault in faults)),
        "lowest_usable_hz": end(max, "usable_hz"),
        "highest_usable_hz": end(min, "highest_usable_hz"),
        "usable_band": min(
            (header.usable_band or "assumed" for header in headers), key=_BANDS.index
        ),
        "low_corner_hz": end(max, "low_hz"),
        "high_corner_hz": end(min, "high_hz"),
        "window_start_s": start_s,
        "window_end_s": end_s,
    }


def rows_of(record: Record, channels: Sequence[Channel], settings: Settings) -> Iterator[Row]:
    """One row a damping for these channels of a corrected record."""
    spectra = [spectrum_of(channels, settings, damping) for damping in settings.dampings]
    measures, notes = measures_of(channels, settings.component)
    further, more_notes = further_measures(record, channels, settings)
    notes += more_notes
    if len(channels) == 1 and settings.component != "as-recorded":
        notes.append(f"one channel alone, so no {settings.component}")
    if (angle := skew_deg(channels)) is not None:
        notes.append(f"horizontals are {angle:.0f} degrees apart")
    own = [fault.note for fault in faults_of(channels)]
    own += [note for channel in channels for note in channel.header.notes]
    header = channels[0].header
    origin = filter(None, ["simulated" if header.simulated else "", header.matching])
    row = (
        description(record, channels, settings.component)
        | _processing(channels)
        | measures
        | further
    )
    if settings.kind == "eas" and len(channels) == 2:
        row["component"] = "eas"
    row["notes"] = "; ".join(dict.fromkeys([*origin, *record.notes, *own, *notes]))
    names = [period_column(SPECTRUM_PREFIX[settings.kind], each) for each in settings.periods_s]
    for damping, spectrum in zip(settings.dampings, spectra, strict=True):
        yield row | {"damping": damping} | dict(zip(names, spectrum.tolist(), strict=True))
