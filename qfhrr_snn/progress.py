"""The progress bar of long runs. tqdm is imported on first use."""

from __future__ import annotations

from typing import Any


def progress_bar(title: str, total: float, shown: bool) -> Any:
    """Return a bar on stderr, which appears only once the work has taken a second."""
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    return tqdm(total=total, desc=title, bar_format=layout, delay=1, leave=False, disable=not shown)
