"""Rebuilding the equations that ship with the package."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from nets.equations.evolution import evolve_with
from nets.equations.settings import read_config
from nets.models.equation import Equation
from pipeline.errors import InputError

_CREDIT = "PEER NGA-West1 flatfile, Pacific Earthquake Engineering Research Center"


class _Recipe(NamedTuple):
    method: str
    target: str
    quantity: str  # the target, as the description names it


SHIPPED = {
    "evolved-pga": _Recipe("gp-ols", "pga", "PGA"),
    "evolved-pgv": _Recipe("gp-ols", "pgv", "PGV"),
    "evolved-pgd": _Recipe("gp-ols", "pgd", "PGD"),
    "evolved-pgv-pga": _Recipe("gp", "pgv/pga", "PGV/PGA"),
}


def build(flatfiles: Path, folder: Path) -> None:
    """Evolve each from its preset on `nga-west1.csv`, into a folder of its name in `folder`."""
    for name, recipe in SHIPPED.items():
        description = (
            f"{recipe.quantity} of shallow crustal earthquakes: "
            f"an equation evolved by {recipe.method}"
        )
        config = read_config(
            recipe.method,
            None,
            name=name,
            target=recipe.target,
            split="event",
            description=description,
            credit=_CREDIT,
        )
        card = evolve_with(flatfiles / "nga-west1.csv", config).model.card
        flags = card.parameters["flags"]
        if flags:
            raise InputError(f"{name} is not fit to ship: {flags[0]}")
        # The flatfile has no columns that state its component and its magnitude scale.
        card = replace(card, component="gmroti50", magnitude_type="Mw")
        Equation(card).save(folder / name)
