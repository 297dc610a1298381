"""One inelastic oscillator in time, by the steps of `stepping.py` in their plain form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pipeline.arguments import one_number
from pipeline.errors import InputError
from pipeline.measures.inelastic.search import least_strength_ratios
from pipeline.measures.inelastic.spectra import checked_shaking, elastic_peaks_of
from pipeline.measures.inelastic.stepping import Shaking, coefficients_of
from pipeline.settings import checked_periods, checked_ratios
from pipeline.units import FloatArray


@dataclass(frozen=True, eq=False)
class InelasticHistory:
    """What `inelastic_history` gives. Its units follow from that of the acceleration.

    time_s: seconds from the record's first sample.
    period_s: the oscillator's elastic period.
    relative_displacement: from the ground, in the unit of the acceleration times s².
    relative_velocity: from the ground, in that unit times s.
    force: the spring's, over the mass, in the unit of the acceleration.
    absolute_acceleration: of the mass, in that unit.
    yield_acceleration: the yield force over the mass, in that unit.

    >>> history = inelastic_history(np.ones(300), 0.01, 0.5, yield_acceleration=1.5)
    >>> print(f"{abs(history.force).max():.2f}, {history.ductility > 1}")
    1.50, True
    """

    time_s: FloatArray
    period_s: float
    relative_displacement: FloatArray
    relative_velocity: FloatArray
    force: FloatArray
    absolute_acceleration: FloatArray
    yield_acceleration: float

    @property
    def yield_displacement(self) -> float:
        return self.yield_acceleration * (self.period_s / (2 * np.pi)) ** 2

    @property
    def ductility(self) -> float:
        """The peak displacement over the yield displacement."""
        return float(np.abs(self.relative_displacement).max() / self.yield_displacement)

    def __repr__(self) -> str:
        return f"<InelasticHistory: period {self.period_s:g} s, ductility {self.ductility:.3g}>"


def _yield_displacement(shaking: Shaking, periods_s: FloatArray, name: str, value: object) -> float:
    number = float(one_number(name, value))
    if name == "yield_acceleration":
        if not 0 < number < np.inf:
            raise InputError(f"yield_acceleration must be above zero, not {number:g}")
        return number * (periods_s[0] / (2 * np.pi)) ** 2
    ratios = checked_ratios(name, number)
    elastic_peaks = elastic_peaks_of(shaking, periods_s)
    if name == "ductility":
        ratios = least_strength_ratios(shaking, periods_s, elastic_peaks, ratios)
    return (elastic_peaks / ratios).item()


def _history(
    shaking: Shaking, periods_s: FloatArray, yield_displacement: float
) -> InelasticHistory:
    period_s = periods_s.item()
    steps_a_sample = shaking.steps_a_sample(periods_s).item()
    step_s = shaking.dt_s / steps_a_sample
    coefficients = coefficients_of(periods_s, np.array([step_s]), shaking.damping)
    inertia, stiffness, load = (coefficient.item() for coefficient in coefficients)
    hardening = shaking.hardening

    increment = displacement = elastic = 0.0
    states = []
    for ground in shaking.at_steps(steps_a_sample, period_s, slice(None)).tolist():
        stretch = hardening * displacement + (1 - hardening) * elastic
        states.append((displacement, stretch))
        increment = inertia * increment - stiffness * stretch - load * ground
        displacement += increment
        elastic = max(-yield_displacement, min(elastic + increment, yield_displacement))

    displacements, stretches = np.array(states).T
    omega = 2 * np.pi / period_s
    velocities = np.gradient(displacements, step_s)
    velocities[0] = 0
    forces = omega**2 * stretches
    return InelasticHistory(
        time_s=step_s * np.arange(len(states)),
        period_s=period_s,
        relative_displacement=displacements,
        relative_velocity=velocities,
        force=forces,
        absolute_acceleration=-(forces + 2 * shaking.damping * omega * velocities),
        yield_acceleration=omega**2 * yield_displacement,
    )


def inelastic_history(
    acceleration: ArrayLike,
    dt_s: float,
    period_s: float,
    *,
    ductility: float | None = None,
    strength_ratio: float | None = None,
    yield_acceleration: float | None = None,
    hardening: float = 0.0,
    damping: float = 0.05,
    interpolation: str = "bandlimited",
) -> InelasticHistory:
    """The motion and the force of one bilinear oscillator, until a cycle after the record ends.

    acceleration, dt_s, hardening, damping, interpolation: as for `inelastic_spectrum`.
    period_s: the oscillator's elastic period, in seconds.
    ductility, strength_ratio, yield_acceleration: one of them sets its strength. The last is the
        yield force over the mass, in the unit of the acceleration.

    >>> round(inelastic_history(np.sin(np.arange(600) / 9), 0.01, 0.5, ductility=3).ductility, 1)
    3.0
    """
    strengths = {
        "ductility": ductility,
        "strength_ratio": strength_ratio,
        "yield_acceleration": yield_acceleration,
    }
    given = [(name, value) for name, value in strengths.items() if value is not None]
    if len(given) != 1:
        raise InputError(f"give one of {', '.join(strengths)}")
    periods_s = checked_periods(one_number("period_s", period_s))
    shaking = checked_shaking(acceleration, dt_s, damping, hardening, interpolation)
    return _history(shaking, periods_s, _yield_displacement(shaking, periods_s, *given[0]))
