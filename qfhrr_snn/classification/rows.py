"""Rows as codes with their labels: making them, counting what is irregular, and scoring them."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qfhrr_snn.classification.columns import MISSING, Column, read_words, tested_labels
from qfhrr_snn.classification.frames import Frame, numbered
from qfhrr_snn.errors import BadValueError, counted, warn
from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.files.table import find_column, folded, read_table

COUNTS = {
    "missing_cells": "missing cells, which send no spike",
    "unseen_categories": "test cells of a category not seen in training, which send no spike",
    "out_of_range": "test cells outside the training range, moved to its nearer end",
    "unlabelled_rows": "rows without a label, neither trained on nor scored",
    "unseen_classes": "test rows of a class not seen in training, scored as wrong",
    "silent_rows": "test rows with no usable value, which get the first class",
}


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

    def accuracy(self, winners: np.ndarray, balanced: bool = False) -> float | None:
        """Return the share of labelled rows that (rows,) winners get right, if there are any.

        If `balanced`, it is the mean of that share over the labels.
        """
        if np.shape(winners) != (len(self),):
            raise BadValueError(
                f"winners has shape {np.shape(winners)}. Give one class index for each of the "
                f"{len(self):,} test rows."
            )
        if not (scored := self.labels != "").any():
            return None
        right = ((self.truth == winners) & (self.truth >= 0))[scored]
        if not balanced:
            return float(right.mean())
        _, groups, sizes = np.unique(self.labels[scored], return_inverse=True, return_counts=True)
        return float(np.mean(np.bincount(groups, right) / sizes))


def coded_rows(
    path: StrPath,
    lines: np.ndarray,
    cells: Iterable[tuple[Column, np.ndarray]],
    labels: np.ndarray,
    classes: Sequence[str],
) -> tuple[Rows, dict[str, int]]:
    """Return the rows that have these values in each column, and their `COUNTS`."""
    counts = Counter(dict.fromkeys(COUNTS, 0))
    codes = np.stack([column.codes(values, counts) for column, values in cells], 1)
    places = {label: place for place, label in enumerate(classes)}
    truth = np.array([places.get(label, -1) for label in labels], np.int32)
    counts["unlabelled_rows"] = int(np.sum(labels == ""))
    counts["unseen_classes"] = int(np.sum((truth < 0) & (labels != "")))
    counts["silent_rows"] = int((codes == MISSING).all(axis=1).sum())
    return Rows(str(path), lines, codes, labels, truth), dict(counts)


class _FileFrame:
    """A table's file, with the part of `Frame` that new rows need."""

    def __init__(self, path: StrPath, reading: dict[str, Any]) -> None:
        self._table = read_table(path, **reading)
        self.names, self.lines = self._table.names, self._table.lines

    def numbers(self, place: int) -> np.ndarray:
        return self._table.numbers(self.names[place], remedy="It held numbers in training.")

    def words(self, place: int) -> np.ndarray:
        return read_words(self._table, self.names[place])


def new_rows(
    rows: Any,
    reading: dict[str, Any],
    columns: Sequence[Column],
    features: tuple[str, ...],
    label: str | None,
    classes: Sequence[str],
) -> tuple[Rows, dict[str, int]]:
    """Return a file, a DataFrame or an array as `coded_rows`, for a trained classifier."""
    frame: Frame | _FileFrame
    if isinstance(rows, str | os.PathLike):
        frame = _FileFrame(rows, reading)
        path, names, lines = str(rows), frame.names, frame.lines
    elif reading:
        raise BadValueError(f"{next(iter(reading))}= is an option for files. Leave it out.")
    else:
        frame = rows if isinstance(rows, Frame) else Frame(rows)
        path, names = "rows", tuple(frame.names or numbered(frame.shape[1]))
        lines = np.arange(frame.shape[0]) + 1
    places = {name: place for place, name in enumerate(names)}
    known = label is not None and folded(label) in map(folded, names)
    labelled = places[find_column(label, places, path)] if known else None
    trained_unnamed = features == numbered(len(features)) and not places.keys() >= {*features}
    if trained_unnamed or names == numbered(len(names)):
        labelled = None if len(names) == len(features) else labelled
        others = [place for place in places.values() if place != labelled]
        if len(others) != len(features):
            raise BadValueError(
                f"{path}: each row has {counted(len(others), 'column')}, and training had "
                f"{len(features):,} beside the label. Without names they go by their order, so "
                "give just those."
            )
        places = dict(zip(features, others, strict=True))

    def values(column: Column) -> np.ndarray:
        place = places[find_column(column.name, places, path)]
        return frame.numbers(place) if column.categories is None else frame.words(place)

    labels = np.full(len(lines), "", object) if labelled is None else frame.words(labelled)
    labels = tested_labels(labels, classes)
    found, counts = coded_rows(path, lines, ((c, values(c)) for c in columns), labels, classes)
    if not any(labels):
        counts["unlabelled_rows"] = 0  # as is usual for new rows
    elif found.truth.max() < 0:
        warn(
            f"{path}: no class in column {label!r} occurs in training, so every row counts as "
            f"wrong. The classes are spelt as {list(classes[:4])}."
        )
    return found, counts
