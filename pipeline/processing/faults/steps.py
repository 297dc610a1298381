"""Steps: shifts of a channel's baseline, which last or are sudden."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pipeline.processing.envelope import blocks_of
from pipeline.processing.faults.harm import changes_by_shift
from pipeline.processing.faults.waveform import Thresholds, Waveform, bad_or_doubtful
from pipeline.records import Fault
from pipeline.units import FloatArray

_STEP_SHARE = Thresholds(doubtful=0.01, bad=0.015)  # of the peak
_JUMP_OF_THE_PEAK = 0.5  # A larger jump makes the peak itself, whatever the filter.
_STEP_EXPLAINS = 0.75  # A lasting step explains this share of what a smooth drift leaves.
_SENSOR_WANDER_M_S2 = 1e-4  # Sound accelerometers shift by so much.
# Rounding alone moves a baseline by up to one of the digitiser's steps.
_DIGITISER_STEPS = Thresholds(doubtful=1.0, bad=3.0)
_LEAST_HARM = 0.2  # The choice of a corner changes PGD and the longest periods by as much.
_JUMP_RATIO = 10.0  # A jump is so many times the scatter on either side of it,
_SUDDEN_SHARE = 0.6  # and makes this share of its way within a quarter of a block.
_LEAST_BLOCKS = 20


class _Step(NamedTuple):
    block: int
    shift_m_s2: float
    is_sudden: bool

    @property
    def size_m_s2(self) -> float:
        return abs(self.shift_m_s2)


def _products_with_ramps(series: FloatArray) -> FloatArray:
    """The dot product with a ramp that starts at each place: two running sums from the end."""
    return series[..., ::-1].cumsum(axis=-1).cumsum(axis=-1)[..., ::-1]


@lru_cache(maxsize=8)
def _drifts(count: int) -> tuple[FloatArray, FloatArray]:
    """An orthonormal constant, line and parabola, and the squared norm they leave of each ramp."""
    time = np.arange(count) - (count - 1) / 2
    drifts = np.array([np.ones(count), time, time**2 - (count**2 - 1) / 12])
    drifts /= np.linalg.norm(drifts, axis=1, keepdims=True)
    lengths = np.arange(count, 0, -1.0)
    ramp_norms = lengths * (lengths + 1) * (2 * lengths + 1) / 6  # 1² + 2² + ... + length²
    return drifts, ramp_norms - (_products_with_ramps(drifts) ** 2).sum(axis=0)


def _lasting_step(means: FloatArray) -> _Step | None:
    """The step that best explains the velocity, if it explains most of what a drift cannot.

    A step in acceleration is a ramp in velocity. A ramp from every block is fitted at once, by
    least squares, beside a smooth drift.
    """
    velocity = np.cumsum(means)
    drifts, ramp_norms = _drifts(len(means))
    residuals = velocity - (drifts @ velocity) @ drifts
    products = _products_with_ramps(residuals)
    explained = products**2 / np.maximum(ramp_norms, 1e-9)
    margin = max(2, len(means) // 50)  # Near an end, a ramp cannot be told from the drift.
    best = margin + int(explained[margin:-margin].argmax())
    if explained[best] / (residuals @ residuals + 1e-60) < _STEP_EXPLAINS:
        return None
    return _Step(best, products[best] / ramp_norms[best], is_sudden=False)


def _sudden_jump(blocks: FloatArray, means: FloatArray) -> _Step | None:
    """The largest sudden change between two steady stretches.

    Each candidate i spans eight blocks: three steady ones from i, two in which the baseline may
    move, and three steady ones from i + 5.
    """
    block_size = blocks.shape[1]
    variances = np.einsum("ij,ij->i", blocks, blocks) / block_size - means**2
    wander = np.diff(means) ** 2
    # The scatter of three blocks is that within them, and that from one to the next.
    squared_scatter = variances[:-2] + variances[1:-1] + variances[2:] + wander[:-1] + wander[1:]
    scatter = np.sqrt(np.maximum(squared_scatter, 0))
    changes = np.abs(means[6:-1] - means[1:-6])  # between the middles of the two stretches
    stands_out = changes > _JUMP_RATIO * np.maximum(scatter[5:], scatter[:-5])
    jumps = np.where(stands_out, changes, 0.0)
    best = int(jumps.argmax())
    if not jumps[best]:
        return None

    between = blocks[best + 2 : best + 6].ravel()
    lag = max(1, block_size // 4)
    quickest_change = np.abs(between[lag:] - between[:-lag]).max()
    if quickest_change <= _SUDDEN_SHARE * jumps[best]:
        return None
    shift_m_s2 = np.copysign(jumps[best], means[best + 6] - means[best + 1])
    return _Step(best + 4, shift_m_s2, is_sudden=True)


def _does_harm(waveform: Waveform, means: FloatArray, block_s: float, step: _Step) -> bool:
    """Whether a step changes the peaks, or the spectrum inside the usable band.

    It acts on long periods, for which the means of the blocks are samples enough.
    """
    if step.is_sudden and step.size_m_s2 > _JUMP_OF_THE_PEAK * waveform.peak:
        return True
    if step.is_sudden and not waveform.is_raw:
        return False  # A filter has brought the baseline back, as after a coarse recorder's steps.
    shift_m_s2 = step.shift_m_s2 * (np.arange(len(means)) >= step.block)
    changes = changes_by_shift(means, shift_m_s2, block_s, waveform.low_hz)
    if step.is_sudden:
        changes = np.abs(changes)
    # If taking a lasting step away only raises the results, the baseline drifted and did no harm.
    return bool(changes.max() > _LEAST_HARM)


def find_step(waveform: Waveform) -> Fault | None:
    """The channel's largest shift of baseline, if it is large enough to matter."""
    blocks = blocks_of(waveform.samples, waveform.dt_s)
    block_count, block_size = blocks.shape
    if block_count < _LEAST_BLOCKS:
        return None
    means = np.einsum("ij->i", blocks) / block_size  # For short rows this beats `mean`.
    least_m_s2 = _STEP_SHARE.doubtful * waveform.peak
    step = _lasting_step(means)
    if step is None or step.size_m_s2 < least_m_s2:
        # A step that is soon undone leaves the velocity little changed.
        step = _sudden_jump(blocks, means)
    if step is None or step.size_m_s2 < least_m_s2:
        return None
    if step.size_m_s2 < _DIGITISER_STEPS.doubtful * waveform.digitiser_step:
        return None

    at_s = waveform.time_s(step.block * block_size)
    share = step.size_m_s2 / waveform.peak
    note = f"a step in {waveform.label} near {at_s:.1f} s, {share:.1%} of its peak"
    least_bad_m_s2 = max(
        _STEP_SHARE.bad * waveform.peak,
        _SENSOR_WANDER_M_S2,
        _DIGITISER_STEPS.bad * waveform.digitiser_step,
    )
    block_s = block_size * waveform.dt_s
    is_bad = step.size_m_s2 > least_bad_m_s2 and _does_harm(waveform, means, block_s, step)
    return Fault("step", bad_or_doubtful(is_bad), note, at_s, at_s)
