"""`shakespec predict`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import nets
from pipeline.display import counted
from pipeline.errors import InputError, warn

from ..console import options
from ..console.arguments import check_outputs, flag_for, scenario_inputs
from ..console.groups import Scenario
from ..console.terminal import say, show_columns, show_table
from ..plots.saving import save_plot

if TYPE_CHECKING:
    from nets.models.card import Card

_SHOWN_PERIODS_S = (0.03, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.8, 1, 2, 3, 5, 10)
_SHOWN_ROWS = 30
_SHOWN_OTHERS = 2


def _summary(columns: dict[str, Any]) -> None:
    from pipeline.tables.columns import period_columns

    count = len(next(iter(columns.values())))
    kinds = {kind: period_columns(columns, kind) for kind in ("shape", "psa_g")}
    kinds = {kind: own for kind, own in kinds.items() if len(own) > 1}
    periodic = {name for own in kinds.values() for name in own.values()}
    if "sigma_ln_pga" in columns:
        kinds.pop("shape", None)
    plain = [name for name in columns if name not in periodic and "_ln_" not in name]
    if not kinds:
        plain += [name for name in columns if name.startswith("sigma_ln_")]
    elif count > 1:
        plain += [
            name for period_s, name in list(kinds.values())[-1].items() if period_s in (0.2, 1)
        ]
    show_table(plain, zip(*(columns[name][:_SHOWN_ROWS] for name in plain), strict=True))
    if kinds and count == 1:
        periods = list(next(iter(kinds.values())))
        periods = [each for each in periods if each in _SHOWN_PERIODS_S] or periods
        prefixes = [
            *kinds,
            *(f"{each}_ln" for each in ("sigma", "tau", "phi", "phi_s2s", "phi_ss")),
        ]
        prefixes = [each for each in prefixes if f"{each}_{periods[0]:g}" in columns]
        rows = (
            [f"{each:g}", *(columns[f"{prefix}_{each:g}"][0] for prefix in prefixes)]
            for each in periods
        )
        show_table(["period_s", *prefixes], rows, " ")
    if kinds or count > _SHOWN_ROWS:
        say("Add -o TABLE for every row and period.")


def _announcement(card: "Card", named: str | None) -> str:
    facts = [card.component] if card.component else []
    if card.periods_s:
        facts.append(f"{card.damping:.0%} damping")
    line = f"Model: {card.name} ({', '.join(facts)})" if facts else f"Model: {card.name}"
    if not named:
        return f"{line}, chosen by the inputs"
    return f"{line}, from {named}" if Path(named).exists() else line


def predict(
    *,
    model: Annotated[
        str | None,
        Option(metavar="NAME_OR_DIR", help="See 'shakespec models'.  [default: by the inputs]"),
    ] = None,
    scenarios: Annotated[
        Path | None, Option(metavar="TABLE", help="One scenario a row; flags apply to every row.")
    ] = None,
    scenario: Scenario,
    output: options.OutputTable = None,
    plot: options.Plot = None,
) -> None:
    """Predict a spectrum or a peak with any model.

    \b
    Example:
      shakespec predict --magnitude 6.5 --distance 20 --vs30 400 --plot spectrum.png
    """
    from nets.models.model import is_echoed, labels_of, predicted_columns
    from nets.models.scenarios import (
        MissingInputsError,
        known_inputs,
        passed_through,
        warn_of_unused,
    )
    from pipeline.tables.columns import NUMBER_COLUMNS
    from pipeline.tables.headings import likeness
    from pipeline.tables.reading import read_table_file
    from pipeline.tables.writing import write_table

    check_outputs([scenarios, scenario.soil_log], table=output, plot=plot)
    given = scenario_inputs(scenario)
    table = read_table_file(scenarios) if scenarios else None
    inputs = (table.columns if table else {}) | given
    try:
        chosen = nets.load_model(model) if model else nets.choose_model(known_inputs(inputs))
    except InputError as error:
        if model or not table:
            raise
        placed = {*table.made_from.values(), *NUMBER_COLUMNS, "mechanism"}
        odd = [own for name, own in table.headings.items() if likeness(name) and name not in placed]
        hint = f"; not understood: {', '.join(odd)}" if odd else ""
        raise InputError(f"{scenarios}: {error}{hint}") from None
    card = chosen.card
    say(_announcement(card, model))
    try:
        columns = predicted_columns(chosen, inputs)
    except MissingInputsError as error:
        raise InputError(f"{error}; add {' '.join(map(flag_for, error.names))}") from None
    warn_of_unused(card, scenario_inputs(replace(scenario, soil_log=None)))
    others: dict[str, Any] = {}
    if table:
        echoed = [name for name in inputs if is_echoed(card, name, columns) and name not in given]
        unused = {table.headings[name]: table.text_of(name) for name in table.unused(echoed)}
        others = passed_through(unused, columns)
        if "rhypo_km" in echoed and "rhypo_km" not in {*table.cells, *table.made_from}:
            echoed += ["repi_km", "depth_km"]
        alike = [table.headings[name] for name in table.unused(echoed) if likeness(name)]
        if alike and not table.published:
            warn(f"{scenarios}: {card.name} does not use these columns: {', '.join(alike)}")
    if output:
        write_table(columns | others, output)
        say(f"Wrote {counted(len(next(iter(columns.values()))), 'row')} to {output}")
    else:
        labels = dict(list(others.items())[:_SHOWN_OTHERS])
        show_columns(columns | others, lambda: _summary(labels | columns))
    if plot:
        from ..plots.models import prediction_figure

        save_plot(prediction_figure(columns, labels_of(card)), plot)
