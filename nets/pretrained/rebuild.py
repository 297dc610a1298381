"""Rebuilds the models in `pretrained/` from their presets: `make models`."""

import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nets.data.dataset import Tables, read_dataset
from nets.data.examples import examples_of, known_mean
from nets.models.catalogue import PRETRAINED
from nets.models.model import Model
from nets.models.shapes import MeanShape
from nets.pretrained.equations import build as build_equations
from nets.training.cross_validation import no_gain
from nets.training.networks import train
from pipeline.errors import ShakespecWarning
from pipeline.tables.columns import numbers
from pipeline.tables.reading import read_table

_NGA = (
    "Public subsets of the PEER NGA-West2 (RotD50) and NGA-West1 (GMRotI50) flatfiles, "
    "Pacific Earthquake Engineering Research Center."
)
_WORLD = (
    f"{_NGA} The ITA18 flatfile of INGV (Lanzano and others). The Iranian flatfile of Kuehn, "
    "Kishida, AlHamaydeh, Bozorgnia and Ahdi."
)
_INTERFACE = "The PEER NGA-Sub flatfile, and the interface records of Drapela and others."
_RIDGECREST = "The ground-motion table of the 2019 Ridgecrest sequence, made with gmprocess (USGS)."
_KNET = (
    "K-NET records of NIED (doi:10.17598/NIED.0004) in the PEER NGA-Sub and NGA-West2 flatfiles, "
    "with NIED's soil logs, model-transcribed."
)

_FARTHEST_INTERFACE_KM = 300  # as far as BC Hydro's model goes
_FARTHEST_KNET_KM = 600
_FOLDS = 5
# The weights of rows that would mislead at full weight, which is 1.
_SELECTED_BY_AMPLITUDE_WEIGHT = 0.05
_RIDGECREST_WEIGHT = 0.2


def _with_card(model: Model, **changes: Any) -> Model:
    return replace(model, card=replace(model.card, **changes))


def _trained(
    tables: Tables, preset: str, credit: str, max_distance_km: float | None = None
) -> Model:
    fit = train(
        tables, preset, folds=_FOLDS, device="cpu", component="any", max_distance_km=max_distance_km
    )
    data = fit.model.card.data | {"credit": credit}
    # GMRotI50 differs from RotD50 by a few percent.
    return _with_card(fit.model, data=data, component="rotd50")


def world_table(flatfiles: Path) -> pd.DataFrame:
    """The world's rows, with little weight on those that were kept for their amplitude.

    Iran's, some of NGA-West2's and NGA-West1's small earthquakes hold only records above about
    0.01 g. Past the distance at which the median nears that, they are the strong ones alone.
    """
    world = read_table(flatfiles / "world.csv.gz")
    is_small_nga_west1 = (world["origin"] == "NGA-West1") & (world["magnitude"] < 5)
    is_selected = world["origin"].isin(["Iran", "NGA-West2, from 0.1 s"]) | is_small_nga_west1
    distance_km = world["rjb_km"].fillna(world["rhypo_km"])
    weak_motion_km = 10 ** (0.45 * world["magnitude"] - 0.95)
    is_biased = is_selected & (distance_km > weak_motion_km)
    return world.assign(weight=np.where(is_biased, _SELECTED_BY_AMPLITUDE_WEIGHT, 1.0))


def crustal_tables(flatfiles: Path) -> list[pd.DataFrame]:
    """The world, with Ridgecrest's records beside it to learn from but never to be scored on.

    Ridgecrest was recorded continuously, so it shows small earthquakes as they are. It is one
    sequence, so it weighs little.
    """
    ridgecrest = read_table(flatfiles / "as-published" / "gmprocess-ridgecrest-2019.csv.gz")
    ridgecrest = ridgecrest[(ridgecrest["magnitude"] >= 4) & (ridgecrest["rjb_km"] < 150)]
    return [
        world_table(flatfiles),
        ridgecrest.assign(weight=_RIDGECREST_WEIGHT, split="train", region="california"),
    ]


def _interface(flatfiles: Path) -> Model:
    table = flatfiles / "interface.csv.gz"
    model = _trained(table, "interface", _INTERFACE, _FARTHEST_INTERFACE_KM)
    description = f"{model.card.description} For subduction interfaces only."
    return _with_card(model, description=description)


def _crustal(flatfiles: Path, preset: str) -> Model:
    model = _trained(crustal_tables(flatfiles), preset, f"{_WORLD} {_RIDGECREST}")
    data = model.card.data | {"tables": ["world.csv.gz", "gmprocess-ridgecrest-2019.csv.gz"]}
    description = f"{model.card.description} For shallow crustal earthquakes only."
    return _with_card(model, data=data, description=description)


def _six_input(table: Path) -> Model:
    """From one split: with eight earthquakes, the best of four would be the luckiest."""
    model = _trained(table, "six-input-1.0", _KNET, _FARTHEST_KNET_KM)
    scores = model.card.scores["test"]
    excellent = scores["model"]["shape"]["excellent"]
    baseline_excellent = scores["baseline"]["shape"]["excellent"]
    earthquakes = model.card.data["earthquakes"]
    if earthquakes == 8:
        earthquakes = "eight"
    little_gain = (
        f"it comes from only {earthquakes} earthquakes, "
        "recorded mostly beyond 50 km, and gains little if anything on the mean shape: "
        f"{excellent:.0%} excellent on unseen earthquakes, against {baseline_excellent:.0%}"
    )
    other_cautions = [caution for caution in model.card.cautions if caution not in no_gain(scores)]
    return _with_card(model, name="six-input", cautions=(little_gain, *other_cautions))


def _mean_shape(table: Path, three_input: Model) -> Model:
    """The baseline, from the rows of the three-input network."""
    card = three_input.card
    dataset = read_dataset(table)
    dataset.require([model_input.name for model_input in card.inputs])
    for model_input in card.inputs:
        column = numbers(dataset.table, model_input.name)
        is_outside = (column < (model_input.low or 0)) | (column > (model_input.high or 0))
        dataset.drop(is_outside, f"{model_input.name} out of range")
    shape = known_mean(examples_of(dataset, (), card.periods_s).shape, axis=0)
    baseline_scores = card.scores["test"]["baseline"]
    return MeanShape(
        replace(
            card,
            name="mean-shape",
            kind="mean-shape",
            description="The mean shape of near records, whatever the scenario: the baseline.",
            inputs=(replace(card.inputs[0], optional=True),),
            config={},
            magnitude_type="",
            seed=None,
            scores=card.scores | {"test": {"model": baseline_scores}},
            parameters={"shape": shape.tolist()},
        )
    )


def build_networks(flatfiles: Path, folder: Path) -> None:
    """Those named for release 1.0 are never rebuilt."""
    world = flatfiles / "world.csv.gz"
    three_input = _trained(world, "three-input", _WORLD)
    models = [
        three_input,
        _interface(flatfiles),
        _crustal(flatfiles, "crustal"),
        _crustal(flatfiles, "crustal-hypocentral"),
        _mean_shape(world, three_input),
        _six_input(flatfiles / "knet.csv"),
    ]
    for model in models:
        model.save(folder / model.card.name)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ShakespecWarning)  # the cards keep what matters
    build_networks(Path(sys.argv[1]), PRETRAINED)
    build_equations(Path(sys.argv[1]), PRETRAINED)
