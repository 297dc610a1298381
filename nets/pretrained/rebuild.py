"""Rebuilds the models in `pretrained/` from their presets: `make models`."""

import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nets.data.dataset import read_dataset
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
_FARTHEST_INTERFACE_KM = 300  # as far as BC Hydro's model goes
_RIDGECREST = "The ground-motion table of the 2019 Ridgecrest sequence, made with gmprocess (USGS)."
_KNET = (
    "K-NET records of NIED (doi:10.17598/NIED.0004) in the PEER NGA-Sub and NGA-West2 flatfiles, "
    "with NIED's soil logs, model-transcribed."
)


def _trained(table: Any, preset: str, credit: str, **options: Any) -> Model:
    model = train(table, preset, folds=5, device="cpu", component="any", **options).model
    # GMRotI50 differs from RotD50 by a few percent.
    card = replace(model.card, data=model.card.data | {"credit": credit}, component="rotd50")
    return replace(model, card=card)


def world_table(flatfiles: Path) -> Any:
    """The world's rows, with little weight on those that were kept for their amplitude.

    Iran's, some of NGA-West2's and NGA-West1's small earthquakes hold only records above about
    0.01 g. Past the distance at which the median nears that, they are the strong ones alone.
    """
    world = read_table(flatfiles / "world.csv.gz")
    origin, magnitude = world["origin"], world["magnitude"]
    selected = origin.isin(["Iran", "NGA-West2, from 0.1 s"]) | (
        (origin == "NGA-West1") & (magnitude < 5)
    )
    far = world["rjb_km"].fillna(world["rhypo_km"]) > 10 ** (0.45 * magnitude - 0.95)
    return world.assign(weight=np.where(selected & far, 0.05, 1.0))


def crustal_tables(flatfiles: Path) -> list[Any]:
    """The world, with Ridgecrest's records beside it to learn from but never to be scored on.

    Ridgecrest was recorded continuously, so it shows small earthquakes as they are. It is one
    sequence, so it weighs little.
    """
    ridgecrest = read_table(flatfiles / "as-published" / "gmprocess-ridgecrest-2019.csv.gz")
    ridgecrest = ridgecrest[(ridgecrest["magnitude"] >= 4) & (ridgecrest["rjb_km"] < 150)]
    return [
        world_table(flatfiles),
        ridgecrest.assign(weight=0.2, split="train", region="california"),
    ]


def _interface(flatfiles: Path) -> Model:
    table = flatfiles / "interface.csv.gz"
    model = _trained(table, "interface", _INTERFACE, max_distance_km=_FARTHEST_INTERFACE_KM)
    about = f"{model.card.description} For subduction interfaces only."
    return replace(model, card=replace(model.card, description=about))


def _crustal(flatfiles: Path, preset: str) -> Model:
    model = _trained(crustal_tables(flatfiles), preset, f"{_WORLD} {_RIDGECREST}")
    data = model.card.data | {"tables": ["world.csv.gz", "gmprocess-ridgecrest-2019.csv.gz"]}
    about = f"{model.card.description} For shallow crustal earthquakes only."
    return replace(model, card=replace(model.card, data=data, description=about))


def _six_input(table: Path) -> Model:
    """From one split: with eight earthquakes, the best of four would be the luckiest."""
    model = _trained(table, "six-input-1.0", _KNET, max_distance_km=600)
    data, scores = model.card.data, model.card.scores["test"]
    shares = [f"{scores[name]['shape']['excellent']:.0%}" for name in ("model", "baseline")]
    words = {8: "eight"}
    caution = (
        f"it comes from only {words.get(data['earthquakes'], data['earthquakes'])} earthquakes, "
        "recorded mostly beyond 50 km, and gains little if anything on the mean shape: "
        f"{shares[0]} excellent on unseen earthquakes, against {shares[1]}"
    )
    others = [each for each in model.card.cautions if each not in no_gain(scores)]
    return replace(model, card=replace(model.card, name="six-input", cautions=(caution, *others)))


def _mean_shape(table: Path, like: Model) -> Model:
    """The baseline, from the rows of the three-input network."""
    dataset, card = read_dataset(table), like.card
    dataset.require([each.name for each in card.inputs])
    for each in card.inputs:
        own = numbers(dataset.table, each.name)
        dataset.drop(
            (own < (each.low or 0)) | (own > (each.high or 0)), f"{each.name} out of range"
        )
    shape = known_mean(examples_of(dataset, (), card.periods_s).shape, axis=0)
    scores = card.scores | {"test": {"model": card.scores["test"]["baseline"]}}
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
            scores=scores,
            parameters={"shape": shape.tolist()},
        )
    )


def build_networks(flatfiles: Path, folder: Path) -> None:
    """Those named for release 1.0 are never rebuilt."""
    world = flatfiles / "world.csv.gz"
    models = [_trained(world, "three-input", _WORLD), _interface(flatfiles)]
    models += [_crustal(flatfiles, name) for name in ("crustal", "crustal-hypocentral")]
    for model in (*models, _mean_shape(world, models[0]), _six_input(flatfiles / "knet.csv")):
        model.save(folder / model.card.name)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ShakespecWarning)  # the cards keep what matters
    build_networks(Path(sys.argv[1]), PRETRAINED)
    build_equations(Path(sys.argv[1]), PRETRAINED)
