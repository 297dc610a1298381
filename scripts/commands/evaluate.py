"""`shakespec evaluate`."""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..console import options
from ..console.terminal import counted, say, show_json, show_table
from ..score_tables import period_table, show_scores


def evaluate(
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
    min_magnitude: options.MinMagnitude = None,
    max_distance: options.MaxDistance = None,
    include: options.Include = None,
    component: options.RowComponent = None,
    damping: options.RowDamping = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
    report: options.Report = None,
) -> None:
    """Score models side by side on a table.

    \b
    Example:
      shakespec evaluate crustal bssa14 --data flatfile.csv --report scores.html
    """
    import nets

    from ..console.arguments import check_outputs

    check_outputs([*data, config], plot=plot, report=report)
    with warnings.catch_warnings(record=True) as caught:
        result = nets.evaluate(
            [*(models or []), *(model or [])],
            data,
            config=config,
            min_magnitude=min_magnitude,
            max_distance_km=max_distance,
            include=include or (),
            component=component,
            damping=damping,
        )
    doubts = [str(each.message) for each in caught]
    say(f"Scored on {counted(len(result.table), 'row')}; intervals are 95%, by earthquake.")
    for reason, count in result.dropped.items():
        say(f"  dropped {count}: {reason}")
    for doubt in doubts:
        say(f"warning: {doubt}")
    if as_json:
        about = {"rows": len(result.table), "dropped": result.dropped, "warnings": doubts}
        show_json(about | {"periods_s": result.periods_s, "models": result.scores})
    else:
        show_scores(result.scores)
        if result.periods_s:
            title, headings, rows = period_table(result.scores, result.periods_s)
            show_table(headings, rows, title)
    if plot:
        from ..plots.residuals import evaluation_figure
        from ..plots.style import save_figure

        save_figure(evaluation_figure(result), plot)
    if report:
        from ..reports.results import evaluation_report

        evaluation_report(result, data, doubts, report)
