"""From a user's tables to training rows and test rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from qfhrr_snn.circuit.symbols import drawn_angles
from qfhrr_snn.classification.columns import (
    MISSING,
    Column,
    numbers_the_rows,
    read_numbers,
    read_words,
    warn_of_near_twins,
)
from qfhrr_snn.errors import BadValueError, warn
from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.files.numerals import is_blank, is_number
from qfhrr_snn.files.table import Table, read_table
from qfhrr_snn.limits import memory_guard, whole_number

COUNTS = {
    "missing_cells": "missing cells, which send no spike",
    "unseen_categories": "test cells of a category not seen in training, which send no spike",
    "out_of_range": "test cells outside the training range, moved to its nearer end",
    "unlabelled_rows": "rows without a label, neither trained on nor scored",
    "unseen_classes": "test rows of a class not seen in training, scored as wrong",
    "silent_rows": "test rows with no usable value, which get the first class",
}
_NO_LABEL = ("na", "n/a", "#n/a", "<na>", "nan", "null", "?")  # "none" and "-" are often classes
_ENOUGH_TO_JUDGE = 20  # rows, before a column is suspected of being an identifier


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of a file: their `lines` in it, `codes` by column, and `labels` ("" if none).

    `truth` is each label's place among the classes, or -1.
    """

    path: str
    lines: np.ndarray
    codes: np.ndarray
    labels: np.ndarray
    truth: np.ndarray

    def __len__(self) -> int:
        return len(self.lines)

    def accuracy(self, winners: np.ndarray) -> float | None:
        """Return the share of labelled rows that (rows,) winners get right, if there are any."""
        right = ((self.truth == winners) & (self.truth >= 0))[self.labels != ""]
        return float(right.mean()) if len(right) else None


@dataclass(frozen=True, eq=False)
class Dataset:
    """Training and test rows, ready to be encoded at any K and D. Make one with `load_dataset`.

    Attributes:
        label: The name of the column of classes.
        classes: The classes, in the order that winners index.
        columns: The columns in use, each with a `name` and, unless it is numeric, `categories`.
        train: The training rows: their `lines` in the file, `labels`, and class indices, `truth`.
        test: The test rows, likewise. An unlabelled row or an unseen class has the `truth` -1.
        left_out: The reason for each unused column.
        counts: How many cells or rows were irregular in each way.
        features: The names of all columns but the label, in the table's order.
    """

    label: str
    classes: tuple[str, ...]
    columns: tuple[Column, ...]
    train: Rows
    test: Rows
    left_out: dict[str, str]
    counts: dict[str, int]
    features: tuple[str, ...] = ()

    @property
    def largest_class(self) -> str:
        """The class with the most training rows."""
        return self.classes[np.bincount(self.train.truth).argmax()]

    @property
    def baseline_accuracy(self) -> float | None:
        """The accuracy of always guessing `largest_class`; None if no test row has a label."""
        return self.accuracy(np.full(len(self.test), self.classes.index(self.largest_class)))

    def accuracy(self, winners: np.ndarray) -> float | None:
        """Score predictions for the test rows.

        Args:
            winners: (test rows,) class indices. A negative one is no answer, and so wrong.

        Returns:
            The share of labelled test rows that are right; None if none has a label.

        Raises:
            QfhrrError: `winners` has another shape.
        """
        right, _ = self._marked(winners)
        return float(right.mean()) if len(right) else None

    def balanced_accuracy(self, winners: np.ndarray) -> float | None:
        """Score predictions so that every class counts the same, however rare it is.

        Args:
            winners: (test rows,) class indices. A negative one is no answer, and so wrong.

        Returns:
            The mean recall of the classes among the test rows; None if no row has a label.

        Raises:
            QfhrrError: `winners` has another shape.
        """
        right, labels = self._marked(winners)
        _, groups, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        return float(np.mean(np.bincount(groups, right) / sizes)) if len(right) else None

    def _marked(self, winners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return whether each labelled test row is right, and its label."""
        if np.shape(winners) != (len(self.test),):
            raise BadValueError(
                f"winners has shape {np.shape(winners)}. Give one class index for each of the "
                f"{len(self.test):,} test rows."
            )
        right = (self.test.truth == winners) & (self.test.truth >= 0)
        scored = self.test.labels != ""
        return right[scored], self.test.labels[scored]


@memory_guard
def load_dataset(
    table: StrPath,
    label: str,
    test: StrPath | None = None,
    *,
    seed: int = 0,
    categorical: Iterable[str] = (),
    ignore: Iterable[str] = (),
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
) -> Dataset:
    """Read a table into training rows and test rows.

    Args:
        table: The file of rows to learn from, in any form that `read_table` takes.
        label: The name of the column of classes.
        test: The file of rows to classify. By default a quarter of each class is held out.
        seed: Picks the rows that are held out.
        categorical: Columns that hold categories, even if they look like numbers.
        ignore: Columns to leave out.
        encoding: A codec's name, such as "cp1251". It and the next two are detected by default.
        delimiter: The character between cells.
        decimal: The decimal mark, "." or ",".
        header: False if the first row holds values; the columns are then "1", "2", ... True if it
            holds names, even though they look like values.
        sheet: The workbook's sheet, or the MATLAB or Octave variable.

    Returns:
        The dataset, for `train`.

    Raises:
        QfhrrError: A file cannot be read, there are fewer than two classes, no column varies, or
            no class of the test rows occurs in training.
    """
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    options: dict[str, Any] = {"encoding": encoding, "delimiter": delimiter, "decimal": decimal}
    options |= {"header": header, "sheet": sheet}
    source = read_table(table, **options)
    label = source.find(label)
    other = source if test is None else read_table(test, **options)
    if header is False and len(other.names) != len(source.names) and label != source.names[-1]:
        raise BadValueError(
            f"{test} has {len(other.names)} columns and {table} has {len(source.names)}, so "
            "they cannot be matched by number. Keep the column of labels, even if it is empty."
        )
    spellings: dict[Decimal, str] = {}
    labels = read_labels(source, label, spellings)
    test_labels = labels if test is None else read_labels(other, label, spellings)

    training = np.flatnonzero(labels != "")
    classes = tuple(sorted(set(labels[training]), key=_natural_order))
    if len(classes) < 2:
        found = f"only the class {classes[0]!r}" if classes else "no values"
        raise BadValueError(
            f"{table}: column {label!r} has {found}. It needs at least two classes."
        )
    if (tried := set(test_labels) - {""}) and tried.isdisjoint(classes):
        raise BadValueError(
            f"{test}: no test class occurs in training. Column {label!r} has {sorted(tried)[:4]}, "
            f"and in {table} it has {list(classes[:4])}. Spell the classes the same in both."
        )
    warn_of_near_twins({*labels, *test_labels}, f"{table}, column {label!r}")
    if test is None:
        testing = training[_held_out(labels[training], seed, f"{table}: column {label!r}")]
        training = np.setdiff1d(training, testing)
    else:
        testing = np.arange(len(other))

    left_out = dict.fromkeys(_found(source, ignore), "ignored")
    as_words = _found(source, categorical)
    counts = Counter(dict.fromkeys(COUNTS, 0))
    columns, train_codes, test_codes = [], [], []
    for name in source.names:
        if name == label or name in left_out:
            continue
        numeric = name not in as_words and source.is_numeric(name)
        read: Any = read_numbers if numeric else partial(read_words, spellings={})
        values = read(source, name)
        if name in source.unnamed and (name == source.names[0] or numbers_the_rows(values)):
            left_out[name] = "an index without a name"
        elif (column := Column.fit(name, values[training])) is None:
            left_out[name] = "constant"
            missing = np.isnan(values) if numeric else values == ""
            counts["missing_cells"] += int(missing[labels != ""].sum())
        else:
            _warn_of_identifier(values, f"{table}, column {name!r}")
            test_values = values if test is None else read(other, name)
            if not numeric:
                warn_of_near_twins({*values, *test_values}, f"{table}, column {name!r}")
            columns.append(column)
            train_codes.append(column.codes(values[training], counts))
            test_codes.append(column.codes(test_values[testing], counts))
    if not columns:
        raise BadValueError(
            f"{table}: no column but {label!r} varies over the training rows, so there is "
            "nothing to classify by. Add such a column, or ignore fewer."
        )

    train = make_rows(source.path, source.lines, training, train_codes, labels, classes)
    tested = make_rows(other.path, other.lines, testing, test_codes, test_labels, classes)
    counts["unlabelled_rows"] = int(np.sum(labels == "") + np.sum(tested.labels == ""))
    counts["unseen_classes"] = int(np.sum((tested.truth < 0) & (tested.labels != "")))
    counts["silent_rows"] = int((tested.codes == MISSING).all(axis=1).sum())
    features = tuple(name for name in source.names if name != label)
    return Dataset(label, classes, tuple(columns), train, tested, left_out, dict(counts), features)


def _found(table: Table, names: Any) -> list[str]:
    return [
        table.find(name)
        for name in (names if np.iterable(names) and not isinstance(names, str) else [names])
    ]


def read_labels(table: Table, label: str, spellings: dict[Decimal, str]) -> np.ndarray:
    """Return the labels, "" where missing. A test table need not have the column."""
    if not table.has(label):
        return np.full(len(table), "", object)
    labels = read_words(table, label, spellings)
    words = {word for word in set(labels) if not is_number(word)}
    if len(words) + 2 <= len(set(labels)) and all(map(is_blank, words)):
        labels[np.isin(labels, list(words))] = ""  # such as NA among numbered classes
    elif doubtful := sorted(word for word in words if word.lower() in _NO_LABEL):
        warn(
            f"{table.path}, column {label!r}: {doubtful[0]!r} counts as a class. If it means that "
            "the label is missing, empty those cells."
        )
    return labels


def _natural_order(label: str) -> tuple[int, str]:
    """Put the class 2 before the class 10, and both before words."""
    return (len(label) if label.isdecimal() else 2**31, label)


def _held_out(labels: np.ndarray, seed: int, where: str) -> np.ndarray:
    """Mark a quarter of each class, to the nearest row. The draw is the same on every platform."""
    sizes = Counter(labels)
    left = {label: (size + 2) // 4 for label, size in sizes.items()}
    if not any(left.values()):
        raise BadValueError(
            f"{where} has a different value in every row, so no row can be held out. Name a "
            "column of classes, or give a test table (test=, --test)."
        )
    if len(labels) >= _ENOUGH_TO_JUDGE and 2 * len(sizes) > len(labels):
        warn(f"{where} has {len(sizes):,} classes in {len(labels):,} rows. Is it a measurement?")
    held = np.zeros(len(labels), bool)
    for row in np.argsort(drawn_angles(seed, "held out", len(labels)), kind="stable"):
        held[row] = left[labels[row]] > 0
        left[labels[row]] -= 1
    return held


def mostly_occur_once(values: np.ndarray) -> bool:
    """Tell whether a column has words that look more like names or numbers than categories."""
    return values.dtype == object and _ENOUGH_TO_JUDGE <= len(values) < 2 * len(set(values))


def _warn_of_identifier(values: np.ndarray, where: str) -> None:
    if len(values) < _ENOUGH_TO_JUDGE:
        return
    remedy = "Leave it out with ignore= (--ignore)"
    if numbers_the_rows(values):
        warn(f"{where} just numbers the rows, which can give the classes away. {remedy}.")
    elif mostly_occur_once(values):
        warn(
            f"{where} is read as categories, such as {max(values)!r:.40}, but most occur only "
            f"once. {remedy}, or write it as plain numbers."
        )


def make_rows(
    path: StrPath,
    lines: np.ndarray,
    picked: np.ndarray,
    codes: list[np.ndarray],
    labels: np.ndarray,
    classes: tuple[str, ...],
) -> Rows:
    """Return the `picked` rows among those with these `lines` and `labels`."""
    places = {label: place for place, label in enumerate(classes)}
    truth = np.array([places.get(label, -1) for label in labels[picked]], np.int32)
    return Rows(str(path), lines[picked], np.stack(codes, 1), labels[picked], truth)
