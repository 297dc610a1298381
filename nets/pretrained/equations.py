"""Rebuilding the equations that ship with the package."""

from dataclasses import replace
from pathlib import Path

from nets.equations.evolution import evolve_with
from nets.equations.settings import read_config
from nets.models.equation import Equation
from pipeline.errors import InputError

_CREDIT = "PEER NGA-West1 flatfile, Pacific Earthquake Engineering Research Center"
# Each equation's method, target and quantity.
SHIPPED = {
    "evolved-pga": ("gp-ols", "pga", "PGA"),
    "evolved-pgv": ("gp-ols", "pgv", "PGV"),
    "evolved-pgd": ("gp-ols", "pgd", "PGD"),
    "evolved-pgv-pga": ("gp", "pgv/pga", "PGV/PGA"),
}


def build(flatfiles: Path, folder: Path) -> None:
    """Evolve each from its preset on `nga-west1.csv`, into a folder of its name in `folder`."""
    for name, (method, target, quantity) in SHIPPED.items():
        about = f"{quantity} of shallow crustal earthquakes: an equation evolved by {method}"
        config = read_config(
            method, None, name=name, target=target, split="event", description=about, credit=_CREDIT
        )
        card = evolve_with(flatfiles / "nga-west1.csv", config).model.card
        if flags := card.parameters["flags"]:
            raise InputError(f"{name} is not fit to ship: {flags[0]}")
        # The flatfile has no columns that say so.
        Equation(replace(card, component="gmroti50", magnitude_type="Mw")).save(folder / name)
