"""`shakespec models`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import nets
from pipeline.display import cell
from pipeline.errors import InputError

from .. import plots
from ..console import options
from ..console.arguments import check_outputs
from ..console.scores import show_card_scores, show_equation_scores
from ..console.terminal import say, show_columns, show_json, show_table
from ..plots.saving import save_plot

if TYPE_CHECKING:
    from nets.models.card import Card


def _show_card(card: "Card") -> None:
    data = card.data
    facts = {
        "Gives": ", ".join(card.outputs),
        "Component": card.component,
        "Damping": card.damping if card.periods_s else None,
        "Data": "rows" in data and f"{data['rows']} rows of {data['earthquakes']} earthquakes",
        "Magnitudes": card.magnitude_type,
        "Regions": ", ".join(card.parameters.get("regions", ())),
        "Stations": len(card.parameters.get("stations", {}).get("code", ())),
        "Credit": data.get("credit"),
    }
    print(cell(f"{card.name}: {card.description}"))
    print(*(f"{key}: {cell(value)}" for key, value in facts.items() if value), "", sep="\n")
    ranges = (
        [each.name, each.low, each.high, each.unit, "optional" if each.optional else ""]
        for each in card.inputs
    )
    show_table(["input", "from", "to", "unit", ""], ranges)
    print()
    if card.periods_s and card.scores:
        show_card_scores(card)
        return
    if card.kind == "equation":
        from nets.equations.printing import as_text

        print(cell(as_text(card)))
        show_equation_scores(card)
        return
    for caution in card.cautions:
        say(f"warning: {caution}")


def _show_stations(
    model: "nets.Model", code: str | None, network: str, region: str, plot: Path | None
) -> None:
    from nets.models.station_terms import station_columns

    check_outputs([], plot=plot)
    table: Any = (
        nets.station_term(model, code, network=network, region=region)
        if code
        else station_columns(model)
    )
    if plot and code:
        save_plot(plots.plot_station(model, code, network=network, region=region), plot)
    show_columns(
        table, lambda: show_table(list(table), zip(*(table[name] for name in table), strict=True))
    )


def models(
    name: Annotated[
        str | None, Argument(metavar="[MODEL]", help="Show the card of this name or folder.")
    ] = None,
    as_json: options.Json = False,
    stations: Annotated[bool, Option("--stations", help="List the model's stations.")] = False,
    station: Annotated[str | None, Option(metavar="CODE", help="Show this station's term.")] = None,
    network: options.Network = None,
    region: options.Region = None,
    plot: options.Plot = None,
) -> None:
    """List the shipped and published models, or show one's card.

    \b
    Example:
      shakespec models crustal
      shakespec models my-model/ --station AOM001 --plot term.png
    """
    if stations or station or plot:
        if not name or bool(plot) > bool(station):
            raise InputError("--stations and --station need a model, and --plot needs --station")
        _show_stations(nets.load_model(name), station, network or "", region or "", plot)
        return
    cards = [nets.load_model(name).card] if name else [each.card for each in nets.list_models()]
    if as_json:
        show_json(asdict(cards[0]) if name else [asdict(card) for card in cards])
    elif name:
        _show_card(cards[0])
    else:
        rows = (
            [
                card.name,
                card.kind,
                " ".join(each.name for each in card.inputs),
                " ".join(card.outputs),
            ]
            for card in cards
        )
        show_table(["name", "kind", "takes", "gives"], rows)
