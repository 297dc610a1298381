"""What `train` and `evolve` both do with a new model."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .terminal import counted, say

if TYPE_CHECKING:
    from nets import Fit


def describe_data(fit: "Fit") -> None:
    data = fit.model.card.data
    kind = "simulated row" if data["simulated"] else "row"
    say(
        f"Used {counted(data['rows'], kind)} of {counted(data['earthquakes'], 'earthquake')}; "
        f"dropped {sum(data['dropped'].values())}."
    )
    for reason, count in data["dropped"].items():
        say(f"  dropped {count}: {reason}")


def keep(
    fit: "Fit", folder: Path, figures: Mapping[str, Any], tracking: bool, uri: str | None
) -> None:
    """Save the model and its pictures, then log the whole folder in MLflow."""
    import nets

    from ..plots.style import save_figure

    fit.model.save(folder)
    for name, figure in figures.items():
        save_figure(figure, folder / name)
    say(f"Saved the model in {folder}")
    run = nets.track(fit, folder, uri) if tracking else None
    if run:
        say(f"Tracked as run {run['run_id']}. To see it: {run['view']}")
