"""A code's spectrum or a model's band, to go over a record's. No file is read for either."""

import numpy as np

import pipeline
from pipeline.errors import InputError
from pipeline.tables.columns import Row, period_column, period_columns

from .traces import Json, rounded

MODELS = ("crustal", "bssa14", "asb14", "interface", "bchydro", "slab", "bchydro-slab")
CODE_EXAMPLES = {
    "ASCE 7": "asce7:sds=1,sd1=0.6,tl=8",
    "Eurocode 8": "ec8:ag=0.25,ground=C",
    "GB 50011": "gb50011:alpha_max=0.16,tg=0.4",
    "IS 1893": "is1893:zone=IV,soil=medium",
    "Japan 1461": "japan1461:level=very-rare",
    "NZS 1170.5": "nzs1170:z=0.4,class=C",
    "TBEC 2018": "tbec2018:sds=1.2,sd1=0.5",
}
_PERIODS_S = np.geomspace(0.02, 10, 200)


def _of_code(text: str) -> Json:
    target = pipeline.code_target(text)
    return {
        "name": f"{target.name}, {100 * target.damping:g}%",
        "periods_s": rounded(_PERIODS_S),
        "median_g": rounded(target.at(_PERIODS_S)),
    }


def _of_model(name: str, row: Row) -> Json:
    """The median and ±1 sigma for the record's earthquake and site."""
    import pandas as pd

    from nets.aftermath.comparing import compare
    from nets.data.dataset import read_dataset
    from nets.models.catalogue import model_named

    if not (row.get("magnitude") or 0) > 0:
        raise InputError("its magnitude is not known; give --event or --metadata")
    if row["orientation"] == "vertical":
        raise InputError("the models are of horizontal motion")
    model = model_named(name)
    # A comparison covers the periods that a row has and can be used at; this is to cover all.
    placeholders = {
        period_column("psa_g", period_s): row["pga_g"] for period_s in model.card.periods_s
    }
    scenario = row | placeholders | {"lowest_usable_hz": None, "highest_usable_hz": None}
    dataset = read_dataset(pd.DataFrame([scenario]))
    dataset.names = [row["record_id"]]
    comparison = compare(model, dataset)
    names = period_columns(comparison.names, "psa_g")
    places = [comparison.names.index(column) for column in names.values()]
    predicted = comparison.predicted[0, places]
    if np.isnan(predicted.medians).all():
        raise InputError("its distance is not known; give --event or --metadata")
    factors = np.exp(np.hypot(predicted.tau, predicted.phi))
    return {
        "name": f"{name} ±1σ, {model.card.component}, 5%",
        "periods_s": list(names),
        "median_g": rounded(predicted.medians),
        "lower_g": rounded(predicted.medians / factors),
        "upper_g": rounded(predicted.medians * factors),
    }


def overlay(text: str, row: Row) -> Json:
    """`text` is one of `MODELS`, or a code with its parameters. `row` is the record's."""
    return _of_model(text, row) if text in MODELS else _of_code(text)
