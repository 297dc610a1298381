"""An evolved equation as a model, and the names of what equations predict."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nets.data.values import Values
from nets.models.expression import check, evaluate
from nets.models.model import Model
from pipeline.errors import InputError, warn
from pipeline.labels import MECHANISMS
from pipeline.tables.columns import PERIOD_COLUMN
from pipeline.units import FloatArray

ANY = "any"  # the equation for an unknown fault type, and for those without one of their own
SHORT_NAMES = {"pga_g": "pga", "pgv_cm_s": "pgv", "pgd_cm": "pgd", "pgv_pga_s": "pgv_pga"}


def sigma_column(target: str) -> str:
    """The column that holds the standard deviation of a target's natural logarithm.

    >>> sigma_column("pgv_cm_s"), sigma_column("psa_g_0.2")
    ('sigma_ln_pgv', 'sigma_ln_0.2')
    """
    ordinate = PERIOD_COLUMN.fullmatch(target)
    return f"sigma_ln_{ordinate[2] if ordinate else SHORT_NAMES.get(target, target)}"


def positive_or_empty(name: str, target: str, values: FloatArray) -> FloatArray:
    """Far from its data a formula can go negative or infinite, and that is no prediction."""
    senseless = ~(np.isfinite(values) & (values > 0))
    if senseless.any():
        warn(f"{name} gives no positive {target} for {senseless.sum()} scenarios; left empty")
    return np.where(senseless, np.nan, values)


def check_site_classes(values: FloatArray) -> None:
    odd = values[~np.isin(values, (1, 2, 3)) & ~np.isnan(values)]
    if len(odd):
        raise InputError(f"site_class is 1 (rock), 2 (soil) or 3 (soft soil), not {odd[0]:g}")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


@dataclass(frozen=True, eq=False, repr=False)
class Equation(Model):
    """A formula, held as data in the card's `parameters`.

    `variables` defines symbols from input columns. `equations` holds an expression in those
    symbols for "any" fault type, and may hold one for each type. `offsets` are added by fault
    type. The sum is the target, or its natural logarithm if `logarithmic`. `sigma_ln` is by fault
    type too, and `magnitudes` gives the range behind each type's own equation.
    """

    def __post_init__(self) -> None:
        own = self.card.parameters
        for symbol, tree in own["variables"].items():
            if not (symbol.isascii() and symbol.isalnum()):
                raise ValueError(f"{symbol!r} cannot be a variable of an equation")
            check(tree, [each.name for each in self.card.inputs])
        for tree in own["equations"].values():
            check(tree, own["variables"])
        kinds = {*own["equations"], *own["offsets"], *own["sigma_ln"], *own["magnitudes"]}
        if ANY not in own["equations"] or not kinds <= {ANY, *MECHANISMS}:
            raise ValueError("the equation's fault types are not the known ones")
        if not all(map(_is_number, [*own["offsets"].values(), *own["sigma_ln"].values()])):
            raise ValueError("the equation's offsets and sigmas must be numbers")
        if not isinstance(own["logarithmic"], bool) or len(self.card.outputs) != 1:
            raise ValueError("an equation has one output, logarithmic or not")

    def _compute(self, values: Values) -> Values:
        own, (target,) = self.card.parameters, self.card.outputs
        if "site_class" in values:
            check_site_classes(values["site_class"])
        result, sigma = median_and_sigma(own, values)
        for kind, (low, high) in own["magnitudes"].items():
            magnitudes = values["magnitude"][values["mechanism"] == MECHANISMS.index(kind)]
            if len(outside := magnitudes[(magnitudes < low) | (magnitudes > high)]):
                warn(
                    f"magnitude {outside[0]:g} is outside the range of {self.card.name} "
                    f"for {kind} faults, {low:g} to {high:g}"
                )
        return {
            target: positive_or_empty(self.card.name, target, result),
            sigma_column(target): sigma,
        }


def median_and_sigma(parameters: dict[str, Any], values: Values) -> tuple[FloatArray, FloatArray]:
    """What an equation's parameters give, in the target's unit, whether or not it is sensible."""
    count = len(next(iter(values.values())))
    codes = values.get("mechanism", np.full(count, np.nan))
    equations, sigmas = parameters["equations"], parameters["sigma_ln"]
    with np.errstate(all="ignore"):
        symbols = {name: evaluate(tree, values) for name, tree in parameters["variables"].items()}
        result = np.full(count, evaluate(equations[ANY], symbols))
        sigma = np.full(count, float(sigmas[ANY]))
        for code, kind in enumerate(MECHANISMS):
            if kind in equations:
                result = np.where(codes == code, evaluate(equations[kind], symbols), result)
            result[codes == code] += parameters["offsets"].get(kind, 0.0)
            sigma[codes == code] = sigmas.get(kind, sigmas[ANY])
        return np.exp(result) if parameters["logarithmic"] else result, sigma
