"""Artificial records that roughly fit a task, from random phases or from a real record's."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.design.artificial.series import Recipe, envelope, faded_ends, fitted_series
from pipeline.design.rule import range_of
from pipeline.design.targets.target import traits_of
from pipeline.design.task import Task
from pipeline.errors import InputError
from pipeline.measures.components import on_one_clock
from pipeline.processing.resampling import upsampled
from pipeline.records import Channel, Event, Header, Record, Site
from pipeline.units import FloatArray

_USUAL_STEP_S = 0.01
_SAMPLES_A_CYCLE = 10  # of the range's shortest period, as matching needs
_MOST_SAMPLES = 400_000
LEAST_CYCLES = 2  # of the range's longest period, in the record
# Outside the range, a motion still follows the target roughly: from so short a period, to the
# lesser of so long a one and this share of its length.
_BROAD_BAND_S = (0.03, 10.0)
_BROAD_SHARE = 0.2
_MOST_OTHERS = 24  # a new series is made uncorrelated with so many of the latest
_SHAKING_SHARES = (0.0005, 0.9995)  # of a real record's energy; the rest is cut, but for margins
_MARGIN_SHARE = 0.15  # of the shaking's length, to either side
# One channel's spectrum is about this share of its pair's.
_CHANNEL_SHARES = {"rotd100": 0.87, "srss": math.sqrt(0.5)}


def _tasks(task: Task) -> list[Task]:
    """That of each channel."""
    horizontal_count = 1 if task.settings.component == "as-recorded" else 2
    return [task] * horizontal_count + ([task.vertical] if task.vertical else [])


def longest_period_s(task: Task) -> float:
    return max(range_of(of_channel.rule)[1] for of_channel in _tasks(task))


def _upsampling(dt_s: float, task: Task) -> int:
    shortest_s = min(range_of(of_channel.rule)[0] for of_channel in _tasks(task))
    return math.ceil(dt_s / min(_USUAL_STEP_S, shortest_s / _SAMPLES_A_CYCLE) - 1e-6)


def _check_length(sample_count: int) -> None:
    if sample_count > _MOST_SAMPLES:
        raise InputError(
            f"each motion would have over {_MOST_SAMPLES} samples; shorten it, or begin the range "
            "at a longer period"
        )


def _recipe(task: Task, dt_s: float, window: FloatArray) -> Recipe:
    low_s, high_s = range_of(task.rule)
    covered_s = task.target.periods_s
    shortest_s = min(low_s, max(_BROAD_BAND_S[0], covered_s[0]))
    longest_s = min(_BROAD_BAND_S[1], covered_s[-1], _BROAD_SHARE * len(window) * dt_s)
    return Recipe(task.target, (shortest_s, max(high_s, longest_s)), dt_s, window)


def _channel(series_m_s2: FloatArray, recipe: Recipe, task: Task, header: Header) -> Channel:
    shortest_s, longest_s = recipe.band_s
    header = replace(
        header, usable_hz=1 / longest_s, highest_usable_hz=1 / shortest_s, usable_band="stated"
    )
    share = _CHANNEL_SHARES.get(task.settings.component, 1.0)
    return Channel(share * series_m_s2, recipe.dt_s, header, header.record_id)


def _headers(record_id: str, event: Event, task: Task) -> list[Header]:
    header = Header("artificial", Site(record_id), "", "shakespec", event, record_id=record_id)
    headers = []
    for number, of_channel in enumerate(_tasks(task), start=1):
        is_vertical = traits_of(of_channel.target).vertical
        label = "UP" if is_vertical else f"H{number}"
        headers.append(replace(header, label=label, vertical=is_vertical, artificial=True))
    return headers


@dataclass
class RandomRecords:
    """Draws records from one seed. Their series are uncorrelated with those drawn before."""

    task: Task
    duration_s: float
    seed: int
    _drawn: list[FloatArray] = field(default_factory=list)

    def draw(self, number: int, attempt: int) -> Record:
        dt_s = _USUAL_STEP_S / _upsampling(_USUAL_STEP_S, self.task)
        sample_count = round(self.duration_s / dt_s) + 1
        _check_length(sample_count)
        window = envelope(sample_count)
        record_id = f"ARTIFICIAL-{number:02d}"
        rng = np.random.default_rng([self.seed, number, attempt])
        channels = []
        headers = _headers(record_id, Event(), self.task)
        for task, header in zip(_tasks(self.task), headers, strict=True):
            recipe = _recipe(task, dt_s, window)
            phases = rng.uniform(0, 2 * np.pi, sample_count // 2)
            self._drawn.append(fitted_series(phases, recipe, self._drawn[-_MOST_OTHERS:]))
            channels.append(_channel(self._drawn[-1], recipe, task, header))
        return Record(record_id, tuple(channels))


def _shaking(channels: list[Channel], least_length_s: float) -> FloatArray:
    """The samples, (channel, sample), of the shaking and some quiet to either side of it."""
    samples = np.array([channel.acceleration_m_s2 for channel in channels])
    energy = np.cumsum((samples**2).sum(axis=0))
    start, end = np.searchsorted(energy, np.array(_SHAKING_SHARES) * energy[-1])
    least_count = math.ceil(least_length_s / channels[0].dt_s) + 1
    margin = round(_MARGIN_SHARE * max(end - start, least_count / 2))
    count = max(end - start + 2 * margin, least_count)
    _check_length(count)
    return np.pad(samples, ((0, 0), (margin, count)))[:, start : start + count]


def with_phases_of(real: Record, task: Task, least_length_s: float) -> Record:
    """An artificial record with the Fourier phases, and so the course in time, of a real one."""
    record_id = f"ARTIFICIAL-{real.record_id}"
    headers = _headers(record_id, Event(real.header.event.id), task)
    sources = list(real.channels if headers[-1].vertical else real.horizontals)
    if [channel.header.vertical for channel in sources] != [header.vertical for header in headers]:
        raise InputError(f"{real.record_id}: it lacks a channel whose phases are needed")
    sources = on_one_clock(sources)
    sources = [upsampled(channel, _upsampling(channel.dt_s, task)) for channel in sources]
    samples = _shaking(sources, least_length_s)
    made: list[FloatArray] = []
    channels = []
    for of_channel, header, series in zip(_tasks(task), headers, samples, strict=True):
        recipe = _recipe(of_channel, sources[0].dt_s, faded_ends(len(series)))
        made.append(fitted_series(np.angle(np.fft.rfft(series)[1:]), recipe, made))
        channels.append(_channel(made[-1], recipe, of_channel, header))
    return Record(record_id, tuple(channels))
