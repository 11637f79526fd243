"""Similarities over a plane."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from qfhrr_snn.errors import BadValueError
from qfhrr_snn.limits import memory_guard
from qfhrr_snn.plots.style import GREY, INK, axes_or_new, numbers, plain_text


@memory_guard
def similarity_map(
    values: Any,
    extent: Any = None,
    marks: Any = None,
    *,
    limits: tuple[float, float] | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw similarities over a plane, as an image.

    Args:
        values: (rows, columns) numbers, with x along the columns and y rising with the rows.
        extent: (first x, last x, first y, last y): the centres of the outermost cells. By default
            the indices.
        marks: Places to ring, as {name: (x, y)} or a list of (x, y).
        limits: (low, high) of the colour scale, so that several maps can share it.
        colorbar: Whether to draw the colour scale.
        ax: The axes to draw on. By default those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        ValueError: If the values, the extent or the marks are not real numbers of those shapes.
    """
    values = numbers("values", values)
    if values.ndim != 2 or not values.size:
        raise BadValueError(f"values has shape {values.shape}. Reshape it to (rows, columns).")
    rows, columns = values.shape
    ends = numbers("extent", (0, columns - 1, 0, rows - 1) if extent is None else extent)
    if ends.shape != (4,) or not np.isfinite(ends).all():
        raise BadValueError("extent must be four numbers: (first x, last x, first y, last y).")
    names = list(marks) if isinstance(marks, Mapping) else []
    given = list(marks.values()) if isinstance(marks, Mapping) else marks
    places = numbers("marks", [] if given is None else given)
    if places.size and places.shape[1:] != (2,):
        raise BadValueError("marks must be {name: (x, y)} or a list of (x, y).")

    ax = axes_or_new(ax, (4.8, 3.9))
    edges = (*_edges(ends[0], ends[1], columns), *_edges(ends[2], ends[3], rows))
    shape = abs((edges[1] - edges[0]) / (edges[3] - edges[2]))
    low, high = (None, None) if limits is None else limits
    image = ax.imshow(
        values,
        "viridis",
        origin="lower",
        extent=edges,
        aspect="equal" if 0.2 <= shape <= 5 else "auto",
        vmin=low,
        vmax=high,
    )
    if places.size:
        outline = [withStroke(linewidth=2.4, foreground=INK)]
        ring: dict[str, Any] = {"markersize": 11, "markerfacecolor": "none", "color": "white"}
        ax.plot(*places.T, "o", path_effects=outline, scalex=False, scaley=False, **ring)
        for name, (x, y) in zip(names, places, strict=False):
            above = (y - edges[2]) / (edges[3] - edges[2]) < 0.85
            ax.annotate(
                plain_text(name, 24),
                (x, y),
                (0, 8 if above else -9),
                textcoords="offset points",
                horizontalalignment="center",
                verticalalignment="bottom" if above else "top",
                color="white",
                fontsize=9,
                path_effects=outline,
            ).set_in_layout(False)
    ax.set(xlabel="x", ylabel="y")
    ax.tick_params(color=GREY, labelsize=9)
    ax.spines[:].set_visible(False)
    if colorbar:
        bar = ax.figure.colorbar(image, ax.inset_axes((1.04, 0, 0.045, 1)), label="similarity")
        bar.ax.spines[:].set_visible(False)
        bar.ax.tick_params(color=GREY, labelsize=9)
    return ax


def _edges(first: float, last: float, cells: int) -> tuple[float, float]:
    half = (last - first) / (cells - 1) / 2 if cells > 1 and last != first else 0.5
    return first - half, last + half
