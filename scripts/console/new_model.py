"""What `train` and `evolve` both do with a new model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nets
from pipeline.display import counted

from ..plots.saving import save_plot
from .terminal import say


def describe_data(fit: "nets.Fit") -> None:
    data = fit.model.card.data
    kind = "simulated row" if data["simulated"] else "row"
    say(
        f"Used {counted(data['rows'], kind)} of {counted(data['earthquakes'], 'earthquake')}; "
        f"dropped {sum(data['dropped'].values())}."
    )
    for reason, count in data["dropped"].items():
        say(f"  dropped {count}: {reason}")


def keep(
    fit: "nets.Fit", folder: Path, figures: Mapping[str, Any], tracking: bool, uri: str | None
) -> None:
    """Save the model and its pictures, then log the whole folder in MLflow."""

    fit.model.save(folder)
    for name, figure in figures.items():
        save_plot(figure, folder / name)
    say(f"Saved the model in {folder}")
    run = nets.track(fit, folder, uri) if tracking else None
    if run:
        say(f"Tracked as run {run['run_id']}. To see it: {run['view']}")
