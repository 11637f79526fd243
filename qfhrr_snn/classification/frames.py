"""The columns of an array or a DataFrame, as numbers or as words. pandas is never imported."""

from __future__ import annotations

from typing import Any

import numpy as np

from qfhrr_snn.errors import BadValueError

_FLOATS = float | np.floating


class Frame:
    """Rows in memory. `names` are a DataFrame's, or None unless they are distinct strings."""

    def __init__(self, rows: Any) -> None:
        self._is_pandas = hasattr(rows, "iloc")
        names = list(getattr(rows, "columns", ()))
        named = names and all(isinstance(n, str) for n in names) and len({*names}) == len(names)
        self.names: list[str] | None = names if named else None
        if hasattr(rows, "toarray"):
            rows = rows.toarray()
        elif np.ma.isMaskedArray(rows):
            rows = np.where(np.ma.getmaskarray(rows), np.array(None), rows.data)
        elif not self._is_pandas:
            rows = np.asarray(rows, object if isinstance(rows, list | tuple) else None)
        if rows.ndim != 2 or 0 in rows.shape:
            raise BadValueError(
                f"the rows have shape {rows.shape}. Give (rows, columns) with at least one of "
                "each; a single row is [row]."
            )
        self._rows, self.shape = rows, rows.shape

    def values(self, place: int) -> np.ndarray:
        """Return a column as `numbers` if it has nothing else, and otherwise as `words`."""
        cells = self._cells(place)
        declared = self._is_pandas and self._rows.dtypes.iloc[place].name == "category"
        flags = cells.dtype == object and any(isinstance(cell, bool | np.bool_) for cell in cells)
        if declared or flags or _floats(cells) is None:
            return self.words(place)
        return self.numbers(place)

    def numbers(self, place: int) -> np.ndarray:
        """Return a column as floats, NaN where missing."""
        cells = self._cells(place)
        where = f"column {self.names[place]!r}" if self.names else f"the column at index {place}"
        if (numbers := _floats(cells)) is None:
            odd = next(cell for n, cell in enumerate(cells) if _floats(cells[n : n + 1]) is None)
            raise BadValueError(
                f"{where} held numbers in training, and now has {odd!r:.40}. Give a number, or "
                "NaN or None for a missing one."
            )
        if np.isinf(numbers).any():
            raise BadValueError(
                f"{where} contains infinity. Give a number, or NaN if it is missing."
            )
        return numbers

    def words(self, place: int) -> np.ndarray:
        """Return a column as an object array of words, "" where missing."""
        return np.array([word(cell) for cell in self._cells(place)], object)

    def _cells(self, place: int) -> np.ndarray:
        if not self._is_pandas:
            cells = self._rows[:, place]
        elif isinstance((series := self._rows.iloc[:, place]).dtype, np.dtype) and (
            series.dtype.kind not in "Ob"
        ):
            cells = series.to_numpy()
        elif series.dtype.kind == "M":  # with a time zone
            cells = series.to_numpy("datetime64[us]")
        else:
            cells = np.where(series.isna(), np.array(None), series.to_numpy(object))
        if cells.dtype.kind == "c":
            raise BadValueError("Complex data not supported. Give real and imaginary columns.")
        return cells


def numbered(columns: int) -> tuple[str, ...]:
    """Return the names of columns that have none."""
    return tuple(str(place + 1) for place in range(columns))


def word(cell: Any) -> str:
    """Return a category or a class as a table would spell it, or "" if it is missing."""
    if _is_missing(cell):
        return ""
    whole = isinstance(cell, _FLOATS) and float(cell).is_integer()
    return str(int(cell) if whole else cell)


def _is_missing(cell: Any) -> bool:
    if isinstance(cell, _FLOATS):
        return bool(np.isnan(cell))
    return cell is None or type(cell).__name__ in ("NAType", "NaTType")


def _floats(cells: np.ndarray) -> np.ndarray | None:
    """Return cells as floats, or None if any is no number. Times count in seconds."""
    if cells.dtype.kind in "mM":
        since = cells - np.datetime64(0, "s") if cells.dtype.kind == "M" else cells
        return since / np.timedelta64(1, "s")
    if cells.dtype.kind in "biuf":
        return cells.astype(float)
    try:
        return np.array([float(cell) if word(cell).strip() else np.nan for cell in cells])
    except (TypeError, ValueError, OverflowError):
        return None
