"""The rows of users' tables that models are set beside."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from nets.config import Config, read_toml, validated
from nets.data.dataset import (
    Dataset,
    Tables,
    drop_out_of_range,
    drop_unfit,
    keep_one_kind,
    read_dataset,
)
from nets.data.oscillators import keep_oscillator, tell_cases_apart
from nets.models.model import Model
from nets.scoring.arguments import optional_number, optional_text, text_list
from pipeline.arguments import one_path
from pipeline.files import PathLike


@dataclass(frozen=True)
class RowLimits:
    """The arguments of `evaluate` that choose rows, as a caller gave them."""

    config: PathLike | None
    min_magnitude: float | None
    max_distance_km: float | None
    include: Sequence[str]
    component: str | None
    damping: float | None


def rows_to_score(tables: Tables, models: Iterable[Model], limits: RowLimits) -> Dataset:
    include = text_list("include", limits.include)
    min_magnitude = optional_number("min_magnitude", limits.min_magnitude)
    max_distance_km = optional_number("max_distance_km", limits.max_distance_km)
    component = optional_text("component", limits.component)
    damping = optional_number("damping", limits.damping)
    settings = {}
    if limits.config is not None and one_path("config", limits.config):
        settings["columns"] = read_toml(limits.config).get("columns", {})

    cards = [model.card for model in models]
    inputs = [wanted.name for card in cards for wanted in card.inputs]
    dataset = read_dataset(tables, validated(Config, settings, limits.config).column_map(), inputs)
    for card in cards:
        keep_oscillator(dataset, card.data.get("oscillator", {}))
        tell_cases_apart(dataset, card.outputs[0])
    drop_unfit(dataset, include)
    drop_out_of_range(dataset, min_magnitude, max_distance_km, ())
    keep_one_kind(dataset, component, damping)
    return dataset
