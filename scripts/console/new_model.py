"""What `train` and `evolve` both do with a new model."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import nets
from pipeline.display import counted
from pipeline.files import write_text

from ..plots.saving import save_plot
from .terminal import say

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def describe_data(fit: "nets.Fit") -> None:
    """Say how many rows the model was made from, and why the others were dropped."""
    data = fit.model.card.data
    rows = counted(data["rows"], "simulated row" if data["simulated"] else "row")
    earthquakes = counted(data["earthquakes"], "earthquake")
    say(f"Used {rows} of {earthquakes}; dropped {sum(data['dropped'].values())}.")
    for reason, count in data["dropped"].items():
        say(f"  dropped {count}: {reason}")


def save_model(
    fit: "nets.Fit", folder: Path, figures: Mapping[str, "Figure"], texts: Mapping[str, str]
) -> None:
    """Save the model with its pictures and texts, which are given by the names of their files."""
    from nets.models.folder import new_model_folder

    with new_model_folder(folder) as scratch:
        fit.model.save(scratch)
        for name, figure in figures.items():
            save_plot(figure, scratch / name)
        for name, text in texts.items():
            write_text(scratch / name, text)
    say(f"Saved the model in {folder}")


def track_model(fit: "nets.Fit", folder: Path, tracking_uri: str | None) -> None:
    """Log the model's whole folder in MLflow."""
    run = nets.track(fit, folder, tracking_uri)
    if run:
        say(f"Tracked as run {run['run_id']}. To see it: {run['view']}")
