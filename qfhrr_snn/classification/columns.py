"""A table's column as integer codes: ranks among its training values, or categories."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from qfhrr_snn.errors import warn
from qfhrr_snn.files.numerals import is_blank, is_number, parse_number
from qfhrr_snn.files.table import Table, folded

STEPS = 1000  # a number's code is its rank, from 0 to 1, in these steps
MISSING = -1

_NO_LABEL = ("na", "n/a", "#n/a", "<na>", "nan", "null", "?")  # "none" and "-" are often classes
_TRUTHS = {"false": "0", "true": "1"}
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
            values = spelt_like(values, places)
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


def read_words(table: Table, name: str) -> np.ndarray:
    """Return a column as an object array of words, "" where missing.

    Equal numbers, such as 1, 1.0 and 1e0, become one word.
    """
    cells, words, spellings = table.texts(name), {}, dict[Decimal, str]()
    for cell in sorted(set(cells), key=lambda cell: (len(cell), cell)):
        words[cell] = cell
        text = _with_point(cell, table.decimal or ".") if is_number(cell) else cell
        if _NUMBER.fullmatch(text):
            number = Decimal(text)
            if "." in text and number == int(number):
                text = str(int(number))
            elif "." in text:
                text = repr(float(number)) if "e" in text.lower() else cell
            words[cell] = spellings.setdefault(number, text)
    return np.array([words[cell] for cell in cells], object)


def spelt_like(words: np.ndarray, known: Collection[str]) -> np.ndarray:
    """Respell each new word that means the same as a `known` one.

    A file's TRUE, 01 and 1.50 reach us through pandas as True, 1 and 1.5.
    """
    if not (new := set(words).difference(known, [""])):
        return words
    meanings = {_meaning(word): word for word in sorted(known, reverse=True)}
    respelt = {word: meanings.get(_meaning(word), word) for word in new}
    return np.array([respelt.get(word, word) for word in words], object)


def _meaning(word: str) -> Decimal | str:
    word = unicodedata.normalize("NFC", word).strip()
    text = _TRUTHS.get(word.lower()) or _with_point(word, max(".,", key=word.rfind))
    return Decimal(text) if _NUMBER.fullmatch(text) else word


def _with_point(cell: str, mark: str) -> str:
    """Write a number that has the decimal `mark` as Python does, and leave a word as it is."""
    if parse_number(cell, mark) is None:
        return cell
    return cell.replace("−", "-").replace("," if mark == "." else ".", "").replace(",", ".")


def training_labels(labels: np.ndarray, where: str) -> np.ndarray:
    """Return the words of a column of classes, with "" for those that mean no label."""
    words = {word for word in set(labels) if not is_number(word)}
    if len(words) + 2 <= len(set(labels)) and all(map(is_blank, words)):
        labels[np.isin(labels, list(words))] = ""  # such as NA among numbered classes
    elif doubtful := sorted(word for word in words if word.lower() in _NO_LABEL):
        warn(
            f"{where}: {doubtful[0]!r} counts as a class. If it means that the label is missing, "
            "empty those cells."
        )
    return labels


def tested_labels(labels: np.ndarray, classes: Collection[str]) -> np.ndarray:
    """Return labels as `classes` spells them. NA, ? and the like are none, unless trained on."""
    labels, numeric = spelt_like(labels, classes), all(map(is_number, classes))
    new = set(labels).difference(classes)
    absent = [word for word in new if word.lower() in _NO_LABEL or (numeric and is_blank(word))]
    return np.where(np.isin(labels, absent), "", labels)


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
