"""What the page shows of a record beside its traces, as JSON."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.batch.browsing.look import Look
from pipeline.batch.rereading import close_up_s
from pipeline.errors import naming
from pipeline.measures import catalogue
from pipeline.measures.components import spectrum_of
from pipeline.measures.fourier import banded_amplitudes_cm_s
from pipeline.measures.intensity import CM_PER_M
from pipeline.measures.pulses import pulse_of
from pipeline.measures.row_spectra import inelastic_ordinates
from pipeline.tables.columns import REVIEW_COLUMNS, Row

from .traces import Json, curve, rounded

_PERIODS_S = np.geomspace(0.02, 10, 110).round(4).tolist()
_INELASTIC_PERIODS_S = np.geomspace(0.05, 5, 41).round(4).tolist()
_LISTED = (
    *("record_id", "quality", "flags", "reviewed", "review_note", "event_id", "magnitude"),
    *("station", "station_name", "pga_g", "provenance"),
)
_DISTANCES = ("rrup_km", "rjb_km", "rhypo_km", "repi_km")  # The list shows the first one known.
_SCREENED = (
    *("quality", "flags", "notes", "pga_g", "source", "correction"),
    *("lowest_usable_hz", "highest_usable_hz", "usable_band", *REVIEW_COLUMNS),
)


def cells(row: Row, names: Sequence[str]) -> Json:
    """JSON has no NaN."""
    known = {name: row.get(name) for name in names}
    return {
        name: None if isinstance(cell, float) and not math.isfinite(cell) else cell
        for name, cell in known.items()
    }


def in_the_list(row: Row) -> Json:
    distances = {name: km for name, km in cells(row, _DISTANCES).items() if km is not None}
    name, distance_km = next(iter(distances.items()), ("", None))
    kind = name.removesuffix("_km").capitalize()
    return cells(row, _LISTED) | {"distance_km": distance_km, "distance_kind": kind}


def _faults(look: Look) -> list[Json]:
    """One that all the channels share is listed once, with all their places."""
    by_fault: dict[object, Json] = {}
    for place, shown in enumerate(look.shown):
        for fault in shown.screened.header.faults:
            described = {
                "flag": fault.flag,
                "quality": fault.quality,
                "note": fault.note,
                "span_s": [fault.start_s, fault.end_s] if fault.end_s else None,
                "close_up_s": close_up_s(shown, fault),
                "channels": [],
            }
            by_fault.setdefault(fault, described)["channels"].append(place)
    return list(by_fault.values())


def _fourier(look: Look) -> list[Json]:
    channels = []
    for place, shown in enumerate(look.shown):
        amplitudes = {"signal": banded_amplitudes_cm_s(look.corrected.channels[place])}
        if look.is_filtered:
            amplitudes["as_read"] = banded_amplitudes_cm_s(shown.channel)
        if shown.noise:
            amplitudes["noise"] = (shown.noise.frequency_hz, CM_PER_M * shown.noise.noise)
        channels.append(
            {name: {"x": rounded(x), "y": rounded(y)} for name, (x, y) in amplitudes.items()}
        )
    return channels


def overview(look: Look) -> Json:
    """Screening's findings, with the corners and window that were applied."""
    (row,) = look.rows(periods_s=[1.0])
    return {
        "screened": cells(row, _SCREENED),
        "labels": [channel.header.label for channel in look.raw.channels],
        "length_s": look.length_s,
        "dt_s": min(channel.dt_s for channel in look.raw.channels),
        "is_filtered": look.is_filtered,
        "has_counts": any(channel.counts is not None for channel in look.raw.channels),
        "faults": _faults(look),
        "fourier": _fourier(look),
    }


def _component(look: Look) -> str:
    channels = look.measured_channels
    return look.settings.component if len(channels) == 2 else channels[0].header.label


def response_spectra(look: Look, dampings: Sequence[float]) -> Json:
    """The row's PSA at each damping, and every channel's at the first."""
    settings = replace(look.settings, periods_s=_PERIODS_S, dampings=dampings)
    first = settings.dampings[0]
    by_channel = [spectrum_of([channel], settings, first) for channel in look.corrected.channels]
    measured = look.measured_channels
    by_damping = [spectrum_of(measured, settings, first, by_channel[: len(measured)])]
    by_damping += [spectrum_of(measured, settings, damping) for damping in settings.dampings[1:]]
    return {
        "periods_s": _PERIODS_S,
        "component": _component(look),
        "dampings": settings.dampings,
        "by_damping": [rounded(psa_g) for psa_g in by_damping],
        "by_channel": [rounded(psa_g) for psa_g in by_channel],
    }


def measures(look: Look) -> Json:
    (row,) = look.rows(periods_s=[1.0], measures="all")
    listed = [
        {"title": measure.title, "column": column, "unit": unit, "value": value}
        for measure in catalogue.MEASURES
        for (column, value), unit in zip(
            cells(row, list(measure.columns)).items(), measure.columns.values(), strict=True
        )
        if measure.name != "pulse"
    ]
    return {"component": _component(look), "measures": listed}


def pulse(look: Look) -> Json:
    from ..plots.pulses import pulse_in_words

    with naming("no pulse can be sought"):
        found = pulse_of(look.corrected)
    start_s = min(look.starts_s[: len(look.measured_channels)])
    span_s = (0.0, look.length_s)
    return {
        "words": pulse_in_words(found),
        "velocity": curve(found.velocity_cm_s, found.dt_s, start_s, span_s),
        "pulse": curve(found.pulse_cm_s, found.dt_s, start_s, span_s),
    }


def inelastic_spectra(look: Look, ductilities: Sequence[float], hardening: float) -> Json:
    """Yield strengths at 5% damping. A ductility of 1 gives the elastic demand."""
    settings = replace(
        look.settings,
        periods_s=_INELASTIC_PERIODS_S,
        ductilities=[1, *ductilities],
        hardening=hardening,
    )
    by_case = inelastic_ordinates(look.measured_channels, settings, settings.dampings[0])
    component = _component(look)
    return {
        "periods_s": _INELASTIC_PERIODS_S,
        "component": "geomean" if component.startswith("rotd") else component,
        "ductilities": settings.ductilities,
        "yield_g": [rounded(ordinates["yield_g"]) for ordinates in by_case],
    }
