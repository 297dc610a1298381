"""`shakespec evolve`: a table in, an equation out."""

import io
from typing import Annotated

from typer import Option

import nets

from .. import plots
from ..console import options
from ..console.groups import RowChoice
from ..console.new_model import describe_data, keep
from ..console.scores import show_equation_scores
from ..console.terminal import progress, show_table


def _show(fit: "nets.Fit") -> None:
    from nets.equations.printing import as_text

    card, front = fit.model.card, fit.tables["front"]
    print(as_text(card))
    show_equation_scores(card)
    columns = ("mechanism", "nodes", "learning_rmse", "validation_rmse", "chosen")
    show_table(
        ["faults", "nodes", "learning rmse", "validation rmse", ""],
        [
            [*row[:-1], "chosen" if row[-1] else ""]
            for row in zip(*(front[name] for name in columns), strict=True)
        ],
        "Size against error (--max-nodes takes another; front.csv lists them):",
    )


def _forms(fit: "nets.Fit") -> dict[str, str]:
    from nets.equations.printing import as_latex, as_python, as_text
    from pipeline.tables.writing import write_csv

    front = io.StringIO()
    write_csv([fit.tables["front"]], front)
    forms = {"equation.txt": as_text, "equation.tex": as_latex, "equation.py": as_python}
    texts = {name: form(fit.model.card) for name, form in forms.items()}
    return texts | {"front.csv": front.getvalue()}


def evolve(
    tables: options.Tables,
    *,
    output: options.OutputFolder,
    method: Annotated[
        str | None, Option(help="gp, gp-ols or ga.  [default: the config's, or gp-ols]")
    ] = None,
    target: Annotated[
        str | None,
        Option(help="pga, pgv, pgd, pgv/pga or a column such as psa_g_1.  [default: the paper's]"),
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
    names = [name.strip() for each in inputs or () for name in each.split(",") if name.strip()]
    with progress() as report:
        fit = nets.evolve(
            tables,
            method,
            target,
            config=config,
            inputs=names or None,
            seed=seed,
            split=split,
            max_nodes=max_nodes,
            population=population,
            generations=generations,
            **rows.keywords(),
            progress=report,
        )
    from ..plots.equations import PICTURES

    describe_data(fit)
    figures = {f"{kind}.png": plots.plot_equation(fit, kind=kind) for kind in PICTURES}
    keep(fit, output, figures, tracking, tracking_uri, _forms(fit))
    _show(fit)
