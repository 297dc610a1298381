"""Training a network on users' tables."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nets.config import read_toml, validated
from nets.data.blocks import return_freed_memory
from nets.data.dataset import Dataset, Tables, training_rows
from nets.data.examples import Examples, examples_of
from nets.data.values import OPTIONAL, is_impossible
from nets.models.card import Card, Input, inputs_spanning
from nets.models.catalogue import load_model
from nets.models.model import Model, outputs_for
from nets.models.scenarios import warn_of_other_scales
from nets.models.sites import USUAL_VELOCITY_M_S
from nets.training.cross_validation import (
    LEAST_ROWS,
    Fitter,
    held_out_scores,
    is_scarce,
    no_gain,
    predict_held_out,
    rows_to_hold_out,
)
from nets.training.fit import Fit
from nets.training.settings import NetworkConfig
from pipeline.errors import InputError, warn
from pipeline.files import PathLike
from pipeline.progress import Progress, quiet
from pipeline.tables.columns import numbers, period_column, texts

_FOLDS_OF_FEW = 5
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
    kept = {"periods_s": card.periods_s, "tectonics": card.config.get("tectonics")}
    return settings | kept | {"inputs": [each.name for each in card.inputs]}


def _check_inputs(config: NetworkConfig) -> None:
    names = config.inputs
    further = (*OPTIONAL, "depth_km") if config.tectonics else ("mechanism",)
    if config.kind == "shape-network":
        if words := [name for name in names if name in OPTIONAL]:
            raise InputError(f"{config.name}: a shape network takes numeric inputs, not {words[0]}")
    elif not (
        len(names) >= 3
        and names[0] == "magnitude"
        and names[1].endswith("_km")
        and names[2].endswith("_m_s")
        and set(names[3:]) <= set(further)
    ):
        raise InputError(
            f"{config.name}: an amplitude network's inputs are magnitude, a distance in km, "
            f"a site velocity in m/s and, if wanted, {', '.join(further)}"
        )
    if len(set(names)) < len(names) or list(config.periods_s) != sorted(set(config.periods_s)):
        raise InputError(f"{config.name}: inputs must differ, and periods_s must rise")


def _has_effects(config: NetworkConfig) -> bool:
    return config.kind == "amplitude-network" and config.tectonics is not None


def _optional(config: NetworkConfig, names: Sequence[str]) -> list[str]:
    lacking = names[2 if config.velocity_optional else 3 :] if _has_effects(config) else []
    return [*OPTIONAL, *lacking]


def _epicentral_for_rjb(dataset: Dataset) -> None:
    """Where the rupture is short beside the distance, it is as good as a point."""
    table = dataset.table
    magnitude, repi_km, rjb_km = (
        numbers(table, name) for name in ("magnitude", "repi_km", "rjb_km")
    )
    length_km = 10 ** (0.59 * magnitude - 2.44)  # Wells and Coppersmith (1994), below the surface
    taken = np.isnan(rjb_km) & (length_km / 2 < np.maximum(0.25 * repi_km, 3)) & (repi_km >= 0)
    if taken.any():
        dataset.table = table.assign(rjb_km=np.where(taken, repi_km, rjb_km))
        warn(
            f"{dataset.label}: repi_km stands in for rjb_km in {taken.sum()} rows, "
            "whose ruptures are small or far"
        )


def _prepare(tables: Tables, config: NetworkConfig, tuning: bool) -> tuple[Dataset, Examples]:
    names = list(config.inputs)
    shapes, effects = config.kind == "shape-network", _has_effects(config)
    amend = _epicentral_for_rjb if tuning and effects and "rjb_km" in names else None
    dataset = training_rows(tables, config, config.inputs, amend)
    lacks_vs = np.isnan(numbers(dataset.table, "vs_m_s")).all()
    if "vs_m_s" in names and len(names) == 3 and lacks_vs and "vs30_m_s" in dataset.table:
        names[names.index("vs_m_s")] = "vs30_m_s"
        if len(dataset.table):
            warn(f"{dataset.label} has no vs_m_s, so the model takes vs30_m_s")
    if "station" in names and "network" not in names:
        names.append("network")
    optional = _optional(config, names)
    dataset.require(
        [name for name in names if name not in optional] + (["pga_g"] if shapes else [])
    )
    for name in set(names[2:3]) & set(optional):
        dataset.drop(is_impossible(name, numbers(dataset.table, name)), f"impossible {name}")
    examples = examples_of(dataset, names, config.periods_s)
    empty = np.isnan(examples.shape if shapes else examples.usable_psa_g).all(axis=1)
    dataset.drop(empty, "no ordinate at the model's periods")
    dataset.check_enough(1 if tuning and effects else LEAST_ROWS)
    dataset.keep_only_labels()
    return dataset, examples[~empty]


def _card(
    dataset: Dataset, examples: Examples, config: NetworkConfig, parent: Model | None
) -> Card:
    """The card of a model that learns from `examples`, less what fitting adds."""
    inputs = list(inputs_spanning(examples.values, _optional(config, list(examples.values))))
    for index, inherited in enumerate(parent.card.inputs if parent else ()):
        own = inputs[index]
        if ends := [x for x in (own.low, own.high, inherited.low, inherited.high) if x is not None]:
            inputs[index] = replace(inherited, name=own.name, low=min(ends), high=max(ends))
    if _has_effects(config) and inputs[2].low is None:  # no row has a velocity
        inputs[2] = Input(inputs[2].name, "m/s", USUAL_VELOCITY_M_S, USUAL_VELOCITY_M_S, True)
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
    from nets.legacy.amplitude_network import fit_amplitude_network
    from nets.training.descent import choose_device
    from nets.training.shape_network import fit_shape_network
    from nets.training.site_network import fit_site_network

    amplitudes = fit_site_network if _has_effects(config) else fit_amplitude_network
    method = fit_shape_network if config.kind == "shape-network" else amplitudes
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
    fine-tunes a model, to a region or to one site's few records. The model is scored on a share
    of the rows, of earthquakes that it never saw unless `split` is "random". With `folds`, it is
    scored by cross-validation and then learns from every row. `sweep` tries the config's hidden
    sizes and steps, and chooses by validation.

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
    dataset, examples = _prepare(tables, settings, tuning=parent is not None)
    return_freed_memory()
    if parent:
        _check_parent(parent, dataset)

    # A site's few records are all needed, so each earthquake is held out in its turn.
    scarce = parent is not None and _has_effects(settings) and folds is None
    scarce = scarce and is_scarce(dataset) and not (texts(dataset.table, "split") != "").any()
    earthquakes = len(set(examples.events))
    folds = min(earthquakes, _FOLDS_OF_FEW) if scarce and earthquakes >= 3 else folds
    tests, how = (
        ([], "none")
        if scarce and not folds
        else rows_to_hold_out(dataset, settings, folds, own_split=split is None)
    )
    from_all = bool(folds) or not tests
    total = (len(tests) + from_all) * (len(settings.sweep()) if sweep else 1)
    done = iter(range(1, total + 1))

    def tick() -> None:
        progress("Training", next(done), total)

    fit = _fitter(dataset, settings, parent, sweep, device, tick)
    held_out = predict_held_out(examples, tests, fit, parent) if tests else None
    final = held_out.last_fit if held_out and not from_all else fit(examples)
    learnt = ~held_out.tested if held_out and not from_all else np.ones(len(examples), dtype=bool)

    data = dataset.description(settings.credit, learnt)
    if parent:
        data["parent"] = parent.card.name
        data["trained_on"] = parent.card.data.get("trained_on", {}) | data["trained_on"]
        data["simulated"] = data["simulated"] or parent.card.data.get("simulated", False)
    cautions = settings.cautions + _cautions(final.model, examples, data)
    scores = held_out_scores(dataset, examples, held_out) if held_out else {}
    cautions += no_gain(scores["test"]) if held_out else ("too few earthquakes to test it on",)
    if parent and final.model.card.parameters.get("stations", {}).get("code"):
        _warn_of_weak_motions(examples)
    own_scale = dataset.magnitude_type()
    card = replace(
        final.model.card,
        data=data,
        scores={"split": how, "folds": folds} | scores,
        cautions=cautions,
        magnitude_type=own_scale or (parent.card.magnitude_type if parent else ""),
    )
    shapes = held_out.shapes(examples) if held_out else {}
    return replace(final, model=replace(final.model, card=card), tables={"test": shapes})


def _warn_of_weak_motions(examples: Examples) -> None:
    strongest_g = np.fmax.reduce(examples.pga_g)
    warn(
        f"these records reach {strongest_g:.2g} g; weak motions do not show how soft soil behaves "
        "in strong ones, so the stations' terms may not hold above that"
    )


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
    warn_of_other_scales(card, texts(dataset.table, "magnitude_type"))
