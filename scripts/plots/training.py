"""Pictures of a network's training."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nets import Fit
from pipeline.errors import InputError
from pipeline.units import FloatArray

from .accepting import wrong_kind
from .style import (
    GREY,
    TRAINED_ON_SIMULATED,
    Layout,
    Panel,
    UserAxes,
    draw_many,
    draw_panels,
    line_style,
    log_axis,
    spectrum_axes,
    styled,
)


def _draw_losses(axes: Axes, fit: Fit) -> None:
    for index, (name, losses) in enumerate(fit.curves.items()):
        epochs = np.arange(len(losses)) + 1
        axes.plot(epochs, losses, label=name.replace("_", " "), **line_style(index))
    if fit.model.card.kind == "shape-network":
        best_epoch = int(np.nanargmin(fit.curves["validation_loss"])) + 1
        axes.axvline(best_epoch, color=GREY, linewidth=1, label="weights kept")
    log_axis(axes, "x", "Epoch")
    axes.set_ylabel("Loss")
    axes.legend()


def _test_shapes(fit: Fit, origin: str) -> FloatArray:
    """The "observed" or "predicted" shapes of the held-out records, as (record, period)."""
    names = [f"{origin}_shape_{period_s:g}" for period_s in fit.model.card.periods_s]
    return np.stack([fit.tables["test"][name] for name in names], axis=1)


def _draw_test_shapes(axes: Axes, fit: Fit) -> None:
    if not fit.tables["test"]:
        axes.set(title="No records were held out", xticks=[], yticks=[])
        return
    periods_s = fit.model.card.periods_s
    observed = _test_shapes(fit, "observed")
    if not (observed > 0).any():
        return
    # Both means are over the same records at each period: those that are usable there.
    predicted = np.where(np.isnan(observed), np.nan, _test_shapes(fit, "predicted"))
    draw_many(axes, periods_s, observed, f"{len(observed)} test records")
    for index, (label, shapes) in enumerate({"observed": observed, "predicted": predicted}.items()):
        mean = np.nanmean(shapes, axis=0)
        axes.plot(periods_s, mean, linewidth=2, label=f"mean {label}", **line_style(index))
    spectrum_axes(axes, "PSA / PGA")
    axes.legend()


@styled
def plot_training(fit: Fit, ax: UserAxes = None) -> Figure:
    """The losses by epoch, and the test records' shapes against the predicted ones.

    `fit` is what `train` returns. `ax` is the Matplotlib axes to draw on, or a list with one for
    each panel.

    >>> import tempfile, shakespec
    >>> files = shakespec.simulate_records(tempfile.mkdtemp(), events=6, stations=3)
    >>> table = shakespec.compute_spectra(files).table.assign(vs30_m_s=400.0)
    >>> fit = shakespec.train(table, start_from="crustal-hypocentral")
    >>> plot_training(fit).axes[-1].get_ylabel()
    'PSA / PGA'
    """
    if not isinstance(fit, Fit):
        raise wrong_kind("plot_training", "the Fit that train returns", fit)
    card = fit.model.card
    if card.kind == "equation" or "test" not in fit.tables:
        raise InputError("plot_training takes what train returns; plot_equation takes evolve's")
    panels: list[Panel] = []
    if fit.curves:
        panels.append(partial(_draw_losses, fit=fit))
    panels.append(partial(_draw_test_shapes, fit=fit))
    title = card.name
    if card.data.get("simulated"):
        title += TRAINED_ON_SIMULATED
    return draw_panels(panels, ax, title, Layout((10, 4), columns=len(panels)))
