"""Options that go together. A command takes them as one argument, and its help as one topic."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from typing import Any

import pipeline

from . import options


@dataclass(frozen=True)
class Reading:
    """How records are read and corrected."""

    interpolation: options.Interpolation = "auto"
    correct: options.Correct = "auto"
    low_corner: options.LowCorner = "0.1"
    high_corner: options.HighCorner = 30.0
    order: options.Order = 6
    window: options.Window = "all"
    dt: options.Dt = None
    units: options.Units = None

    def settings(self, **measuring: Any) -> "pipeline.Settings":
        try:
            low_hz: float | str = float(self.low_corner)
        except ValueError:
            if (low_hz := self.low_corner.lower()) != "auto":
                raise pipeline.InputError(
                    f"--low-corner is in Hz, or auto; not {self.low_corner!r}"
                ) from None
        return pipeline.Settings(
            interpolation=self.interpolation,
            correct=self.correct,
            low_hz=low_hz,
            window=self.window,
            high_hz=self.high_corner,
            order=self.order,
            dt_s=self.dt,
            units=self.units,
            **measuring,
        )


@dataclass(frozen=True)
class Scenario:
    """The earthquake and the site, for a model."""

    magnitude: options.Magnitude = None
    distance: options.Distance = None
    rjb: options.Rjb = None
    vs30: options.Vs30 = None
    mechanism: options.Mechanism = None
    station: options.Station = None
    network: options.Network = None
    region: options.Region = None
    depth: options.Depth = None
    rrup: options.Rrup = None
    magnitude_type: options.MagnitudeType = None
    vs: options.Vs = None
    vp: options.Vp = None
    spt_n: options.SptN = None
    density: options.Density = None
    soil_log: options.SoilLog = None
    other: options.OtherInputs = None
    pga: options.Pga = None


@dataclass(frozen=True)
class RowChoice:
    """Which rows of a table are used."""

    min_magnitude: options.MinMagnitude = None
    max_distance: options.MaxDistance = None
    include: options.Include = None
    component: options.RowComponent = None
    damping: options.RowDamping = None

    def keywords(self) -> dict[str, Any]:
        """As `train`, `evolve` and `evaluate` take them, without those that were not given."""
        given = {
            "min_magnitude": self.min_magnitude,
            "max_distance_km": self.max_distance,
            "include": self.include or None,
            "component": self.component,
            "damping": self.damping,
        }
        return {name: value for name, value in given.items() if value is not None}


def flags_by_group(command: Callable[..., None]) -> Iterator[tuple[Any, inspect.Parameter]]:
    """Each flag, after its dataclass or None. A dataclass argument has a flag for each field."""
    for parameter in inspect.signature(command).parameters.values():
        group: Any = parameter.annotation
        if isinstance(group, type) and is_dataclass(group):
            yield from ((group, flag) for flag in inspect.signature(group).parameters.values())
        else:
            yield None, parameter


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it, with the flags of its groups as arguments of their own."""
    flags = [flag for _, flag in flags_by_group(command)]

    @wraps(command)
    def run(**given: Any) -> None:
        for name, group in command.__annotations__.items():
            if isinstance(group, type) and is_dataclass(group):
                given[name] = group(**{each.name: given.pop(each.name) for each in fields(group)})
        command(**given)

    keywords = [flag.replace(kind=flag.KEYWORD_ONLY) for flag in flags]
    run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return run
