"""Faults to put into sound channels. Each takes samples about their mean, and the time step."""

from dataclasses import replace

import numpy as np
from scipy import signal

from pipeline import Settings, read_records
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


def clip(share):
    return lambda x, dt: np.clip(x, *(np.array([-share, share]) * np.abs(x).max()))


def rounded_clip(x, dt):
    return signal.resample_poly(clip(0.5)(signal.resample_poly(x, 4, 1), dt), 1, 4)


def spike(x, dt):
    return x + 3 * np.abs(x).max() * (np.arange(len(x)) == len(x) * 3 // 7)


def step(share):
    return lambda x, dt: x + share * np.abs(x).max() * (np.arange(len(x)) > np.abs(x).argmax())


def flat(x, dt):
    x, peak = x.copy(), np.abs(x).argmax()
    x[peak : peak + round(2 / dt)] = x[peak]
    return x


FAULTS = {
    "a flat clip at 50% of the peak": ("clipped", clip(0.5)),
    "a flat clip at 70%": ("clipped", clip(0.7)),
    "a flat clip at 90%": ("clipped", clip(0.9)),
    "a clip at 50%, before an anti-alias filter": ("clipped", rounded_clip),
    "one spike of 3 times PGA": ("spike", spike),
    "a step of 2% of PGA": ("step", step(0.02)),
    "a step of 10%": ("step", step(0.1)),
    "2 s flat at the peak": ("flat", flat),
    "an end 2 s after the peak": ("cut-off", lambda x, dt: x[: np.abs(x).argmax() + round(2 / dt)]),
    "a start 1 s before the peak": (
        "late-trigger",
        lambda x, dt: x[max(0, np.abs(x).argmax() - round(1 / dt)) :],
    ),
    "a second earthquake, 0.7 times as strong": (
        "several-earthquakes",
        lambda x, dt: np.append(x, 0.7 * x),
    ),
}


def is_found(record, channel, name):
    flag, spoil = FAULTS[name]
    samples = spoil(channel.acceleration_m_s2 - channel.acceleration_m_s2.mean(), channel.dt_s)
    alone = replace(record, channels=(replace(channel, acceleration_m_s2=samples, counts=None),))
    return flag in [fault.flag for fault in prepare(alone, Settings()).channels[0].header.faults]


def sound_channels(data):
    """The horizontals of every sound raw record, each with its record."""
    records = read_records([data / each for each in RAW_FOLDERS], Settings(correct="always"))
    return [
        (record, channel)
        for record in records
        if record.header.correction == "raw"
        and not any(name in record.record_id for name in TROUBLED)
        for channel in record.horizontals
    ]
