"""The K slots as bins of the circle."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle, Wedge

from qfhrr_snn.algebra.values import check_slots, quantized
from qfhrr_snn.errors import BadValueError
from qfhrr_snn.plots.style import BLUE, GREY, INK, PALE, RED, RULE, axes_or_new, numbers


def phase_wheel(slots: int, angle: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the K slots as bins of the circle, and a phase with its slot and quantization error.

    Args:
        slots: K.
        angle: The phase in radians. Without it only the bins are drawn.
        ax: The axes to draw on. By default those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        ValueError: If K is out of its range, or the angle is not one finite number.
    """
    slots = check_slots(slots)
    if angle is not None:
        given = numbers("angle", angle)
        if given.ndim or not np.isfinite(given):
            raise BadValueError(f"angle must be one finite number of radians, not {angle!r}.")
        angle = float(given)
    ax = axes_or_new(ax, (4, 4.4))
    step = 2 * math.pi / slots
    centers = step * np.arange(slots)
    ax.add_patch(Circle((0, 0), 1, facecolor=PALE, edgecolor=GREY, linewidth=1))
    rim = _points(centers + step / 2)
    inner = 0 if slots <= 32 else 0.9  # many spokes would blacken the hub
    spokes = list(np.stack([inner * rim, rim], axis=1))
    ax.add_collection(LineCollection(spokes, colors=RULE, linewidths=min(0.9, 100 / slots)))
    if slots <= 64:
        ax.plot(*_points(centers).T, "o", color=INK, markersize=4 if slots <= 32 else 2.5)
    for slot in range(0, slots, math.ceil(slots / 16)):
        x, y = 1.16 * _points(centers[slot])
        ax.text(x, y, str(slot), ha="center", va="center", fontsize=9, color=INK)
    if angle is not None:
        _draw_phase(ax, slots, angle)
    ax.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3), aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    ax.set_title(f"K = {slots}", fontsize=11)
    return ax


def _draw_phase(ax: Axes, slots: int, angle: float) -> None:
    slot = int(quantized(np.array([angle]), slots, "angle")[0])
    width = 360 / slots
    center = slot * width
    error = math.degrees(math.remainder(math.radians(center) - angle, 2 * math.pi))
    ends = sorted([center, center - error])
    ax.add_patch(Wedge((0, 0), 1, center - width / 2, center + width / 2, color=BLUE, alpha=0.13))
    gap = Wedge((0, 0), 0.72, ends[0], ends[1], facecolor=RED, alpha=0.35, linewidth=0)
    ax.add_patch(gap)
    handles = []
    for direction, color in ((angle, RED), (math.radians(center), BLUE)):
        x, y = _points(direction)
        handles += ax.plot([0, x], [0, y], color=color, linewidth=2, marker="o", markevery=[1])
    labels = [
        f"phase {math.degrees(angle) % 360:.4g}°",
        f"slot {slot} at {center:.4g}°",
        f"error {round(error, 9) + 0:+.3g}° (at most {width / 2:.3g}°)".replace("-", "−"),
    ]
    ax.legend(
        [*handles, gap],
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, 0.02),
        frameon=False,
        fontsize=9,
    )


def _points(angles: np.ndarray | float) -> np.ndarray:
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)
