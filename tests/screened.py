"""What the shared records are known to be, and records that are spoilt as an agency might."""

from dataclasses import replace

import numpy as np
from scipy import signal

from pipeline import Record, Settings, compute_spectra, read_records
from pipeline.batch import simulate
from pipeline.processing.preparation import prepare

# Unusable records, by a part of their id, and the flag that each must get. All are named in the
# data's README but KAU, whose trace ends at its largest swing (model-labelled).
UNUSABLE = {
    "13194_3117": "no-earthquake",
    "13194_3121": "no-earthquake",
    "13194_4619": "no-earthquake",
    "13194_0213": "cut-off",
    "13194_2709": "cut-off",
    "13194_4618": "cut-off",
    "TRAY_00": "no-earthquake",
    "_1795_": "no-earthquake",
    "MPM": "cut-off",
    "KAU": "cut-off",
    "8040_D3": "spike",
    "HUAD": "clipped",
    "MLOD": "clipped",
    "MOKD": "clipped",
}
FOLDERS = (
    *("agencies", "cosmos", "csmip", "earthquakes", "esm", "knet", "knet-damaged", "misjudged"),
    *("mseed", "near-fault", "ordinary", "other-formats", "peer", "troubled"),
)
SOUND_IN_TURKEY = ("0133", "2107", "2708", "3129", "3135", "4615", "6304")
ONE_PERIOD = Settings(periods_s=[1])


def real_table(data):
    """A row for every shared record that can be read without flags."""
    paths = [data / folder for folder in FOLDERS]
    paths += [path for path in sorted((data / "strangers").iterdir()) if path.is_dir()]
    return compute_spectra(paths, ONE_PERIOD).table


def is_unusable(table):
    return table["record_id"].str.contains("|".join(UNUSABLE))


def demo_records():
    """The demo's simulated records, without the time that their files would take."""
    rng = np.random.default_rng(0)
    stations = [simulate._random_station(number, rng) for number in range(1, 9)]
    gal_a_count = simulate._SCALE_GAL / simulate._SCALE_COUNTS
    for day in range(20):
        quake = simulate._random_earthquake(day, rng)
        for station in stations:
            counts = np.rint(simulate._motions_gal(quake, station, rng) / gal_a_count)
            channels = dict(zip(("NS", "EW", "UD"), counts * gal_a_count, strict=True))
            yield Record.from_arrays(channels, 0.01, "gal", raw=True)


def faults_in(record):
    """The worst quality that each flag has in the record's horizontals."""
    channels = prepare(record, Settings(), vertical=False).channels
    faults = [fault for channel in channels for fault in channel.header.faults]
    return {fault.flag: fault.quality for fault in sorted(faults, key=lambda f: f.quality == "bad")}


def sound_turkish_records(data):
    folder = data / "earthquakes/turkey-2023"
    return read_records([folder / f"*_{station}_*_[EN].asc" for station in SOUND_IN_TURKEY])


def as_processed(samples, dt_s, tapered_share, keeps_pads):
    """Tapered at each end, padded, and filtered both ways between AFAD's corners."""
    band = signal.butter(2, [0.025, 40], "bandpass", fs=1 / dt_s, output="sos")
    tapered = (samples - samples.mean()) * signal.windows.tukey(len(samples), 2 * tapered_share)
    pad = round(30 / dt_s)
    filtered = signal.sosfiltfilt(band, np.pad(tapered, pad))
    if keeps_pads:
        return filtered
    return filtered[pad:-pad]


def cut_and_processed(record, energy_share, tapered_share, keeps_pads):
    """The record up to this share of its energy, and then processed."""
    energy = np.cumsum(sum(channel.acceleration_m_s2**2 for channel in record.channels))
    count = np.searchsorted(energy, energy_share * energy[-1])
    channels = []
    for channel in record.channels:
        part = channel.acceleration_m_s2[:count]
        processed = as_processed(part, channel.dt_s, tapered_share, keeps_pads)
        channels.append(replace(channel, acceleration_m_s2=processed))
    return replace(record, channels=tuple(channels))
