"""A table's column as integer codes: ranks among its training values, or categories."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from qfhrr_snn.errors import warn
from qfhrr_snn.files.numerals import is_number, parse_number
from qfhrr_snn.files.table import Table, folded

STEPS = 1000  # a number's code is its rank, from 0 to 1, in these steps
MISSING = -1

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """What the training rows say of a column: its `categories`, or else its numbers.

    `levels` are the distinct numbers, from `low` to `high`, and `ranks` their ranks from 0 to 1.
    Equal numbers share their mean rank.
    """

    name: str
    categories: tuple[str, ...] | None = None
    low: float = 0.0
    high: float = 0.0
    levels: np.ndarray = field(default_factory=lambda: np.zeros(1), compare=False, repr=False)
    ranks: np.ndarray = field(default_factory=lambda: np.zeros(1), compare=False, repr=False)

    @classmethod
    def fit(cls, name: str, values: np.ndarray) -> Column | None:
        """Describe a column from its training values; None if they are all the same."""
        if values.dtype == object:
            distinct = set(values)
            return cls(name, tuple(sorted(distinct - {""}))) if len(distinct) > 1 else None
        if len(np.unique(values)) == 1:
            return None
        levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        ranks = (np.cumsum(counts) - (counts + 1) / 2) / max(counts.sum() - 1, 1)
        return cls(name, None, float(levels[0]), float(levels[-1]), levels, ranks)

    def codes(self, values: np.ndarray, counts: Counter[str]) -> np.ndarray:
        """Return each value's code or `MISSING`, and add what was irregular to `counts`."""
        if self.categories is not None:
            places = {category: place for place, category in enumerate(self.categories)}
            codes = np.array([places.get(value, MISSING) for value in values], np.int32)
            missing = values == ""
            counts["unseen_categories"] += int(np.sum((codes == MISSING) & ~missing))
        else:
            missing = np.isnan(values)
            counts["out_of_range"] += int(np.sum((values < self.low) | (values > self.high)))
            # Halves, because the width of a range of floats can overflow.
            steps = np.rint(STEPS * np.interp(values / 2, self.levels / 2, self.ranks))
            codes = np.where(missing, MISSING, steps).astype(np.int32)
        counts["missing_cells"] += int(missing.sum())
        return codes


def read_numbers(table: Table, name: str) -> np.ndarray:
    """Return a column as floats, NaN where missing."""
    remedy = (
        f"If the column holds categories, say categorical=[{name!r}] (--categorical); "
        "to leave it out, ignore= (--ignore)."
    )
    return table.numbers(name, remedy=remedy)


def read_words(table: Table, name: str, spellings: dict[Decimal, str]) -> np.ndarray:
    """Return a column as an object array of words, "" where missing.

    Equal numbers, such as 1, 1.0 and 1e0, become one word. `spellings` keeps the word for each
    number, so that a second table gets the same ones.
    """
    cells = table.texts(name)
    words = {}
    for cell in sorted(set(cells), key=lambda cell: (len(cell), cell)):
        words[cell] = text = cell
        if is_number(cell) and parse_number(cell, mark := table.decimal or ".") is not None:
            text = cell.replace("−", "-").replace("," if mark == "." else ".", "").replace(",", ".")
        if _NUMBER.fullmatch(text):
            number = Decimal(text)
            if "." in text and number == int(number):
                text = str(int(number))
            elif "." in text:
                text = repr(float(number)) if "e" in text.lower() else cell
            words[cell] = spellings.setdefault(number, text)
    return np.array([words[cell] for cell in cells], object)


def spellings_of(words: Iterable[str]) -> dict[Decimal, str]:
    """Return the `spellings` with which `read_words` gives these words for the numbers in them."""
    return {Decimal(word): word for word in words if _NUMBER.fullmatch(word)}


def warn_of_near_twins(words: Iterable[str], where: str) -> None:
    """Warn if two categories differ only in letter case, spacing or a last full stop."""
    seen: dict[str, str] = {}
    for word in sorted(words):
        key = folded(word).rstrip(".")
        if key and seen.setdefault(key, word) != word:
            warn(
                f"{where}: {seen[key]!r} and {word!r} count as different values. "
                "If they mean the same, spell them the same."
            )
            return


def numbers_the_rows(values: np.ndarray) -> bool:
    """Tell whether a column just counts the rows, from 0 or from 1."""
    return values.dtype != object and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))
