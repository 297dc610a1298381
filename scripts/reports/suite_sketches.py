"""Small drawings of a suite's records: each one's spectrum, and its motion in time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from markupsafe import Markup

import pipeline
from pipeline.design.histories import QUANTITIES, History, history_of
from pipeline.design.rule import range_of

from . import svg

_WIDTH, _TRACES_WIDTH, _GAP = 892, 640, 14
_SPECTRUM_LEFT = 682
_ROW_HEIGHT, _LABEL_HEIGHT, _TOP = 66, 14, 14
_DECADES = 2.5
_FINE = 4


def _histories(now: list[History], seeds: list[History], quantities: int) -> Iterator[str]:
    """A row a quantity, on one scale; a column a channel."""
    width = _TRACES_WIDTH / len(now) - _GAP
    length_s = max(len(each.series[0]) * each.dt_s for each in now)
    for column, own in enumerate(now):
        left = column * (width + _GAP) + 4
        yield svg.text(left + width / 2, 10, own.label[:20])
        for quantity in range(quantities):
            top = _TOP + quantity * _ROW_HEIGHT
            peak = max(np.abs(each.series[quantity]).max() for each in (*now, *seeds)) or 1
            low = 0 if quantity == 3 else -peak
            own_peak = np.abs(own.series[quantity]).max()
            yield svg.text(left, top + 11, f"{QUANTITIES[quantity]}: {own_peak:.3g}", "start")
            for kind, each in (*(("seed", x) for x in seeds[column : column + 1]), ("trace", own)):
                places, values = svg.outline(each.series[quantity])
                ys = (
                    top
                    + _ROW_HEIGHT
                    - (_ROW_HEIGHT - _LABEL_HEIGHT) * (values - low) / (peak - low)
                )
                yield svg.line(kind, left + width * places * each.dt_s / length_s, ys, _FINE)
        bottom = _TOP + quantities * _ROW_HEIGHT
        for time_s in svg.ticks(0.93 * length_s, 6):
            yield svg.text(left + width * time_s / length_s, bottom + 13, f"{time_s:g}")
        yield svg.text(left + width / 2, bottom + 27, "Time (s)")


def _spectrum(suite: "pipeline.Suite", index: int, bottom: float) -> Iterator[str]:
    periods_s, width = suite.periods_s, _WIDTH - _SPECTRUM_LEFT - 8
    curves = {"target": suite.target.at(periods_s), "scaled": suite.scaled_g[index]}
    if suite.matches:
        curves = {"seed": suite.unscaled_g[index] * suite.matches[index].scale_factor} | curves
    top_g = 1.2 * np.nanmax(list(curves.values()))

    def x_of(period_s: Any) -> Any:
        share = np.log(period_s / periods_s[0]) / np.log(periods_s[-1] / periods_s[0])
        return _SPECTRUM_LEFT + width * share

    def y_of(psa_g: Any) -> Any:
        return _TOP + (bottom - _TOP) * np.log10(top_g / psa_g) / _DECADES

    low_s, high_s = range_of(suite.rule)
    yield svg.box("range", x_of(low_s), x_of(high_s), _TOP, bottom - _TOP)
    yield svg.box("frame", _SPECTRUM_LEFT, _SPECTRUM_LEFT + width, _TOP, bottom - _TOP)
    for kind, psa_g in curves.items():
        if (shown := psa_g > top_g / 10**_DECADES).any():
            yield svg.line(kind, x_of(periods_s[shown]), y_of(psa_g[shown]), _FINE)
    for psa_g in 10.0 ** np.arange(np.ceil(np.log10(top_g) - _DECADES), np.log10(top_g)):
        yield svg.text(_SPECTRUM_LEFT - 4, y_of(psa_g) + 4, f"{psa_g:g}", "end")
    for period_s in (0.1, 1, 10):
        yield svg.text(x_of(period_s), bottom + 13, period_s)
    yield svg.text(_SPECTRUM_LEFT + width / 2, 10, "PSA (g)")
    yield svg.text(_SPECTRUM_LEFT + width / 2, bottom + 27, "Period (s)")


def suite_sketch(suite: "pipeline.Suite", index: int, record: "pipeline.Record") -> Markup:
    now = [history_of(channel) for channel in record.channels]
    seeds = (
        [history_of(each) for each in suite.matches[index].seed.channels] if suite.matches else []
    )
    quantities = 4 if seeds else 3
    bottom = _TOP + quantities * _ROW_HEIGHT
    parts = [*_histories(now, seeds, quantities), *_spectrum(suite, index, bottom)]
    return svg.drawing(parts, _WIDTH, bottom + 32, f"Traces and spectrum of {record.record_id}")
