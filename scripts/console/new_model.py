"""What `train` and `evolve` both do with a new model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nets
from pipeline.display import counted
from pipeline.files import write_text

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
    fit: "nets.Fit",
    folder: Path,
    figures: Mapping[str, Any],
    tracking: bool,
    uri: str | None,
    texts: Mapping[str, str] | None = None,
) -> None:
    """Save the model with its pictures and texts, then log the whole folder in MLflow."""
    from nets.models.folder import new_model_folder

    with new_model_folder(folder) as scratch:
        fit.model.save(scratch)
        for name, figure in figures.items():
            save_plot(figure, scratch / name)
        for name, text in (texts or {}).items():
            write_text(scratch / name, text)
    say(f"Saved the model in {folder}")
    run = nets.track(fit, folder, uri) if tracking else None
    if run:
        say(f"Tracked as run {run['run_id']}. To see it: {run['view']}")
