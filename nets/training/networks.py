"""Training a network on users' tables."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nets.config import read_toml, validated
from nets.data.dataset import Dataset, Tables, training_rows
from nets.data.examples import Examples, examples_of
from nets.models.card import Card, Input, inputs_spanning
from nets.models.catalogue import load_model
from nets.models.model import Model, outputs_for
from nets.training.cross_validation import (
    LEAST_ROWS,
    Fitter,
    held_out_predictions,
    held_out_scores,
    no_gain,
    rows_to_hold_out,
)
from nets.training.fit import Fit
from nets.training.settings import NetworkConfig
from pipeline.errors import InputError, warn
from pipeline.files import PathLike
from pipeline.progress import Progress, quiet
from pipeline.tables.columns import numbers, period_column

# A parent's own choice of rows and its words about itself do not pass to a fine-tuned model.
_NOT_INHERITED = ("name", "credit", "cautions", "columns", "component", "damping", "description")


def _settings(config: PathLike | None, parent: Model | None) -> dict[str, Any]:
    if parent and parent.card.kind not in ("shape-network", "amplitude-network"):
        raise InputError(f"{parent.card.name} is not a network, so it cannot be fine-tuned")
    if parent is None:
        if config is None:
            raise InputError("name a preset or a TOML file with --config, or a model with --from")
        return read_toml(config)
    card = parent.card
    settings = {key: x for key, x in card.config.items() if key not in _NOT_INHERITED}
    settings |= {"name": f"{card.name}-tuned", "description": f"{card.name}, fine-tuned."}
    settings |= read_toml(config) if config else {}
    if settings["kind"] != card.kind:
        raise InputError(f"{config}: its kind is not that of {card.name}, {card.kind}")
    return settings | {"inputs": [each.name for each in card.inputs], "periods_s": card.periods_s}


def _check_inputs(config: NetworkConfig) -> None:
    names = config.inputs
    if config.kind == "shape-network":
        if "mechanism" in names:
            raise InputError(f"{config.name}: a shape network takes numeric inputs, not mechanism")
    elif not (
        len(names) >= 3
        and names[0] == "magnitude"
        and names[1].endswith("_km")
        and names[2].endswith("_m_s")
        and names[3:] in ((), ("mechanism",))
    ):
        raise InputError(
            f"{config.name}: an amplitude network's inputs are magnitude, a distance in km, "
            "a site velocity in m/s and, if wanted, mechanism"
        )
    if len(set(names)) < len(names) or list(config.periods_s) != sorted(set(config.periods_s)):
        raise InputError(f"{config.name}: inputs must differ, and periods_s must rise")


def _prepare(tables: Tables, config: NetworkConfig) -> tuple[Dataset, Examples]:
    dataset, names = training_rows(tables, config, config.inputs), list(config.inputs)
    lacks_vs = np.isnan(numbers(dataset.table, "vs_m_s")).all()
    if "vs_m_s" in names and len(names) == 3 and lacks_vs and "vs30_m_s" in dataset.table:
        names[names.index("vs_m_s")] = "vs30_m_s"
        if len(dataset.table):
            warn(f"{dataset.label} has no vs_m_s, so the model takes vs30_m_s")
    shapes = config.kind == "shape-network"
    dataset.require([name for name in names if name != "mechanism"] + ["pga_g"] * shapes)
    examples = examples_of(dataset, names, config.periods_s)
    ordinates = examples.shape if shapes else examples.usable_psa_g
    empty = np.isnan(ordinates).all(axis=1)
    dataset.drop(empty, "no ordinate at the model's periods")
    dataset.check_enough(LEAST_ROWS)
    return dataset, examples[~empty]


def _card(
    dataset: Dataset, examples: Examples, config: NetworkConfig, parent: Model | None
) -> Card:
    """The card of a model that learns from `examples`, less what fitting adds."""
    inputs = []
    for index, each in enumerate(inputs_spanning(examples.values)):
        if each.name != "mechanism":
            ends = [
                float(examples.values[each.name].min()),
                float(examples.values[each.name].max()),
            ]
            if parent:
                ends += [parent.card.inputs[index].low or 0, parent.card.inputs[index].high or 0]
            each = Input(each.name, each.unit, min(ends), max(ends))
        inputs.append(each)
    shapes = config.kind == "shape-network"
    return Card(
        name=config.name,
        kind=config.kind,
        description=config.description,
        inputs=tuple(inputs),
        outputs=("shape",) if shapes else ("pga_g", "pgv_cm_s", "psa_g", "shape"),
        periods_s=config.periods_s,
        component=dataset.component(),
        damping=dataset.damping(),
        config=config.model_dump(),
        seed=config.seed,
    )


def _cautions(model: Model, examples: Examples, data: dict[str, Any]) -> tuple[str, ...]:
    cautions = ["trained on simulated records; not for design"] * data["simulated"]
    outputs = outputs_for(model, examples[:1].values)
    prefix = "shape" if model.card.kind == "shape-network" else "psa_g"
    empty = [
        each for each in model.card.periods_s if np.isnan(outputs[period_column(prefix, each)][0])
    ]
    if empty:
        span = (
            f"{empty[0]:g} s"
            if len(empty) == 1
            else f"{len(empty)} periods, {empty[0]:g} to {empty[-1]:g} s"
        )
        cautions.append(f"no training data at {span}; those cells are empty")
    cautions += [
        f"no training data for {name}; its cells are empty"
        for name in ("pga_g", "pgv_cm_s")
        if name in outputs and np.isnan(outputs[name][0])
    ]
    count = len(data["trained_on"])
    if prefix == "psa_g" and count < 10:
        cautions.append(f"from {count} earthquakes only, too few to fix magnitude scaling or tau")
    return tuple(cautions)


def _fitter(
    dataset: Dataset,
    config: NetworkConfig,
    parent: Model | None,
    sweep: bool,
    device: str,
    tick: Callable[[], None],
) -> Fitter:
    # Importing torch takes seconds, so bad input is refused before this point.
    from nets.training.amplitude_network import fit_amplitude_network
    from nets.training.descent import choose_device
    from nets.training.shape_network import fit_shape_network

    method = fit_shape_network if config.kind == "shape-network" else fit_amplitude_network
    where = choose_device(device)

    def fit(examples: Examples) -> Fit:
        fits, trials = [], []
        for changes in config.sweep() if sweep else [{}]:
            own = config.model_copy(update=changes)
            # Every point of a sweep draws the same validation rows.
            rng = np.random.default_rng([config.seed, 1])
            fits.append(
                method(_card(dataset, examples, own, parent), examples, own, rng, where, parent)
            )
            loss = float(np.nanmin(fits[-1].curves.get("validation_loss", [0.0])))
            trials.append(changes | {"validation_loss": loss})
            tick()
        best = int(np.argmin([trial["validation_loss"] for trial in trials]))
        return replace(fits[best], trials=trials if sweep else [])

    return fit


def train(
    tables: Tables,
    config: PathLike | None = None,
    *,
    start_from: PathLike | Model | None = None,
    seed: int | None = None,
    split: str | None = None,
    folds: int | None = None,
    sweep: bool = False,
    device: str = "auto",
    min_magnitude: float | None = None,
    max_distance_km: float | None = None,
    include: Sequence[str] | None = None,
    component: str | None = None,
    damping: float | None = None,
    progress: Progress = quiet,
) -> Fit:
    """Fit a network to one or more tables, given as paths or data frames.

    `config` is a preset's name or a TOML file; the other arguments override it. `start_from`
    fine-tunes a model. The model is scored on a tenth of the rows, of earthquakes that it never
    saw unless `split` is "random". With `folds`, it is scored by cross-validation and then learns
    from every row. `sweep` tries the config's hidden sizes and steps, and chooses by validation.

    >>> import tempfile, shakespec
    >>> folder = tempfile.mkdtemp()
    >>> _ = shakespec.simulate_records(folder, events=6, stations=3)
    >>> table = shakespec.compute_spectra(f"{folder}/records", soil=f"{folder}/soil").table
    >>> train(table, "crustal-hypocentral").model.card.data["simulated"]
    True
    """
    parent = None if start_from is None else load_model(start_from)
    if parent and sweep:
        raise InputError("a sweep changes a network's size, so it cannot go with fine-tuning")
    overrides = {"seed": seed, "split": split, "min_magnitude": min_magnitude, "include": include}
    overrides |= {"max_distance_km": max_distance_km, "component": component, "damping": damping}
    settings = validated(NetworkConfig, _settings(config, parent), config or "config", **overrides)
    _check_inputs(settings)
    dataset, examples = _prepare(tables, settings)
    if parent:
        _check_parent(parent, dataset)

    tests, how = rows_to_hold_out(dataset, settings, folds, own_split=split is None)
    total = (len(tests) + bool(folds)) * (len(settings.sweep()) if sweep else 1)
    done = iter(range(1, total + 1))

    def tick() -> None:
        progress("Training", next(done), total)

    fit = _fitter(dataset, settings, parent, sweep, device, tick)
    predicted, final = held_out_predictions(examples, tests, fit, parent)
    tested = np.any(tests, axis=0)
    learnt = np.ones(len(examples), dtype=bool) if folds else ~tested
    final = fit(examples) if folds else final

    data = dataset.description(settings.credit, learnt)
    cautions = settings.cautions
    if parent:
        data["parent"] = parent.card.name
        data["trained_on"] = parent.card.data.get("trained_on", {}) | data["trained_on"]
        data["simulated"] = data["simulated"] or parent.card.data.get("simulated", False)
    cautions += _cautions(final.model, examples, data)
    scores = held_out_scores(dataset, examples, predicted, tested)
    cautions += no_gain(scores["test"])
    card = replace(
        final.model.card,
        data=data,
        scores={"split": how, "folds": folds} | scores,
        cautions=cautions,
    )
    shown = {"observed": examples[tested].shape, "predicted": predicted["model"][tested].shape}
    test = {
        period_column(f"{name}_shape", period_s): column
        for name, own in shown.items()
        for period_s, column in zip(card.periods_s, own.T, strict=True)
    }
    test = {"event_id": examples.events[tested], **test}
    return replace(final, model=replace(final.model, card=card), tables={"test": test})


def _check_parent(parent: Model, dataset: Dataset) -> None:
    card = parent.card
    if not np.isclose(dataset.damping(), card.damping):
        raise InputError(
            f"{dataset.label}: its damping is {dataset.damping():g}, "
            f"and that of {card.name} is {card.damping:g}"
        )
    if card.component and dataset.component() not in ("", card.component):
        warn(f"{card.name} is of {card.component}, and is being tuned to {dataset.component()}")
    if shared := len(dataset.seen_by(card.data.get("trained_on", {}))):
        warn(f"{card.name} was trained on {shared} of these earthquakes, so the scores flatter")
