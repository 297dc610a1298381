"""Every intensity measure, in the order of the table's columns.

To add a measure, write its function and list it in `MEASURES`. The table's columns, the choices
of `Settings.measures` and the way a design suite scales it all follow from that entry.

This module imports no NumPy, so that a command's help can list the measures and still be quick.
"""

from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from typing import Any

from pipeline.measures.measure import TEXT, Measure


def _function(module: str, name: str) -> Callable[[Any], Sequence[Any]]:
    """A function of a module in this folder, which is imported when it is first called."""

    def compute(argument: Any) -> Sequence[Any]:
        return getattr(import_module(f"pipeline.measures.{module}"), name)(argument)

    return compute


MEASURES: tuple[Measure, ...] = (
    Measure(
        name="peaks",
        title="peak ground motion",
        columns={"pga_g": "g", "pgv_cm_s": "cm/s", "pgd_cm": "cm"},
        function=_function("intensity", "time_series"),
        pair="peak",
        power=1,
        optional=False,
    ),
    Measure(
        name="pgv-pga",
        title="PGV over PGA",
        columns={"pgv_pga_s": "s"},
        function=_function("intensity", "pgv_over_pga"),
        pair="derived",
        power=0,
        optional=False,
    ),
    Measure(
        name="arias",
        title="Arias intensity",
        columns={"arias_m_s": "m/s"},
        function=_function("intensity", "arias_intensity"),
        pair="mean",
        power=2,
        optional=False,
    ),
    Measure(
        name="durations",
        title="significant durations",
        columns={"d5_75_s": "s", "d5_95_s": "s"},
        function=_function("intensity", "significant_durations"),
        pair="mean",
        power=0,
        optional=False,
    ),
    Measure(
        name="cav",
        title="cumulative absolute velocity",
        columns={"cav_m_s": "m/s"},
        function=_function("intensity", "cumulative_absolute_velocity"),
        pair="mean",
        power=1,
        optional=False,
    ),
    Measure(
        name="jma",
        title="JMA intensity",
        columns={"jma_intensity": ""},
        function=_function("scales", "jma_intensity_of_record"),
        pair="whole-record",
        power=None,  # It is a logarithm.
    ),
    Measure(
        name="housner",
        title="Housner intensity",
        columns={"housner_cm": "cm"},
        function=_function("scales", "housner_intensity"),
        pair="of-spectrum",
        power=1,
    ),
    Measure(
        name="pulse",
        title="classification of a pulse",
        columns={
            "pulse": TEXT,
            "pulse_period_s": "s",
            "pulse_azimuth_deg": "deg",
            "pulse_basis": TEXT,
        },
        function=_function("pulses", "pulse_cells"),
        pair="horizontals",
        power=0,  # A record is classified as it was before it was scaled.
    ),
)


def standard_measures() -> list[Measure]:
    """The measures that every row has."""
    return [measure for measure in MEASURES if not measure.optional]


def optional_names() -> list[str]:
    """The choices of `Settings.measures` and `--measures`."""
    return [measure.name for measure in MEASURES if measure.optional]


def measures_named(names: Sequence[str]) -> list[Measure]:
    """The measures of these names, in the table's order."""
    return [measure for measure in MEASURES if measure.name in names]


def column_names(measures: Iterable[Measure]) -> list[str]:
    """The columns of numbers that these measures fill."""
    return [
        column for measure in measures for column, unit in measure.columns.items() if unit != TEXT
    ]


def text_column_names(measures: Iterable[Measure]) -> list[str]:
    """The columns of words that these measures fill."""
    return [
        column for measure in measures for column, unit in measure.columns.items() if unit == TEXT
    ]


def needs_vertical(names: Sequence[str]) -> bool:
    """Whether any measure of these names needs a record's vertical channel."""
    return any(measure.pair == "whole-record" for measure in measures_named(names))


def scaling_powers() -> dict[str, float]:
    """For each column, the power of a scale factor by which it grows.

    A column that is absent must be recomputed from the scaled record.

    >>> powers = scaling_powers()
    >>> powers["pga_g"], powers["arias_m_s"], powers["d5_95_s"], "jma_intensity" in powers
    (1, 2, 0, False)
    """
    powers: dict[str, float] = {}
    for measure in MEASURES:
        if measure.power is not None:
            powers |= dict.fromkeys(column_names([measure]), measure.power)
    return powers
