"""What a target spectrum is."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from pipeline.display import as_html
from pipeline.errors import InputError
from pipeline.settings import check_damping
from pipeline.tables.columns import interpolated
from pipeline.units import FloatArray

_LARGEST_G = 20.0
Formula = Callable[[FloatArray], FloatArray]  # of periods


@dataclass(frozen=True)
class Traits:
    """What the source of a target knows beyond its ordinates."""

    formula: Formula | None = None  # exact, where lines between the ordinates are not
    defined_to_s: float = np.inf  # past this, the spectrum is our extension of a code's
    rule: str = ""  # the code's rule for suites that goes with it
    vertical: bool = False
    is_mce: bool | None = None  # of ASCE 7's spectra: whether it is MCE_R, if that is known
    pga_g: float | None = None  # of a table that gives it
    condition_s: float | None = None  # of a conditional spectrum
    covariance: Formula | None = None  # likewise: of ln PSA, (period, period)
    cautions: tuple[str, ...] = ()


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
    _traits: Traits = field(default=Traits(), repr=False)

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
        if self._traits.formula:
            return self._traits.formula(periods)
        with np.errstate(divide="ignore"):
            psa_g = interpolated(self.periods_s, self.psa_g[None], periods.tolist())[0]
        return np.where(periods == 0, self._traits.pga_g or np.nan, psa_g)

    def covariance(self, periods_s: ArrayLike) -> FloatArray:
        """Of ln PSA, (period, period). It is zero for all but a conditional spectrum."""
        periods = np.atleast_1d(np.asarray(periods_s, dtype=float))
        own = self._traits.covariance
        return own(periods) if own else np.zeros((len(periods), len(periods)))

    def __repr__(self) -> str:
        span = f"{self.periods_s[0]:g} to {self.periods_s[-1]:g} s"
        return f"<Target {self.name}: {span}, up to {self.psa_g.max():.3g} g>"

    def _repr_html_(self) -> str:
        return as_html(repr(self), {"period_s": self.periods_s, "psa_g": self.psa_g})


def traits_of(target: Target) -> Traits:
    return target._traits  # noqa: SLF001 (for the package, and not for its users)


def sigma_ln(target: Target, periods_s: ArrayLike) -> FloatArray:
    return np.sqrt(np.maximum(np.diag(target.covariance(periods_s)), 0))


def multiplied(target: Target, factor: float) -> Target:
    if not 0 < factor < np.inf:
        raise InputError(f"the factor must be above zero, not {factor:g}")
    own = traits_of(target)
    traits = replace(
        own,
        formula=(lambda periods_s: factor * target.at(periods_s)) if own.formula else None,
        pga_g=own.pga_g and factor * own.pga_g,
        is_mce=None,
    )
    name = f"{target.name}, times {factor:g}"
    return replace(target, name=name, psa_g=factor * target.psa_g, _traits=traits)


def of_formula(
    name: str,
    formula: Formula,
    corners_s: ArrayLike,
    traits: Traits,
    damping: float = 0.05,
    component: str = "",
    longest_s: float = 20.0,
) -> Target:
    """A code's spectrum. Where the code gives none past `longest_s`, neither do we."""
    periods_s = np.unique(np.append(np.geomspace(0.01, longest_s, 100), corners_s).round(8))
    periods_s = periods_s[periods_s <= longest_s]

    def own(periods_s: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):  # a branch in 1/T is computed at T = 0, and not used
            return formula(periods_s)

    return Target(name, periods_s, own(periods_s), damping, component, replace(traits, formula=own))
