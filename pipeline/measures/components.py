"""The spectrum and the measures of one row: of one channel, or of two horizontals combined.

Two horizontals become one component as their geometric mean, the larger, their SRSS, or RotD.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from pipeline.errors import InputError
from pipeline.measures import catalogue
from pipeline.measures.alignment import aligned, at_right_angles, stacked
from pipeline.measures.fourier import effective_amplitude_m_s
from pipeline.measures.intensity import CM_PER_M, GroundMotion, interpolation_of, peak_of
from pipeline.measures.measure import Measure
from pipeline.measures.response import response_spectrum
from pipeline.measures.rotation import rotd_of_samples
from pipeline.processing.envelope import delays_s
from pipeline.records import Channel, Record, with_samples
from pipeline.settings import Settings
from pipeline.units import G_M_S2, FloatArray, find_unit

Cells = dict[str, Any]  # by the name of a column: a number, or None where it is unknown

_ROTD_ROW = {"rotd50": 0, "rotd100": 1}  # in what `response_spectrum` and `rotd_of_samples` give
_SI_TO_TABLE = {
    "psa": 1 / G_M_S2,
    "sa": 1 / G_M_S2,
    "psv": CM_PER_M,
    "sd": CM_PER_M,
    "sv": CM_PER_M,
}
_MEASURES_DAMPING = 0.05  # of the spectrum that a measure is taken from, whatever the row's is
_DRIFTING_SHARE = 0.95  # A displacement that ends above this share of its peak is drifting.
_SAME_START_STEPS = 0.25  # Start times closer than this share of a time step are the same.


def channel_sets(record: Record, component: str) -> list[tuple[Channel, ...]]:
    """The channels behind each of a record's rows."""
    if component == "as-recorded":
        return [(channel,) for channel in record.channels]
    return [record.horizontals or record.channels]


def on_one_clock(channels: Sequence[Channel]) -> list[Channel]:
    """The channels with one step, start and length, as an analysis program applies them."""
    channels, delays = aligned(channels)
    stack = stacked([channel.acceleration_m_s2 for channel in channels], delays)
    earliest = channels[delays.index(0)]
    padded = []
    for channel, samples in zip(channels, stack, strict=True):
        if len(samples) == len(channel.acceleration_m_s2):
            padded.append(channel)
        else:
            padded.append(with_samples(channel, samples, start_s=earliest.header.start_s))
    return padded


def is_rotated(channel_count: int, component: str) -> bool:
    return component in _ROTD_ROW and channel_count == 2


def combined(by_channel: FloatArray, component: str) -> FloatArray:
    """Combine the rows of (channel, quantity): their SRSS, the larger, or their geometric mean."""
    if len(by_channel) == 1:
        return by_channel[0]
    first, second = by_channel
    if component == "srss":
        return np.hypot(first, second)
    if component == "larger":
        return np.maximum(first, second)
    return np.sqrt(first * second)


def _response_in_table_units(
    acceleration_m_s2: FloatArray, channel: Channel, settings: Settings, damping: float
) -> FloatArray:
    """The spectrum of samples that have the time step and the interpolation of `channel`."""
    spectrum_si = response_spectrum(
        acceleration_m_s2,
        channel.dt_s,
        settings.periods_s,
        damping=damping,
        kind=settings.kind,
        interpolation=interpolation_of(channel),
    )
    return _SI_TO_TABLE[settings.kind] * spectrum_si


def _rotd_spectrum(channels: Sequence[Channel], settings: Settings, damping: float) -> FloatArray:
    channels, delays = aligned(at_right_angles(channels))
    pair_m_s2 = stacked([channel.acceleration_m_s2 for channel in channels], delays)
    spectra = _response_in_table_units(pair_m_s2, channels[0], settings, damping)
    return spectra[_ROTD_ROW[settings.component]]


def spectrum_of(
    channels: Sequence[Channel],
    settings: Settings,
    damping: float,
    channel_spectra: FloatArray | Sequence[FloatArray] | None = None,
) -> FloatArray:
    """The spectrum of one corrected channel or two horizontals, in the table's units.

    `channel_spectra` holds the spectra of the single channels, if they are known already.
    """
    if settings.kind == "eas":
        return CM_PER_M * effective_amplitude_m_s(channels, settings.periods_s, settings.smoothing)
    if is_rotated(len(channels), settings.component):
        return _rotd_spectrum(channels, settings, damping)
    if channel_spectra is None:
        channel_spectra = [
            _response_in_table_units(channel.acceleration_m_s2, channel, settings, damping)
            for channel in channels
        ]
    return combined(np.asarray(channel_spectra), settings.component)


@dataclass(frozen=True)
class _RowSource:
    """What a row's measures are computed from."""

    record: Record
    motions: list[GroundMotion]  # of the row's one or two channels
    component: str


def _rotated_peaks(measure: Measure, source: _RowSource) -> FloatArray:
    motions = source.motions
    channels, delays = aligned([motion.channel for motion in motions])
    if motions[0].channel.dt_s != motions[1].channel.dt_s:
        motions = [GroundMotion(channel) for channel in channels]
    first_series = measure.function(motions[0])
    second_series = measure.function(motions[1])
    peaks = []
    for pair in zip(first_series, second_series, strict=True):
        peaks.append(rotd_of_samples(stacked(pair, delays))[_ROTD_ROW[source.component]])
    return np.array(peaks)


@cache
def _size_in_si(unit_name: str) -> float:
    unit = find_unit(unit_name)
    if unit is None:
        raise ValueError(f"a measure's peak cannot be put into {unit_name!r}")
    return unit.si


def _combined_peaks(measure: Measure, source: _RowSource) -> FloatArray:
    """The peaks of a measure's time series, in the units of its columns."""
    if is_rotated(len(source.motions), source.component):
        peaks_si = _rotated_peaks(measure, source)
    else:
        by_channel = [list(map(peak_of, measure.function(motion))) for motion in source.motions]
        peaks_si = combined(np.array(by_channel), source.component)
    unit_sizes_si = np.array([_size_in_si(unit_name) for unit_name in measure.columns.values()])
    return peaks_si / unit_sizes_si


def _combined_results(measure: Measure, source: _RowSource) -> FloatArray:
    """The results of a measure whose function gives numbers for one channel at a time."""
    by_channel = np.array([measure.function(motion) for motion in source.motions])
    if measure.pair == "mean" and source.component == "srss":
        return combined(by_channel, "geomean")
    return combined(by_channel, source.component)


def _psv_m_s(channels: Sequence[Channel], component: str, periods_s: FloatArray) -> FloatArray:
    settings = Settings(kind="psv", component=component, periods_s=periods_s.tolist())
    return spectrum_of(channels, settings, _MEASURES_DAMPING) / CM_PER_M


def _results_of_spectrum(measure: Measure, source: _RowSource) -> FloatArray:
    """The results of a measure whose function takes a spectrum."""
    channels = [motion.channel for motion in source.motions]
    channel_groups = [[channel] for channel in channels]
    if measure.pair == "of-combined-spectrum" or is_rotated(len(channels), source.component):
        channel_groups = [channels]
    spectra = [partial(_psv_m_s, group, source.component) for group in channel_groups]
    return combined(np.array(list(map(measure.function, spectra))), source.component)


def _cells_of(measure: Measure, source: _RowSource, earlier_cells: Cells) -> Cells:
    """A measure's cells in one row. `Measure` describes the rules for a pair."""
    if measure.pair == "derived":
        results = measure.function(earlier_cells)
    elif measure.pair == "whole-record":
        results = measure.function(source.record)
    elif measure.pair == "horizontals":
        if source.motions[0].channel.header.vertical:
            return {}
        results = measure.function(source.record.horizontals)
    elif measure.pair == "peak":
        results = _combined_peaks(measure, source).tolist()
    elif measure.pair in ("of-spectrum", "of-combined-spectrum"):
        results = _results_of_spectrum(measure, source).tolist()
    else:
        results = _combined_results(measure, source).tolist()
    return dict(zip(measure.columns, results, strict=True))


def _start_notes(channels: Sequence[Channel], rotated: bool) -> list[str]:
    """A note if two horizontals do not begin together."""
    gap_s = max(delays_s(channels))
    if gap_s <= _SAME_START_STEPS * channels[0].dt_s:
        return []
    if rotated:
        return [f"horizontals start {gap_s:.3g} s apart, and were so aligned"]
    return [f"horizontals start {gap_s:.3g} s apart"]


def _motion_notes(motion: GroundMotion) -> list[str]:
    """A note if a channel's peaks mean nothing."""
    if peak_of(motion.channel.acceleration_m_s2) == 0:
        return ["a channel holds only zeros"]
    if motion.channel.header.correction == "shakespec":
        return []
    if abs(motion.displacement_m[-1]) > _DRIFTING_SHARE * peak_of(motion.displacement_m):
        return ["displacement drifts, so PGD is not to be trusted"]
    return []


def measures_of(channels: Sequence[Channel], component: str) -> tuple[Cells, list[str]]:
    """The measures that every row has, by their columns, and notes on them."""
    rotated = is_rotated(len(channels), component)
    if rotated:
        channels = aligned(at_right_angles(channels)).channels
    motions = [GroundMotion(channel) for channel in channels]
    source = _RowSource(Record("", tuple(channels)), motions, component)
    cells: Cells = {}
    for measure in catalogue.standard_measures():
        cells |= _cells_of(measure, source, cells)

    notes = _start_notes(channels, rotated)
    for motion in motions:
        notes += _motion_notes(motion)
    return cells, notes


def optional_measures_of(
    record: Record,
    channels: Sequence[Channel],
    measures: Sequence[Measure],
    component: str,
    standard_cells: Cells,
) -> tuple[Cells, list[str]]:
    """These measures by their columns, and notes on any that failed."""
    motions = [GroundMotion(channel) for channel in channels]
    source = _RowSource(record, motions, component)
    cells: Cells = {}
    notes = []
    for measure in measures:
        try:
            cells |= _cells_of(measure, source, standard_cells | cells)
        except InputError as error:
            notes.append(f"no {measure.title}: {error}")
    return cells, notes
