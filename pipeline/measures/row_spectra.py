"""All the spectra of a record's rows: each kind that is asked for, and the inelastic ones."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pipeline import limits
from pipeline.errors import InputError
from pipeline.measures.components import combined, is_rotated, spectrum_of
from pipeline.measures.further_spectra import fiv3_m_s, input_energy_m2_s2
from pipeline.measures.inelastic.spectra import InelasticSpectrum, inelastic_spectrum
from pipeline.measures.intensity import CM_PER_M, interpolation_of
from pipeline.records import Channel
from pipeline.settings import Settings, kinds_of
from pipeline.units import G_M_S2, FloatArray

Ordinates = dict[str, FloatArray]  # by the prefix of their columns

_AVERAGED_PERIODS = 10  # evenly spaced over the range of the average
_UNROTATED_KINDS = {"fiv3": "FIV3", "energy": "input energy"}


@lru_cache(maxsize=32)
def _for_kind(settings: Settings, kind: str) -> Settings:
    if kind == "eas":  # which has one component and no damping, whatever the other kinds have
        return replace(settings, kind=kind, component="geomean", dampings=settings.dampings[:1])
    return replace(settings, kind=kind)


def _average_psa_g(channels: Sequence[Channel], settings: Settings, damping: float) -> FloatArray:
    """The geometric mean of the row's PSA about each period; NaN if that passes the limits."""
    low, high = settings.sa_avg_range
    multiples = np.linspace(low, high, _AVERAGED_PERIODS)
    averaged_s = np.outer(settings.periods_s, multiples)
    shortest_s, longest_s = limits.PERIOD_RANGE_S
    is_possible = (averaged_s[:, 0] >= shortest_s) & (averaged_s[:, -1] <= longest_s)
    averages_g = np.full(len(averaged_s), np.nan)
    possible = np.flatnonzero(is_possible)
    rows_at_once = limits.PERIODS // _AVERAGED_PERIODS
    for start in range(0, len(possible), rows_at_once):
        rows = possible[start : start + rows_at_once]
        of_psa = replace(settings, kind="psa", periods_s=averaged_s[rows].ravel().tolist())
        psa_g = spectrum_of(channels, of_psa, damping)
        by_row_g = np.interp(averaged_s[rows], of_psa.periods_s, psa_g)  # they were sorted
        averages_g[rows] = np.prod(by_row_g ** (1 / _AVERAGED_PERIODS), axis=1)
    return averages_g


def spectrum_of_kind(
    channels: Sequence[Channel], settings: Settings, damping: float, kind: str
) -> FloatArray:
    """Of one corrected channel or two horizontals, in the table's units."""
    periods_s = settings.periods_s
    if kind == "sa-avg":
        return _average_psa_g(channels, settings, damping)
    if kind == "fiv3":
        by_channel = [fiv3_m_s(channel, periods_s, settings.fiv3_version) for channel in channels]
        return CM_PER_M * combined(np.array(by_channel), settings.component)
    if kind == "energy":
        by_channel = [input_energy_m2_s2(channel, periods_s, damping) for channel in channels]
        component = "geomean" if settings.component == "srss" else settings.component
        return combined(np.array(by_channel), component)
    if kind != settings.kind:
        settings = _for_kind(settings, kind)
    return spectrum_of(channels, settings, damping)


def _inelastic(
    channels: Sequence[Channel], settings: Settings, damping: float, **cases: Sequence[float]
) -> list[InelasticSpectrum]:
    return [
        inelastic_spectrum(
            channel.acceleration_m_s2,
            channel.dt_s,
            settings.periods_s,
            ductility=cases.get("ductility"),
            strength_ratio=cases.get("strength_ratio"),
            hardening=settings.hardening,
            damping=damping,
            interpolation=interpolation_of(channel),
        )
        for channel in channels
    ]


def _of_the_pair(spectra: list[InelasticSpectrum], name: str, component: str) -> FloatArray:
    return combined(np.array([getattr(spectrum, name) for spectrum in spectra]), component)


def inelastic_ordinates(
    channels: Sequence[Channel], settings: Settings, damping: float
) -> list[Ordinates]:
    """For each of `inelastic_cases`. A pair's ratios are those of its combined amplitudes."""
    component = settings.component
    omega = 2 * np.pi / np.array(settings.periods_s)
    by_case = []
    if settings.ductilities:
        spectra = _inelastic(channels, settings, damping, ductility=settings.ductilities)
        psa_m_s2 = omega**2 * _of_the_pair(spectra, "elastic_displacement", component)
        for yield_m_s2 in _of_the_pair(spectra, "yield_acceleration", component):
            by_case.append(
                {"yield_g": yield_m_s2 / G_M_S2, "strength_ratio": psa_m_s2 / yield_m_s2}
            )
    if settings.strength_ratios:
        spectra = _inelastic(channels, settings, damping, strength_ratio=settings.strength_ratios)
        peaks_m = _of_the_pair(spectra, "peak_displacement", component)
        yields_m = _of_the_pair(spectra, "yield_acceleration", component) / omega**2
        for peak_m, yield_m in zip(peaks_m, yields_m, strict=True):
            by_case.append({"sd_inelastic_cm": CM_PER_M * peak_m, "ductility": peak_m / yield_m})
    return by_case


def inelastic_or_note(
    channels: Sequence[Channel], settings: Settings, damping: float
) -> tuple[list[Ordinates], list[str]]:
    """A record that can have no inelastic spectra keeps its rows, with a note."""
    try:
        return inelastic_ordinates(channels, settings, damping), []
    except InputError as error:
        case_count = len(settings.ductilities) + len(settings.strength_ratios)
        return [{}] * case_count, [f"no inelastic spectra: {error}"]


def notes_on_rotation(channels: Sequence[Channel], settings: Settings) -> list[str]:
    """A row that is called RotD names the spectra that are not."""
    if not is_rotated(len(channels), settings.component):
        return []
    names = [_UNROTATED_KINDS[kind] for kind in kinds_of(settings) if kind in _UNROTATED_KINDS]
    if settings.ductilities or settings.strength_ratios:
        names.append("inelastic spectra")
    return [f"geometric means, and not RotD: {', '.join(names)}"] if names else []
