"""A measure against K."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from qfhrr_snn.errors import BadValueError
from qfhrr_snn.plots.style import COLORS, PALE, axes_or_new, numbers, plain_text, quiet_frame

_MARKERS = "osD^vP"  # one fewer than the colours, so that 42 curves all differ


def trade_off(
    x: Any,
    y: Any,
    low: Any = None,
    high: Any = None,
    *,
    label: str | None = None,
    closed_form: Callable[[Any], Any] | Any = None,
    closed_form_label: str | None = "closed form",
    xlabel: str = "slots per cycle, K",
    ylabel: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a measure against K on a log2 axis, with its interval shaded.

    Each call on the same axes takes the next colour and marker.

    Args:
        x: (points,) positive numbers, usually K.
        y: (points,) values. None or NaN leaves a gap.
        low: The (points,) lower ends of the interval. Give both ends, or neither.
        high: Its upper ends.
        label: The curve's entry in the legend.
        closed_form: A prediction to draw dashed: a function of one x, or (points,) values.
        closed_form_label: Its entry in the legend, or None for none.
        xlabel: The title of the x axis.
        ylabel: The title of the y axis.
        color: A Matplotlib colour, instead of the next of `COLORS`.
        ax: The axes to draw on. By default those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        ValueError: If an x is not positive, the lengths differ, or only one end is given.

    Example:
        >>> from qfhrr_snn.plots import new_figure
        >>> trade_off([4, 8, 16], [0.81, 0.95, 0.99], ax=new_figure()[1]).get_xscale()
        'log'
    """
    x = numbers("x", x)
    if x.ndim != 1 or not len(x) or not (np.isfinite(x) & (x > 0)).all():
        raise BadValueError("x must be a list of positive numbers, such as [4, 8, 16].")
    if (low is None) != (high is None):
        raise BadValueError("an interval needs both low and high. Give both, or neither.")
    if callable(closed_form):
        closed_form = [closed_form(int(k) if k.is_integer() else k) for k in x]
    order = np.argsort(x, kind="stable")

    def along(name: str, values: Any) -> np.ndarray:
        if (array := numbers(name, values)).shape != x.shape:
            raise BadValueError(f"{name} has shape {array.shape}. Give one value for each x.")
        return array[order]

    y = along("y", y)
    interval = None if low is None else (along("low", low), along("high", high))
    exact = None if closed_form is None else along("closed_form", closed_form)

    ax = axes_or_new(ax, (5.6, 3.6))
    earlier = sum(line.get_gid() == "trade-off" for line in ax.lines)
    color = COLORS[earlier % len(COLORS)] if color is None else color
    if interval is not None:
        ax.fill_between(x[order], *interval, color=color, alpha=0.18, linewidth=0)
    ax.plot(
        x[order],
        y,
        color=color,
        marker=_MARKERS[earlier % len(_MARKERS)],
        markersize=5,
        linewidth=1.6,
        label=None if label is None else plain_text(label),
        gid="trade-off",
    )
    if exact is not None:
        name = closed_form_label and plain_text(closed_form_label)
        fresh = name not in ax.get_legend_handles_labels()[1]
        ax.plot(x[order], exact, "k--", linewidth=1, label=name if fresh else None)

    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_locator(LogLocator(base=2, numticks=12))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.10g}"))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xlabel(plain_text(xlabel))
    if ylabel is not None:
        ax.set_ylabel(plain_text(ylabel))
    ax.grid(color=PALE, linewidth=1)
    ax.set_axisbelow(True)
    quiet_frame(ax)
    if ax.get_legend_handles_labels()[1]:
        ax.legend(frameon=False, fontsize=9)
    return ax
