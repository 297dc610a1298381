"""Every intensity measure, in the order of the table's columns.

To add a measure, write its function and list it in `MEASURES`. The table's columns, the choices
of `Settings.measures` and the way a design suite scales it all follow from that entry.

This module imports no NumPy, so that a command's help can list the measures and still be quick.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

from pipeline.measures.measure import TEXT, Measure


def _function(module: str, name: str, *further: float) -> Callable[[Any], Sequence[Any]]:
    """A function of a module in this folder, which is imported when it is first called."""

    def compute(argument: Any) -> Sequence[Any]:
        return getattr(import_module(f"pipeline.measures.{module}"), name)(argument, *further)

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
        name="asi",
        title="acceleration spectrum intensity",
        columns={"asi_g_s": "g s"},
        function=_function("spectral", "acceleration_spectrum_intensity"),
        pair="of-spectrum",
        power=1,
    ),
    Measure(
        name="dsi",
        title="displacement spectrum intensity",
        columns={"dsi_m_s": "m s"},
        function=_function("spectral", "displacement_spectrum_intensity"),
        pair="of-spectrum",
        power=1,
    ),
    Measure(
        name="epa",
        title="effective peak acceleration",
        columns={"epa_g": "g"},
        function=_function("spectral", "effective_peak_acceleration"),
        pair="of-spectrum",
        power=1,
    ),
    Measure(
        name="cav5",
        title="CAV5",
        columns={"cav5_m_s": "m/s"},
        function=_function("thresholds", "cav5"),
        pair="mean",
        power=None,
    ),
    Measure(
        name="cav-std",
        title="standardised CAV",
        columns={"cav_std_g_s": "g s"},
        function=_function("thresholds", "standardised_cav"),
        pair="mean",
        power=None,
    ),
    Measure(
        name="bracketed",
        title="bracketed duration",
        columns={"bracketed_s": "s"},
        function=_function("thresholds", "bracketed_duration"),
        pair="mean",
        power=None,
    ),
    Measure(
        name="uniform",
        title="uniform duration",
        columns={"uniform_s": "s"},
        function=_function("thresholds", "uniform_duration"),
        pair="mean",
        power=None,
    ),
    Measure(
        name="d20-80",
        title="D20-80",
        columns={"d20_80_s": "s"},
        function=_function("intensity", "middle_duration"),
        pair="mean",
        power=0,
    ),
    Measure(
        name="mean-period",
        title="mean period",
        columns={"mean_period_s": "s"},
        function=_function("spectral", "mean_period"),
        pair="mean",
        power=0,
    ),
    Measure(
        name="predominant-period",
        title="predominant period",
        columns={"predominant_period_s": "s"},
        function=_function("spectral", "predominant_period"),
        pair="of-combined-spectrum",
        power=0,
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


SLIDING_PREFIX = "sliding_cm_"


def sliding_measure(yield_g: float) -> Measure:
    """The displacement of a block that slides above this acceleration."""
    return Measure(
        name=f"sliding-{yield_g:g}",
        title="sliding displacement",
        columns={f"{SLIDING_PREFIX}{yield_g:g}": "cm"},
        function=_function("thresholds", "sliding_displacement", yield_g),
        pair="mean",
        power=None,
    )


def measure_of_column(column: str) -> Measure | None:
    """The measure that fills a column, if any does."""
    if column.startswith(SLIDING_PREFIX):
        with suppress(ValueError):
            return sliding_measure(float(column.removeprefix(SLIDING_PREFIX)))
    return next((measure for measure in MEASURES if column in measure.columns), None)


def name_meant_by(text: str) -> str:
    """A measure's name, for which its column or a usual other name may stand.

    >>> [name_meant_by(text) for text in ("cav_std", "asi_g_s", "VSI", "odd")]
    ['cav-std', 'asi', 'housner', 'odd']
    """
    text = text.strip().lower()
    measure = measure_of_column(text)
    if measure:
        return measure.name
    return "housner" if text == "vsi" else text.replace("_", "-")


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
