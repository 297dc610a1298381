"""A station's term against period."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import nets
from pipeline.display import counted
from pipeline.files import PathLike

from .style import COLOURS, GREY, draw_panels, spectrum_axes, styled


def _draw_term(axes: Any, term: Any) -> None:
    periods_s, factor = term["period_s"], np.exp(term["term_ln"])
    prior, spread = np.exp(term["prior_sigma_ln"]), np.exp(term["sigma_ln"])
    unknown = "a station with no records, ±1 sigma"
    axes.fill_between(
        periods_s, 1 / prior, prior, color=GREY, alpha=0.2, linewidth=0, label=unknown
    )
    axes.axhline(1, color=GREY, linewidth=1)
    band = factor / spread, factor * spread
    axes.fill_between(periods_s, *band, color=COLOURS[0], alpha=0.25, linewidth=0, label="±1 sigma")
    axes.plot(periods_s, factor, color=COLOURS[0], linewidth=2, label="this station")
    spectrum_axes(axes, "PSA over that of a usual site with its Vs30")
    axes.legend()


@styled
def plot_station(
    model: "PathLike | nets.Model",
    station: str,
    ax: Any = None,
    *,
    network: str = "",
    region: str = "",
) -> Figure:
    """A station's term against period, as a factor, with its uncertainty.

    >>> plot_station("crustal", "TCU065").axes[0].get_xlabel()
    'Period (s)'
    """
    card = (model := nets.load_model(model)).card
    term = nets.station_term(model, station, network=network, region=region)
    records = counted(
        term["records"][0], "SIMULATED record" if card.data.get("simulated") else "record"
    )
    return draw_panels(
        [partial(_draw_term, term=term)], ax, f"{station} in {card.name}, from {records}"
    )
