"""Figures for files, made without pyplot and so without a backend or a display."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfhrr_snn.errors import BadValueError
from qfhrr_snn.files.atomic import StrPath, replacing
from qfhrr_snn.limits import memory_guard, whole_number

# Without dates and versions, the same figure gives the same bytes.
_NO_METADATA = {
    ".png": {"Software": None},
    ".pdf": {"Creator": None, "Producer": None, "CreationDate": None},
}


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """Make a figure without pyplot, so that no display is needed.

    Args:
        rows: The rows of panels, from 1 to 100.
        columns: The columns of panels, from 1 to 100.
        size: (width, height) in inches. By default it grows with the panels.
        **options: Further arguments of `Figure.subplots`, such as `sharex` or `width_ratios`.

    Returns:
        The figure and its axes: one, or an array as `subplots` gives.

    Raises:
        ValueError: If `rows` or `columns` is out of its range.

    Example:
        >>> new_figure(2, 3)[1].shape
        (2, 3)
    """
    rows, columns = whole_number("rows", rows, 1, 100), whole_number("columns", columns, 1, 100)
    size = size or (2.4 + 4 * columns, 1 + 3 * rows)
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


@memory_guard
def write_figure(path: StrPath, figure: Figure, *, dpi: float = 150) -> None:
    """Write a figure atomically, with no date or version inside.

    Args:
        path: A file that ends in .png or .pdf, which decides the format.
        figure: A Matplotlib figure.
        dpi: The resolution, in dots an inch.

    Raises:
        ValueError: If the path has another suffix.
        QfhrrError: If the file cannot be written.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in _NO_METADATA:
        raise BadValueError(f"cannot write a figure to {path}. End its name in .png or .pdf.")
    with replacing(path) as scratch:
        figure.savefig(scratch, format=suffix[1:], dpi=dpi, metadata=_NO_METADATA[suffix])


@memory_guard
def save_figure(
    path: StrPath, draw: Callable[[Axes], object], size: tuple[float, float] = (10, 5)
) -> None:
    """Draw on a new figure with one panel, and write it.

    Args:
        path: A file that ends in .png or .pdf.
        draw: A function that is called with the axes, such as `lambda ax: raster(run, ax=ax)`.
        size: (width, height) in inches.

    Raises:
        ValueError: If the path has another suffix.
        QfhrrError: If the file cannot be written.
    """
    figure, ax = new_figure(size=size)
    draw(ax)
    write_figure(path, figure)
