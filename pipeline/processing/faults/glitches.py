"""What no ground does to one channel: spikes, steps and flat stretches.

Each takes a channel's samples about their mean; `kinks` are the sizes of their second differences.
Times are from its first sample, and notes hold `{label}` and `{time}` for the caller to fill in.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from pipeline.processing.envelope import blocks_of, resolution_of
from pipeline.records import Fault
from pipeline.units import FloatArray

_SPIKE_S, _BURST_S, _AROUND_S = 0.04, 0.1, 2.0
_LEAST_BURST_HZ = 2.0  # a slower lone swing is a pulse of the ground
_LEAST_SPIKE = 0.5  # of the peak; a smaller one changes little
# How far a spike stands above all around it, a burst above most, and a kink above all others.
_ALONE, _BURST, _KINK = 2.6, 9.0, 6.0
_STEP = (0.01, 0.015)  # of the peak: from where a step is doubtful, and bad
_STEP_EXPLAINS = 0.75  # of what a smooth drift leaves of the velocity
_SENSOR_WANDER_M_S2 = 1e-4  # sound accelerometers shift by so much
_JUMP = 10.0  # times the scatter on either side
_FLAT_S, _FILM_FLAT_S, _FLAT_SAMPLES = 0.3, 1.0, 10
# A record whose peak is under so many of its digitiser's steps rests on one of them at every crest.
_COARSE_STEPS, _COARSE_FLAT_S = 100, 1.0
_LEAST_STEPS = 3  # of the digitiser; a smaller shift of the baseline is only doubtful
_SHAKING = 0.05  # of the peak, beside a flat stretch


def _stands_out(values: FloatArray, index: int, near: int, far: int) -> float:
    """How many times the largest of the others within `far` samples, but not within `near`."""
    others = np.concatenate(
        [values[max(0, index - far) : max(0, index - near)], values[index + near + 1 : index + far]]
    )
    return float(values[index] / (others.max() + 1e-30)) if len(others) else 0.0


def spike(samples: FloatArray, kinks: FloatArray, dt_s: float, peak: int) -> Iterator[Fault]:
    near, far = max(1, round(_SPIKE_S / dt_s)), round(_AROUND_S / dt_s) + 5
    start = max(0, peak - far)
    around = samples[start : peak + far]
    size = np.abs(around - np.partition(around, len(around) // 2)[len(around) // 2])
    alone = _stands_out(size, peak - start, near, far)
    # An earthquake's coda follows its peak. After a burst, all is as it was before.
    maxima = blocks_of(size, dt_s, _BURST_S).max(axis=1)
    after = np.sort(maxima[len(maxima) // 2 :])
    burst = size[peak - start] / (after[int(0.6 * len(after))] + 1e-30)
    sharpness = kinks[max(0, peak - near) : peak + near].max(initial=0)
    is_quick = sharpness > size[peak - start] * (2 * np.pi * _LEAST_BURST_HZ * dt_s) ** 2
    if alone > _ALONE or (burst > _BURST and is_quick):
        note = (
            f"a spike in {{label}} at {{time}}, {max(alone, burst):.2g} times the motion around it"
        )
        yield Fault("spike", "bad", note, peak * dt_s, peak * dt_s)
        return
    # A recorder's filter lets nothing so sharp through, even among strong shaking.
    sharpest = int(kinks.argmax()) if len(kinks) else 0
    if (
        len(kinks)
        and kinks[sharpest] > 2 * _LEAST_SPIKE * abs(samples[peak])
        and _stands_out(kinks, sharpest, 3, far) > _KINK
    ):
        quality = "bad" if abs(sharpest + 1 - peak) <= 1 else "doubtful"
        at_s = (sharpest + 1) * dt_s
        yield Fault("spike", quality, "a one-sample spike in {label} at {time}", at_s, at_s)


def _times_ramps(values: FloatArray) -> FloatArray:
    """A step is a ramp in velocity, and summing twice from the end multiplies by every ramp."""
    return values[..., ::-1].cumsum(axis=-1).cumsum(axis=-1)[..., ::-1]


@lru_cache(maxsize=8)
def _drifts(count: int) -> tuple[FloatArray, FloatArray]:
    """An orthonormal constant, line and parabola; and the square of what they leave of ramps."""
    time, lengths = np.arange(count) - (count - 1) / 2, np.arange(count, 0, -1.0)
    smooth = np.array([np.ones(count), time, time**2 - (count**2 - 1) / 12])
    smooth /= np.linalg.norm(smooth, axis=1, keepdims=True)
    ramps = lengths * (lengths + 1) * (2 * lengths + 1) / 6
    return smooth, ramps - (_times_ramps(smooth) ** 2).sum(axis=0)


def _lasting_step(means: FloatArray) -> tuple[int, float, float]:
    """The block from which a step best explains the velocity, its size, and the share explained."""
    velocity, count = np.cumsum(means), len(means)
    smooth, norms = _drifts(count)
    left = velocity - (smooth @ velocity) @ smooth
    products = _times_ramps(left)
    explained = products**2 / np.maximum(norms, 1e-9)
    margin = max(2, count // 50)
    best = margin + int(explained[margin:-margin].argmax())
    return best, products[best] / norms[best], explained[best] / (left @ left + 1e-60)


def _jump(blocks: FloatArray, means: FloatArray) -> tuple[int, float]:
    """The block and the size of the largest sudden change between two steady stretches."""
    variances = np.einsum("ij,ij->i", blocks, blocks) / blocks.shape[1] - means**2
    wander = np.diff(means) ** 2
    scatter = np.sqrt(
        np.maximum(variances[:-2] + variances[1:-1] + variances[2:] + wander[:-1] + wander[1:], 0)
    )
    jumps = np.abs(means[6:-1] - means[1:-6])
    jumps *= jumps > _JUMP * np.maximum(scatter[5:], scatter[:-5])
    at = int(jumps.argmax())
    between, lag = blocks[at + 2 : at + 6].ravel(), max(1, blocks.shape[1] // 4)
    is_sudden = np.abs(between[lag:] - between[:-lag]).max() > 0.6 * jumps[at]
    return at + 4, jumps[at] * is_sudden


def step(samples: FloatArray, dt_s: float, peak: float) -> Iterator[Fault]:
    blocks = blocks_of(samples, dt_s)
    if len(blocks) < 20:
        return
    means = np.einsum("ij->i", blocks) / blocks.shape[1]
    at, size, explained = _lasting_step(means)
    if explained < _STEP_EXPLAINS or abs(size) < _STEP[0] * peak:
        # One that is soon undone leaves the velocity little changed.
        at, size = _jump(blocks, means)
    if abs(size) >= _STEP[0] * peak:
        is_bad = abs(size) > max(
            _STEP[1] * peak, _SENSOR_WANDER_M_S2, _LEAST_STEPS * resolution_of(samples)
        )
        note = f"a step in {{label}} near {{time}}, {abs(size) / peak:.1%} of its peak"
        at_s = at * blocks.shape[1] * dt_s
        yield Fault("step", "bad" if is_bad else "doubtful", note, at_s, at_s)


def _runs(marks: np.ndarray, least: int) -> list[tuple[int, int]]:
    """The start and end of each run of at least so many marks."""
    places = np.flatnonzero(marks)
    if not (places[least - 1 :] - places[: max(0, len(places) - least + 1)] == least - 1).any():
        return []
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2)
    return edges[edges[:, 1] - edges[:, 0] >= least].tolist()


def flat(
    samples: FloatArray, kinks: FloatArray, dt_s: float, peak: float, film: bool
) -> Iterator[Fault]:
    """Samples that were lost amid the shaking, and filled with a constant or a line."""
    # Film is digitised as straight lines, and coarsely.
    least_s, least_swing = (_FILM_FLAT_S, 5 * _SHAKING) if film else (_FLAT_S, _SHAKING)
    runs = _runs(kinks < 1e-7 * peak, max(_FLAT_SAMPLES, round(least_s / dt_s)))
    if runs and peak < _COARSE_STEPS * resolution_of(samples):
        runs = [(start, end) for start, end in runs if (end - start) * dt_s >= _COARSE_FLAT_S]
    beside = round(1 / dt_s) + 1
    for start, end in sorted(runs, key=lambda run: run[0] - run[1])[:20]:
        sides = samples[max(0, start - beside) : start], samples[end + 2 : end + 2 + beside]
        swings = [np.ptp(side) / 2 / peak if len(side) else 0.0 for side in sides]
        # Zeros before a record, and the silence of a coarse recorder, are no loss.
        lost = swings[0] > 5 * _SHAKING or min(swings) > least_swing
        if lost and len(np.unique(sides[0])) > 7:
            note = f"{{label}} is flat for {(end - start) * dt_s:.2g} s from {{time}}"
            yield Fault("flat", "bad", note, start * dt_s, end * dt_s)
            return
