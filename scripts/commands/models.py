"""`shakespec models`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

from typer import Argument

import nets
from pipeline.display import cell

from ..console import options
from ..console.scores import show_card_scores, show_equation_scores
from ..console.terminal import say, show_json, show_table

if TYPE_CHECKING:
    from nets.models.card import Card


def _show_card(card: "Card") -> None:
    data = card.data
    facts = {
        "Gives": ", ".join(card.outputs),
        "Component": card.component,
        "Damping": card.damping if card.periods_s else None,
        "Data": "rows" in data and f"{data['rows']} rows of {data['earthquakes']} earthquakes",
        "Credit": data.get("credit"),
    }
    print(cell(f"{card.name}: {card.description}"))
    print(*(f"{key}: {cell(value)}" for key, value in facts.items() if value), "", sep="\n")
    ranges = (
        [each.name, each.low, each.high, each.unit, "optional" * each.optional]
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


def models(
    name: Annotated[
        str | None, Argument(metavar="[MODEL]", help="Show the card of this name or folder.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the shipped and published models, or show one's card.

    \b
    Example:
      shakespec models crustal
    """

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
