"""Faults to put into sound channels. Each takes samples about their mean, and the time step."""

from dataclasses import replace

import numpy as np
from scipy import signal

from pipeline import Settings, read_records
from pipeline.processing.faults.screening import channel_faults
from pipeline.processing.preparation import prepare

# Real records with something wrong, by a part of their id, and the flag that each must get.
TROUBLED = {
    "8040_D3": "spike",
    "JRC2": "several-earthquakes",
    "WNM": "several-earthquakes",
    "MPM": "cut-off",
    "TRAY_00": "no-earthquake",
    "HUAD": "clipped",
    "MLOD": "clipped",
    "MOKD": "clipped",
    "1795": "step",
}
RAW_FOLDERS = ("knet", "knet-damaged", "csmip", "cosmos", "esm", "mseed", "ordinary", "troubled")


def peak_of(samples):
    return np.abs(samples).max()


def peak_index(samples):
    return np.abs(samples).argmax()


def clip(share):
    def clipped(samples, dt_s):
        limit = share * peak_of(samples)
        return np.clip(samples, -limit, limit)

    return clipped


def rounded_clip(samples, dt_s):
    oversampled = signal.resample_poly(samples, 4, 1)
    return signal.resample_poly(clip(0.5)(oversampled, dt_s), 1, 4)


def spike(samples, dt_s):
    spiked = samples.copy()
    spiked[len(samples) * 3 // 7] += 3 * peak_of(samples)
    return spiked


def step(share):
    def stepped(samples, dt_s):
        shifted = samples.copy()
        shifted[peak_index(samples) + 1 :] += share * peak_of(samples)
        return shifted

    return stepped


def flat(samples, dt_s):
    start = peak_index(samples)
    flattened = samples.copy()
    flattened[start : start + round(2 / dt_s)] = samples[start]
    return flattened


def early_end(samples, dt_s):
    return samples[: peak_index(samples) + round(2 / dt_s)]


def late_start(samples, dt_s):
    return samples[max(0, peak_index(samples) - round(1 / dt_s)) :]


def second_earthquake(samples, dt_s):
    return np.append(samples, 0.7 * samples)


FAULTS = {
    "a flat clip at 50% of the peak": ("clipped", clip(0.5)),
    "a flat clip at 70%": ("clipped", clip(0.7)),
    "a flat clip at 90%": ("clipped", clip(0.9)),
    "a clip at 50%, before an anti-alias filter": ("clipped", rounded_clip),
    "one spike of 3 times PGA": ("spike", spike),
    "a step of 2% of PGA": ("step", step(0.02)),
    "a step of 10%": ("step", step(0.1)),
    "2 s flat at the peak": ("flat", flat),
    "an end 2 s after the peak": ("cut-off", early_end),
    "a start 1 s before the peak": ("late-trigger", late_start),
    "a second earthquake, 0.7 times as strong": ("several-earthquakes", second_earthquake),
}


def as_an_agency_filters(samples, dt_s):
    """Tapered, padded, and filtered both ways from 0.1 to 25 Hz; then the pads are cut off."""
    band = signal.butter(4, [0.1, min(25, 0.4 / dt_s)], "bandpass", fs=1 / dt_s, output="sos")
    pad = round(30 / dt_s)
    padded = np.pad(samples * signal.windows.tukey(len(samples), 0.04), pad)
    return signal.sosfiltfilt(band, padded, padlen=0)[pad:-pad]


def is_found(record, channel, name, filtered=False):
    """Whether screening flags the fault of this name, once it is put into the channel.

    With `filtered`, an agency corrects the channel afterwards.
    """
    flag, spoil = FAULTS[name]
    samples = spoil(channel.acceleration_m_s2 - channel.acceleration_m_s2.mean(), channel.dt_s)
    header = channel.header
    if filtered:
        samples = as_an_agency_filters(samples, channel.dt_s)
        header = replace(header, correction="agency")
    spoilt = replace(channel, acceleration_m_s2=samples, counts=None, header=header)
    if flag in ("clipped", "spike", "step", "flat"):  # These need no other part of screening.
        low_hz = 0.1 if header.correction == "raw" else None
        return flag in [fault.flag for fault in channel_faults(spoilt, 0.0, True, low_hz)]
    alone = replace(record, channels=(spoilt,))
    return flag in [fault.flag for fault in prepare(alone, Settings()).channels[0].header.faults]


def sound_channels(data):
    """The horizontals of every sound raw record, each with its record."""
    records = read_records([data / folder for folder in RAW_FOLDERS], Settings(correct="always"))
    return [
        (record, channel)
        for record in records
        if record.header.correction == "raw"
        and not any(name in record.record_id for name in TROUBLED)
        for channel in record.horizontals
    ]


def corrected_channels(data):
    """The horizontals of sound records that their agencies corrected, each with its record."""
    records = read_records([data / "peer", data / "near-fault", data / "csmip"])
    return [
        (record, channel)
        for record in records
        if record.header.correction == "agency"
        for channel in record.horizontals
    ]
