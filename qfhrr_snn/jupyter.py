"""The hook through which Jupyter shows an object, without the object knowing how it looks."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar


class Displayed:
    """A base for data types. The package's `__init__` sets `_render`, which draws them as HTML."""

    _render: ClassVar[Callable[[Any], str]]

    def _repr_html_(self) -> str:
        return Displayed._render(self)
