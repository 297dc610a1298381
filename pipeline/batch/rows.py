"""From a record to its rows of the table."""

from collections.abc import Iterable, Iterator, Sequence

from pipeline.labels import region_of
from pipeline.measures.alignment import skew_deg
from pipeline.measures.components import measures_of, optional_measures_of
from pipeline.measures.intensity import interpolation_of
from pipeline.measures.row_spectra import (
    Ordinates,
    inelastic_or_note,
    notes_on_rotation,
    spectrum_of_kind,
)
from pipeline.processing.faults.screening import quality_of
from pipeline.processing.usable_band import upper_end_hz
from pipeline.records import Channel, Fault, Header, Record
from pipeline.settings import Settings, inelastic_cases, kinds_of, optional_measures
from pipeline.tables.columns import DURATION, SPECTRUM_PREFIX, Row, period_column
from pipeline.times import minute_of, time_text

_BANDS_FROM_LEAST_KNOWN = ("assumed", "stated", "measured")


def _joined_once(texts: Iterable[str], separator: str) -> str:
    """The texts in their order, without repeats."""
    return separator.join(dict.fromkeys(texts))


def _origins(header: Header) -> list[str]:
    """The ways in which a channel is not a plain recording."""
    origins = []
    if header.artificial:
        origins.append("artificial")
    if header.simulated:
        origins.append("simulated")
    if header.matching:
        origins.append(header.matching)
    return origins


def _provenance(header: Header) -> str:
    return (*_origins(header), "recorded")[0]


def description(record: Record, channels: Sequence[Channel], component: str) -> Row:
    """The cells that say what a row is of: its earthquake, its station and its channels."""
    header = channels[0].header
    event = header.event
    site = header.site
    record_id = record.record_id
    if component == "as-recorded":
        record_id += f"_{header.label}"
    if len(channels) != 2:
        component = "as-recorded"
    return {
        "record_id": record_id,
        "event_id": event.id,
        "station": site.station,
        "station_name": site.name,
        "network": site.network,
        "region": region_of(site.network),
        "source": _joined_once((channel.source for channel in channels), "; "),
        "format": header.format,
        "component": component,
        "channels": " ".join(channel.header.label for channel in channels),
        "orientation": "vertical" if header.vertical else "horizontal",
        "placement": site.placement,
        "location": site.location,
        "provenance": _provenance(header),
        "correction": header.correction,
        "interpolation": interpolation_of(channels[0]),
        "origin_time": time_text(event.origin_s) or minute_of(event.id),
        "start_time": time_text(header.start_s),
        DURATION: len(channels[0].acceleration_m_s2) * channels[0].dt_s,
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
    """The channels' faults. One that they share is listed once."""
    faults: list[Fault] = []
    for channel in channels:
        faults += channel.header.faults
    return list(dict.fromkeys(faults))


def _highest_known(frequencies_hz: Iterable[float | None]) -> float | None:
    return max((hz for hz in frequencies_hz if hz), default=None)


def _lowest_known(frequencies_hz: Iterable[float | None]) -> float | None:
    return min((hz for hz in frequencies_hz if hz), default=None)


def _processing(channels: Sequence[Channel]) -> Row:
    """The cells on screening and filtering.

    A pair has the narrower of its two bands, and the less certain of their two bases.
    """
    headers = [channel.header for channel in channels]
    faults = faults_of(channels)
    bands = [header.usable_band or "assumed" for header in headers]
    window_start_s, window_end_s = headers[0].window_s or (None, None)
    lowest_hz = _highest_known(header.usable_hz for header in headers)
    highest_hz = _lowest_known(header.highest_usable_hz for header in headers)
    return {
        "quality": quality_of(faults),
        "flags": _joined_once((fault.flag for fault in faults), ";"),
        "lowest_usable_hz": lowest_hz,
        "highest_usable_hz": upper_end_hz(lowest_hz, highest_hz),
        "usable_band": min(bands, key=_BANDS_FROM_LEAST_KNOWN.index),
        "low_corner_hz": _highest_known(header.low_hz for header in headers),
        "high_corner_hz": _lowest_known(header.high_hz for header in headers),
        "window_start_s": window_start_s,
        "window_end_s": window_end_s,
    }


def _record_notes(record: Record, channels: Sequence[Channel]) -> list[str]:
    """What reading, screening and correcting had to say."""
    notes = [*_origins(channels[0].header), *record.notes]
    notes += [fault.note for fault in faults_of(channels)]
    for channel in channels:
        notes += channel.header.notes
    return notes


def _pair_notes(channels: Sequence[Channel], component: str) -> list[str]:
    """A note if the channels are not two horizontals at right angles, and should be."""
    if len(channels) == 1 and component != "as-recorded":
        return [f"one channel alone, so no {component}"]
    angle_deg = skew_deg(channels)
    if angle_deg is None:
        return []
    note = f"horizontals are {angle_deg:.0f} degrees apart"
    if component in ("rotd50", "rotd100"):
        note += ", and were made orthogonal"
    return [note]


def _cells_by_period(ordinates: Ordinates, periods_s: Sequence[float]) -> Row:
    cells: Row = {}
    for prefix, spectrum in ordinates.items():
        columns = [period_column(prefix, period_s) for period_s in periods_s]
        cells |= zip(columns, spectrum.tolist(), strict=True)
    return cells


def _spectra_cells(
    channels: Sequence[Channel], settings: Settings, damping: float
) -> tuple[list[Row], list[str]]:
    """The cells that tell apart a record's rows at one damping; and notes on them."""
    elastic = {
        SPECTRUM_PREFIX[kind]: spectrum_of_kind(channels, settings, damping, kind)
        for kind in kinds_of(settings)
    }
    cells = {"damping": damping} | _cells_by_period(elastic, settings.periods_s)
    cases = inelastic_cases(settings)
    if not cases:
        return [cells], []
    by_case, notes = inelastic_or_note(channels, settings, damping)
    rows = []
    for (name, value), ordinates in zip(cases, by_case, strict=True):
        of_case = {name: value, "hardening": settings.hardening}
        rows.append(cells | of_case | _cells_by_period(ordinates, settings.periods_s))
    return rows, notes


def rows_of(record: Record, channels: Sequence[Channel], settings: Settings) -> Iterator[Row]:
    """One row for each damping and inelastic case, of these channels of a corrected record."""
    spectra_rows = []
    spectra_notes = notes_on_rotation(channels, settings)
    for damping in settings.dampings:
        rows, notes = _spectra_cells(channels, settings, damping)
        spectra_rows += rows
        spectra_notes += notes
    measures, measure_notes = measures_of(channels, settings.component)
    optional_cells, optional_notes = optional_measures_of(
        record, channels, optional_measures(settings), settings.component, measures
    )
    notes = [
        *_record_notes(record, channels),
        *measure_notes,
        *optional_notes,
        *spectra_notes,
        *_pair_notes(channels, settings.component),
    ]

    row = description(record, channels, settings.component)
    row |= _processing(channels) | measures | optional_cells
    row["notes"] = _joined_once(notes, "; ")
    if settings.kind == "eas" and len(channels) == 2:
        row["component"] = "eas"
    for cells in spectra_rows:
        yield row | cells
