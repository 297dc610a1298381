"""`shakespec train`."""

from typing import Annotated

from typer import Option

from ..console import options
from ..console.new_model import describe_data, keep
from ..console.terminal import progress, show_table
from ..score_tables import show_card_scores


def train(
    tables: options.Tables,
    output: options.OutputFolder,
    config: Annotated[
        str | None,
        Option(
            metavar="NAME_OR_FILE",
            help="three-input, six-input, crustal, crustal-hypocentral, or a TOML file.",
        ),
    ] = None,
    start_from: Annotated[
        str | None, Option("--from", metavar="MODEL", help="Fine-tune this model.")
    ] = None,
    seed: options.Seed = None,
    split: options.Split = None,
    folds: Annotated[
        int | None, Option(metavar="K", help="Score by cross-validation, then learn from all rows.")
    ] = None,
    sweep: Annotated[
        bool, Option("--sweep", help="Try several hidden sizes and steps, and keep the best.")
    ] = False,
    device: Annotated[
        str, Option(help="auto (CUDA, then MPS, then CPU), cpu, cuda or mps.")
    ] = "auto",
    min_magnitude: options.MinMagnitude = None,
    max_distance: options.MaxDistance = None,
    include: options.Include = None,
    component: options.RowComponent = None,
    damping: options.RowDamping = None,
    tracking_uri: options.TrackingUri = None,
    tracking: options.Tracking = True,
) -> None:
    """Train a network on tables of spectra.

    \b
    Example:
      shakespec train spectra.csv --config three-input -o my-model/
    """
    import nets
    from pipeline.files import check_writable

    check_writable(output, folder=True)
    with progress() as report:
        fit = nets.train(
            tables,
            config,
            start_from=start_from,
            seed=seed,
            split=split,
            folds=folds,
            sweep=sweep,
            device=device,
            min_magnitude=min_magnitude,
            max_distance_km=max_distance,
            include=include,
            component=component,
            damping=damping,
            progress=report,
        )
    from ..plots.models import training_figure

    describe_data(fit)
    if fit.trials:
        show_table(list(fit.trials[0]), (list(trial.values()) for trial in fit.trials), "Sweep")
    show_card_scores(fit.model.card)
    keep(fit, output, {"training.png": training_figure(fit)}, tracking, tracking_uri)
