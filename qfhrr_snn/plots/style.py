"""What the plots share: colours, axes, and users' text made safe for Matplotlib."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes

from qfhrr_snn.errors import BadValueError

# The colours of Okabe and Ito, which readers with a colour vision deficiency can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN, PURPLE, ORANGE, SKY, _ = COLORS
INK, GREY, RULE, PALE = "#22262A", "#666E76", "#C4CAD0", "#F3F5F7"


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """Return `ax`, or the axes of a new pyplot figure of `size` inches."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise BadValueError(f"ax must be one Matplotlib Axes, not a {type(ax).__name__}.")
    return ax


def inches(ax: Axes) -> tuple[float, float]:
    """Return the width and height that the axes have before the figure is laid out."""
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def quiet_frame(ax: Axes) -> None:
    """Keep only the left and bottom lines of the frame, in grey."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelcolor=INK, labelsize=9)


def numbers(name: str, values: Any) -> np.ndarray:
    """Return real numbers as a float array, with NaN for those that are masked."""
    try:
        if not np.iscomplexobj(values):
            return np.ma.asarray(values, float).filled(np.nan)
    except (TypeError, ValueError):
        pass
    raise BadValueError(f"{name} must be real numbers, in rows of equal length.")


def plain_text(text: object, longest: int = 60) -> str:
    r"""Make text safe for a Matplotlib title or label, so that it shows as it is written.

    Dollar signs start no formula, a leading underscore hides no legend entry, and a character
    that the fonts of `rcParams["font.family"]` lack becomes its escape, such as `\u540d`.

    Args:
        text: Any value; `str(text)` is shown.
        longest: The most characters to show. Longer text is cut and ends in "...".

    Returns:
        The string to hand to Matplotlib.

    Example:
        >>> print(plain_text("$5"))
        \$5
    """
    families = font_manager.FontProperties().get_family()
    paths = [font_manager.findfont(font_manager.FontProperties(family=[f])) for f in families]
    shown = "".join(
        letter
        if any(ord(letter) in _characters(path) for path in paths)
        else letter.encode("unicode_escape").decode()
        for letter in str(text)[: longest + 1]
    )
    if len(shown) > longest:
        shown = shown[: longest - 3] + "..."
    return (" " if shown.startswith("_") else "") + shown.replace("$", r"\$")


@lru_cache(maxsize=16)
def _characters(font: str) -> frozenset[int]:
    return frozenset(font_manager.get_font(font).get_charmap())
