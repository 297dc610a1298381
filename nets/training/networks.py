"""Training a network on users' tables: configure, prepare the rows, plan the test, fit, score."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nets.config import validated
from nets.data.blocks import return_freed_memory
from nets.data.dataset import Dataset, Tables
from nets.data.examples import Examples
from nets.models.catalogue import load_model
from nets.models.model import Model
from nets.training.cross_validation import (
    Fitter,
    HeldOut,
    ScoringPlan,
    held_out_scores,
    is_scarce,
    no_gain,
    plan_by_drawing,
    plan_for_scarce_rows,
    plan_from_table,
    predict_held_out,
)
from nets.training.fit import Fit
from nets.training.new_card import card_before_training, data_cautions, describe_data
from nets.training.preparation import check_inputs, check_parent, prepare_rows, read_settings
from nets.training.settings import NetworkConfig
from pipeline.arguments import refuse, true_or_false, whole_number
from pipeline.errors import InputError, warn
from pipeline.files import PathLike
from pipeline.progress import Progress, quiet
from pipeline.units import Mask


def train(
    tables: Tables,
    config: PathLike | None = None,
    *,
    start_from: PathLike | Model | Fit | None = None,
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
    """Fit a network to one or more `tables`, given as paths, data frames or `Spectra`.

    `config` is a preset's name or a TOML file. `start_from` is a model to fine-tune, to a region
    or to one site's few records. `seed` fixes every random draw.

    The model is scored on a share of the rows, of earthquakes that it never saw unless `split` is
    "random". With a number of `folds`, it is scored by cross-validation and then learns from
    every row. `sweep` tries the config's hidden sizes and steps, and chooses by validation.

    These choose the rows, in place of the config's keys: `min_magnitude`; `max_distance_km`;
    `include`, for kinds of row that are usually left out, such as "borehole"; and `component` and
    `damping` (a fraction of critical), for a table that holds several.

    `device` is "cpu", "cuda", "cuda:N" or "mps"; "auto" takes a GPU if there is one. `progress`
    is called with the stage, the number of fits that are done, and their total.

    >>> import tempfile, shakespec
    >>> folder = tempfile.mkdtemp()
    >>> _ = shakespec.simulate_records(folder, events=6, stations=3)
    >>> table = shakespec.compute_spectra(f"{folder}/records", soil=f"{folder}/soil").table
    >>> train(table, "crustal-hypocentral").model.card.data["simulated"]
    True
    """
    parent = _load_parent(start_from)
    sweep = true_or_false("sweep", sweep)
    if config is not None and not isinstance(config, str | os.PathLike):
        refuse("config", "a preset's name or a TOML file", config)
    if folds is not None:
        folds = whole_number("folds", folds)
    if isinstance(include, str):
        include = [include]
    if progress is None:
        progress = quiet
    if not callable(progress):
        refuse("progress", "a function of the stage, the fits done and their total", progress)
    if parent and sweep:
        raise InputError("a sweep changes a network's size, so it cannot go with fine-tuning")
    settings = validated(
        NetworkConfig,
        read_settings(config, parent),
        config or "config",
        seed=seed,
        split=split,
        min_magnitude=min_magnitude,
        max_distance_km=max_distance_km,
        include=include,
        component=component,
        damping=damping,
    )
    check_inputs(settings)

    dataset, examples = prepare_rows(tables, settings, parent)
    return_freed_memory()
    if parent:
        check_parent(parent, dataset)
    task = _Task(dataset, examples, settings, parent)

    plan = _plan_scoring(task, split, folds)
    fitter = _fitter(task, plan, sweep, device, progress)
    outcome = _follow_plan(task, plan, fitter)
    return _scored_fit(task, plan, outcome)


def _load_parent(start_from: PathLike | Model | Fit | None) -> Model | None:
    if start_from is None:
        return None
    if isinstance(start_from, Fit):
        return start_from.model
    if not isinstance(start_from, str | os.PathLike | Model):
        refuse("start_from", "a model, or its name or folder", start_from)
    return load_model(start_from)


@dataclass(frozen=True)
class _Task:
    """What is to be learnt: the rows' labels and arrays, the settings, and any model to tune."""

    dataset: Dataset
    examples: Examples
    config: NetworkConfig
    parent: Model | None


def _plan_scoring(task: _Task, split: str | None, folds: int | None) -> ScoringPlan:
    """The caller's `folds` or `split` come before the table's `split` column."""
    if folds is not None:
        return plan_by_drawing(task.dataset, task.config, folds)
    if task.parent and task.config.has_site_effects and is_scarce(task.dataset):
        return plan_for_scarce_rows(task.dataset, task.config)
    tables_plan = plan_from_table(task.dataset)
    if tables_plan and split is None:
        return tables_plan
    return plan_by_drawing(task.dataset, task.config, folds=None)


def _fitting_function(config: NetworkConfig) -> Callable[..., Fit]:
    # Importing torch takes seconds, so bad input is refused before this point.
    from nets.legacy.amplitude_network import fit_amplitude_network
    from nets.training.shape_network import fit_shape_network
    from nets.training.site_network import fit_site_network

    if config.predicts_shape_only:
        return fit_shape_network
    if config.has_site_effects:
        return fit_site_network
    return fit_amplitude_network


class _Trainer:
    """Fits the task's network to any choice of its rows, and reports each fit as progress."""

    def __init__(self, task: _Task, device: str, progress: Progress, total_fits: int) -> None:
        from nets.training.descent import choose_device

        self.task = task
        self.device = choose_device(device)
        self.progress = progress
        self.total_fits = total_fits
        self.finished_fits = 0

    def fit(self, examples: Examples, **changes: float) -> Fit:
        """One fit, with these changes to the task's settings."""
        config = self.task.config.model_copy(update=changes)
        card = card_before_training(self.task.dataset, examples, config, self.task.parent)
        # The same seed gives every point of a sweep the same validation rows.
        rng = np.random.default_rng([config.seed, 1])
        fit = _fitting_function(config)(card, examples, config, rng, self.device, self.task.parent)
        self.finished_fits += 1
        self.progress("Training", self.finished_fits, self.total_fits)
        return fit

    def sweep(self, examples: Examples) -> Fit:
        """The fit that validates best, of one for each hidden size and pair of steps."""
        fits = []
        trials = []
        for changes in self.task.config.sweep():
            fit = self.fit(examples, **changes)
            losses = fit.curves.get("validation_loss", [0.0])  # a regression alone has no curve
            fits.append(fit)
            trials.append(changes | {"validation_loss": float(np.nanmin(losses))})
        best = int(np.argmin([trial["validation_loss"] for trial in trials]))
        return replace(fits[best], trials=trials)


def _fitter(task: _Task, plan: ScoringPlan, sweep: bool, device: str, progress: Progress) -> Fitter:
    if sweep:
        return _Trainer(task, device, progress, plan.trainings * len(task.config.sweep())).sweep
    return _Trainer(task, device, progress, plan.trainings).fit


@dataclass(frozen=True)
class _Outcome:
    """The final fit, the rows that it learnt from, and any predictions for held-out rows."""

    fit: Fit
    learnt_rows: Mask
    held_out: HeldOut | None


def _follow_plan(task: _Task, plan: ScoringPlan, fit: Fitter) -> _Outcome:
    all_rows = np.ones(len(task.examples), dtype=bool)
    if not plan.test_sets:
        return _Outcome(fit(task.examples), all_rows, held_out=None)
    held_out = predict_held_out(task.examples, plan.test_sets, fit, task.parent)
    if plan.ends_on_all_rows:
        return _Outcome(fit(task.examples), all_rows, held_out)
    return _Outcome(held_out.last_fit, ~held_out.tested, held_out)


def _scored_fit(task: _Task, plan: ScoringPlan, outcome: _Outcome) -> Fit:
    """The final fit, whose card has gained its data, its scores and its cautions."""
    model = outcome.fit.model
    data = describe_data(task.dataset, task.config.credit, outcome.learnt_rows, task.parent)
    cautions = task.config.cautions + data_cautions(model, task.examples, data)
    scores: dict[str, Any] = {"split": plan.split, "folds": plan.folds}
    if outcome.held_out:
        scores |= held_out_scores(task.dataset, task.examples, outcome.held_out)
        cautions += no_gain(scores["test"])
        test_table = outcome.held_out.shapes(task.examples)
    else:
        cautions += ("too few earthquakes to test it on",)
        test_table = {}

    has_station_terms = bool(model.card.parameters.get("stations", {}).get("code"))
    if task.parent and has_station_terms:
        _warn_of_weak_motions(task.examples)
    magnitude_type = task.dataset.magnitude_type()
    if task.parent and not magnitude_type:
        magnitude_type = task.parent.card.magnitude_type

    card = replace(
        model.card, data=data, scores=scores, cautions=cautions, magnitude_type=magnitude_type
    )
    return replace(outcome.fit, model=replace(model, card=card), tables={"test": test_table})


def _warn_of_weak_motions(examples: Examples) -> None:
    strongest_g = np.fmax.reduce(examples.pga_g)
    warn(
        f"these records reach {strongest_g:.2g} g; weak motions do not show how soft soil behaves "
        "in strong ones, so the stations' terms may not hold above that"
    )
