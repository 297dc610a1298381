"""The look that every plot shares, and saving one."""

import io
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pipeline.errors import InputError
from pipeline.files import check_writable, write_bytes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
GREY = "#9a9a9a"
_FORMATS = ("png", "svg", "pdf", "jpg")

matplotlib.rcParams.update(
    {
        "text.parse_math": False,  # a station's name is text, whatever dollar signs it holds
        "font.size": 9,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 10,
        "grid.color": "#e4e4e4",
        "legend.frameon": False,
    }
)


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.5, 4.6), **options: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def line_style(index: int) -> dict[str, str]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def log_axis(axes: Any, which: str, label: str) -> None:
    """Make the "x" or "y" axis logarithmic, with plain numbers. Call it after plotting."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    low, high = sorted(axis.get_view_interval())
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 600 * low else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
    axis.set_label_text(label)


def spectrum_axes(axes: Any, label: str) -> None:
    log_axis(axes, "x", "Period (s)")
    log_axis(axes, "y", label)


def picture_bytes(figure: Figure, file_format: str = "png", dpi: int = 130) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=dpi)
    return buffer.getvalue()


def check_picture_path(path: Path) -> None:
    if path.suffix.lower()[1:] not in _FORMATS:
        raise InputError(f"{path}: a picture's name ends in .{', .'.join(_FORMATS)}")
    check_writable(path)


def save_figure(figure: Figure, path: Path) -> None:
    check_picture_path(path)
    write_bytes(path, picture_bytes(figure, path.suffix.lower()[1:]))
