"""`shakespec predict`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import nets
from pipeline.display import counted
from pipeline.errors import InputError, warn

from ..console import options
from ..console.arguments import ScenarioInputs, check_outputs, naming_missing_flags, scenario_inputs
from ..console.groups import Scenario
from ..console.pictures import Framing
from ..console.prediction import show_prediction
from ..console.terminal import Columns, row_count, say, show_columns
from ..plots.framing import Frame
from ..plots.saving import save_plot

if TYPE_CHECKING:
    import pandas as pd

    from nets.models.card import Card
    from pipeline.tables.reading import TableFile

_SHOWN_LABELS = 2  # how many of the user's further columns name a scenario on a terminal
_WITH_POSITIONS = "crustal-regional"


def _headings_not_understood(table: "TableFile") -> list[str]:
    """The headings that look like a model's input, but were not taken for one."""
    from pipeline.tables.columns import NUMBER_COLUMNS
    from pipeline.tables.headings import likeness

    understood = {*table.made_from.values(), *NUMBER_COLUMNS, "mechanism"}
    return [
        heading
        for name, heading in table.headings.items()
        if likeness(name) and name not in understood
    ]


def _faults_of_inputs(table: "TableFile", known: list[str]) -> list[str]:
    """What is wrong with the columns that hold a magnitude, a distance or a site's values."""
    import numpy as np

    from pipeline.tables.columns import PATH_COLUMNS, SOIL_COLUMNS

    faults = []
    for name in ("magnitude", *PATH_COLUMNS, "depth_km", "vs30_m_s", *SOIL_COLUMNS):
        if name in known:
            continue
        if name in table.faults:
            faults.append(table.faults[name])
        elif heading := table.headings.get(table.made_from.get(name, name)):
            is_empty = np.isnan(table.columns.get(name, [np.nan]))
            faults.append(f"column {heading} is empty in {is_empty.sum()} of {is_empty.size} rows")
    return faults


def _choose_model(inputs: Columns, table: "TableFile | None", path: Path | None) -> "nets.Model":
    """The shipped model that suits the inputs. If none does, a table's headings may be why."""
    from nets.models.scenarios import known_inputs

    try:
        return nets.choose_model(known_inputs(inputs))
    except InputError as error:
        if not table:
            raise
        faults = _faults_of_inputs(table, known_inputs(inputs))
        if faults:
            raise InputError(f"{path}: no model has its inputs, for {'; '.join(faults)}") from None
        message = f"{path}: {error}"
        headings = _headings_not_understood(table)
        if headings:
            message += f"; not understood: {', '.join(headings)}"
        raise InputError(message) from None


def _announcement(card: "Card", typed_name: str | None) -> str:
    facts = []
    if card.component:
        facts.append(card.component)
    if card.periods_s:
        facts.append(f"{card.damping:.0%} damping")
    line = f"Model: {card.name}"
    if facts:
        line += f" ({', '.join(facts)})"
    if not typed_name:
        return f"{line}, chosen by the inputs"
    if Path(typed_name).exists():
        return f"{line}, from {typed_name}"
    return line


def _used_columns(
    table: "TableFile", flag_inputs: ScenarioInputs, card: "Card", prediction: Columns
) -> list[str]:
    """The table's columns that the prediction repeats, since the model took them."""
    from nets.models.model import is_echoed

    return [
        name
        for name in table.columns
        if name not in flag_inputs and is_echoed(card, name, prediction)
    ]


def _further_columns(table: "TableFile", used: list[str], prediction: Columns) -> Columns:
    """The rest of the table, as text and under its own headings, to go beside the prediction."""
    from nets.models.scenarios import passed_through

    unused = {table.headings[name]: table.text_of(name) for name in table.unused(used)}
    return passed_through(unused, prediction)


def _warn_of_ignored_columns(
    table: "TableFile", used: list[str], card: "Card", path: Path | None
) -> None:
    """Warn of the columns that look like inputs, and that the model did not take."""
    from pipeline.tables.headings import likeness

    if table.published:  # a flatfile has many, and its user expects nothing of them
        return
    rhypo_is_in_file = "rhypo_km" in table.cells or "rhypo_km" in table.made_from
    if "rhypo_km" in used and not rhypo_is_in_file:
        used = [*used, "repi_km", "depth_km"]  # from which it was computed
    ignored = [table.headings[name] for name in table.unused(used) if likeness(name)]
    if ignored:
        warn(f"{path}: {card.name} does not use these columns: {', '.join(ignored)}")


def _deliver(prediction: Columns, further_columns: Columns, output: Path | None) -> None:
    from pipeline.tables.writing import write_table

    whole_table = prediction | further_columns
    if output:
        write_table(whole_table, output)
        say(f"Wrote {counted(row_count(prediction), 'row')} to {output}")
    else:
        labels = dict(list(further_columns.items())[:_SHOWN_LABELS])
        show_columns(whole_table, lambda: show_prediction(labels | prediction))


def _deliver_given(
    table: "pd.DataFrame", output: Path | None, plot: Path | None, frame: Frame
) -> None:
    say(f"Model: {table.attrs['model']} ({table.attrs['component']})")
    _deliver({name: table[name].to_numpy() for name in table}, {}, output)
    if plot:
        from ..plots.predictions import plot_prediction

        save_plot(frame.around(plot_prediction(table)), plot)


def predict(
    *,
    model: Annotated[
        str | None,
        Option(metavar="NAME_OR_DIR", help="See 'shakespec models'.  [default: by the inputs]"),
    ] = None,
    scenarios: Annotated[
        Path | None, Option(metavar="TABLE", help="One scenario a row; flags apply to every row.")
    ] = None,
    given: Annotated[
        Path | None, Option(metavar="TABLE", help="One earthquake's records, to condition on.")
    ] = None,
    event_id: options.EventId = None,
    rupture: Annotated[
        Path | None, Option(metavar="FILE", help="With --given: the fault, if the table had none.")
    ] = None,
    scenario: Scenario,
    output: options.OutputTable = None,
    plot: options.Plot = None,
    framing: Framing,
) -> None:
    """Predict a spectrum or a peak with any model.

    \b
    Example:
      shakespec predict --magnitude 6.5 --distance 20 --vs30 400 --plot spectrum.png
      shakespec predict --given spectra.csv --site 37.93,-122.06 --vs30 300
    """
    from nets.models.model import labels_of, predicted_columns
    from nets.models.scenarios import blaming_columns, warn_of_unused
    from pipeline.tables.reading import read_table_file

    check_outputs([scenarios, scenario.soil_log, given, rupture], table=output, plot=plot)
    frame = framing.frame(plot)
    flag_inputs = scenario_inputs(scenario)
    if given:
        source: ScenarioInputs = {"model": model, "event_id": event_id, "rupture": rupture}
        conditioned = nets.predict_given(given, scenarios, **source | flag_inputs)
        _deliver_given(conditioned, output, plot, frame)
        return
    if event_id or rupture:
        raise InputError("--event-id and --rupture go with --given")
    inputs = flag_inputs
    table = None
    faults = {}
    if scenarios:
        table = read_table_file(scenarios)
        inputs = table.columns | flag_inputs
        faults = {name: f"{scenarios}: {fault}" for name, fault in table.faults.items()}

    # A table's positions choose no model, so that its predictions stay those of earlier releases.
    if model or scenario.site or scenario.epicentre:
        chosen_model = nets.load_model(model or _WITH_POSITIONS)
    else:
        chosen_model = _choose_model(inputs, table, scenarios)
    card = chosen_model.card
    if table:
        inputs = table.further_columns(wanted.name for wanted in card.inputs) | inputs
    say(_announcement(card, model))
    with naming_missing_flags(), blaming_columns(faults):
        prediction = predicted_columns(chosen_model, inputs)
    # A soil log gives more than most models take, and that is no slip of the user's.
    warn_of_unused(card, scenario_inputs(replace(scenario, soil_log=None)))

    further_columns: Columns = {}
    if table:
        used = _used_columns(table, flag_inputs, card, prediction)
        further_columns = _further_columns(table, used, prediction)
        _warn_of_ignored_columns(table, used, card, scenarios)
    _deliver(prediction, further_columns, output)
    if plot:
        from ..plots.predictions import prediction_figure

        save_plot(frame.around(prediction_figure(prediction, labels_of(card))), plot)
