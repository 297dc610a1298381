"""`shakespec evolve`: a table in, an equation out."""

import io
from typing import Annotated

from typer import Option

import nets

from .. import plots
from ..console import options
from ..console.groups import RowChoice
from ..console.new_model import describe_data, save_model, track_model
from ..console.progress import progress
from ..console.scores import show_equation_scores
from ..console.terminal import show_table


def _column_names(typed_lists: list[str] | None) -> list[str] | None:
    """The columns of every `--inputs`; None leaves the choice to the config."""
    names = [name.strip() for name in ",".join(typed_lists or []).split(",")]
    return [name for name in names if name] or None


def _show(fit: "nets.Fit") -> None:
    from nets.equations.printing import as_text

    print(as_text(fit.model.card))
    show_equation_scores(fit.model.card)
    front = fit.tables["front"]
    columns = {
        "faults": front["mechanism"],
        "nodes": front["nodes"],
        "learning rmse": front["learning_rmse"],
        "validation rmse": front["validation_rmse"],
        "": ["chosen" if is_chosen else "" for is_chosen in front["chosen"]],
    }
    title = "Size against error (--max-nodes takes another; front.csv lists them):"
    show_table(list(columns), zip(*columns.values(), strict=True), title)


def _text_files(fit: "nets.Fit") -> dict[str, str]:
    """The equation in each of its forms, and the equations of other sizes, by file name."""
    from nets.equations.printing import as_latex, as_python, as_text
    from pipeline.tables.writing import write_csv

    front = io.StringIO()
    write_csv([fit.tables["front"]], front)
    return {
        "equation.txt": as_text(fit.model.card),
        "equation.tex": as_latex(fit.model.card),
        "equation.py": as_python(fit.model.card),
        "front.csv": front.getvalue(),
    }


def evolve(
    tables: options.Tables,
    *,
    output: options.OutputFolder,
    method: Annotated[
        str | None, Option(help="gp, gp-ols or ga.  [default: the config's, or gp-ols]")
    ] = None,
    target: Annotated[
        str | None,
        Option(help="pga, pgv/pga, any measure, or a column like psa_g_1.  [default: the paper's]"),
    ] = None,
    inputs: Annotated[
        list[str] | None,
        Option(metavar="COLUMN,...", help="Numeric columns.  [default: the paper's]"),
    ] = None,
    config: Annotated[
        str | None, Option(metavar="NAME_OR_FILE", help="A TOML file laid over the preset.")
    ] = None,
    max_nodes: Annotated[
        int | None, Option(metavar="N", help="Take the best equation of at most this size.")
    ] = None,
    population: Annotated[int | None, Option(metavar="N", help="Equations a generation.")] = None,
    generations: Annotated[int | None, Option(metavar="N", help="Length of the search.")] = None,
    seed: options.Seed = None,
    split: options.Split = None,
    rows: RowChoice,
    tracking_uri: options.TrackingUri = None,
    tracking: options.Tracking = True,
) -> None:
    """Evolve a predictive equation, short enough to check by hand.

    The folder gets the model, the equation as text, LaTeX and Python, the equations of other
    sizes, and plots. The test rows are whole earthquakes, unless the table has a split column.

    \b
    Example:
      shakespec evolve flatfile.csv --method gp-ols --target pgv -o pgv-equation
    """
    from nets.models.folder import check_model_folder

    check_model_folder(output)
    with progress() as report_progress:
        fit = nets.evolve(
            tables,
            method,
            target,
            config=config,
            inputs=_column_names(inputs),
            seed=seed,
            split=split,
            max_nodes=max_nodes,
            population=population,
            generations=generations,
            **rows.keywords(),
            progress=report_progress,
        )
    from ..plots.equations import PICTURES

    describe_data(fit)
    figures = {f"{kind}.png": plots.plot_equation(fit, kind=kind) for kind in PICTURES}
    save_model(fit, output, figures, _text_files(fit))
    if tracking:
        track_model(fit, output, tracking_uri)
    _show(fit)
