"""Simulated K-NET files and soil logs, by Boore's (2003) stochastic point-source method.

They exercise the tools. No claim about real earthquakes should rest on them.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from pipeline.errors import InputError
from pipeline.files import PathLike, write_text
from pipeline.folders import one_run
from pipeline.formats.agencies.knet import LABELS, SIMULATED_MEMO
from pipeline.progress import Progress, quiet
from pipeline.tables.completion import distance_km
from pipeline.units import FloatArray

_RATE_HZ = 100
_QUIET_S = 10
_SHEAR_KM_S, _DENSITY_G_CM3 = 3.5, 2.8
_BEDROCK_M_S, _BEDROCK_G_CM3 = 900.0, 2.2
_SOIL_DAMPING = 0.04
_KAPPA_S = 0.035
_SCALE_GAL, _SCALE_COUNTS = 7845, 8223790


@dataclass(frozen=True)
class _Station:
    code: str
    latitude: float
    longitude: float
    vs_m_s: FloatArray  # one value a metre
    density_g_cm3: FloatArray


@dataclass(frozen=True)
class _Earthquake:
    origin: datetime
    latitude: float
    longitude: float
    depth_km: float
    magnitude: float
    stress_bar: float


def _station(number: int, rng: np.random.Generator) -> tuple[_Station, str]:
    """A station, and its soil log in NIED's layout."""
    depth_m = np.arange(1, 21)
    vs = np.exp(rng.uniform(np.log(80), np.log(400))) * depth_m ** rng.uniform(0.1, 0.35)
    vs = np.minimum(vs, 850).round(-1)
    vp = np.where(depth_m > rng.integers(2, 12), np.maximum(1500, 2.5 * vs), 2.2 * vs).round(-1)
    spt_n = np.clip((vs / 97) ** 3.2 * rng.lognormal(0, 0.3, 20), 1, 99).round()
    density = (1.45 + 0.3 * np.log(vs / 80) + rng.normal(0, 0.04)).round(2)
    lines = [
        f"       N-Value    P,S-Velocity   Density           Soil Column ({SIMULATED_MEMO})",
        "                          (m/s)  (g/cm^3)",
        "-" * 82,
        *map("{:4d}m{:10.0f}{:10.0f}{:6.0f}{:10.2f}".format, depth_m, spt_n, vp, vs, density),
    ]
    latitude, longitude = (rng.uniform(-0.15, 0.15, 2) + np.array([36, 138])).round(4)
    return _Station(f"SIM{number:03d}", latitude, longitude, vs, density), "\n".join(lines) + "\n"


def site_response(frequency_hz: FloatArray, vs_m_s: FloatArray, density: FloatArray) -> FloatArray:
    """Amplification of vertical shear waves by 1 m layers over bedrock, against its outcrop."""
    speeds = vs_m_s * np.sqrt(1 + 2j * _SOIL_DAMPING)
    impedances = np.append(speeds * density, _BEDROCK_M_S * _BEDROCK_G_CM3)
    up = down = np.ones(len(frequency_hz), dtype=complex)
    for speed, ratio in zip(speeds, impedances[:-1] / impedances[1:], strict=True):
        phase = np.exp(2j * np.pi * frequency_hz / speed)
        up, down = up * phase, down / phase
        up, down = (up + down + ratio * (up - down)) / 2, (up + down - ratio * (up - down)) / 2
    return 1 / np.abs(up)


def _motions_gal(quake: _Earthquake, station: _Station, rng: np.random.Generator) -> FloatArray:
    """Three components: windowed noise, shaped to the source, path and site spectrum."""
    surface_km = distance_km(quake.latitude, quake.longitude, station.latitude, station.longitude)
    path_km = np.hypot(surface_km or 0, quake.depth_km)
    moment_dyne_cm = 10 ** (1.5 * quake.magnitude + 16.05)
    corner_hz = 4.9e6 * _SHEAR_KM_S * (quake.stress_bar / moment_dyne_cm) ** (1 / 3)
    window_s = 2 * (1 / corner_hz + 0.05 * path_km)
    time_s = np.arange(60 * _RATE_HZ) / _RATE_HZ
    # Saragoni and Hart's envelope: its peak at 0.2 of the window, and 5% of that at its end.
    phase = np.maximum(time_s - _QUIET_S, 0) / window_s
    noise = np.fft.rfft(rng.normal(size=(3, len(time_s))) * phase**1.253 * np.exp(-6.266 * phase))
    noise /= np.sqrt((np.abs(noise) ** 2).mean(axis=1, keepdims=True))

    f = np.fft.rfftfreq(len(time_s), 1 / _RATE_HZ)
    radiation = 0.55 * 2 / np.sqrt(2) / (4 * np.pi * _DENSITY_G_CM3 * _SHEAR_KM_S**3) * 1e-20
    source = radiation * moment_dyne_cm * (2 * np.pi * f) ** 2 / (1 + (f / corner_hz) ** 2)
    path = np.exp(-np.pi * f**0.55 * path_km / (180 * _SHEAR_KM_S)) / path_km
    crust = (1 + f / (1 + f)) * np.exp(-np.pi * _KAPPA_S * f)
    soil = site_response(f, station.vs_m_s, station.density_g_cm3)
    site = np.stack([soil, soil, np.full(len(f), 0.6)])
    motions = np.fft.irfft(noise * source * path * crust * site) * _RATE_HZ
    return motions + rng.normal(0, 0.004, motions.shape) + rng.uniform(-5, 5, (3, 1))


def _knet_text(quake: _Earthquake, station: _Station, label: str, motion_gal: FloatArray) -> str:
    counts = np.rint(motion_gal * _SCALE_COUNTS / _SCALE_GAL).astype(int)
    peak_gal = np.abs(counts - counts.mean()).max() * _SCALE_GAL / _SCALE_COUNTS
    origin, trigger = (
        f"{quake.origin + timedelta(seconds=seconds):%Y/%m/%d %H:%M:%S}" for seconds in (0, 12)
    )
    values = (
        *(origin, quake.latitude, quake.longitude, f"{quake.depth_km:.0f}", quake.magnitude),
        *(station.code, station.latitude, station.longitude, 10, trigger, f"{_RATE_HZ}Hz"),
        *(len(counts) // _RATE_HZ, label, f"{_SCALE_GAL}(gal)/{_SCALE_COUNTS}", f"{peak_gal:.3f}"),
        *(trigger, f"{SIMULATED_MEMO} by shakespec; not a real record"),
    )
    header = "".join(f"{name:<18}{value}\n" for name, value in zip(LABELS, values, strict=True))
    return header + ("%8d " * 8 + "\n") * (len(counts) // 8) % tuple(counts.tolist())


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
    network, paths = [], []
    for number in range(1, stations + 1):
        station, log = _station(number, rng)
        write_text(Path(folder, "soil", f"{station.code}_soil_image.txt"), log)
        network.append(station)
    for number in range(events):
        quake = _Earthquake(
            origin=datetime(2001, 1, 1) + timedelta(days=number),
            latitude=round(36 + rng.uniform(-0.13, 0.13), 3),
            longitude=round(138 + rng.uniform(-0.13, 0.13), 3),
            depth_km=float(rng.integers(6, 20)),
            magnitude=round(rng.uniform(5, 7), 1),
            stress_bar=rng.lognormal(np.log(80), 0.4),
        )
        for station in network:
            motions = _motions_gal(quake, station, rng)
            for label, motion in zip(("N-S", "E-W", "U-D"), motions, strict=True):
                name = f"{station.code}{quake.origin:%y%m%d%H%M}.{label.replace('-', '')}"
                paths.append(Path(folder, "records", name))
                write_text(paths[-1], _knet_text(quake, station, label, motion))
        progress("Simulating", number + 1, events)
    return paths


def simulate_records(
    folder: PathLike, events: int = 20, stations: int = 8, seed: int = 0, progress: Progress = quiet
) -> list[Path]:
    """Write simulated K-NET files to `folder`/records, and their soil logs to `folder`/soil.

    Every station records every earthquake, of magnitude 5 to 7 and within 50 km, for 60 s on
    three components. Each file is labelled simulated, and so is each row computed from it.

    >>> import tempfile
    >>> [path.name for path in simulate_records(tempfile.mkdtemp(), events=1, stations=1)]
    ['SIM0010101010000.NS', 'SIM0010101010000.EW', 'SIM0010101010000.UD']
    """
    if not (1 <= events <= 30_000 and 1 <= stations <= 999 and seed >= 0):
        raise InputError("give 1 to 30000 events, 1 to 999 stations and a seed from 0 up")
    with one_run(Path(folder), "simulation", _simulated_files) as scratch:
        paths = _simulate(scratch, events, stations, seed, progress)
    return [folder / path.relative_to(scratch) for path in paths]
