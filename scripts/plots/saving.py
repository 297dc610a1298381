"""A figure as a file. Nothing here loads Matplotlib, so a command can check a path cheaply."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.errors import InputError, warn
from pipeline.files import check_writable, write_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf", "jpg")


def picture_bytes(figure: "Figure", file_format: str = "png", dpi: int = 130) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=dpi)
    return buffer.getvalue()


def _format_of(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")


def check_picture_path(path: Path) -> None:
    if _format_of(path) not in _FORMATS:
        raise InputError(f"{path}: a picture's name ends in .{', .'.join(_FORMATS)}")
    check_writable(path)


def save_plot(figure: "Figure", path: Path) -> None:
    check_picture_path(path)
    with warnings.catch_warnings(record=True, action="always") as doubts:
        picture = picture_bytes(figure, _format_of(path))
    if any("missing from" in str(doubt.message) for doubt in doubts):
        warn(f"{path}: its font lacks some characters; set font.family in a matplotlibrc")
    write_bytes(path, picture)
