"""Numbers as people and spreadsheets write them in cells."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from qfhrr_snn.errors import BadValueError

# What stands for "no value" among numbers. Among words only an empty cell does: NA is Namibia.
_NO_VALUE = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "?", "-", "--", "–", "—", "."}
_TYPOGRAPHY = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "−–\xa0\u202f\u2009\u2019", "--   '"
)
_REAL = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}(?:(?P=gap)\d{{3}})*|\d+)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_NOT_PLAIN = {mark: re.compile(rf"[^0-9eE+\-\0{mark}]") for mark in ".,"}
_COMPLEX = re.compile(r"[-+0-9e.,]*[ij]")
_MARK_NAMES = {".": "point", ",": "comma"}
_SETTLE = 'decimal="." or decimal="," (--decimal)'


def is_blank(cell: str) -> bool:
    """Tell whether a cell among numbers stands for a missing value."""
    return cell.lower() in _NO_VALUE


def parse_number(cell: str, mark: str) -> float | complex | None:
    """Return the number in a cell whose decimal mark is `mark`, or None if it holds none."""
    text = cell.translate(_TYPOGRAPHY).lower()
    bracketed = text.startswith("(") and text.endswith(")")
    text = text[1:-1].strip() if bracketed else text
    if text.endswith(("i", "j")):
        return _parse_complex(text, mark)
    divisor = 1
    if text.endswith("%"):
        text, divisor = text[:-1].rstrip(), 100
    if bracketed or text.endswith("-"):  # the two ways in which accountants write a minus
        text = "-" + (text if bracketed else text[:-1])
    if not (match := _REAL[mark].fullmatch(text)):
        return None
    return float(text.replace(match["gap"] or " ", "").replace(mark, ".")) / divisor


def _parse_complex(text: str, mark: str) -> complex | None:
    text = text.replace("+ ", "+").replace(" +", "+").replace("- ", "-").replace(" -", "-")
    if not _COMPLEX.fullmatch(text) or ("," if mark == "." else ".") in text:
        return None
    try:
        return complex(text[:-1].replace(mark, ".").replace("+-", "-") + "j")
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark. A bare i or j is a word."""
    return any(map(str.isdigit, cell)) and any(parse_number(cell, m) is not None for m in ".,")


def parse_plain(cells: list[str], mark: str) -> np.ndarray | None:
    """Convert cells quickly if all are empty or unadorned numbers; otherwise return None."""
    joined = "\0".join(cells)
    if cells and not _NOT_PLAIN[mark].search(joined):
        plain = joined.replace(",", ".").split("\0") if mark == "," else cells
        with contextlib.suppress(ValueError):
            return np.array([float(cell) if cell else math.nan for cell in plain])
    return None


@dataclass(frozen=True)
class Notation:
    """A file's decimal mark, and how it is known. `mark` is None if nothing shows it."""

    mark: str | None
    reason: str = ""

    @classmethod
    def find(
        cls, cells: Iterable[tuple[int, str]], decimal: str | None, delimiter: str
    ) -> Notation:
        """Take the stated mark, or that of the first (line, cell) which reads only one way."""
        if decimal is not None:
            return cls(decimal, "as the decimal option says, or the file's stored numbers")
        points_only = delimiter in ", "
        for line, cell in cells:
            if "." in cell or "," in cell:
                marks = [mark for mark in ".," if parse_number(cell, mark) is not None]
                if len(marks) == 1:
                    return cls(marks[0], f"as in {cell!r} on line {line}")
                points_only &= not (marks and "," in cell)
        return cls(".", "as is usual with this delimiter") if points_only else cls(None)

    def convert(
        self, cells: list[str], where: Callable[[int], str], *, real: bool, remedy: str = ""
    ) -> np.ndarray:
        """Return cells as floats or complex numbers, NaN where missing; refuse any other cell."""
        if self.mark or not any("." in cell for cell in cells):
            values = parse_plain(cells, self.mark or ".")
            if values is not None and not np.isinf(values).any():
                return values
        known: dict[str, float | complex] = {}
        for index, cell in enumerate(cells):
            if cell not in known:
                try:
                    known[cell] = self._value(cell, real, remedy)
                except BadValueError as error:
                    raise BadValueError(f"{where(index)}: {cell!r:.60} {error}") from None
        return np.array([known[cell] for cell in cells])

    def _value(self, cell: str, real: bool, remedy: str) -> float | complex:
        if is_blank(cell):
            return math.nan
        value = parse_number(cell, self.mark or ".")
        if self.mark is None and None not in (value, other := parse_number(cell, ",")):
            if value != other:
                raise BadValueError(
                    f"is {value:.12g} with a decimal point and {other:.12g} with a decimal comma, "
                    f"and no other number shows which. Say {_SETTLE}."
                )
        elif value is None and self.mark and is_number(cell):
            raise BadValueError(
                f"is not a number with a decimal {_MARK_NAMES[self.mark]}, {self.reason}. "
                f"Write all numbers one way, or say {_SETTLE}."
            )
        if value is None or (real and isinstance(value, complex)):
            raise BadValueError(
                f"is not a {'plain ' * real}number. Correct it, or empty the cell if the value is "
                f"missing.{remedy and ' '}{remedy}"
            )
        if math.isinf(value.real) or math.isinf(value.imag):
            raise BadValueError("is too large for a 64-bit float. Correct it.")
        return value


def counts_up(cells: list[str]) -> bool:
    """Tell whether cells count up from 0 or from 1."""
    return any(all(cell == str(n) for n, cell in enumerate(cells, start)) for start in (0, 1))
