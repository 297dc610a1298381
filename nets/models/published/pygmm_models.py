"""Published ground-motion models, computed by pygmm and presented like our own."""

import logging
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from nets.data.values import Values
from nets.models.card import Card, Input, unit_of
from nets.models.model import Model, by_period
from pipeline.settings import PERIODS_S
from pipeline.tables.columns import interpolated


@dataclass(frozen=True)
class _Published:
    pygmm_class: str
    description: str
    component: str
    ranges: dict[str, tuple[float, float]]
    longest_s: float
    unknown_mechanism: str  # pygmm's code; empty for an interface model, which takes none
    fitted_on: str


_MODELS = {
    "bssa14": _Published(
        "BooreStewartSeyhanAtkinson2014",
        "Boore, Stewart, Seyhan and Atkinson (2014), from NGA-West2, through pygmm.",
        "rotd50",
        {"magnitude": (3.0, 8.5), "rjb_km": (0.0, 300.0), "vs30_m_s": (150.0, 1500.0)},
        10.0,
        "U",
        "NGA-West2",
    ),
    "asb14": _Published(
        "AkkarSandikkayaBommer2014",
        "Akkar, Sandikkaya and Bommer (2014), for Europe, through pygmm. "
        "An unknown mechanism is taken as strike-slip.",
        "geomean",
        {"magnitude": (4.0, 8.0), "rjb_km": (0.0, 200.0), "vs30_m_s": (150.0, 1200.0)},
        4.0,
        "SS",
        "RESORCE",
    ),
    "bchydro": _Published(
        "AbrahamsonGregorAddo2016",
        "Abrahamson, Gregor and Addo (2016), BC Hydro's model of subduction interfaces, for "
        "sites in the forearc, through pygmm.",
        "geomean",
        {"magnitude": (6.0, 9.2), "rrup_km": (0.0, 300.0), "vs30_m_s": (150.0, 1500.0)},
        10.0,
        "",
        "subduction earthquakes up to 2007",
    ),
}
NAMES = tuple(_MODELS)
_MECHANISM_CODES = {0.0: "SS", 1.0: "NS", 2.0: "RS"}


def _keywords(
    spec: _Published, magnitude: float, distance_km: float, vs30_m_s: float, code: float = np.nan
) -> dict[str, Any]:
    common = {"mag": magnitude, "v_s30": vs30_m_s}
    if not spec.unknown_mechanism:
        return common | {"dist_rup": distance_km, "event_type": "interface"}
    return common | {
        "dist_jb": distance_km,
        "mechanism": _MECHANISM_CODES.get(code, spec.unknown_mechanism),
    }


class _PygmmModel(Model):
    def _compute(self, values: Values) -> Values:
        import pygmm

        spec, rows = _MODELS[self.card.name], []
        # pygmm logs and warns of every input out of range; `Model.predict` has already said so.
        before = logging.root.manager.disable
        logging.disable(max(before, logging.WARNING))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                for scenario in zip(*values.values(), strict=True):
                    own = getattr(pygmm, spec.pygmm_class)(
                        pygmm.Scenario(**_keywords(spec, *scenario))
                    )
                    pgv = (own.pgv, own.ln_std_pgv) if "pgv_cm_s" in self.card.outputs else (0, 0)
                    peaks = [own.pga, pgv[0], own.ln_std_pga, pgv[1]]
                    rows.append(np.concatenate([peaks, own.spec_accels, own.ln_stds]))
        finally:
            logging.disable(before)
        table, periods_s = np.array(rows), self.card.periods_s
        psa_g, sigma = (
            interpolated(own.periods, x, periods_s).T for x in np.hsplit(table[:, 4:], 2)
        )
        columns = (
            {"pga_g": table[:, 0], "pgv_cm_s": table[:, 1]}
            | by_period("psa_g", periods_s, psa_g)
            | {"sigma_ln_pga": table[:, 2], "sigma_ln_pgv": table[:, 3]}
            | by_period("sigma_ln", periods_s, sigma)
        )
        has_pgv = "pgv_cm_s" in self.card.outputs
        return {name: own for name, own in columns.items() if has_pgv or "pgv" not in name}


def load(name: str) -> Model:
    spec = _MODELS[name]
    inputs = [Input(key, unit_of(key), *span) for key, span in spec.ranges.items()]
    crustal = bool(spec.unknown_mechanism)
    card = Card(
        name=name,
        kind="published",
        description=spec.description,
        inputs=(*inputs, Input("mechanism", optional=True)) if crustal else tuple(inputs),
        outputs=("pga_g", "pgv_cm_s", "psa_g") if crustal else ("pga_g", "psa_g"),
        magnitude_type="Mw",
        periods_s=tuple(each for each in PERIODS_S if each <= spec.longest_s),
        component=spec.component,
        data={"fitted_on": spec.fitted_on},
    )
    return _PygmmModel(card)
