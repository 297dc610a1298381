"""Scores as tables, for the terminal and for reports."""

from collections.abc import Iterator, Mapping
from typing import Any

from pipeline.display import cell

Table = tuple[str, list[str], list[list[Any]]]  # its title, headings and rows

_BANDS = ("excellent", "very_good", "good", "incorrect")
_BASELINES = {"shape": "mean shape", "psa_g": "mean spectrum"}


def _share(value: float | None) -> str:
    return "" if value is None or value != value else f"{value:.0%}"


def _with_interval(scores: Mapping[str, Any], key: str, spell: Any = "{:.3f}".format) -> str:
    ends = scores.get(f"{key}_interval")
    return spell(scores[key]) + (f" ({spell(ends[0])}-{spell(ends[1])})" if ends else "")


def score_tables(scores: Mapping[str, Mapping[str, Any]]) -> Iterator[Table]:
    """A table for each quantity, given scores by model and then by quantity."""
    quantities = {key: None for own in scores.values() for key in own if isinstance(own[key], dict)}
    for quantity in quantities:
        models = {
            _BASELINES[quantity] if name == "baseline" else name: own[quantity]
            for name, own in scores.items()
            if quantity in own
        }
        if quantity == "shape":
            headings = ["model", *(band.replace("_", " ") for band in _BANDS), "loss", "rms ln"]
            rows = [
                [
                    *(name, _with_interval(own, "excellent", _share)),
                    *(_share(own[band]) for band in _BANDS[1:]),
                    *(cell(own["loss"]), f"{own['rms_ln']:.3f}"),
                ]
                for name, own in models.items()
            ]
            yield "Shape, PSA/PGA, in the paper's four bands", headings, rows
        else:
            headings = ["model", "rms ln", "bias", "tau", "phi", "within 1 sigma"]
            rows = [
                [
                    *(name, _with_interval(own, "rms_ln"), f"{own['bias_ln']:+.3f}"),
                    *(
                        f"{own['tau_ln']:.2f}",
                        f"{own['phi_ln']:.2f}",
                        _share(own["within_one_sigma"]),
                    ),
                ]
                for name, own in models.items()
            ]
            yield f"{quantity}, as ln(observed / predicted)", headings, rows


def period_table(scores: Mapping[str, Mapping[str, Any]], periods_s: tuple[float, ...]) -> Table:
    """Each model's error at a few periods: of PSA if it gives that, else of the shape."""
    shown = [i for i, each in enumerate(periods_s) if each in (0.05, 0.2, 1, 3, 10)]
    shown = shown or list(range(len(periods_s)))[:5]
    rows = []
    for name, own in scores.items():
        quantity = "psa_g" if "psa_g" in own else "shape"
        if by_period := own.get(quantity, {}).get("by_period"):
            pairs = [(by_period["rms_ln"][i], by_period["bias_ln"][i]) for i in shown]
            cells = [f"{rms:.2f} {bias:+.2f}" if rms == rms else "" for rms, bias in pairs]
            rows.append([f"{name} ({quantity})", *cells])
    return (
        "Rms ln error and bias by period",
        ["model", *(f"{periods_s[i]:g} s" for i in shown)],
        rows,
    )
