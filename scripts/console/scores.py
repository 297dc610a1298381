"""A model's scores, on the terminal."""

from typing import TYPE_CHECKING

from pipeline.display import counted

from ..score_tables import ScoresByModel, score_tables
from .gains import show_gains
from .terminal import say, show_table

if TYPE_CHECKING:
    from nets.models.card import Card

_SPLITS = {
    "event": "unseen earthquakes",
    "random": "a random split, which flatters",
    "table": "the table's own split",
}
_TEST_SETS = {"test": "Test set", "test_near": "Of those, M >= 5 within 50 km"}
_EQUATION_SCORES = {
    "rows": "rows",
    "r": "R",
    "rmse": "rmse",
    "mae": "MAE",
    "r2": "R²",
    "r2_uncentred": "uncentred R²",
}
_EQUATION_PARTS = {"train": "training", "test": "test", "regression": "test, plain regression"}


def show_scores(scores: ScoresByModel) -> None:
    for table in score_tables(scores):
        show_table(table.headings, table.rows, f"\n{table.title}")
    print(flush=True)


def show_cautions(card: "Card") -> None:
    for caution in card.cautions:
        say(f"warning: {caution}")


def _how_tested(card: "Card") -> str:
    description = _SPLITS.get(card.scores["split"], "")
    if card.scores["folds"]:
        description += f", {card.scores['folds']} folds"
    if card.data["simulated"]:
        description += "; SIMULATED data"
    return description


def _show_test_set(card: "Card", title: str, scores: ScoresByModel) -> None:
    rows = counted(scores["model"]["rows"], "row")
    earthquakes = counted(scores["model"]["earthquakes"], "earthquake")
    print(f"{title}: {rows} of {earthquakes} ({_how_tested(card)})")
    labels = {
        "model": card.name,
        "parent": f"{card.data.get('parent')} as it was",
        "without_stations": "without stations",
    }
    show_scores({labels.get(model, model): scores[model] for model in scores})


def _show_by_station_records(scores_by_band: ScoresByModel) -> None:
    rows = []
    for band, scores in scores_by_band.items():
        excellent = ""
        if "shape" in scores:
            excellent = f"{scores['shape']['excellent']:.0%}"
        rms_ln = scores.get("psa_g", {}).get("rms_ln")
        rows.append([band, scores["rows"], excellent, rms_ln])
    headings = ["records", "rows", "excellent", "rms ln"]
    show_table(headings, rows, "By the records that stood behind the station's term")


def show_card_scores(card: "Card") -> None:
    """Show a network's held-out scores, beside the baseline's."""
    for test_set, title in _TEST_SETS.items():
        if test_set in card.scores:
            _show_test_set(card, title, card.scores[test_set])
    if "by_station_records" in card.scores:
        _show_by_station_records(card.scores["by_station_records"])
    show_gains(card.scores.get("gains", {}))
    show_cautions(card)


def _escaped(name: str) -> str:
    """A column's name in plain ASCII, as Python would write it between quotes."""
    return ascii(name)[1:-1]


def _or_nan(figure: float | None) -> float:
    """JSON stores NaN as None, as it must for the correlation of a constant."""
    return float("nan") if figure is None else figure


def show_equation_scores(card: "Card") -> None:
    """Show an equation's scores and the papers' diagnostics, beside a plain regression's."""
    from nets.equations.printing import left_side

    scores = card.scores
    rows = []
    for part, label in _EQUATION_PARTS.items():
        rows.append([label, *(scores[part][name] for name in _EQUATION_SCORES)])
    predicted = left_side(card.outputs[0], card.parameters["logarithmic"])
    title = f"Scores of {predicted}, tested on {_SPLITS[scores['split']]}:"
    show_table(["", *_EQUATION_SCORES.values()], rows, title)

    checks = scores["golbraikh_tropsha"]
    figures = ", ".join(
        f"{name} {_or_nan(checks[name]):.3g}" for name in ("k", "k_prime", "m", "n")
    )
    print(f"\nGolbraikh-Tropsha checks passed: {checks['passed']} of 5 ({figures})")
    shares = [f"{_escaped(name)} {share:.0%}" for name, share in scores["input_frequency"].items()]
    print(f"Inputs among the best 30 equations: {', '.join(shares)}\n")
