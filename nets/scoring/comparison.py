"""Any models side by side on one table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from nets.config import Config, read_toml, validated
from nets.data.blocks import blocks, return_freed_memory
from nets.data.dataset import (
    Dataset,
    Tables,
    drop_out_of_range,
    drop_unfit,
    keep_one_kind,
    read_dataset,
)
from nets.data.examples import Examples, examples_of, positive
from nets.data.values import Values
from nets.models.catalogue import load_model
from nets.models.equation import sigma_column
from nets.models.model import Model, outputs_for
from nets.models.scenarios import model_values, warn_of_other_scales
from nets.scoring.scores import (
    Predicted,
    residual_scores,
    score_rows,
    spectrum_scores,
)
from pipeline.display import as_html, counted
from pipeline.errors import InputError, naming, noting_warnings, warn
from pipeline.files import Namer, PathLike
from pipeline.tables.columns import listed, numbers, period_columns, psa_at, texts, usable
from pipeline.units import GAL_PER_G, FloatArray

BASELINE = "mean-shape"
_MOST_SHOWN = 5000


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The outcome of `evaluate`.

    `scores` goes by model, then by quantity: "shape", "psa_g", "pga_g" and so on. `residuals`
    holds ln(observed / predicted) in the same way, one row for each row of `table`, the rows
    that every model could be scored on. `dropped` counts the others by reason. `warnings` are
    the doubts about the scores, and `checksums` the SHA-256 of each table's file.

    >>> import shakespec, pandas as pd
    >>> row = {"magnitude": [6.0], "rjb_km": 10.0, "vs30_m_s": 400.0, "pga_g": 0.2, "event_id": "a"}
    >>> list(shakespec.evaluate(["crustal"], pd.DataFrame(row)).residuals["crustal"])
    ['pga_g']
    """

    scores: dict[str, dict[str, Any]]
    residuals: dict[str, dict[str, FloatArray]] = field(repr=False)
    periods_s: tuple[float, ...] = field(repr=False)
    table: Any = field(repr=False)
    dropped: dict[str, int]
    _examples: Examples | None = field(repr=False)
    _spectra: dict[str, Predicted] = field(repr=False)
    warnings: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Evaluation of {', '.join(self.scores)} on {counted(len(self.table), 'row')}>"

    def _repr_html_(self) -> str:
        return as_html(repr(self), score_rows(self.scores), self.warnings)


def spectra_of(evaluation: Evaluation) -> tuple[Examples | None, dict[str, Predicted], Any]:
    """For pictures of single records: observed spectra, each model's, and the rows they are of."""
    return evaluation._examples, evaluation._spectra, _shown_rows(len(evaluation.table))


def _shown_rows(count: int) -> Any:
    return np.arange(0, count, -(-count // _MOST_SHOWN))


def _is_spectral(model: Model) -> bool:
    return bool({"shape", "psa_g"} & set(model.card.outputs))


def _observed(table: Any, name: str) -> FloatArray:
    if ordinates := list(period_columns([name], "psa_g")):
        if not period_columns(table, "psa_g"):
            return numbers(table, name)
        return np.where(usable(table, ordinates), psa_at(table, ordinates), np.nan)[:, 0]
    values = positive(numbers(table, name))
    if name == "pgv_pga_s":
        ratio = _observed(table, "pgv_cm_s") / (GAL_PER_G * _observed(table, "pga_g"))
        return np.where(np.isnan(values), ratio, values)
    return values


def _single_scores(
    name: str, observed: FloatArray, outputs: Values, events: Any
) -> tuple[dict[str, Any], FloatArray]:
    predicted = positive(outputs[name])
    residuals = np.log(observed / predicted)[:, None]
    sigma = outputs.get(sigma_column(name))
    scores = residual_scores(residuals, events, np.nan if sigma is None else sigma[:, None])
    known = ~np.isnan(residuals[:, 0])
    pair = np.array([observed[known], predicted[known]])
    varied = known.sum() > 2 and bool(np.ptp(pair, axis=1).all())
    return scores | {
        "rows": int(known.sum()),
        "rmse": float(np.sqrt(np.mean((pair[0] - pair[1]) ** 2))),
        "r": float(np.corrcoef(pair)[0, 1]) if varied else np.nan,
        "r_ln": float(np.corrcoef(np.log(pair))[0, 1]) if varied else np.nan,
        "rms_ln_of_a_constant": float(np.log(pair[0]).std()),
    }, residuals


def _warn_of_mismatch(label: str, model: Model, dataset: Dataset) -> None:
    card = model.card
    if seen := len(dataset.seen_by(card.data.get("trained_on", {}))):
        total = len(set(dataset.events()))
        warn(
            f"{label} was trained on {seen} of these {total} earthquakes, so its scores flatter it"
        )
    if "fitted_on" in card.data:
        warn(
            f"{label} was fitted on {card.data['fitted_on']}; on those earthquakes it is flattered"
        )
    if card.periods_s and not np.isclose(card.damping, dataset.damping()):
        warn(f"{label} is for a damping of {card.damping:g}, the table for {dataset.damping():g}")
    if card.component and dataset.component() not in ("", card.component):
        warn(f"{label} predicts {card.component}, and the table holds {dataset.component()}")
    warn_of_other_scales(card, texts(dataset.table, "magnitude_type"))
    for caution in card.cautions:
        warn(f"{label}: {caution}")


def _scenarios(dataset: Dataset) -> dict[str, Any]:
    return {name: dataset.table[name] for name in dataset.table}


def _labelled(models: Sequence[PathLike | Model], spectra: bool) -> dict[str, Model]:
    unique, labelled = Namer(), {}
    for each in models:
        model = load_model(each)
        name = model.card.name if isinstance(each, Model) else Path(each).name or model.card.name
        labelled[unique(name)] = model
    if spectra and BASELINE not in labelled and any(map(_is_spectral, labelled.values())):
        labelled[BASELINE] = load_model(BASELINE)
    return labelled


def evaluate(
    models: Sequence[PathLike | Model],
    tables: Tables,
    *,
    config: PathLike | None = None,
    min_magnitude: float | None = None,
    max_distance_km: float | None = None,
    include: Sequence[str] = (),
    component: str | None = None,
    damping: float | None = None,
) -> Evaluation:
    """Score models, given by name, folder or object, on the same rows and periods of tables.

    Models of spectra get the mean shape beside them. Residuals are ln(observed / predicted), and
    intervals are 95%, from resampling earthquakes. `max_distance_km` is hypocentral where the
    table has that. Of `config`, a TOML file, only the column map is used.

    >>> import pandas as pd
    >>> row = {"magnitude": [6.0], "rjb_km": 10.0, "vs30_m_s": 400.0, "pga_g": 0.2, "event_id": "a"}
    >>> round(evaluate(["bssa14"], pd.DataFrame(row)).scores["bssa14"]["pga_g"]["bias_ln"], 1)
    -0.1
    """
    if not models or isinstance(models, str):
        raise InputError("give a list of at least one model")
    columns = {"columns": read_toml(config).get("columns", {})} if config else {}
    with noting_warnings() as doubts:
        dataset = read_dataset(tables, validated(Config, columns, config).column_map())
        drop_unfit(dataset, include)
        drop_out_of_range(dataset, min_magnitude, max_distance_km, ())
        keep_one_kind(dataset, component, damping)
        evaluation = _compare(models, dataset)
    return replace(evaluation, warnings=doubts, checksums=dataset.checksums)


def _keep_rows_that_all_can_take(labelled: dict[str, Model], dataset: Dataset) -> None:
    dataset.check_enough(1)
    lacking: dict[str, Any] = {}
    for model in labelled.values():
        with naming(dataset.label):
            values = model_values(model.card, _scenarios(dataset), check_ranges=False)
        for name in (each.name for each in model.card.inputs if not each.optional):
            lacking[name] = lacking.get(name, False) | np.isnan(values[name])
    kept = np.ones(len(dataset.table), dtype=bool)
    for name in sorted(lacking):
        dataset.drop(lacking[name][kept], f"no {name}")
        kept &= ~lacking[name]
    dataset.check_enough(1)


def _common_periods(models: Sequence[Model]) -> tuple[float, ...]:
    """Within the range that all cover, the periods of the model that has fewest there."""
    own = [model.card.periods_s for model in models]
    low, high = max(each[0] for each in own), min(each[-1] for each in own)
    within = [tuple(period for period in each if low <= period <= high) for each in own]
    if not any(within):
        raise InputError("the models have no periods in common; evaluate them one at a time")
    periods_s = min(filter(None, within), key=lambda each: (len(each), each))
    if len(set(own)) > 1:
        warn(
            f"all are scored on {counted(len(periods_s), 'period')}, "
            f"from {periods_s[0]:g} to {periods_s[-1]:g} s"
        )
    return periods_s


def _blank_where_any_lacks(arrays: Iterable[FloatArray]) -> None:
    """In place. One that gives nothing at all is not among the rivals."""
    rivals = [values for values in arrays if not np.isnan(values).all()]
    gaps = np.any([np.isnan(values) for values in rivals], axis=0)
    for values in rivals:
        np.copyto(values, np.nan, where=gaps)


def _predictions(
    model: Model, dataset: Dataset, periods_s: tuple[float, ...]
) -> tuple[Values, Predicted]:
    """The model's single outputs with their sigmas, and its spectra at the periods."""
    values, count = model_values(model.card, _scenarios(dataset)), len(dataset.table)
    wanted = [*model.card.outputs, *map(sigma_column, model.card.outputs)]
    singles, spectra = [], Predicted.blank(count, len(periods_s))
    for rows in blocks(count, len(model.card.periods_s)):
        outputs = outputs_for(model, {name: column[rows] for name, column in values.items()})
        singles.append({name: outputs[name].copy() for name in wanted if name in outputs})
        if periods_s and _is_spectral(model):
            spectra.fill(rows, outputs, periods_s)
    return {name: np.hstack([part[name] for part in singles]) for name in singles[0]}, spectra


def _compare(models: Sequence[PathLike | Model], dataset: Dataset) -> Evaluation:
    has_spectra = bool(period_columns(dataset.table, "psa_g"))
    labelled = _labelled(models, has_spectra and "pga_g" in dataset.table)
    _keep_rows_that_all_can_take(labelled, dataset)
    spectral = [label for label, model in labelled.items() if _is_spectral(model) and has_spectra]
    periods_s = _common_periods([labelled[label] for label in spectral]) if spectral else ()
    examples = examples_of(dataset, (), periods_s) if periods_s else None
    outputs, spectra = {}, {}
    for label, model in labelled.items():
        _warn_of_mismatch(label, model, dataset)
        outputs[label], spectra[label] = _predictions(model, dataset, periods_s)
        return_freed_memory()
    _blank_where_any_lacks(predicted.shape for predicted in spectra.values())
    _blank_where_any_lacks(predicted.psa_g for predicted in spectra.values())
    rows = _shown_rows(len(dataset.table))
    shown = {label: spectra[label][rows] for label in spectral}
    events = dataset.events()
    scores: dict[str, dict[str, Any]] = {}
    residuals: dict[str, dict[str, FloatArray]] = {}
    for label, model in labelled.items():
        scores[label] = {"rows": len(events), "earthquakes": len(set(events))}
        residuals[label] = {}
        if examples is not None and label in spectral:
            scores[label], residuals[label] = spectrum_scores(examples, spectra.pop(label))
            return_freed_memory()
        for name in (name for name in model.card.outputs if name in outputs[label]):
            rivals = {key: positive(own[name]) for key, own in outputs.items() if name in own}
            _blank_where_any_lacks(rivals.values())
            observed, common = _observed(dataset.table, name), rivals[label]
            if not np.isnan(observed * common).all():
                scores[label][name], residuals[label][name] = _single_scores(
                    name, observed, outputs[label] | {name: common}, events
                )
        if not residuals[label]:
            raise InputError(
                f"{dataset.label}: it has nothing to score {label} against, which gives "
                f"{listed(model.card.outputs)}; its columns are {listed(dataset.table)}"
            )
    examples = examples and examples[rows]
    return Evaluation(scores, residuals, periods_s, dataset.table, dataset.dropped, examples, shown)
