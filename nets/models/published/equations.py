"""Equations from their papers, by name. Each gives its targets in the table's units."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nets.data.values import Values
from nets.models.card import Card, Input
from nets.models.equation import positive_or_empty, sigma_column
from nets.models.model import Model
from nets.models.published import boore_atkinson_2008, gandomi_2011, kermani_2009, turkey

_Formula = Callable[[Values], Values]


@dataclass(frozen=True, kw_only=True)
class _Publication:
    """A formula, and what its card says of it."""

    formula: _Formula
    description: str
    inputs: tuple[Input, ...]
    sigmas_ln: dict[str, float]  # by output; NaN where our source gives none
    component: str = ""
    magnitude_type: str = "Mw"
    cautions: tuple[str, ...] = ()


def _turkish(
    formula: _Formula,
    authors: str,
    *,
    takes_site: bool = False,
    sigma_ln: float = np.nan,
    magnitude_type: str = "Mw",
) -> _Publication:
    inputs = [Input("magnitude", "", 2.9, 6.04), Input("repi_km", "km", 1, 145)]
    if takes_site:
        inputs.append(Input("site_class", optional=True))
        inputs.append(Input("vs30_m_s", "m/s", 200, 700, optional=True))
    return _Publication(
        formula=formula,
        description=f"PGA in Turkey: {authors}, in the form that Yilmaz (2011) quotes",
        inputs=tuple(inputs),
        sigmas_ln={"pga_g": sigma_ln},
        magnitude_type=magnitude_type,
        cautions=("its ranges are those of Yilmaz's (2011) records, not its authors' own",),
    )


_PUBLICATIONS = {
    "kermani-2009": _Publication(
        formula=kermani_2009.predict,
        description="PGV/PGA by fault type: Kermani, Jafarian and Baziar (2009), equations 3 to 5",
        inputs=(
            Input("magnitude", "", 4.53, 7.9),
            Input("rjb_km", "km", 0.0, 199.27),
            Input("vs30_m_s", "m/s", 116.35, 1525.85),
            Input("mechanism"),
        ),
        sigmas_ln={"pgv_pga_s": np.nan},
    ),
    "gandomi-2011": _Publication(
        formula=gandomi_2011.predict,
        description=(
            "PGA and PGV: Gandomi and others (2011), equations 12 and 13; "
            "sigma measured on NGA-West1"
        ),
        inputs=(
            Input("magnitude", "", 5.2, 7.9),
            Input("rjb_km", "km", 0.0, 365.14),
            Input("vs30_m_s", "m/s", 116.35, 2016.13),
            Input("mechanism", optional=True),
        ),
        sigmas_ln={"pga_g": 0.613, "pgv_cm_s": 0.682},
    ),
    "boore-atkinson-2008": _Publication(
        formula=boore_atkinson_2008.predict,
        description=(
            "PGA, PGV and their ratio: Boore and Atkinson (2008), shallow crustal earthquakes"
        ),
        inputs=(
            Input("magnitude", "", 5.0, 8.0),
            Input("rjb_km", "km", 0.0, 200.0),
            Input("vs30_m_s", "m/s", 180.0, 1300.0),
            Input("mechanism", optional=True),
        ),
        sigmas_ln={"pga_g": 0.564, "pgv_cm_s": 0.560, "pgv_pga_s": np.nan},
        component="gmroti50",
    ),
    "aydan-1996": _turkish(
        turkey.aydan_1996, "Aydan and others (1996), surface-wave magnitude", magnitude_type="Ms"
    ),
    "inan-1996": _turkish(turkey.inan_1996, "İnan and others (1996)", magnitude_type=""),
    "ulusay-2004": _turkish(
        turkey.ulusay_2004, "Ulusay and others (2004), moment magnitude", takes_site=True
    ),
    "kalkan-gulkan-2004": _turkish(
        turkey.kalkan_gulkan_2004, "Kalkan and Gülkan (2004)", takes_site=True, sigma_ln=0.612
    ),
}
NAMES = tuple(_PUBLICATIONS)


@dataclass(frozen=True, eq=False, repr=False)
class PublishedEquation(Model):
    def _compute(self, values: Values) -> Values:
        publication = _PUBLICATIONS[self.card.name]
        with np.errstate(all="ignore"):
            outputs = publication.formula(values)
        for target, sigma_ln in publication.sigmas_ln.items():
            outputs[target] = positive_or_empty(self.card.name, target, outputs[target])
            outputs[sigma_column(target)] = np.full(len(outputs[target]), sigma_ln)
        return outputs


def load(name: str) -> Model:
    """One of `NAMES`.

    >>> table = load("inan-1996").predict(magnitude=6, repi_km=10)
    >>> round(float(table["pga_g"][0]), 3)
    0.37
    """
    publication = _PUBLICATIONS[name]
    card = Card(
        name=name,
        kind="published",
        description=publication.description,
        inputs=publication.inputs,
        outputs=tuple(publication.sigmas_ln),
        component=publication.component,
        cautions=publication.cautions,
        magnitude_type=publication.magnitude_type,
    )
    return PublishedEquation(card)
