"""What a target spectrum is."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pipeline.arguments import number_array, one_number, one_text, refuse
from pipeline.display import as_html
from pipeline.errors import InputError
from pipeline.settings import check_damping
from pipeline.tables.columns import interpolated
from pipeline.units import FloatArray

_LARGEST_G = 20.0
_CHANGED = ", with changed ordinates"
# A function of periods in s. Targets are sent to worker processes, so a formula is an instance of
# a module's class, or a `partial` of a module's function. A closure cannot be pickled.
Formula = Callable[[FloatArray], FloatArray]


@dataclass(frozen=True)
class Traits:
    """What the source of a target knows beyond its ordinates."""

    formula: Formula | None = None  # PSA in g; exact, where lines between the ordinates are not
    defined_to_s: float = np.inf  # past this, the spectrum is our extension of a code's
    extension: str = ""  # a sentence on how it is extended, unless by its last branch
    rule: str = ""  # the code's rule for suites that goes with it
    vertical: bool = False
    is_mce: bool | None = None  # of ASCE 7's spectra: whether it is MCE_R, if that is known
    is_two_period: bool = False  # of ASCE 7's spectra: whether it has the shape of SDS and SD1
    pga_g: float | None = None  # of a table that gives it
    condition_s: float | None = None  # of a conditional spectrum
    covariance: Formula | None = None  # of a conditional spectrum's ln PSA, (period, period)
    is_one_ordinate: bool = False  # it says nothing but the PSA at `condition_s`
    cautions: tuple[str, ...] = ()


class _Described(NamedTuple):
    """The spectrum that a target's traits describe, and the name that it had."""

    name: str
    periods_s: FloatArray
    psa_g: FloatArray


@dataclass(frozen=True, eq=False)
class Target:
    """A spectrum to scale records to: `psa_g` at rising `periods_s`, straight in log-log between.

    name: what reports call it.
    periods_s, psa_g: two or more periods in s, and the pseudo-acceleration at each in g.
    damping: a fraction of critical.
    component: the one that the target is meant for, such as "rotd100"; empty if it does not say.

    The arrays are read-only if the target holds more than they show, such as a code's formula or
    a PGA. With `dataclasses.replace(target, psa_g=...)` it becomes a table of the new ordinates,
    and no longer counts as the code's spectrum.

    >>> Target("site study", [0.1, 1, 4], [1.0, 0.6, 0.15]).at([2.0]).round(3)
    array([0.3])
    """

    name: str
    periods_s: FloatArray
    psa_g: FloatArray
    damping: float = 0.05
    component: str = ""
    _traits: Traits = field(default=Traits(), repr=False)
    # `dataclasses.replace` hands this on with the traits, which shows if they still apply.
    _described: _Described | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if np.iterable(self.name) and not isinstance(self.name, str):
            refuse("a target's name, which comes first,", "text", self.name)
        self._set("name", str(self.name))
        self._set("periods_s", number_array("periods_s", self.periods_s))
        self._set("psa_g", number_array("psa_g", self.psa_g))
        self._set("damping", one_number("damping", self.damping))
        self._set("component", one_text("component", self.component))
        check_damping(self.damping)
        _check_ordinates(self.periods_s, self.psa_g)
        self._drop_outdated_traits()
        self._tie_traits_to_ordinates()

    def _set(self, name: str, value: object) -> None:
        """Set a field while the target, which is frozen, is being made."""
        object.__setattr__(self, name, value)

    def _drop_outdated_traits(self) -> None:
        """With other ordinates, the source's formula, PGA, level and name no longer hold."""
        if self._described is None:
            return
        has_same_periods = np.array_equal(self.periods_s, self._described.periods_s)
        if has_same_periods and np.array_equal(self.psa_g, self._described.psa_g):
            return
        condition_s = self._traits.condition_s
        if condition_s and not self.periods_s[0] <= condition_s <= self.periods_s[-1]:
            raise InputError(f"the target's periods must take in its condition, {condition_s:g} s")
        traits = replace(self._traits, formula=None, pga_g=None, rule="")
        self._set("_traits", replace(traits, is_mce=None, is_two_period=False))
        if self.name == self._described.name and not self.name.endswith(_CHANGED):
            self._set("name", self.name + _CHANGED)

    def _tie_traits_to_ordinates(self) -> None:
        """A change in place could not reach the traits, so it is refused if there are any."""
        if self._traits == Traits():
            self._set("_described", None)
            return
        self.periods_s.setflags(write=False)
        self.psa_g.setflags(write=False)
        self._set("_described", _Described(self.name, self.periods_s, self.psa_g))

    def __reduce__(self) -> tuple[type["Target"], tuple[object, ...]]:
        """Copies go through the constructor, since NumPy would make their arrays writable."""
        return type(self), tuple(getattr(self, attribute.name) for attribute in fields(self))

    def at(self, periods_s: ArrayLike) -> FloatArray:
        """PSA in g at `periods_s`, in s. It is NaN outside the periods that the target covers."""
        wanted_s = _wanted_periods_s(periods_s)
        if self._traits.formula:
            return np.where(np.isnan(wanted_s), np.nan, self._traits.formula(wanted_s))
        with np.errstate(divide="ignore"):
            psa_g = interpolated(self.periods_s, self.psa_g[None], wanted_s.ravel().tolist())
        return np.where(wanted_s == 0, self._traits.pga_g or np.nan, psa_g.reshape(wanted_s.shape))

    def covariance(self, periods_s: ArrayLike) -> FloatArray:
        """The covariance of ln PSA between `periods_s`, in s, as (period, period).

        It is zero for all but a conditional spectrum.
        """
        wanted_s = _wanted_periods_s(periods_s).ravel()
        if self._traits.covariance:
            return self._traits.covariance(wanted_s)
        return np.zeros((len(wanted_s), len(wanted_s)))

    def __repr__(self) -> str:
        span = f"{self.periods_s[0]:g} to {self.periods_s[-1]:g} s"
        return f"<Target {self.name}: {span}, up to {self.psa_g.max():.3g} g>"

    def _repr_html_(self) -> str:
        return as_html(repr(self), {"period_s": self.periods_s, "psa_g": self.psa_g})


def _wanted_periods_s(periods_s: ArrayLike) -> FloatArray:
    wanted_s = np.atleast_1d(number_array("periods_s", periods_s))
    # A code's formula would give a number at a negative period.
    return np.where(wanted_s < 0, np.nan, wanted_s)


def _check_ordinates(periods_s: FloatArray, psa_g: FloatArray) -> None:
    if periods_s.ndim != 1 or periods_s.shape != psa_g.shape or len(periods_s) < 2:
        raise InputError("a target needs two or more periods, each with its ordinate")
    if (np.diff(periods_s) < 0).any():
        raise InputError("a target's periods must rise; sort them together with their ordinates")
    if not (np.diff(periods_s, prepend=0) > 0).all() or not np.isfinite(periods_s[-1]):
        raise InputError("a target's periods must be above zero, and all different")
    if not ((psa_g > 0) & (psa_g < _LARGEST_G)).all():
        raise InputError(f"a target's ordinates must be above 0 and below {_LARGEST_G:g} g")


def traits_of(target: Target) -> Traits:
    return target._traits  # noqa: SLF001 (for the package, and not for its users)


def cautions_on(target: Target, longest_s: float) -> list[str]:
    """What a user of the target must be told, who uses it up to this period."""
    traits = traits_of(target)
    cautions = list(traits.cautions)
    if longest_s > traits.defined_to_s:
        usual = (
            f"The code's spectrum ends at {traits.defined_to_s:g} s; its last branch is extended."
        )
        cautions.append(traits.extension or usual)
    return cautions


def with_traits(target: Target, **changes: Any) -> Target:
    return replace(target, _traits=replace(traits_of(target), **changes))


def sigma_ln(target: Target, periods_s: ArrayLike) -> FloatArray:
    """The standard deviation of ln PSA about the target; zero unless it is conditional."""
    variances = np.diag(target.covariance(periods_s))
    return np.sqrt(np.maximum(variances, 0))


@dataclass(frozen=True)
class _Multiple:
    """A formula times a factor."""

    factor: float
    formula: Formula

    def __call__(self, periods_s: FloatArray) -> FloatArray:
        return self.factor * self.formula(periods_s)


def multiplied(target: Target, factor: float) -> Target:
    """The target times a factor. Whether it is then at the MCE_R level is not known."""
    if not 0 < factor < np.inf:
        raise InputError(f"the factor must be above zero, not {factor:g}")
    traits = replace(traits_of(target), is_mce=None)
    if traits.formula:
        traits = replace(traits, formula=_Multiple(factor, traits.formula))
    if traits.pga_g:
        traits = replace(traits, pga_g=factor * traits.pga_g)
    name = f"{target.name}, times {factor:g}"
    return Target(
        name, target.periods_s, factor * target.psa_g, target.damping, target.component, traits
    )


@dataclass(frozen=True)
class _WithoutDivisionWarning:
    """A code's formula. Its branch in 1/T is computed at T = 0 too, and is not used there."""

    formula: Formula

    def __call__(self, periods_s: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return self.formula(periods_s)


def of_formula(
    name: str,
    formula: Formula,
    corners_s: ArrayLike,
    traits: Traits,
    damping: float = 0.05,
    component: str = "",
    longest_s: float = 20.0,
) -> Target:
    """A code's spectrum. Where the code gives none past `longest_s`, neither do we.

    Its ordinates are listed at 100 periods from 0.01 s, and at the formula's `corners_s`.
    """
    periods_s = np.append(np.geomspace(0.01, longest_s, 100), corners_s)
    periods_s = np.unique(periods_s.round(8))
    periods_s = periods_s[periods_s <= longest_s]
    formula = _WithoutDivisionWarning(formula)
    traits = replace(traits, formula=formula)
    return Target(name, periods_s, formula(periods_s), damping, component, traits)
