"""The response of linear oscillators in time.

A short period needs millions of Newmark steps, which is too many for a loop in Python. But every
step is the same linear map. So the plain integrator is run over one time step only, to find that
map, and the map is then applied to the whole record: steps 1, 2 and 5 of docs/methods.md.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from pipeline.arguments import one_number
from pipeline.errors import InputError
from pipeline.limits import MEGABYTE
from pipeline.measures.arguments import checked_acceleration, is_bandlimited
from pipeline.measures.blocks import SINC_HALF_WIDTH, interpolation_kernel, scan, scan_multipliers
from pipeline.measures.newmark import newmark
from pipeline.settings import checked_damping, checked_periods, checked_step_s
from pipeline.units import FloatArray

# By default a history has so many points in a cycle, which miss at most 0.12% of its peak.
_POINTS_A_CYCLE = 64
_LEAST_POINTS_A_SAMPLE = 8  # At any period, a response also follows the ground's quick motion.
# The ground is followed by straight lines. So many a sample weaken a tone at 0.8 x Nyquist by 0.2%.
_BANDLIMITED_STEPS_A_SAMPLE = 16
_LEAST_STEPS_A_CYCLE = 8  # With a step of half a cycle, an oscillator would have no complex mode.
_SUBSTEP_RAD = 1e-3  # Newmark's period error is then under 0.001 rad after 1000 cycles.

_MOST_BYTES = 1000 * MEGABYTE
_BYTES_A_POINT = 24  # for each period: three series of doubles
_WORKING_BYTES_A_STEP = 64


@dataclass(frozen=True, eq=False)
class ResponseHistory:
    """What `response_history` gives. Each series is (time,), or (period, time) for several periods.

    time_s: seconds from the record's first sample.
    periods_s: the oscillators' natural periods, in the order in which they were given.
    relative_displacement: from the ground, in the unit of the acceleration times s².
    relative_velocity: from the ground, in that unit times s.
    absolute_acceleration: of the mass, in that unit.

    >>> history = response_history([0, 1, 0], 0.01, [0.5, 1.0])
    >>> history.relative_velocity.shape == (2, len(history.time_s))
    True
    """

    time_s: FloatArray
    periods_s: FloatArray
    relative_displacement: FloatArray
    relative_velocity: FloatArray
    absolute_acceleration: FloatArray

    def __repr__(self) -> str:
        return (
            f"<ResponseHistory: {len(self.time_s)} points over {self.time_s[-1]:.4g} s, "
            f"at periods of {np.array2string(self.periods_s, threshold=6)} s>"
        )


@dataclass(frozen=True)
class _Grid:
    """The times at which the oscillators are stepped, and those at which they are reported."""

    lead_samples: int  # before the record's first sample, where a smooth curve already stirs
    samples: int  # from the record's first sample to the end of the free vibration
    steps_a_sample: int
    points_a_sample: int  # divides `steps_a_sample`

    @property
    def steps(self) -> int:
        return (self.lead_samples + self.samples) * self.steps_a_sample

    @property
    def points(self) -> int:
        return self.samples * self.points_a_sample

    @property
    def reported_steps(self) -> slice:
        first = self.lead_samples * self.steps_a_sample
        return slice(first, None, self.steps_a_sample // self.points_a_sample)


def _points_a_sample(requested: object, cycles_a_sample: float, bandlimited: bool) -> int:
    """As many as were asked for, or else enough to show the peaks of the shortest period."""
    if requested is not None:
        count = one_number("points_per_sample", requested)
        if not (count >= 1 and float(count).is_integer()):
            raise InputError(f"points_per_sample must be a whole number from 1 up, not {count:g}")
        return int(count)
    if bandlimited:
        cycles_a_sample = min(cycles_a_sample, 0.5)  # The response holds nothing above Nyquist.
    return max(_LEAST_POINTS_A_SAMPLE, math.ceil(_POINTS_A_CYCLE * cycles_a_sample))


def _grid(samples: int, cycles_a_sample: float, bandlimited: bool, points_a_sample: int) -> _Grid:
    lead_samples = 0
    least_steps = _LEAST_STEPS_A_CYCLE * cycles_a_sample
    if bandlimited:
        lead_samples = SINC_HALF_WIDTH
        least_steps = max(least_steps, _BANDLIMITED_STEPS_A_SAMPLE)
    steps_a_point = math.ceil(least_steps / points_a_sample)
    # The ground comes to rest as long after the last sample as it stirs before the first.
    return _Grid(
        lead_samples=lead_samples,
        samples=samples + lead_samples,
        steps_a_sample=steps_a_point * points_a_sample,
        points_a_sample=points_a_sample,
    )


def _check_memory(grid: _Grid, period_count: int) -> None:
    needed_bytes = _BYTES_A_POINT * grid.points * period_count + _WORKING_BYTES_A_STEP * grid.steps
    if needed_bytes > _MOST_BYTES:
        raise InputError(
            f"these histories would take {needed_bytes // MEGABYTE} MB, past the limit of "
            f"{_MOST_BYTES // MEGABYTE} MB; ask for fewer periods at a time, a smaller "
            "points_per_sample, or a part of the record"
        )


def _ground_at_steps(samples: FloatArray, grid: _Grid, bandlimited: bool) -> FloatArray:
    """The ground's acceleration at every step, interpolated as `response_spectrum` does it."""
    reach = max(grid.lead_samples, 1)  # A sample counts for so many samples to either side.
    zeros_before = grid.lead_samples + reach - 1
    zeros_after = grid.samples - len(samples) + reach
    neighbours = sliding_window_view(np.pad(samples, (zeros_before, zeros_after)), 2 * reach)
    neighbour_times = np.arange(1 - reach, reach + 1)
    step_times = np.arange(grid.steps_a_sample) / grid.steps_a_sample
    weights = interpolation_kernel(step_times - neighbour_times[:, None], bandlimited)
    return (neighbours @ weights).ravel()


def _step_matrices(step_s: float, period_s: float, damping: float) -> tuple[FloatArray, FloatArray]:
    """A and B of one step, (u, u̇)[i+1] = A (u, u̇)[i] + B (ü_g[i], ü_g[i+1]).

    Each column is where the plain integrator arrives from a unit value of one of the four.
    """
    substeps = math.ceil(2 * np.pi / period_s * step_s / _SUBSTEP_RAD)
    rising = np.linspace(0, 1, substeps + 1)
    still = np.zeros(substeps + 1)

    def final_state(ground: FloatArray, initial_state: tuple[float, float]) -> list[float]:
        motion = newmark(
            ground, step_s / substeps, [period_s], damping, initial_state=initial_state
        )
        return [motion.displacement[-1, 0], motion.velocity[-1, 0]]

    of_state = np.column_stack([final_state(still, (1, 0)), final_state(still, (0, 1))])
    of_ground = np.column_stack([final_state(1 - rising, (0, 0)), final_state(rising, (0, 0))])
    return of_state, of_ground


def _displacement_and_velocity(
    ground: FloatArray, step_s: float, period_s: float, damping: float
) -> tuple[FloatArray, FloatArray]:
    """Of one oscillator that starts at rest, at every step."""
    of_state, of_ground = _step_matrices(step_s, period_s, damping)
    # In the eigenvectors of A, a step is z[i+1] = m z[i] + b0 ü_g[i] + b1 ü_g[i+1].
    eigenvalues, eigenvectors = np.linalg.eig(of_state)
    b0, b1 = np.linalg.solve(eigenvectors, of_ground)[0]
    z = np.zeros((len(ground), 1), dtype=complex)
    z[1:, 0] = b0 * ground[:-1] + b1 * ground[1:]
    scan(z, scan_multipliers(np.log(eigenvalues[:1]), complex))
    # The second mode is the first one's complex conjugate, so their sum is twice the real part.
    displacement_of_mode, velocity_of_mode = 2 * eigenvectors[:, 0]
    return (displacement_of_mode * z[:, 0]).real, (velocity_of_mode * z[:, 0]).real


def response_history(
    acceleration: ArrayLike,
    dt_s: float,
    periods_s: ArrayLike,
    *,
    damping: float = 0.05,
    interpolation: str = "bandlimited",
    points_per_sample: int | None = None,
) -> ResponseHistory:
    """The motion in time of linear oscillators that start at rest.

    acceleration: one channel, in any unit. If it is in m/s², the results are in m, m/s and m/s².
    dt_s: the time between samples, in seconds.
    periods_s: one natural period or several, in seconds.
    damping: a fraction of critical.
    interpolation: what the ground does between samples, "bandlimited" or "linear".
    points_per_sample: how many points the history has for each sample. With 1 they are at the
        record's samples. The default is enough for the peaks of a real record's history to be
        within 0.5% of `response_spectrum`'s "sd" and "sa".

    The history runs on for half a cycle after the record, since the peak may come in free
    vibration. One that would take over 1000 MB is refused.

    Half a cycle after a sudden constant load, an undamped mass has twice the ground's acceleration:

    >>> history = response_history(np.ones(80), 0.01, 1.0, damping=0, interpolation="linear")
    >>> peak = history.absolute_acceleration.argmax()
    >>> print(f"{history.absolute_acceleration[peak]:.3f} at {history.time_s[peak]:.2f} s")
    2.000 at 0.50 s
    """
    periods = checked_periods(periods_s)
    bandlimited = is_bandlimited(interpolation)
    damping = checked_damping(damping)
    dt_s = checked_step_s(dt_s)
    samples = checked_acceleration(acceleration, dt_s)
    if samples.ndim != 1 or samples.size == 0:
        raise InputError("acceleration must be one series")

    half_cycle_s = 0.5 * periods.max() / math.sqrt(1 - damping**2)
    sample_count = len(samples) + 1 + math.ceil(half_cycle_s / dt_s)
    cycles_a_sample = dt_s / periods.min()
    points_a_sample = _points_a_sample(points_per_sample, cycles_a_sample, bandlimited)
    grid = _grid(sample_count, cycles_a_sample, bandlimited, points_a_sample)
    _check_memory(grid, len(periods))

    ground = _ground_at_steps(samples, grid, bandlimited)
    step_s = dt_s / grid.steps_a_sample
    series = np.empty((3, len(periods), grid.points))
    for index, period_s in enumerate(periods):
        u, u_dot = _displacement_and_velocity(ground, step_s, period_s, damping)
        u = u[grid.reported_steps]
        u_dot = u_dot[grid.reported_steps]
        omega = 2 * np.pi / period_s
        series[0, index] = u
        series[1, index] = u_dot
        series[2, index] = -(
            2 * damping * omega * u_dot + omega**2 * u
        )  # by the equation of motion

    if np.ndim(periods_s) == 0:
        series = series[:, 0]
    time_s = np.arange(grid.points) / points_a_sample * dt_s
    return ResponseHistory(time_s, periods, *series)
