"""A model's scores, on the terminal."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pipeline.display import counted

from ..score_tables import score_tables
from .terminal import say, show_table

if TYPE_CHECKING:
    from nets.models.card import Card

_SPLITS = {
    "event": "unseen earthquakes",
    "random": "a random split, which flatters",
    "table": "the table's own split",
}
_MEASURES = {"rows": "rows", "r": "R", "rmse": "rmse", "mae": "MAE", "r2": "R²"}


def show_scores(scores: Mapping[str, Mapping[str, Any]]) -> None:
    for title, headings, rows in score_tables(scores):
        show_table(headings, rows, f"\n{title}")
    print(flush=True)


def show_card_scores(card: "Card") -> None:
    """A network's held-out scores, beside the baseline's."""
    scores = card.scores
    how = _SPLITS.get(scores["split"], "")
    how += f", {scores['folds']} folds" if scores["folds"] else ""
    how += "; SIMULATED data" if card.data["simulated"] else ""
    for key, which in (("test", "Test set"), ("test_near", "Of those, M >= 5 within 50 km")):
        if key in scores:
            own = scores[key]["model"]
            quakes = counted(own["earthquakes"], "earthquake")
            print(f"{which}: {counted(own['rows'], 'row')} of {quakes} ({how})")
            names = {"model": card.name, "parent": f"{card.data.get('parent')} as it was"}
            names["without_stations"] = "without stations"
            show_scores({names.get(name, name): each for name, each in scores[key].items()})
    if "by_station_records" in scores:
        rows = (
            [
                band,
                own["rows"],
                f"{own['shape']['excellent']:.0%}" if "shape" in own else "",
                own.get("psa_g", {}).get("rms_ln"),
            ]
            for band, own in scores["by_station_records"].items()
        )
        headings = ["records", "rows", "excellent", "rms ln"]
        show_table(headings, rows, "By the records that stood behind the station's term")
    for caution in card.cautions:
        say(f"warning: {caution}")


def show_equation_scores(card: "Card") -> None:
    """An equation's scores and the papers' diagnostics, beside a plain regression's."""
    from nets.equations.printing import left_side

    scores, checks = card.scores, card.scores["golbraikh_tropsha"]
    parts = {"train": "training", "test": "test", "regression": "test, plain regression"}
    left = left_side(card.outputs[0], card.parameters["logarithmic"])
    show_table(
        ["", *_MEASURES.values(), "uncentred R²"],
        [
            [label, *(scores[part][key] for key in (*_MEASURES, "r2_uncentred"))]
            for part, label in parts.items()
        ],
        f"Scores of {left}, tested on {_SPLITS[scores['split']]}:",
    )
    figures = ", ".join(f"{key} {checks[key]:.3g}" for key in ("k", "k_prime", "m", "n"))
    print(f"\nGolbraikh-Tropsha checks passed: {checks['passed']} of 5 ({figures})")
    shares = [
        f"{ascii(name)[1:-1]} {share:.0%}" for name, share in scores["input_frequency"].items()
    ]
    print(f"Inputs among the best 30 equations: {', '.join(shares)}\n")
