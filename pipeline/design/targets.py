"""Target spectra: from a table, from ASCE 7, or from Eurocode 8."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pipeline.display import as_html
from pipeline.errors import InputError, check_choice, naming, warn
from pipeline.files import PathLike
from pipeline.settings import check_damping
from pipeline.tables.columns import interpolated, listed, period_columns
from pipeline.tables.headings import is_period
from pipeline.tables.reading import TableFile, read_table_file
from pipeline.units import G_M_S2, FloatArray, find_unit_m_s2

# EN 1998-1:2004, tables 3.2 and 3.3: the recommended S, TB, TC and TD, by type and ground.
_EC8 = {
    1: {
        "A": (1.0, 0.15, 0.4, 2.0),
        "B": (1.2, 0.15, 0.5, 2.0),
        "C": (1.15, 0.20, 0.6, 2.0),
        "D": (1.35, 0.20, 0.8, 2.0),
        "E": (1.4, 0.15, 0.5, 2.0),
    },
    2: {
        "A": (1.0, 0.05, 0.25, 1.2),
        "B": (1.35, 0.05, 0.25, 1.2),
        "C": (1.5, 0.10, 0.25, 1.2),
        "D": (1.8, 0.10, 0.30, 1.2),
        "E": (1.6, 0.05, 0.25, 1.2),
    },
}
_LARGEST_G = 20.0


@dataclass(frozen=True, eq=False)
class Target:
    """A spectrum to scale records to: `psa_g` at rising `periods_s`, straight in log-log between.

    `component` is the one that the target is meant for; empty if it does not say.

    >>> Target("site study", [0.1, 1, 4], [1.0, 0.6, 0.15]).at([2.0]).round(3)
    array([0.3])
    """

    name: str
    periods_s: FloatArray
    psa_g: FloatArray
    damping: float = 0.05
    component: str = ""
    # A code's equation, which is exact where the table above is not, and how far it holds.
    _formula: Callable[[FloatArray], FloatArray] | None = field(default=None, repr=False)
    _defined_to_s: float = field(default=np.inf, repr=False)

    def __post_init__(self) -> None:
        periods_s, psa_g = (np.asarray(each, dtype=float) for each in (self.periods_s, self.psa_g))
        object.__setattr__(self, "periods_s", periods_s)
        object.__setattr__(self, "psa_g", psa_g)
        check_damping(self.damping)
        if periods_s.ndim != 1 or periods_s.shape != psa_g.shape or len(periods_s) < 2:
            raise InputError("a target needs two or more periods, each with its ordinate")
        if not (np.diff(periods_s, prepend=0) > 0).all():
            raise InputError("a target's periods must be above zero, and all different")
        if not ((psa_g > 0) & (psa_g < _LARGEST_G)).all():
            raise InputError(f"a target's ordinates must be above 0 and below {_LARGEST_G:g} g")

    def at(self, periods_s: ArrayLike) -> FloatArray:
        """PSA in g; NaN outside the target's own periods."""
        periods = np.atleast_1d(np.asarray(periods_s, dtype=float))
        if self._formula:
            return self._formula(periods)
        return interpolated(self.periods_s, self.psa_g[None], periods.tolist())[0]

    def __repr__(self) -> str:
        span = f"{self.periods_s[0]:g} to {self.periods_s[-1]:g} s"
        return f"<Target {self.name}: {span}, up to {self.psa_g.max():.3g} g>"

    def _repr_html_(self) -> str:
        return as_html(repr(self), {"period_s": self.periods_s, "psa_g": self.psa_g})


def is_tabulated(target: Target) -> bool:
    """Whether the target is known only at its own periods, as a code's equation is not."""
    return target._formula is None


def longest_defined_s(target: Target) -> float:
    """The period past which a code's spectrum is our extension of it."""
    return target._defined_to_s


def _code_periods(*corners_s: float) -> FloatArray:
    return np.unique(np.concatenate([np.geomspace(0.01, 20, 100), corners_s]).round(8))


def asce7_target(sds_g: float, sd1_g: float, tl_s: float) -> Target:
    """The two-period design spectrum of ASCE/SEI 7-16, section 11.4.6, at 5% damping.

    >>> asce7_target(1.0, 0.6, 8).at([0.12, 0.6, 2, 10]).round(3)
    array([1.   , 1.   , 0.3  , 0.048])
    """
    if not (sds_g > 0 and sd1_g > 0 and sd1_g / sds_g <= tl_s < np.inf):
        raise InputError("ASCE 7 needs SDS and SD1 above zero, in g, and TL of at least SD1/SDS")
    ts_s = sd1_g / sds_g

    def formula(period_s: FloatArray) -> FloatArray:
        rising = sds_g * (0.4 + 0.6 * period_s / (0.2 * ts_s))
        period_s = np.maximum(period_s, ts_s)
        return np.minimum(rising, sd1_g / period_s * np.minimum(1, tl_s / period_s))

    name = f"ASCE 7-16, SDS {sds_g:g} g, SD1 {sd1_g:g} g, TL {tl_s:g} s"
    periods_s = _code_periods(0.2 * ts_s, ts_s, tl_s)
    # The standard's ground motions are those of the direction of maximum response.
    return Target(name, periods_s, formula(periods_s), 0.05, "rotd100", formula)


def ec8_target(
    ag_g: float, ground_type: str, spectrum_type: int = 1, damping: float = 0.05
) -> Target:
    """The horizontal elastic spectrum of EN 1998-1:2004, 3.2.2.2, with its recommended values.

    `ag_g` is the design ground acceleration on type A ground, importance factor included.

    >>> ec8_target(0.2, "B").at([0, 0.3, 1]).round(3)
    array([0.24, 0.6 , 0.3 ])
    """
    check_choice("spectrum type", spectrum_type, tuple(_EC8))
    check_choice("ground type", ground_type.upper(), tuple(_EC8[1]))
    check_damping(damping)
    if not 0 < ag_g < 2:
        raise InputError(f"ag is in g, above 0 and below 2, not {ag_g:g}")
    soil, tb_s, tc_s, td_s = _EC8[spectrum_type][ground_type.upper()]
    plateau = 2.5 * max(0.55, np.sqrt(10 / (5 + 100 * damping)))

    def formula(period_s: FloatArray) -> FloatArray:
        rising = 1 + np.minimum(period_s / tb_s, 1) * (plateau - 1)
        return (
            ag_g
            * soil
            * rising
            * tc_s
            / np.maximum(period_s, tc_s)
            * td_s
            / np.maximum(period_s, td_s)
        )

    name = f"EN 1998-1:2004 type {spectrum_type}, ground {ground_type.upper()}, ag {ag_g:g} g"
    periods_s = _code_periods(tb_s, tc_s, td_s)
    return Target(name, periods_s, formula(periods_s), damping, "", formula, 4.0)


def _unit_g(name: str) -> float | None:
    for match in re.finditer(r"[_(\[,/]", name):
        if factor := find_unit_m_s2(name[match.end() :].strip("_")):
            return factor / G_M_S2
    return None


def _two_columns(columns: dict[str, FloatArray]) -> tuple[FloatArray, FloatArray]:
    periods = list(filter(is_period, columns))
    hertz = [name for name in columns if re.fullmatch(r"f(req(uency)?)?[_(\[,]+hz[)\]]?", name)]
    ordinates = ["psa_g"] if "psa_g" in columns else [name for name in columns if _unit_g(name)]
    ordinates += [f"{name} again" for name in ordinates if f"{name}_2" in columns]
    if len(ordinates) > 1:
        raise InputError(f"it holds several spectra ({listed(ordinates)}), and a target is one")
    if not (periods or hertz) or not ordinates:
        raise InputError(
            "a target needs a column of periods and one of accelerations with the unit in its "
            f"name, such as period_s and psa_g, or T (s) and Sa (m/s2); it has {listed(columns)}"
        )
    for name in ((periods or hertz)[0], ordinates[0]):
        if not isinstance(columns[name], np.ndarray):
            raise InputError(f"column {name} holds text where numbers are needed")
    with np.errstate(divide="ignore"):
        periods_s = columns[periods[0]] if periods else 1 / columns[hertz[0]]
    return periods_s, columns[ordinates[0]] * (_unit_g(ordinates[0]) or 1)


def _stated_damping(table: TableFile) -> float | None:
    """By a column of its own, or by a percentage in the title or a heading."""
    stated = set(table.columns.get("damping", []))
    words = " ".join([table.title, *table.headings.values()]).lower()
    percent = r"(\d+(?:[.,]\d+)?) ?%"
    for found in re.finditer(
        rf"(?:damp\w*(?: ratio)?|ξ|xi)\W{{0,4}}{percent}|{percent}[ -]?damp", words
    ):
        stated.add(float((found[1] or found[2]).replace(",", ".")) / 100)
    known = sorted(float(each) for each in stated if each == each)
    if len(known) > 1:
        raise InputError(f"it states several dampings, {known[0]:g} and {known[-1]:g}")
    return next(iter(known), None)


def read_target(path: PathLike, damping: float = 0.05) -> Target:
    """A target from a table of periods and accelerations whose names state their units.

    A single row that `spectra` or `predict` wrote will do too. `damping` is for a table that
    does not state its own.

    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "target.csv"
    >>> _ = path.write_text("T (s),Sa (gal)\\n0.1,980.665\\n1,490.3325\\n")
    >>> read_target(path).psa_g.round(3)
    array([1. , 0.5])
    """
    table = read_table_file(path)
    columns, component = table.columns, ""
    with naming(path):
        if wide := period_columns(columns, "psa_g"):
            values = np.array([columns[name] for name in wide.values()])
            if values.shape[1] != 1:
                raise InputError(f"it holds {values.shape[1]} spectra, and a target is one")
            periods_s, psa_g = np.array(list(wide)), values[:, 0]
            component = columns.get("component", [""])[0] or ""
            damping = float(np.nan_to_num(columns.get("damping", [damping])[0], nan=damping))
        else:
            periods_s, psa_g = _two_columns(columns)
            damping = _stated_damping(table) or damping
        known = np.isfinite(periods_s + psa_g)
        if gaps := np.count_nonzero(~known & (np.isfinite(periods_s) | np.isfinite(psa_g))):
            warn(f"{path}: {gaps} points of the target lack a period or a value, and are left out")
        periods_s, psa_g = np.unique(np.stack([periods_s[known], psa_g[known]]), axis=1)
        if len(periods_s) > 1 and periods_s[0] == 0:
            # Logarithms cannot reach zero: follow the straight line from the PGA instead.
            early_s = np.geomspace(periods_s[1] / 100, periods_s[1], 30)[:-1]
            psa_g = np.append(np.interp(early_s, periods_s, psa_g), psa_g[1:])
            periods_s = np.append(early_s, periods_s[1:])
        return Target(Path(path).name, periods_s, psa_g, damping, component)
