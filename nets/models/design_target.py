"""A model's spectrum for a scenario, as the target of a design suite."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nets.models.catalogue import load_model
from nets.models.model import Model, predicted_columns
from nets.models.published import factors
from pipeline.design.targets.target import Target, Traits
from pipeline.errors import InputError, check_choice, warn
from pipeline.files import PathLike
from pipeline.settings import COMPONENTS
from pipeline.tables.columns import period_columns
from pipeline.units import FloatArray

_DISTANCES = ("rrup_km", "rjb_km", "rhypo_km", "repi_km")
_CORRELATED_S = (0.01, 10.0)  # the periods of Baker and Jayaram (2008)
_RARE_SIGMAS = 3.0


@dataclass(frozen=True)
class _Spectrum:
    """One scenario's median and sigma. The sigma is NaN where the model has none."""

    model: str
    scenario: str
    periods_s: FloatArray
    median_g: FloatArray
    sigma_ln: FloatArray
    damping: float
    component: str

    def times(self, factor: FloatArray, sigma_ln: Any, **changes: Any) -> "_Spectrum":
        """The factor's scatter is taken as independent of the model's."""
        sigma_ln = np.hypot(self.sigma_ln, sigma_ln)
        return replace(self, median_g=self.median_g * factor, sigma_ln=sigma_ln, **changes)


def _predicted(model: Model, scenario: dict[str, Any]) -> _Spectrum:
    card = model.card
    if "pga_g" in scenario and "psa_g" in card.outputs:
        raise InputError(f"{card.name} predicts its own PGA, so --pga does not apply")
    columns = predicted_columns(model, scenario)
    ordinates = period_columns(columns, "psa_g")
    if len(ordinates) < 2:
        need = "gives a shape; add --pga" if "shape" in card.outputs else "gives no spectrum"
        raise InputError(f"{card.name} {need}")
    values = np.array([columns[name] for name in ordinates.values()])
    if values.shape[1] != 1:
        raise InputError("a target is for one scenario")
    sigmas = np.array([columns.get(f"sigma_ln_{each:g}", [np.nan])[0] for each in ordinates])
    given = ", ".join(
        f"{key} {x}" if isinstance(x, str) else f"{key} {np.ravel(x)[0]:.4g}"
        for key, x in scenario.items()
        if isinstance(x, str | int | float | np.number)
    )
    known = ~np.isnan(values[:, 0])
    own = np.array(list(ordinates))[known], values[known, 0], sigmas[known]
    return _Spectrum(card.name, given, *own, card.damping, card.component)


def _at_damping(own: _Spectrum, damping: float, scenario: dict[str, Any]) -> _Spectrum:
    distance = next((name for name in _DISTANCES if scenario.get(name) is not None), "")
    if own.damping != 0.05 or not distance or scenario.get("magnitude") is None:
        raise InputError("another damping needs a model at 5%, a magnitude and a distance")
    if distance != "rrup_km":
        warn(f"the factor for damping takes {distance} for the rupture distance")
    given = (float(np.ravel(scenario[name])[0]) for name in ("magnitude", distance))
    return own.times(
        *factors.damping_factor(own.periods_s, damping, *given),
        damping=damping,
        scenario=f"{own.scenario}; {100 * damping:g}% damping by Rezaeian's crustal factors",
    )


def _spectrum(
    model: PathLike | Model, damping: float | None, component: str, scenario: dict[str, Any]
) -> _Spectrum:
    own = _predicted(load_model(model), scenario)
    if damping is not None and damping != own.damping:
        own = _at_damping(own, damping, scenario)
    if not component or check_choice("component", component, COMPONENTS) == own.component:
        return own
    if component.lower() != "rotd100" or own.component not in ("rotd50", "geomean", "gmroti50"):
        raise InputError(f"no factor takes {own.model}'s {own.component} to {component}")
    return own.times(
        factors.rotd100_factor(own.periods_s),
        factors.ROTD100_SIGMA_LN,
        component="rotd100",
        scenario=f"{own.scenario}; RotD100 by Shahi and Baker's factors",
    )


def model_target(
    model: PathLike | Model,
    sigmas: float = 0.0,
    *,
    damping: float | None = None,
    component: str = "",
    **scenario: Any,
) -> Target:
    """The median spectrum of one scenario, or the one `sigmas` total sigmas above it.

    The scenario is given as to `Model.predict`. A model of shapes also needs `pga_g`. Published
    factors give another `damping` (Rezaeian and others, 2014), and the `component` "rotd100"
    (Shahi and Baker, 2014).

    >>> model_target("crustal", 1, magnitude=7, rjb_km=10, vs30_m_s=400).component
    'rotd50'
    """
    own = _spectrum(model, damping, component, scenario)
    if sigmas and np.isnan(own.sigma_ln).any():
        raise InputError(f"{own.model} gives no sigma, so --sigmas does not apply")
    psa_g = own.median_g * np.exp(sigmas * np.nan_to_num(own.sigma_ln))
    level = f"median {sigmas:+g} sigma" if sigmas else "median"
    name = f"{own.model}, {level}: {own.scenario}"
    return Target(name, own.periods_s, psa_g, own.damping, own.component)


def conditional_target(
    model: PathLike | Model,
    period_s: float,
    *,
    sa_g: float | None = None,
    sigmas: float | None = None,
    damping: float | None = None,
    component: str = "",
    **scenario: Any,
) -> Target:
    """A scenario's spectrum, given that at `period_s` it is `sa_g`, or `sigmas` above its median.

    Its ordinates are the conditional mean (Baker, 2011), and `Target.covariance` gives the scatter
    about them, by the correlations of Baker and Jayaram (2008). `design_suite` fits both. The other
    arguments are those of `model_target`.

    >>> target = conditional_target("crustal", 1, sa_g=0.7, magnitude=7, rjb_km=10, vs30_m_s=400)
    >>> target.at(1).round(3), target.covariance([1]).round(6)
    (array([0.7]), array([[0.]]))
    """
    from pygmm.baker_jayaram_2008 import calc_correls

    if (sa_g is None) == (sigmas is None) or not (sa_g is None or sa_g > 0):
        raise InputError("a conditional spectrum needs one of --sa, above zero, and --sigmas")
    own = _spectrum(model, damping, component, scenario)
    if np.isnan(own.sigma_ln).any():
        raise InputError(f"{own.model} gives no sigma, so it has no conditional spectrum")
    low_s, high_s = np.clip(own.periods_s[[0, -1]], *_CORRELATED_S)
    if not low_s <= period_s <= high_s:
        raise InputError(f"the condition's period must lie between {low_s:g} and {high_s:g} s")

    def along(values: FloatArray, periods_s: Any) -> FloatArray:
        inside_s = np.where((periods_s >= low_s) & (periods_s <= high_s), periods_s, np.nan)
        return np.interp(np.log(inside_s), np.log(own.periods_s), values)

    ln_median = np.log(own.median_g)
    if sa_g is not None:
        sigmas = float((np.log(sa_g) - along(ln_median, period_s)) / along(own.sigma_ln, period_s))
    if abs(sigmas or 0) > _RARE_SIGMAS:
        warn(f"{sigmas:+.1f} sigma is all but unknown in this scenario; does it drive the hazard?")

    def mean_g(periods_s: FloatArray) -> FloatArray:
        shift = sigmas * calc_correls(periods_s, period_s) * along(own.sigma_ln, periods_s)
        return np.exp(along(ln_median, periods_s) + shift)

    def covariance(periods_s: FloatArray) -> FloatArray:
        sigma, given = along(own.sigma_ln, periods_s), calc_correls(periods_s, period_s)
        between = calc_correls(periods_s[:, None], periods_s)
        return np.outer(sigma, sigma) * (between - np.outer(given, given))

    periods_s = np.unique(np.append(own.periods_s.clip(low_s, high_s), period_s))
    given_g = mean_g(np.array([period_s]))[0]
    level = f"conditional on {given_g:.3g} g at {period_s:g} s ({sigmas:+.2g} sigma)"
    traits = Traits(mean_g, condition_s=period_s, covariance=covariance)
    name = f"{own.model}, {level}: {own.scenario}"
    return Target(name, periods_s, mean_g(periods_s), own.damping, own.component, traits)
