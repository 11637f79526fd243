"""The picture of a classification: which classes the test rows were given."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qfhrr_snn.plots.style import BLUE, INK, plain_text, quiet_frame

_MOST_CLASSES, _MOST_WITH_COUNTS = 40, 20


def draw_confusion(
    ax: Axes, classes: Sequence[str], truth: np.ndarray, winners: np.ndarray
) -> None:
    """Draw the test rows of each true class against the class that they were given."""
    shown = _commonest(truth, len(classes))
    counts = np.array([[np.sum(winners[truth == t] == w) for w in shown] for t in shown])
    shares = counts / np.array([max(np.sum(truth == t), 1) for t in shown])[:, None]
    image = ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    ax.figure.colorbar(image, ax=ax, shrink=0.7, label="share of the true class's rows")
    if len(shown) <= _MOST_WITH_COUNTS:
        for row, column in np.argwhere(counts):
            colour = "white" if shares[row, column] > 0.55 else INK
            text = str(counts[row, column])
            ax.text(column, row, text, ha="center", va="center", color=colour, fontsize=8)
    names = [plain_text(classes[place], 20) for place in shown]
    crowded = len(names) * (max(map(len, names)) + 1) > 50
    ax.set_xticks(range(len(names)), names, rotation=90 if crowded else 0)
    ax.set_yticks(range(len(names)), names)
    ax.tick_params(labelsize=9 if len(names) <= _MOST_WITH_COUNTS else 7)
    ax.set(xlabel="class chosen in spikes", ylabel=f"true class{_part(shown, classes)}")


def draw_counts(ax: Axes, classes: Sequence[str], winners: np.ndarray) -> None:
    """Draw how many test rows each class was given."""
    shown = _commonest(winners, len(classes))
    ax.barh(range(len(shown)), [np.sum(winners == place) for place in shown], color=BLUE)
    ax.set_yticks(range(len(shown)), [plain_text(classes[place], 20) for place in shown])
    ax.invert_yaxis()
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="test rows", ylabel=f"class chosen in spikes{_part(shown, classes)}")
    quiet_frame(ax)


def _commonest(places: np.ndarray, classes: int) -> np.ndarray:
    counts = np.bincount(places[places >= 0], minlength=classes)
    return np.sort(np.argsort(-counts, kind="stable")[:_MOST_CLASSES])


def _part(shown: np.ndarray, classes: Sequence[str]) -> str:
    return f" (the {len(shown)} commonest of {len(classes):,})" if len(shown) < len(classes) else ""
