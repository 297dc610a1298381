"""`shakespec evaluate`."""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import nets
from pipeline.display import counted

from .. import plots, reports
from ..console import options
from ..console.arguments import check_outputs
from ..console.groups import RowChoice
from ..console.scores import show_scores
from ..console.terminal import say, show_json, show_table
from ..plots.saving import save_plot
from ..score_tables import period_table


def evaluate(
    *,
    data: Annotated[list[Path], Option(metavar="TABLE", help="The observations; may be repeated.")],
    models: Annotated[
        list[str] | None, Argument(metavar="MODEL...", help="Names or folders.", show_default=False)
    ] = None,
    model: Annotated[
        list[str] | None, Option(metavar="NAME_OR_DIR", help="Another way to name a model.")
    ] = None,
    config: Annotated[
        Path | None, Option(metavar="FILE", help="A TOML file with a column map.")
    ] = None,
    rows: RowChoice,
    as_json: options.Json = False,
    plot: options.Plot = None,
    report: options.Report = None,
) -> None:
    """Score models side by side on a table.

    \b
    Example:
      shakespec evaluate crustal bssa14 --data flatfile.csv --report scores.html
    """

    check_outputs([*data, config], plot=plot, report=report)
    with warnings.catch_warnings(action="ignore"):  # they are shown below, in their place
        result = nets.evaluate(
            [*(models or []), *(model or [])],
            data,
            config=config,
            **rows.keywords(),
        )
    say(f"Scored on {counted(len(result.table), 'row')}; intervals are 95%, by earthquake.")
    for reason, count in result.dropped.items():
        say(f"  dropped {count}: {reason}")
    for doubt in result.warnings:
        say(f"warning: {doubt}")
    if as_json:
        about = {"rows": len(result.table), "dropped": result.dropped, "warnings": result.warnings}
        show_json(about | {"periods_s": result.periods_s, "models": result.scores})
    else:
        show_scores(result.scores)
        if result.periods_s:
            title, headings, cells = period_table(result.scores, result.periods_s)
            show_table(headings, cells, title)
    if plot:
        save_plot(plots.plot_evaluation(result), plot)
    if report:
        reports.write_report(result, report)
