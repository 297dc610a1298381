"""Scoring a network on rows that it never saw, beside a trivial baseline."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from nets.data.blocks import blocks
from nets.data.dataset import Dataset
from nets.data.examples import Examples, known_mean
from nets.data.splits import folds as make_folds
from nets.data.splits import hold_out
from nets.models.model import Model, outputs_for
from nets.scoring.scores import Predicted, spectrum_scores
from nets.training.fit import Fit
from nets.training.settings import NetworkConfig
from pipeline.errors import InputError
from pipeline.tables.columns import numbers, period_column, texts
from pipeline.units import FloatArray, Mask

LEAST_ROWS = 10
_SCARCE_ROWS = 30
_RECORD_BANDS = {"0": (0, 0), "1-2": (1, 2), "3-9": (3, 9), "10 or more": (10, np.inf)}
_NEAR = {"min_magnitude": 5.0, "max_rhypo_km": 50.0}  # the paper's selection

Fitter = Callable[[Examples], Fit]


def _baseline(learnt: Examples, amplitudes: bool) -> dict[str, float]:
    """What no model at all would say: the mean shape, and the mean of ln PSA."""
    means = {"shape": known_mean(learnt.shape, axis=0)}
    if amplitudes:
        means["psa_g"] = np.exp(known_mean(np.log(learnt.usable_psa_g), axis=0))
    return {
        period_column(prefix, period_s): value
        for prefix, own in means.items()
        for period_s, value in zip(learnt.periods_s, own, strict=True)
    }


def rows_to_hold_out(
    dataset: Dataset, config: NetworkConfig, folds: int | None, own_split: bool
) -> tuple[list[Any], str]:
    """The rows to hold out in turn, and how they were chosen.

    A table's `split` column may name the test rows, or keep rows for training alone.
    """
    events, marks = dataset.events(), texts(dataset.table, "split")
    if own_split and folds is None and 0 < (marks == "test").sum() < len(marks):
        return [marks == "test"], "table"
    groups = events if config.split == "event" else np.arange(len(events))
    if len(set(groups)) < 3:
        raise InputError(
            f"{dataset.label}: a split by earthquake needs three of them, and "
            f"{len(set(groups))} are left; widen the range, or use --split random"
        )
    free = ~np.isin(groups, groups[marks == "train"]) if (marks == "").any() else marks != ""
    rng = np.random.default_rng([config.seed, 0])
    sets = (
        [hold_out(groups[free], config.test_share, rng)]
        if folds is None
        else make_folds(groups[free], folds, rng)
    )
    return [np.isin(groups, groups[free][own]) for own in sets], config.split


def is_scarce(dataset: Dataset) -> bool:
    """Whether a table is of a site or two, or too small to spare rows for a test."""
    return (
        len(dataset.table) < _SCARCE_ROWS
        or 0 < len(set(texts(dataset.table, "station")) - {""}) < 3
    )


@dataclass(frozen=True)
class HeldOut:
    """Predictions for the `tested` rows alone, each by a model of the other rows."""

    predicted: dict[str, Predicted]
    tested: Mask
    station_records: FloatArray
    last_fit: Fit

    def shapes(self, examples: Examples) -> dict[str, Any]:
        both = {"observed": examples.shape[self.tested], "predicted": self.predicted["model"].shape}
        return {"event_id": examples.events[self.tested]} | {
            period_column(f"{name}_shape", period_s): column
            for name, own in both.items()
            for period_s, column in zip(examples.periods_s, own.T, strict=True)
        }


def predict_held_out(
    examples: Examples, tests: Sequence[Any], fit: Fitter, parent: Model | None
) -> HeldOut:
    tested, periods_s = np.any(tests, axis=0), examples.periods_s
    found: defaultdict[str, Predicted] = defaultdict(
        partial(Predicted.blank, tested.sum(), len(periods_s))
    )
    records, places = np.zeros(tested.sum()), np.cumsum(tested) - 1
    has_stations = (examples.values.get("station", np.array("")) != "").any()
    # Rows kept for training alone may be unlike the tested ones, and would spoil the baseline.
    alike = tested if len(tests) > 1 else True
    for test in tests:
        last, rows = fit(examples[~test]), np.flatnonzero(test)
        means = _baseline(examples[~test & alike], "psa_g" in last.model.card.outputs)
        for block in (rows[part] for part in blocks(len(rows), len(periods_s))):
            values = {name: column[block] for name, column in examples.values.items()}
            outputs = {"model": outputs_for(last.model, values)}
            records[places[block]] = outputs["model"].get("station_records", 0)
            if has_stations:
                nameless = values | {"station": np.full(len(block), "")}
                outputs["without_stations"] = outputs_for(last.model, nameless)
            outputs["baseline"] = {name: np.full(len(block), x) for name, x in means.items()}
            if parent:
                outputs["parent"] = outputs_for(parent, values)
            for name, columns in outputs.items():
                found[name].fill(places[block], columns, periods_s)
    return HeldOut(dict(found), tested, records, last)


def held_out_scores(dataset: Dataset, examples: Examples, held_out: HeldOut) -> dict[str, Any]:
    tested = examples[held_out.tested]

    def scored(name: str, rows: Any) -> dict[str, Any]:
        return spectrum_scores(tested[rows], held_out.predicted[name][rows])[0]

    near = numbers(dataset.table, "magnitude") >= _NEAR["min_magnitude"]
    near = (near & (numbers(dataset.table, "rhypo_km") < _NEAR["max_rhypo_km"]))[held_out.tested]
    scores = {"test": {name: scored(name, slice(None)) for name in held_out.predicted}}
    if LEAST_ROWS <= near.sum() < 0.95 * len(tested):
        scores["test_near"] = {name: scored(name, near) for name in held_out.predicted}
    if (records := held_out.station_records).any():
        scores["by_station_records"] = {
            label: scored("model", rows)
            for label, (least, most) in _RECORD_BANDS.items()
            if (rows := (least <= records) & (records <= most)).any()
        }
    return scores


def no_gain(scores: dict[str, Any]) -> tuple[str, ...]:
    """A caution, if the trivial baseline did as well as the model."""
    amplitudes = "psa_g" in scores["model"]
    quantity, measure = ("psa_g", "rms_ln") if amplitudes else ("shape", "loss")
    ours, trivial = (scores[who].get(quantity, {}).get(measure) for who in ("model", "baseline"))
    if ours is None or trivial is None or ours < trivial:
        return ()
    baseline = "mean spectrum" if amplitudes else "mean shape"
    return (f"on its test rows it did no better than the {baseline}",)
