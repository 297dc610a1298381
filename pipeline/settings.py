"""The settings that decide how records are read, corrected and measured."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from pipeline import limits
from pipeline.arguments import float_array, one_number, shown, true_or_false
from pipeline.errors import InputError, check_choice
from pipeline.layout import checked_columns, checked_line_count
from pipeline.measures import catalogue
from pipeline.measures.measure import Measure
from pipeline.units import COUNTS, FloatArray, find_unit, unit_m_s2

COMPONENTS = ("geomean", "rotd50", "rotd100", "larger", "as-recorded", "srss")
# The 55 periods of Arjun and Kumar's networks.
# fmt: off
PERIODS_S = (
    0.03, 0.035, 0.04, 0.045, 0.05, 0.055, 0.06, 0.065, 0.07, 0.075, 0.08, 0.085, 0.09, 0.095,
    0.1, 0.108, 0.116, 0.124, 0.132, 0.14, 0.15, 0.16, 0.17, 0.18, 0.19, 0.2, 0.22, 0.24, 0.26,
    0.28, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.67, 0.8, 0.9, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0, 2.5,
    3.0, 3.5, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0,
)
# fmt: on
OSCILLATOR_KINDS = ("psa", "sa", "psv", "sd", "sv")
KINDS = (*OSCILLATOR_KINDS, "eas", "sa-avg", "fiv3", "energy")
_LEAST_ENERGY_DAMPING = 0.002  # Energy comes from a transform, which must resolve the resonance.
_MOST_RATIO = 100  # of a ductility, or of a strength
_MOST_CASES = 20  # of either, or of sliding blocks
LOWEST_CORNER_HZ = 0.005
HIGHEST_AUTO_CORNER_HZ = 1.0
_MOST_DAMPING = 0.9
_MOST_ORDER = 12
_SMOOTHING_RANGE = (5, 500)
_CHOICES = {
    "component": COMPONENTS,
    "interpolation": ("auto", "bandlimited", "linear"),
    "correct": ("auto", "always", "never"),
    "window": ("all", "auto"),
}


def checked_periods(periods_s: ArrayLike) -> FloatArray:
    """One period or several, as an array."""
    periods = np.atleast_1d(float_array("periods_s", periods_s))
    if periods.ndim != 1 or not 0 < len(periods) <= limits.PERIODS:
        raise InputError(f"give between 1 and {limits.PERIODS} periods")
    shortest_s, longest_s = limits.PERIOD_RANGE_S
    if not ((periods >= shortest_s) & (periods <= longest_s)).all():
        raise InputError(f"periods must lie between {shortest_s:g} and {longest_s:g} s")
    return periods


def check_damping(damping: float) -> None:
    """Refuse a number that is not a fraction of critical damping."""
    if not 0 <= damping <= _MOST_DAMPING:
        raise InputError(
            f"damping is a fraction from 0 to {_MOST_DAMPING} (5% is 0.05), not {damping:g}"
        )


def checked_damping(damping: object) -> float:
    """A fraction of critical damping."""
    fraction = one_number("damping", damping)
    check_damping(fraction)
    return fraction


def checked_step_s(dt_s: object) -> float:
    """A time step within the limits."""
    step_s = one_number("dt_s", dt_s)
    limits.check_step(step_s)
    return step_s


def _table_periods(periods_s: ArrayLike) -> tuple[float, ...]:
    """Sorted, without repeats, and rounded as the names of their columns are."""
    rounded_s = {float(f"{period_s:g}") for period_s in checked_periods(periods_s)}
    return tuple(sorted(rounded_s))


def _checked_dampings(dampings: object) -> tuple[float, ...]:
    """In the order given, without repeats."""
    fractions = float_array("dampings", dampings).ravel().tolist()
    if not fractions:
        raise InputError("give at least one damping")
    return tuple(dict.fromkeys(map(checked_damping, fractions)))


def _checked_measures(names: object) -> tuple[str, ...]:
    """The names of optional measures, without repeats and in the order of the table's columns."""
    if names is None:
        return ()
    if isinstance(names, str):
        names = names.split(",")
    if not isinstance(names, Iterable):
        names = [names]
    choices = catalogue.optional_names()
    chosen = set()
    for name in names:
        if isinstance(name, str) and name.strip().lower() == "all":
            chosen |= set(choices)
            continue
        if isinstance(name, str):
            name = catalogue.name_meant_by(name)
            if name in [measure.name for measure in catalogue.standard_measures()]:
                continue  # Every row has it anyway.
        elif isinstance(name, Measure) and name in catalogue.MEASURES:
            name = name.name
        chosen.add(str(check_choice("measures", name, choices)))
    return tuple(name for name in choices if name in chosen)


def _checked_kinds(kinds: object) -> str:
    """One kind, or several with commas between, in the order given and without repeats."""
    names = kinds.split(",") if isinstance(kinds, str) else kinds
    if not isinstance(names, list | tuple) or not names:
        names = [kinds]
    spellings = [
        name.strip().replace("_", "-") if isinstance(name, str) else name for name in names
    ]
    checked = [str(check_choice("kind", name, KINDS)) for name in spellings]
    return ",".join(dict.fromkeys(checked))


def checked_ratios(name: str, ratios: object) -> FloatArray:
    """One or several ductilities, or strength ratios."""
    numbers = np.atleast_1d(float_array(name, ratios))
    if numbers.ndim != 1 or not 0 < len(numbers) <= _MOST_CASES:
        raise InputError(f"{name} is one number, or up to {_MOST_CASES}")
    for number in numbers:
        if not 1 <= number <= _MOST_RATIO:
            raise InputError(
                f"{name} is from 1, which is elastic, to {_MOST_RATIO}; not {number:g}"
            )
    return numbers


def checked_hardening(hardening: object) -> float:
    share = float(one_number("hardening", hardening))
    if not 0 <= share < 1:
        raise InputError(f"hardening is a fraction from 0 to below 1 (5% is 0.05), not {share:g}")
    return share


def _distinct_numbers(name: str, numbers: object) -> tuple[float, ...]:
    """In the order given, and rounded as the names of columns are. There may be none."""
    if numbers is None:
        return ()
    return tuple(
        dict.fromkeys(float(f"{number:g}") for number in float_array(name, numbers).ravel())
    )


def _checked_smoothing(smoothing: object) -> float:
    b = one_number("smoothing", smoothing)
    least, most = _SMOOTHING_RANGE
    if not least <= b <= most:
        raise InputError(f"the smoothing is Konno and Ohmachi's b, {least} to {most}, not {b:g}")
    return b


def _checked_low_corner(low_hz: object) -> float | str:
    """A frequency, or "auto"."""
    if not isinstance(low_hz, str):
        return one_number("low_hz", low_hz)
    try:
        return float(low_hz)
    except ValueError:
        return check_choice("low corner", low_hz, ("auto",))


def _checked_order(order: object) -> int:
    number = one_number("order", order)
    if number not in range(1, _MOST_ORDER + 1):
        raise InputError(f"the filter's order must be from 1 to {_MOST_ORDER}, not {order}")
    return int(number)


def _checked_units(units: object) -> str:
    """A unit of acceleration, or "counts"."""
    if not isinstance(units, str):
        raise InputError(f"units must be text, such as 'g' or 'gal', not {shown(units)}")
    if units.lower() == COUNTS:
        return COUNTS
    unit_m_s2(units)  # It refuses any other text.
    return units


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How records are read, corrected and measured. The defaults are the paper's.

    component: "geomean", "rotd50", "rotd100", "larger", "srss" or "as-recorded".
    kind: "psa", "sa" or "sa-avg" in g; "psv", "sv", "fiv3" or "eas", the Fourier amplitude, in
        cm/s; "sd" in cm; "energy" in m²/s². Several may be given with commas between.
    periods_s: the periods of the spectrum, in seconds. They are sorted.
    dampings: fractions of critical; each gets a row of its own.
    interpolation: between samples, "bandlimited", "linear", or "auto": the first for records
        that shakespec corrects and the second for an agency's.
    correct: "auto" corrects raw records alone; or "always", or "never".
    low_hz, high_hz, order: the zero-phase Butterworth band-pass, 3 dB down at each corner.
        With `low_hz="auto"`, each record gets a corner from its own noise and displacement.
    window: "all" of a file, or "auto": its strongest earthquake.
    measures: further columns, by the names of the optional `MEASURES`, such as "jma"; or "all".
    smoothing: Konno and Ohmachi's b, for "eas".
    dt_s, units: for files that state neither, such as plain columns of numbers. The units
        "counts" say that StationXML applies to samples that are no longer whole numbers.
    skip_lines, take_lines: of plain columns, how many lines at the top are not read, and how many
        are read after them. Empty lines count.
    columns: of plain columns, a name for each, as in "time,EW,-,UD", where "-" leaves one out;
        or some by their numbers, counted from 1, as in [2, 3] or "1=time,3=NS".
    along_rows: the samples of plain columns run along the rows, several to a line.
    decimal_comma: the commas in plain columns are decimal marks.
    ductilities, strength_ratios: each gets a row of its own, with its inelastic spectra.
    hardening: of those oscillators, the stiffness after yield as a share of the elastic one.
    sliding_g: the yield accelerations of sliding blocks, in g; each gets a column.
    sa_avg_range: the multiples of each period between which "sa-avg" averages.
    fiv3_version: 2020 filters at 1 Hz, and 2019 at 0.85 over the period.

    >>> Settings(component="rotd50", periods_s=[1, 0.2]).periods_s
    (0.2, 1.0)
    """

    component: str = "geomean"
    kind: str = "psa"
    periods_s: Sequence[float] = PERIODS_S
    dampings: Sequence[float] = (0.05,)
    interpolation: str = "auto"
    correct: str = "auto"
    low_hz: float | str = 0.1
    high_hz: float = 30.0
    order: int = 6
    dt_s: float | None = None
    units: str | None = None
    window: str = "all"
    measures: Sequence[str] = ()
    smoothing: float = 188.5
    skip_lines: int | None = None
    take_lines: int | None = None
    columns: Sequence[str | int] = ()
    along_rows: bool = False
    decimal_comma: bool = False
    ductilities: Sequence[float] = ()
    strength_ratios: Sequence[float] = ()
    hardening: float = 0.0
    sliding_g: Sequence[float] = ()
    sa_avg_range: Sequence[float] = (0.2, 3.0)
    fiv3_version: int = 2020

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            self._set(name, check_choice(name, getattr(self, name), choices))
        self._set("kind", _checked_kinds(self.kind))
        self._set("periods_s", _table_periods(self.periods_s))
        self._set("dampings", _checked_dampings(self.dampings))
        self._set("measures", _checked_measures(self.measures))
        self._set("smoothing", _checked_smoothing(self.smoothing))
        self._check_fourier_spectrum()
        self._check_other_spectra()
        self._check_yielding()
        self._set("low_hz", _checked_low_corner(self.low_hz))
        self._set("high_hz", one_number("high_hz", self.high_hz))
        self._check_corners()
        self._set("order", _checked_order(self.order))
        if self.dt_s is not None:
            self._set("dt_s", checked_step_s(self.dt_s))
        if self.units is not None:
            self._set("units", _checked_units(self.units))
        self._set("skip_lines", checked_line_count("skip_lines", self.skip_lines, least=0))
        self._set("take_lines", checked_line_count("take_lines", self.take_lines, least=1))
        self._set("columns", checked_columns(self.columns))
        self._set("along_rows", true_or_false("along_rows", self.along_rows))
        self._set("decimal_comma", true_or_false("decimal_comma", self.decimal_comma))

    def _set(self, name: str, checked_value: object) -> None:
        """Store a field in its usual form, though the class is frozen."""
        object.__setattr__(self, name, checked_value)

    def _check_fourier_spectrum(self) -> None:
        needs_oscillators = len(self.dampings) > 1 or self.component not in (
            "geomean",
            "as-recorded",
        )
        if self.kind == "eas" and needs_oscillators:
            raise InputError("a Fourier spectrum has no damping, and of a pair, one component: EAS")

    def _check_other_spectra(self) -> None:
        if "energy" in kinds_of(self) and min(self.dampings) < _LEAST_ENERGY_DAMPING:
            raise InputError(f"input energy needs a damping of {_LEAST_ENERGY_DAMPING} or more")
        self._set("sa_avg_range", _distinct_numbers("sa_avg_range", self.sa_avg_range))
        ends = self.sa_avg_range
        if len(ends) != 2 or not 0 < ends[0] < ends[1] < np.inf:
            raise InputError("the range of sa-avg is two multiples of the period, such as 0.2,3")
        self._set("fiv3_version", check_choice("fiv3_version", self.fiv3_version, (2019, 2020)))

    def _check_yielding(self) -> None:
        for field_name, name in (
            ("ductilities", "ductility"),
            ("strength_ratios", "strength ratio"),
        ):
            self._set(field_name, _distinct_numbers(field_name, getattr(self, field_name)))
            if getattr(self, field_name):
                checked_ratios(f"a {name}", getattr(self, field_name))
        self._set("hardening", checked_hardening(self.hardening))
        if self.hardening and not (self.ductilities or self.strength_ratios):
            raise InputError("--hardening goes with --ductility or --strength-ratio")
        self._set("sliding_g", _distinct_numbers("sliding_g", self.sliding_g))
        if len(self.sliding_g) > _MOST_CASES or not all(0 < level < 10 for level in self.sliding_g):
            raise InputError(
                f"sliding takes up to {_MOST_CASES} yield accelerations, above 0 and below 10 g"
            )

    def _check_corners(self) -> None:
        low_hz = self.low_hz
        if isinstance(low_hz, str):
            low_hz = HIGHEST_AUTO_CORNER_HZ
        if not LOWEST_CORNER_HZ <= low_hz < self.high_hz < np.inf:
            raise InputError(
                f"the low corner must be at least {LOWEST_CORNER_HZ} Hz and below the high corner"
            )

    def __repr__(self) -> str:
        """Only what differs from the defaults."""
        defaults = Settings()
        changes = []
        for field in fields(self):
            setting = getattr(self, field.name)
            if setting != getattr(defaults, field.name):
                changes.append(f"{field.name}={setting!r}")
        return f"Settings({', '.join(changes)})"


def kinds_of(settings: Settings) -> list[str]:
    return settings.kind.split(",")


def inelastic_cases(settings: Settings) -> list[tuple[str, float]]:
    """For each inelastic row of a record and damping, the column that tells it, and its value."""
    return [
        *(("ductility", ductility) for ductility in settings.ductilities),
        *(("strength_ratio", ratio) for ratio in settings.strength_ratios),
    ]


def rows_a_record(settings: Settings) -> int:
    return len(settings.dampings) * max(1, len(inelastic_cases(settings)))


def optional_measures(settings: Settings) -> list[Measure]:
    """Those that the settings ask for, in the order of the table's columns."""
    sliding = [catalogue.sliding_measure(yield_g) for yield_g in settings.sliding_g]
    return [*catalogue.measures_named(settings.measures), *sliding]


def for_psa_alone(settings: Settings) -> Settings:
    """The same, without any other spectrum or any optional measure."""
    return replace(
        settings,
        kind="psa",
        measures=(),
        ductilities=(),
        strength_ratios=(),
        hardening=0.0,
        sliding_g=(),
    )


def as_settings(settings: object) -> Settings:
    """What a user gave as settings: a `Settings`, a dict of its arguments, a component, or None."""
    if isinstance(settings, Settings):
        return settings
    if settings is None:
        return Settings()
    if isinstance(settings, Mapping):
        names = [field.name for field in fields(Settings)]
        arguments = {check_choice("a setting", key, names): settings[key] for key in settings}
        return Settings(**arguments)
    if isinstance(settings, str) and settings.lower() in COMPONENTS:
        return Settings(component=settings)
    example = "component='rotd50'"
    for name, choices in (*_CHOICES.items(), ("kind", KINDS)):
        if isinstance(settings, str) and settings.lower() in choices:
            example = f"{name}={settings!r}"
    raise InputError(
        f"settings must be a Settings, such as Settings({example}), not {shown(settings)}"
    )


def with_units(settings: Settings | None, units: str | None) -> Settings:
    """The settings, or the defaults, with the units that were given beside them."""
    settings = as_settings(settings)
    if units is None or (isinstance(units, str) and not units):
        return settings
    with_new_units = replace(settings, units=units)
    if settings.units and find_unit(units) != find_unit(settings.units):
        raise InputError(f"units is {units}, and the settings say {settings.units}")
    return with_new_units
