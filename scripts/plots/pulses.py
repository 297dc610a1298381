"""The picture of a velocity pulse."""

from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline import Pulse, classify_pulse
from pipeline.batch.single_record import as_one_record
from pipeline.reading.inputs import Given

from .framing import Frame, Limits
from .style import COLOURS, Layout, UserAxes, draw_panels, draw_trace, styled


def pulse_in_words(pulse: Pulse) -> str:
    direction = "" if pulse.azimuth_deg is None else f", along {pulse.azimuth_deg:.0f}°"
    indicator = f"indicator {pulse.indicator:.1f}"
    if pulse.is_pulse:
        return f"pulse-like: Tp = {pulse.period_s:.3g} s{direction}; {indicator}"
    lateness = ", but late" if pulse.is_late and pulse.indicator > 0 else ""
    wavelet = f"the largest wavelet has {pulse.period_s:.3g} s{direction}"
    return f"no pulse: {wavelet}; {indicator}{lateness}"


def _draw_pulse(axes: Axes, pulse: Pulse) -> None:
    draw_trace(axes, pulse.velocity_cm_s, pulse.dt_s, COLOURS[0]).set_label("velocity")
    wavelets = draw_trace(axes, pulse.pulse_cm_s, pulse.dt_s, COLOURS[1])
    wavelets.set(label="pulse" if pulse.is_pulse else "largest wavelets", linewidth=1.6)
    axes.set(xlabel="Time (s)", ylabel="Velocity (cm/s)", title=pulse_in_words(pulse))
    axes.legend(loc="upper right")


@styled
def plot_pulse(
    record: Given | Pulse,
    ax: UserAxes = None,
    *,
    title: str | None = None,
    xlim: Limits = None,
    ylim: Limits = None,
) -> Figure:
    """A record's pulse over its velocity, in the pulse's direction and before any scaling.

    record: one record, as `classify_pulse` takes it; or what that has returned.
    ax: the Matplotlib axes to draw on.
    title, xlim, ylim: head the picture, and limit its axes.

    >>> import shakespec
    >>> plot_pulse(shakespec.example_record()).axes[0].get_ylabel()
    'Velocity (cm/s)'
    """
    record_id = ""
    if isinstance(record, Pulse):
        pulse = record
    else:
        one_record = as_one_record(record)
        record_id = one_record.record_id[:100]
        pulse = classify_pulse(one_record)
    panel = partial(_draw_pulse, pulse=pulse)
    figure = draw_panels([panel], ax, record_id, Layout((8, 3.2)))
    return Frame(title, xlim, ylim).around(figure, ax)
