"""A model's spectrum for a scenario, as the target of a design suite."""

from typing import Any

import numpy as np

from nets.models.catalogue import load_model
from nets.models.model import Model, predicted_columns
from pipeline.design.targets import Target
from pipeline.errors import InputError
from pipeline.files import PathLike
from pipeline.tables.columns import period_columns


def model_target(model: PathLike | Model, sigmas: float = 0.0, **scenario: Any) -> Target:
    """The median spectrum of one scenario, or the one `sigmas` total sigmas above it.

    The scenario is given as to `Model.predict`. A model of shapes also needs `pga_g`.

    >>> model_target("crustal", 1, magnitude=7, rjb_km=10, vs30_m_s=400).component
    'rotd50'
    """
    card = (model := load_model(model)).card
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
    if sigmas:
        if f"sigma_ln_{min(ordinates):g}" not in columns:
            raise InputError(f"{card.name} gives no sigma, so --sigmas does not apply")
        values *= np.exp(sigmas * np.array([columns[f"sigma_ln_{each:g}"] for each in ordinates]))
    known = ~np.isnan(values[:, 0])
    level = f"median {sigmas:+g} sigma" if sigmas else "median"
    given = ", ".join(
        f"{key} {x}" if isinstance(x, str) else f"{key} {np.ravel(x)[0]:.4g}"
        for key, x in scenario.items()
        if isinstance(x, str | int | float | np.number)
    )
    name = f"{card.name}, {level}: {given}"
    return Target(
        name, np.array(list(ordinates))[known], values[known, 0], card.damping, card.component
    )
