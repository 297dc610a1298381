"""An evolved equation as a model, and the names of what equations predict."""

from dataclasses import dataclass
from typing import TypedDict, cast

import numpy as np

from nets.data.values import Values
from nets.models.card import Card
from nets.models.expression import Tree, check, evaluate, is_finite_number
from nets.models.model import Model
from pipeline.errors import InputError, warn
from pipeline.labels import MECHANISMS
from pipeline.tables.columns import PERIOD_COLUMN
from pipeline.units import FloatArray

ANY = "any"  # the equation for an unknown fault type, and for those without one of their own
SHORT_NAMES = {"pga_g": "pga", "pgv_cm_s": "pgv", "pgd_cm": "pgd", "pgv_pga_s": "pgv_pga"}
SITE_CLASSES = (1, 2, 3)  # rock, soil and soft soil


class EquationParameters(TypedDict):
    """The `parameters` of an equation's card. A fault type is one of `MECHANISMS`, or `ANY`."""

    logarithmic: bool  # whether the formula gives the target's natural logarithm, or the target
    variables: dict[str, Tree]  # each symbol, defined from input columns
    equations: dict[str, Tree]  # in those symbols: one for `ANY`, and maybe one by fault type
    offsets: dict[str, float]  # added to the equation, by fault type
    sigma_ln: dict[str, float]  # by fault type
    magnitudes: dict[str, list[float]]  # the least and most behind a fault type's equation
    flags: list[str]  # where the equation makes no physical sense, in words


def parameters_of(card: Card) -> EquationParameters:
    return cast(EquationParameters, card.parameters)


def sigma_column(target: str) -> str:
    """The column that holds the standard deviation of a target's natural logarithm.

    >>> sigma_column("pgv_cm_s"), sigma_column("psa_g_0.2")
    ('sigma_ln_pgv', 'sigma_ln_0.2')
    """
    ordinate = PERIOD_COLUMN.fullmatch(target)
    if ordinate:
        period = ordinate[2]
        return f"sigma_ln_{period}"
    return f"sigma_ln_{SHORT_NAMES.get(target, target)}"


def positive_or_empty(model_name: str, target: str, medians: FloatArray) -> FloatArray:
    """Far from its data a formula can go negative or infinite, and that is no prediction."""
    senseless = ~(np.isfinite(medians) & (medians > 0))
    if senseless.any():
        warn(f"{model_name} gives no positive {target} for {senseless.sum()} scenarios; left empty")
    return np.where(senseless, np.nan, medians)


def check_site_classes(site_classes: FloatArray) -> None:
    """Refuse any class but the three that exist. A class may be unknown."""
    invalid = site_classes[~np.isin(site_classes, SITE_CLASSES) & ~np.isnan(site_classes)]
    if len(invalid):
        raise InputError(f"site_class is 1 (rock), 2 (soil) or 3 (soft soil), not {invalid[0]:g}")


def warn_outside_fault_range(
    model_name: str, values: Values, mechanism: str, name: str, limits: tuple[float, float]
) -> None:
    """Warn if the input `name` is outside its limits in any scenario of this fault type."""
    low, high = limits
    column = values[name][values["mechanism"] == MECHANISMS.index(mechanism)]
    outside = column[(column < low) | (column > high)]
    if len(outside):
        warn(
            f"{name} {outside[0]:g} is outside the range of {model_name} "
            f"for {mechanism} faults, {low:g} to {high:g}"
        )


def _check_formulas(card: Card) -> None:
    parameters = parameters_of(card)
    columns = [model_input.name for model_input in card.inputs]
    for symbol, definition in parameters["variables"].items():
        if not (symbol.isascii() and symbol.isalnum()):
            raise ValueError(f"{symbol!r} cannot be a variable of an equation")
        check(definition, columns)
    for tree in parameters["equations"].values():
        check(tree, parameters["variables"])


def _check_fault_types(parameters: EquationParameters) -> None:
    fault_types = {
        *parameters["equations"],
        *parameters["offsets"],
        *parameters["sigma_ln"],
        *parameters["magnitudes"],
    }
    if ANY not in parameters["equations"] or not fault_types <= {ANY, *MECHANISMS}:
        raise ValueError("the equation's fault types are not the known ones")
    offsets_and_sigmas = [*parameters["offsets"].values(), *parameters["sigma_ln"].values()]
    if not all(map(is_finite_number, offsets_and_sigmas)):
        raise ValueError("the equation's offsets and sigmas must be numbers")


@dataclass(frozen=True, eq=False, repr=False)
class Equation(Model):
    """A formula, held as data in the card's `parameters`: see `EquationParameters`."""

    def __post_init__(self) -> None:
        parameters = parameters_of(self.card)
        _check_formulas(self.card)
        _check_fault_types(parameters)
        if not isinstance(parameters["logarithmic"], bool) or len(self.card.outputs) != 1:
            raise ValueError("an equation has one output, logarithmic or not")

    def _compute(self, values: Values) -> Values:
        parameters = parameters_of(self.card)
        (target,) = self.card.outputs
        if "site_class" in values:
            check_site_classes(values["site_class"])
        median, sigma_ln = median_and_sigma(parameters, values)
        for mechanism, (low, high) in parameters["magnitudes"].items():
            warn_outside_fault_range(self.card.name, values, mechanism, "magnitude", (low, high))
        return {
            target: positive_or_empty(self.card.name, target, median),
            sigma_column(target): sigma_ln,
        }


def median_and_sigma(
    parameters: EquationParameters, values: Values
) -> tuple[FloatArray, FloatArray]:
    """What an equation's parameters give, in the target's unit, whether or not it is sensible."""
    count = len(next(iter(values.values())))
    mechanism_codes = values.get("mechanism", np.full(count, np.nan))
    variables = parameters["variables"]
    equations = parameters["equations"]
    sigmas = parameters["sigma_ln"]
    with np.errstate(all="ignore"):
        symbols = {symbol: evaluate(tree, values) for symbol, tree in variables.items()}
        right_side = np.full(count, evaluate(equations[ANY], symbols))
        sigma_ln = np.full(count, float(sigmas[ANY]))
        for code, mechanism in enumerate(MECHANISMS):
            rows = mechanism_codes == code
            if mechanism in equations:
                right_side = np.where(rows, evaluate(equations[mechanism], symbols), right_side)
            right_side[rows] += parameters["offsets"].get(mechanism, 0.0)
            sigma_ln[rows] = sigmas.get(mechanism, sigmas[ANY])
        if parameters["logarithmic"]:
            return np.exp(right_side), sigma_ln
    return right_side, sigma_ln
