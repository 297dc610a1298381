"""The outcome of training or evolving."""

from dataclasses import dataclass, field
from typing import Any

from nets.models.model import Model
from nets.scoring.scores import score_rows
from pipeline.arguments import refuse
from pipeline.display import as_html, counted


@dataclass(frozen=True, eq=False)
class Fit:
    """A new `model`, whose card holds its scores, with the record of how it came about.

    `curves` holds series by epoch or generation. `tables` holds columns by name: "test" has the
    held-out rows' observed and predicted values. `trials` holds the settings and validation
    error of each point of a sweep.

    >>> import shakespec
    >>> Fit(shakespec.load_model("crustal")).model.card.scores["split"]
    'event'
    """

    model: Model
    curves: dict[str, list[float]] = field(default_factory=dict)
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    trials: list[dict[str, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not isinstance(self.model, Model):
            refuse("a Fit's model", "a Model, such as load_model gives", self.model)
        for name, container in (("curves", dict), ("tables", dict), ("trials", list)):
            content = getattr(self, name)
            try:
                object.__setattr__(self, name, container(() if content is None else content))
            except (TypeError, ValueError):
                refuse(f"a Fit's {name}", f"a {container.__name__}", content)

    def __repr__(self) -> str:
        card = self.model.card
        kind_of_row = "simulated row" if card.data.get("simulated") else "row"
        rows = counted(card.data.get("rows", 0), kind_of_row)
        earthquakes = counted(card.data.get("earthquakes", 0), "earthquake")
        return f"<Fit of {card.name} to {rows} of {earthquakes}>"

    def _repr_html_(self) -> str:
        card = self.model.card
        if card.kind == "equation":
            parts = ("train", "test", "regression")
            rows = [{"scored on": part} | card.scores[part] for part in parts]
        else:
            rows = score_rows(card.scores.get("test", {}))
        return as_html(repr(self), rows, card.cautions)
