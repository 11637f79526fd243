"""A trained classifier apart from its training rows: it predicts new ones, and can be saved."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.classification.classifier_file import read_classifier, write_classifier
from qfhrr_snn.classification.columns import MISSING, STEPS, read_words, spellings_of
from qfhrr_snn.classification.dataset import COUNTS, Rows, make_rows, read_labels
from qfhrr_snn.classification.encoding import CLASS, Encoder
from qfhrr_snn.classification.frames import Frame, word
from qfhrr_snn.classification.on_chip import checked_chip, run_on_chip
from qfhrr_snn.classification.prediction import Prediction
from qfhrr_snn.classification.runners import SpikeRunner, progress_bar
from qfhrr_snn.engines import check_engine
from qfhrr_snn.errors import BadValueError, counted, unknown, warn
from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.files.table import Table, folded, read_table
from qfhrr_snn.hardware.chips import Chip
from qfhrr_snn.limits import memory_guard

_MADE_UP_ROWS = 4


class TrainedClassifier:
    """Prototypes and the circuit that uses them. Get one from `train` or `load_classifier`.

    Args:
        encoder: Turns cells into input vectors.
        classes: The classes, in the order that winners index.
        vectors: The prototypes, as (classes, D) slots with -1 for silence.
        features: The names of the columns in training, unused ones included, without the label.
            Those of an array are "1", "2", ...
        label: The name of the column of classes, if it had one.

    Attributes:
        circuit: Has one input a column. Its outputs are "row", the bundle of the bound cells, and
            "class", a cleanup whose winner indexes `classes`.
    """

    def __init__(
        self,
        encoder: Encoder,
        classes: Sequence[Any],
        vectors: np.ndarray,
        features: Sequence[str],
        label: str | None,
    ) -> None:
        self._encoder, self._vectors = encoder, vectors
        self.classes, self.features, self.label = tuple(classes), tuple(features), label
        self._words = tuple(map(word, classes))
        self.circuit = encoder.circuit(self._words, vectors)

    def predict(self, rows: Any, *, engine: str = "event", **reading: Any) -> np.ndarray:
        """Return the class that the spikes choose for each row.

        Args:
            rows: As for `classify`.
            engine: As for `classify`.
            **reading: As for `classify`.

        Returns:
            (rows,) values from `classes`.

        Raises:
            QfhrrError: `classify` refuses the rows, or the spikes differ from the reference.
        """
        found = self.classify(rows, engine=engine, **reading)
        found.testing.require_agreement()
        return np.array(self.classes)[found.winners]

    @memory_guard
    def classify(
        self,
        rows: Any,
        *,
        engine: str = "event",
        chip: Chip | StrPath | None = None,
        lean: bool = False,
        chips: int | None = None,
        progress: bool = False,
        **reading: Any,
    ) -> Prediction:
        """Classify rows in spikes, check every signal, and score the rows that have a label.

        Args:
            rows: A table's file or a DataFrame, whose columns are found by name, or a (rows,
                features) array in the order of `features`. NaN and None are missing values.
            engine: "event", "brian2", "brian2-cython" or "brian2-cpp".
            chip: A `Chip`, a shipped chip's name or a chip file. The rows are then also simulated
                on the network that is fitted to it, with its arithmetic.
            lean: Fit it with lean bundles, as for `lower`.
            chips: The most chips to use. By default it is the chip's `chips_per_system`.
            progress: Show a bar on stderr if the work is long.
            **reading: A file's `encoding`, `delimiter`, `decimal`, `header` and `sheet`, as for
                `load_dataset`.

        Returns:
            The predictions, their accuracy, the check and the cost.

        Raises:
            QfhrrError: A column is missing, one of numbers has a word, or the classifier does not
                fit the chip.
        """
        testing, target = SpikeRunner(check_engine(engine)), checked_chip(chip, lean, chips)
        found, counts = self._read(rows, reading)
        with progress_bar("predict", found.codes.size, progress) as bar:
            winners = self._winners(found.codes, testing, bar.update)
        fitted = None
        if target is not None:
            fitted = run_on_chip(self.circuit, self._encoder, found, target, lean, chips, progress)
        return Prediction(self.circuit, self._words, found, counts, testing, winners, fitted)

    @memory_guard
    def encode(self, rows: Any, **reading: Any) -> dict[str, np.ndarray]:
        """Turn rows into inputs to `circuit`, for `simulate`, `sweep`, `map_network` or `export`.

        Args:
            rows: As for `classify`.
            **reading: As for `classify`.

        Returns:
            (rows, D) slots for each input, masked where a cell is missing.

        Raises:
            QfhrrError: A column is missing, one of numbers has a word, or memory does not suffice.
        """
        return self._encoder.inputs(self._read(rows, reading)[0].codes, False)

    def circuit_with_samples(self) -> Circuit:
        """Make a copy of `circuit` that runs, maps and exports with no inputs given.

        Returns:
            The copy. Its own samples are four made-up rows, whose cells go from each column's
            lowest value or first category to its highest or last.
        """
        tops = [len(c.categories) - 1 if c.categories else STEPS for c in self._encoder.columns]
        codes = np.outer(np.arange(_MADE_UP_ROWS), tops) // (_MADE_UP_ROWS - 1)
        circuit = self.circuit.resized()
        circuit.samples |= {k: list(v) for k, v in self._encoder.inputs(codes, False).items()}
        return circuit

    @memory_guard
    def save(self, path: StrPath) -> None:
        """Write the classifier for `load_classifier`, atomically and without pickle.

        The file has the prototypes, and each column's categories or distinct training numbers.

        Args:
            path: The file, whose name ends in .npz.

        Raises:
            QfhrrError: The file cannot be written, or a class is neither a string nor a number.
        """
        write_classifier(
            path, (self._encoder, self.classes, self._vectors, self.features, self.label)
        )

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {len(self.classes):,} classes from "
            f"{counted(len(self._encoder.columns), 'column')}, D = {self.circuit.dimensions}, "
            f"K = {self.circuit.slots}>"
        )

    def _winners(
        self, codes: np.ndarray, runner: SpikeRunner, advance: Callable[[int], object]
    ) -> np.ndarray:
        found = []
        for run in runner.each(self.circuit, self._encoder.blocks(codes, False)):
            found.append(run.winners[CLASS])
            advance(run.samples * len(run.inputs))
        return np.concatenate(found)

    def _read(self, rows: Any, reading: dict[str, Any]) -> tuple[Rows, dict[str, int]]:
        """Return rows as codes, and the counts of what was irregular in them."""
        if isinstance(rows, str | os.PathLike):
            table = read_table(rows, **reading)
            path, lines, (values, labels) = table.path, table.lines, self._of_table(table)
        elif reading:
            raise BadValueError(f"{next(iter(reading))}= is an option for files. Leave it out.")
        else:
            values, labels = self._of_frame(rows if isinstance(rows, Frame) else Frame(rows))
            path, lines = "rows", np.arange(len(labels)) + 1
        counts = Counter(dict.fromkeys(COUNTS, 0))
        codes = [c.codes(v, counts) for c, v in zip(self._encoder.columns, values, strict=True)]
        found = make_rows(path, lines, np.arange(len(lines)), codes, labels, self._words)
        counts["unlabelled_rows"] = int(np.sum(labels == "")) if any(labels) else 0
        counts["unseen_classes"] = int(np.sum((found.truth < 0) & (labels != "")))
        counts["silent_rows"] = int((found.codes == MISSING).all(axis=1).sum())
        if counts["unseen_classes"] and found.truth.max() < 0:
            warn(
                f"{path}: no class in column {self.label!r} occurs in training, so every row "
                f"counts as wrong. The classes are spelt as {list(self._words[:4])}."
            )
        return found, dict(counts)

    def _of_table(self, table: Table) -> tuple[list[np.ndarray], np.ndarray]:
        names: dict[str, str] = {}
        labelled = self.label is not None and table.has(self.label)
        others = [n for n in table.names if not labelled or n != table.find(self.label or "")]
        if table.names == numbered(len(table.names)) or self._is_unnamed():
            if len(table.names) == len(self.features):  # so no column is the label
                labelled, others = False, list(table.names)
            self._require_width(len(others), str(table.path))
            names = dict(zip(self.features, others, strict=True))
        values = []
        for column in self._encoder.columns:
            name = names.get(column.name, column.name)
            if column.categories is None:
                values.append(table.numbers(name, remedy="It held numbers in training."))
            else:
                values.append(read_words(table, name, spellings_of(column.categories)))
        if not labelled:
            return values, np.full(len(table), "", object)
        return values, read_labels(table, self.label or "", spellings_of(self._words))

    def _of_frame(self, frame: Frame) -> tuple[list[np.ndarray], np.ndarray]:
        names = frame.names
        if names is None or (self._is_unnamed() and not {*self.features} <= {*names}):
            self._require_width(frame.shape[1], "the array")
            names = list(self.features)
        places = {folded(name): place for place, name in enumerate(names)}
        places |= {name: place for place, name in enumerate(names)}
        values = []
        for column in self._encoder.columns:
            if (place := places.get(column.name, places.get(folded(column.name)))) is None:
                raise unknown("column", column.name, names, "the rows")
            values.append(frame.numbers(place) if column.categories is None else frame.words(place))
        if self.label not in places:
            return values, np.full(frame.shape[0], "", object)
        return values, frame.words(places[self.label])

    def _is_unnamed(self) -> bool:
        return self.features == numbered(len(self.features))

    def _require_width(self, columns: int, what: str) -> None:
        if columns != len(self.features):
            raise BadValueError(
                f"{what} has {counted(columns, 'column')}, and training had {len(self.features):,} "
                "beside the label. Without names they go by their order, so give just those."
            )


def numbered(columns: int) -> tuple[str, ...]:
    """Return the names of columns that have none."""
    return tuple(str(place + 1) for place in range(columns))


@memory_guard
def load_classifier(path: StrPath) -> TrainedClassifier:
    """Read a saved classifier. Loading never runs code from the file.

    Args:
        path: A file from `classify --save`, or from the `save` of a classifier or an estimator.

    Returns:
        The classifier, with `predict`, `classify` and its `circuit`.

    Raises:
        QfhrrError: The file is missing, damaged, no classifier, or of a later format version.

    Example:
        >>> import pathlib, tempfile
        >>> import qfhrr_snn as qs
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     table, file = pathlib.Path(folder, "sizes.csv"), pathlib.Path(folder, "sizes.npz")
        ...     _ = table.write_text("size,kind\\n1,low\\n2,low\\n8,high\\n9,high\\n")
        ...     _ = qs.classify(table, "kind", test=table, save=file)
        ...     load_classifier(file).predict([[0], [12]]).tolist()
        ['low', 'high']
    """
    return TrainedClassifier(*read_classifier(path))
