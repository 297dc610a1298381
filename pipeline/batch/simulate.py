"""Simulated K-NET files and soil logs, by Boore's (2003) stochastic point-source method.

They exercise the tools. No claim about real earthquakes should rest on them.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from pipeline.arguments import as_path, whole_number
from pipeline.errors import InputError
from pipeline.files import PathLike, write_text
from pipeline.folders import one_run
from pipeline.formats.agencies.knet import LABELS, SIMULATED_MEMO
from pipeline.progress import Progress, as_progress, quiet
from pipeline.tables.completion import distance_km
from pipeline.units import FloatArray

_RATE_HZ = 100
_LENGTH_S = 60
_QUIET_S = 10  # before the shaking
_TRIGGER_S = 12  # after the origin

# The crust at the source, and the bedrock under the soil.
_SHEAR_KM_S = 3.5
_DENSITY_G_CM3 = 2.8
_BEDROCK_M_S = 900.0
_BEDROCK_G_CM3 = 2.2
_SOIL_DEPTH_M = 20
_SOIL_DAMPING = 0.04
_KAPPA_S = 0.035
_VERTICAL_SITE_FACTOR = 0.6

# The constants of Boore's source spectrum.
_RADIATION_PATTERN = 0.55
_FREE_SURFACE = 2
_TO_CGS = 1e-20  # for a speed in km/s, cubed, and a distance in km

# The recorder: so many gal are so many counts, as in K-NET's headers.
_SCALE_GAL = 7845
_SCALE_COUNTS = 8223790
_NOISE_GAL = 0.004
_LARGEST_OFFSET_GAL = 5

_CENTRE_LATITUDE = 36
_CENTRE_LONGITUDE = 138


@dataclass(frozen=True)
class _Station:
    code: str
    latitude: float
    longitude: float
    vs_m_s: FloatArray  # one value a metre, as for the three below
    vp_m_s: FloatArray
    spt_n: FloatArray
    density_g_cm3: FloatArray


@dataclass(frozen=True)
class _Earthquake:
    origin: datetime
    latitude: float
    longitude: float
    depth_km: float
    magnitude: float
    stress_bar: float


def _random_station(number: int, rng: np.random.Generator) -> _Station:
    """Soil that stiffens with depth, and is saturated below a water table."""
    depth_m = np.arange(1, _SOIL_DEPTH_M + 1)
    surface_vs_m_s = np.exp(rng.uniform(np.log(80), np.log(400)))
    stiffening = rng.uniform(0.1, 0.35)
    vs_m_s = np.minimum(surface_vs_m_s * depth_m**stiffening, 850).round(-1)
    is_saturated = depth_m > rng.integers(2, 12)
    vp_m_s = np.where(is_saturated, np.maximum(1500, 2.5 * vs_m_s), 2.2 * vs_m_s).round(-1)
    blows = (vs_m_s / 97) ** 3.2 * rng.lognormal(0, 0.3, _SOIL_DEPTH_M)
    spt_n = np.clip(blows, 1, 99).round()
    density_g_cm3 = (1.45 + 0.3 * np.log(vs_m_s / 80) + rng.normal(0, 0.04)).round(2)
    centre = np.array([_CENTRE_LATITUDE, _CENTRE_LONGITUDE])
    latitude, longitude = (rng.uniform(-0.15, 0.15, 2) + centre).round(4)
    return _Station(f"SIM{number:03d}", latitude, longitude, vs_m_s, vp_m_s, spt_n, density_g_cm3)


def _random_earthquake(day: int, rng: np.random.Generator) -> _Earthquake:
    return _Earthquake(
        origin=datetime(2001, 1, 1) + timedelta(days=day),
        latitude=round(_CENTRE_LATITUDE + rng.uniform(-0.13, 0.13), 3),
        longitude=round(_CENTRE_LONGITUDE + rng.uniform(-0.13, 0.13), 3),
        depth_km=float(rng.integers(6, 20)),
        magnitude=round(rng.uniform(5, 7), 1),
        stress_bar=rng.lognormal(np.log(80), 0.4),
    )


def _soil_log(station: _Station) -> str:
    """In NIED's layout."""
    lines = [
        f"       N-Value    P,S-Velocity   Density           Soil Column ({SIMULATED_MEMO})",
        "                          (m/s)  (g/cm^3)",
        "-" * 82,
    ]
    layers = zip(station.spt_n, station.vp_m_s, station.vs_m_s, station.density_g_cm3, strict=True)
    for depth_m, (spt_n, vp_m_s, vs_m_s, density) in enumerate(layers, start=1):
        lines.append(f"{depth_m:4d}m{spt_n:10.0f}{vp_m_s:10.0f}{vs_m_s:6.0f}{density:10.2f}")
    return "\n".join(lines) + "\n"


def site_response(frequency_hz: FloatArray, vs_m_s: FloatArray, density: FloatArray) -> FloatArray:
    """Amplification of vertical shear waves by 1 m layers over bedrock, against its outcrop."""
    damped_speeds = vs_m_s * np.sqrt(1 + 2j * _SOIL_DAMPING)
    impedances = np.append(damped_speeds * density, _BEDROCK_M_S * _BEDROCK_G_CM3)
    impedance_ratios = impedances[:-1] / impedances[1:]
    # At the free surface, the upgoing and the downgoing wave are equal.
    upgoing = np.ones(len(frequency_hz), dtype=complex)
    downgoing = upgoing
    for speed, ratio in zip(damped_speeds, impedance_ratios, strict=True):
        phase = np.exp(2j * np.pi * frequency_hz / speed)
        upgoing = upgoing * phase
        downgoing = downgoing / phase
        # Displacement and stress are continuous across the foot of the layer.
        displacement = upgoing + downgoing
        stress = ratio * (upgoing - downgoing)
        upgoing = (displacement + stress) / 2
        downgoing = (displacement - stress) / 2
    return 1 / np.abs(upgoing)


def _windowed_noise(window_s: float, rng: np.random.Generator) -> np.ndarray:
    """The spectra of three series of white noise under an envelope, with a mean square of 1."""
    time_s = np.arange(_LENGTH_S * _RATE_HZ) / _RATE_HZ
    # Saragoni and Hart's envelope: its peak at 0.2 of the window, and 5% of that at its end.
    elapsed = np.maximum(time_s - _QUIET_S, 0) / window_s
    noise = rng.normal(size=(3, len(time_s)))
    spectra = np.fft.rfft(noise * elapsed**1.253 * np.exp(-6.266 * elapsed))
    return spectra / np.sqrt((np.abs(spectra) ** 2).mean(axis=1, keepdims=True))


def _source_spectrum(
    frequency_hz: FloatArray, moment_dyne_cm: float, corner_hz: float
) -> FloatArray:
    """Brune's omega-squared spectrum of acceleration, for one horizontal component."""
    partition = _RADIATION_PATTERN * _FREE_SURFACE / np.sqrt(2)
    constant = partition / (4 * np.pi * _DENSITY_G_CM3 * _SHEAR_KM_S**3) * _TO_CGS
    omega = 2 * np.pi * frequency_hz
    return constant * moment_dyne_cm * omega**2 / (1 + (frequency_hz / corner_hz) ** 2)


def _path_spectrum(frequency_hz: FloatArray, path_km: float) -> FloatArray:
    """Spreading as 1/R, and attenuation with Q = 180 f^0.45."""
    return np.exp(-np.pi * frequency_hz**0.55 * path_km / (180 * _SHEAR_KM_S)) / path_km


def _crust_spectrum(frequency_hz: FloatArray) -> FloatArray:
    """An amplification that rises from 1 to 2, and the loss of high frequencies near the site."""
    amplification = 1 + frequency_hz / (1 + frequency_hz)
    return amplification * np.exp(-np.pi * _KAPPA_S * frequency_hz)


def _motions_gal(quake: _Earthquake, station: _Station, rng: np.random.Generator) -> FloatArray:
    """Three components: windowed noise, shaped to the source, path and site spectrum."""
    surface_km = distance_km(quake.latitude, quake.longitude, station.latitude, station.longitude)
    path_km = np.hypot(surface_km or 0, quake.depth_km)
    moment_dyne_cm = 10 ** (1.5 * quake.magnitude + 16.05)
    corner_hz = 4.9e6 * _SHEAR_KM_S * (quake.stress_bar / moment_dyne_cm) ** (1 / 3)
    duration_s = 1 / corner_hz + 0.05 * path_km

    frequency_hz = np.fft.rfftfreq(_LENGTH_S * _RATE_HZ, 1 / _RATE_HZ)
    noise = _windowed_noise(2 * duration_s, rng)
    source = _source_spectrum(frequency_hz, moment_dyne_cm, corner_hz)
    path = _path_spectrum(frequency_hz, path_km)
    crust = _crust_spectrum(frequency_hz)
    soil = site_response(frequency_hz, station.vs_m_s, station.density_g_cm3)
    site = np.stack([soil, soil, np.full(len(frequency_hz), _VERTICAL_SITE_FACTOR)])
    ground_gal = np.fft.irfft(noise * source * path * crust * site) * _RATE_HZ

    recorder_noise_gal = rng.normal(0, _NOISE_GAL, ground_gal.shape)
    offsets_gal = rng.uniform(-_LARGEST_OFFSET_GAL, _LARGEST_OFFSET_GAL, (3, 1))
    return ground_gal + recorder_noise_gal + offsets_gal


def _knet_text(quake: _Earthquake, station: _Station, label: str, motion_gal: FloatArray) -> str:
    counts = np.rint(motion_gal * _SCALE_COUNTS / _SCALE_GAL).astype(int)
    peak_gal = np.abs(counts - counts.mean()).max() * _SCALE_GAL / _SCALE_COUNTS
    trigger = f"{quake.origin + timedelta(seconds=_TRIGGER_S):%Y/%m/%d %H:%M:%S}"
    # In the order of K-NET's `LABELS`.
    values = (
        f"{quake.origin:%Y/%m/%d %H:%M:%S}",
        quake.latitude,
        quake.longitude,
        f"{quake.depth_km:.0f}",
        quake.magnitude,
        station.code,
        station.latitude,
        station.longitude,
        10,  # the station's height in m
        trigger,
        f"{_RATE_HZ}Hz",
        _LENGTH_S,
        label,
        f"{_SCALE_GAL}(gal)/{_SCALE_COUNTS}",
        f"{peak_gal:.3f}",
        trigger,  # as the time of the clock's last correction
        f"{SIMULATED_MEMO} by shakespec; not a real record",
    )
    header = "".join(f"{name:<18}{value}\n" for name, value in zip(LABELS, values, strict=True))
    line_of_counts = "%8d " * 8 + "\n"
    return header + (line_of_counts * (len(counts) // 8)) % tuple(counts.tolist())


def _simulated_files(folder: Path) -> list[str]:
    """What an earlier simulation left, which its names and its label both show."""
    names = []
    for path in (*folder.glob("records/SIM[0-9]*.[NEU][SWD]"), *folder.glob("soil/SIM[0-9]*.txt")):
        with open(path, "rb") as file:
            if SIMULATED_MEMO.encode() in file.read(1000):
                names.append(path.relative_to(folder).as_posix())
    return names


def _simulate(
    folder: Path, events: int, stations: int, seed: int, progress: Progress
) -> list[Path]:
    rng = np.random.default_rng(seed)
    network = [_random_station(number, rng) for number in range(1, stations + 1)]
    for station in network:
        write_text(folder / "soil" / f"{station.code}_soil_image.txt", _soil_log(station))
    paths = []
    for day in range(events):
        quake = _random_earthquake(day, rng)
        for station in network:
            motions_gal = _motions_gal(quake, station, rng)
            for label, motion_gal in zip(("N-S", "E-W", "U-D"), motions_gal, strict=True):
                name = f"{station.code}{quake.origin:%y%m%d%H%M}.{label.replace('-', '')}"
                path = folder / "records" / name
                write_text(path, _knet_text(quake, station, label, motion_gal))
                paths.append(path)
        progress("Simulating", day + 1, events)
    return paths


def simulate_records(
    folder: PathLike, events: int = 20, stations: int = 8, seed: int = 0, progress: Progress = quiet
) -> list[Path]:
    """Write simulated K-NET files to `folder`/records, and their soil logs to `folder`/soil.

    All of the `stations` record all of the `events`, of magnitude 5 to 7 and within 50 km, for
    60 s on three components. The same `seed` gives the same files. Every file is labelled
    simulated, and so is every row computed from it. `progress` is as for `compute_spectra`.

    >>> import tempfile
    >>> [path.name for path in simulate_records(tempfile.mkdtemp(), events=1, stations=1)]
    ['SIM0010101010000.NS', 'SIM0010101010000.EW', 'SIM0010101010000.UD']
    """
    folder = as_path("folder", folder)
    events = whole_number("events", events)
    stations = whole_number("stations", stations)
    seed = whole_number("seed", seed)
    if not (1 <= events <= 30_000 and 1 <= stations <= 999 and seed >= 0):
        raise InputError("give 1 to 30000 events, 1 to 999 stations and a seed from 0 up")
    with one_run(folder, "simulation", _simulated_files) as scratch:
        paths = _simulate(scratch, events, stations, seed, as_progress(progress))
    return [folder / path.relative_to(scratch) for path in paths]
