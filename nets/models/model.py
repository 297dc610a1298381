"""What every model is: a card, some arrays, and a way from inputs to outputs."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from safetensors.numpy import save

from nets.data.values import OPTIONAL, Values, is_impossible
from nets.models.card import FORMAT_VERSION, Card
from nets.models.folder import write_model
from nets.models.scenarios import (
    column,
    complete_rows,
    model_values,
    passed_through,
    warn_of_look_alikes,
    warn_of_other_scales,
)
from pipeline.display import as_html
from pipeline.errors import InputError, warn
from pipeline.files import PathLike
from pipeline.tables.columns import period_column
from pipeline.units import FloatArray
from pipeline.version import VERSION

if TYPE_CHECKING:
    import pandas as pd

IDENTITY = ("record_id", "event_id", "station", "name", "scenario", "scenario_id", "id")


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A trained, evolved, shipped or published model. Get one from `load_model`.

    `card` says what it takes and gives, over what ranges, from what data, and how well.

    >>> import shakespec
    >>> model = shakespec.load_model("crustal")
    >>> [each.name for each in model.card.inputs][:4]
    ['magnitude', 'rjb_km', 'vs30_m_s', 'mechanism']
    """

    card: Card
    _arrays: Mapping[str, FloatArray] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Model {self.card.name}>"

    def _repr_html_(self) -> str:
        inputs = [asdict(wanted) for wanted in self.card.inputs]
        return as_html(f"{self.card.name}: {self.card.description}", inputs, self.card.cautions)

    def _compute(self, values: Values) -> Values:
        """Output columns by name, for scenarios that have every required input."""
        raise NotImplementedError

    def _doubts(self, values: Values, outputs: Values) -> Iterable[str]:
        """What a user should be told about these predictions."""
        return ()

    def predict(self, scenarios: Any = None, /, **inputs: Any) -> "pd.DataFrame":
        """One row a scenario: its inputs, then the model's outputs, with units in their names.

        Scenarios are the rows of a data frame, or keyword arguments named as its columns are:
        `magnitude`, `rhypo_km`, `rjb_km`, `vs30_m_s`, `station` and so on. Each is one value or
        an array. `pga_g` turns a model's shape into a spectrum in g. An input outside the
        model's range draws a `ShakespecWarning`. Past 100,000 scenarios, sigmas are in single
        precision, or read-only if they are constant. A frame's other columns follow the outputs,
        with `given_` before any name that would pass for one of them.

        >>> import shakespec
        >>> model = shakespec.load_model("crustal")
        >>> table = model.predict(magnitude=[6, 7], rjb_km=10, vs30_m_s=400)
        >>> bool(table["psa_g_1"][1] > table["psa_g_1"][0])
        True
        """
        import pandas as pd

        given = {} if scenarios is None else {name: scenarios[name] for name in scenarios}
        index = scenarios.index if isinstance(scenarios, pd.DataFrame) else None
        columns = predicted_columns(self, given | inputs)
        warn_of_look_alikes(self.card, given | inputs)
        count = len(next(iter(columns.values())))
        unused = {
            name: np.broadcast_to(np.asarray(own), count).copy()
            for name, own in given.items()
            if name not in inputs and not is_echoed(self.card, name, columns)
        }
        table = pd.DataFrame(columns | passed_through(unused, columns), index=index, copy=False)
        table.attrs |= labels_of(self.card)
        return table

    def save(self, folder: PathLike) -> None:
        """Write `model.json`, and `weights.safetensors` if the model has weights."""
        if self.card.kind == "published":
            raise InputError(f"{self.card.name} is a published model; load it by its name")
        version = FORMAT_VERSION if "stations" in self.card.parameters else 1
        about: dict[str, Any] = {"format_version": version, "shakespec": VERSION}
        weights = None
        if self._arrays:
            weights = save({name: np.ascontiguousarray(x) for name, x in self._arrays.items()})
            # Ties the two files together, should a run be killed between them.
            about["weights_sha256"] = hashlib.sha256(weights).hexdigest()
        write_model(Path(folder), about | asdict(self.card), weights)


def is_echoed(card: Card, name: str, predicted: Mapping[str, Any]) -> bool:
    """Whether a column of the scenarios stands in their predictions already."""
    inputs = {each.name for each in card.inputs} | (
        {"pga_g"} if card.outputs == ("shape",) else set()
    )
    return name in predicted and name in (*IDENTITY, *inputs)


def labels_of(card: Card) -> dict[str, Any]:
    """What a table of predictions remembers of its model, so that a plot can be labelled."""
    return {
        "model": card.name,
        "component": card.component,
        "damping": card.damping,
        "inputs": [wanted.name for wanted in card.inputs],
        "outputs": list(card.outputs),
    }


def arrays_of(model: Model) -> dict[str, FloatArray]:
    """The model's weights by name, to start a fit from. They are no part of the public API."""
    return dict(model._arrays)


def by_period(prefix: str, periods_s: tuple[float, ...], values: FloatArray) -> Values:
    """Values (period, scenario) as columns."""
    return {period_column(prefix, each): row for each, row in zip(periods_s, values, strict=True)}


def outputs_for(model: Model, values: Values) -> Values:
    """The model's output columns; empty cells for scenarios that lack an input."""
    count = len(next(iter(values.values())))
    known = complete_rows(model.card, values, count)
    if known.all():
        return model._compute(values)
    if not known.any():
        needed = ", ".join(each.name for each in model.card.inputs if not each.optional)
        raise InputError(f"no row has all the inputs of {model.card.name}: {needed}")
    outputs = model._compute({name: own[known] for name, own in values.items()})
    for name, own in outputs.items():
        outputs[name] = np.full(count, np.nan)
        outputs[name][known] = own
    return outputs


def predicted_columns(model: Model, scenarios: Mapping[str, Any]) -> dict[str, Any]:
    """What `Model.predict` returns, as arrays by name."""
    card = model.card
    values = model_values(card, scenarios)
    outputs = outputs_for(model, values)
    count = len(next(iter(outputs.values())))
    if lacking := int((~complete_rows(card, values, count)).sum()):
        warn(f"{lacking} of {count} scenarios lack an input of {card.name}; their cells are empty")
    for caution in card.cautions:
        warn(f"{card.name}: {caution}")
    for doubt in model._doubts(values, outputs):
        warn(doubt)
    warn_of_other_scales(card, scenarios.get("magnitude_type"))

    columns: dict[str, Any] = {
        name: np.broadcast_to(np.asarray(scenarios[name]), count).copy()
        for name in (*IDENTITY, *OPTIONAL)
        if scenarios.get(name) is not None and (name in IDENTITY or name in values)
    }
    columns |= {
        name: own
        for name, own in values.items()
        if name not in OPTIONAL and (name != "depth_km" or not np.isnan(own).all())
    }
    if card.data.get("simulated"):
        columns["provenance"] = np.full(count, "simulated")
    pga_g = column(scenarios, "pga_g") if card.outputs == ("shape",) else None
    if pga_g is not None:
        if is_impossible("pga_g", pga_g).any():
            raise InputError("pga_g must be above zero")
        columns["pga_g"] = np.broadcast_to(pga_g, count).copy()
        outputs |= {name.replace("shape", "psa_g"): own * pga_g for name, own in outputs.items()}
    return columns | outputs
