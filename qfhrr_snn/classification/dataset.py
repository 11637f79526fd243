"""From a user's tables to training rows and test rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qfhrr_snn.circuit.symbols import drawn_angles
from qfhrr_snn.classification.columns import (
    Column,
    numbers_the_rows,
    read_numbers,
    read_words,
    spelt_like,
    tested_labels,
    training_labels,
    warn_of_near_twins,
)
from qfhrr_snn.classification.rows import Rows, coded_rows
from qfhrr_snn.errors import BadValueError, warn
from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.files.reading import Reading, takes_reading
from qfhrr_snn.files.table import read_table
from qfhrr_snn.limits import memory_guard, whole_number

_ENOUGH_TO_JUDGE = 20  # rows, before a column is suspected of being an identifier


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
        return self.test.accuracy(winners)

    def balanced_accuracy(self, winners: np.ndarray) -> float | None:
        """Score predictions so that every class counts the same, however rare it is.

        Args:
            winners: (test rows,) class indices. A negative one is no answer, and so wrong.

        Returns:
            The mean recall of the classes among the test rows; None if no row has a label.

        Raises:
            QfhrrError: `winners` has another shape.
        """
        return self.test.accuracy(winners, balanced=True)


@memory_guard
@takes_reading
def load_dataset(
    table: StrPath,
    label: str,
    test: StrPath | None = None,
    *,
    seed: int = 0,
    categorical: Iterable[str] = (),
    ignore: Iterable[str] = (),
    **reading: Any,
) -> Dataset:
    """Read a table into training rows and test rows.

    Args:
        table: The file of rows to learn from, in any form that `read_table` takes.
        label: The name of the column of classes.
        test: The file of rows to classify. By default a quarter of each class is held out.
        seed: Picks the rows that are held out.
        categorical: Columns that hold categories, even if they look like numbers.
        ignore: Columns to leave out.
        **reading: The files' `encoding`, `delimiter`, `decimal`, `header` and `sheet`, as for
            `read_table`. They are detected by default.

    Returns:
        The dataset, for `train`.

    Raises:
        QfhrrError: A file cannot be read, there are fewer than two classes, no column varies, or
            no class of the test rows occurs in training.
    """
    seed = whole_number("seed", seed, 0, 2**64 - 1)
    unnamed = Reading(**reading).header is False
    source = read_table(table, **reading)
    label = source.find(label)
    other = source if test is None else read_table(test, **reading)
    if unnamed and len(other.names) != len(source.names) and label != source.names[-1]:
        raise BadValueError(
            f"{test} has {len(other.names)} columns and {table} has {len(source.names)}, so "
            "they cannot be matched by number. Keep the column of labels, even if it is empty."
        )
    where = f"{table}, column {label!r}"
    labels = training_labels(read_words(source, label), where)
    training = np.flatnonzero(labels != "")
    classes = tuple(sorted(set(labels[training]), key=_natural_order))
    if len(classes) < 2:
        found = f"only the class {classes[0]!r}" if classes else "no values"
        raise BadValueError(
            f"{table}: column {label!r} has {found}. It needs at least two classes."
        )
    given = read_words(other, label) if other.has(label) else np.full(len(other), "", object)
    test_labels = tested_labels(given, classes)
    if (tried := set(test_labels) - {""}) and tried.isdisjoint(classes):
        raise BadValueError(
            f"{test}: no test class occurs in training. Column {label!r} has {sorted(tried)[:4]}, "
            f"and in {table} it has {list(classes[:4])}. Spell the classes the same in both."
        )
    warn_of_near_twins({*labels, *test_labels}, where)
    if test is None:
        testing = training[_held_out(labels[training], seed, f"{table}: column {label!r}")]
        training = np.setdiff1d(training, testing)
    else:
        testing = np.arange(len(other))

    left_out = dict.fromkeys(map(source.find, column_list(ignore)), "ignored")
    as_words = {source.find(name) for name in column_list(categorical)}
    features = tuple(name for name in source.names if name != label)
    columns, train_values, test_values, unused_gaps = [], [], [], 0
    for name in features:
        if name in left_out:
            continue
        numeric = name not in as_words and source.is_numeric(name)
        read = read_numbers if numeric else read_words
        values = read(source, name)
        if name in source.unnamed and (name == source.names[0] or numbers_the_rows(values)):
            left_out[name] = "an index without a name"
        elif (column := Column.fit(name, values[training])) is None:
            left_out[name] = "constant"
            missing = np.isnan(values) if numeric else values == ""
            unused_gaps += int(missing[labels != ""].sum())
        else:
            _warn_of_identifier(values, where := f"{table}, column {name!r}")
            others = values if test is None else read(other, name)
            if not numeric:
                warn_of_near_twins({*values, *spelt_like(others, set(values))}, where)
            columns.append(column)
            train_values.append(values[training])
            test_values.append(others[testing])
    if not columns:
        raise BadValueError(
            f"{table}: no column but {label!r} varies over the training rows, so there is "
            "nothing to classify by. Add such a column, or ignore fewer."
        )

    cells = zip(columns, train_values, strict=True)
    train, trained = coded_rows(table, source.lines[training], cells, labels[training], classes)
    cells = zip(columns, test_values, strict=True)
    rows, counts = coded_rows(
        other.path, other.lines[testing], cells, test_labels[testing], classes
    )
    counts["missing_cells"] += trained["missing_cells"] + unused_gaps
    counts["unlabelled_rows"] += int(np.sum(labels == ""))
    return Dataset(label, classes, tuple(columns), train, rows, left_out, counts, features)


def column_list(names: Any) -> list[Any]:
    """Return an option that names no column, one or several as a list."""
    if np.iterable(names) and not isinstance(names, str):
        return list(names)
    return [] if names is None else [names]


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
