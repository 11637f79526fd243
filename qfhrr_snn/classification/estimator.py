"""The classifier as a scikit-learn estimator."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from qfhrr_snn.algebra.tables import DEFAULT_ALPHA
from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.classification.classifier import TrainedClassifier
from qfhrr_snn.classification.columns import Column
from qfhrr_snn.classification.dataset import column_list, mostly_occur_once
from qfhrr_snn.classification.encoding import Encoder
from qfhrr_snn.classification.frames import Frame, numbered
from qfhrr_snn.classification.perceptron import ROUND, Perceptron, SpikeRule
from qfhrr_snn.classification.prototypes import learn, passes_over
from qfhrr_snn.classification.spike_runner import SpikeRunner
from qfhrr_snn.errors import BadValueError, missing_extra, unknown, warn
from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.limits import memory_guard, whole_number

try:
    from sklearn.base import BaseEstimator, ClassifierMixin
    from sklearn.utils import check_array, check_consistent_length, column_or_1d
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError:  # `from qfhrr_snn import *` must work without it, so only making one is refused

    class ClassifierMixin:  # type: ignore[no-redef]
        pass

    class BaseEstimator:  # type: ignore[no-redef]
        def __new__(cls, *arguments: Any, **options: Any) -> Self:
            raise missing_extra("scikit-learn 1.6 or later", "sklearn")


class SpikingClassifier(ClassifierMixin, BaseEstimator):
    """A scikit-learn classifier that learns and predicts in spikes, checked against the formulas.

    Numbers are encoded by their rank, so they need no scaling. Booleans, a DataFrame's
    categorical columns and strings that are not all numbers are categories. NaN, None and an unseen
    category send no spike. It needs the extra `sklearn`.

    Args:
        dimensions: D, the neurons in a signal.
        slots: K, the slots in a cycle.
        alpha: The scale of the cosine and sine tables.
        seed: Picks the symbols and the order of the rows.
        engine: "event", "brian2", "brian2-cython" or "brian2-cpp".
        passes: How many times `fit` shows the perceptron the rows, from 0 to 100. By default as
            many as make 6,000 rows, and at most 10.
        categorical: The names or indices of columns whose numbers stand for categories.

    Attributes:
        classes_: The classes, sorted.
        circuit_: The trained circuit, for sweeps, maps and exports.
        classifier_: The `TrainedClassifier`, whose `encode` makes the circuit's inputs and whose
            `classify` takes a chip.
        n_features_in_: The number of columns.
        feature_names_in_: Their names, if they had any.

    Example:
        >>> rows = [[1.0, "red"], [2.0, None], [8.0, "green"], [9.0, "green"]]
        >>> model = SpikingClassifier().fit(rows, ["small", "small", "large", "large"])
        >>> model.predict([[1.5, "red"], [None, "green"]]).tolist()
        ['small', 'large']
    """

    _perceptron: Perceptron
    _early: tuple[list[np.ndarray], np.ndarray] | None  # a stream's rows, while they are few

    def __init__(
        self,
        dimensions: int = 1024,
        slots: int = 16,
        alpha: int = DEFAULT_ALPHA,
        seed: int = 0,
        engine: str = "event",
        *,
        passes: int | None = None,
        categorical: Sequence[str | int] | None = None,
    ) -> None:
        self.dimensions, self.slots, self.alpha, self.seed = dimensions, slots, alpha, seed
        self.engine, self.passes, self.categorical = engine, passes, categorical

    @memory_guard
    def fit(self, X: Any, y: Any) -> Self:
        """Learn a prototype for each class, from the start.

        Args:
            X: (rows, columns) values, as an array, a sparse matrix or a DataFrame.
            y: (rows,) classes.

        Returns:
            The estimator.

        Raises:
            ValueError: A setting is out of range, X has an infinity, or y has fewer than two
                classes or does not match X.
        """
        self.__dict__.pop("classifier_", None)  # a refused fit must not leave two fits mixed
        frame, labels = self._frame(X, reset=True), self._labels(X, y)
        classes, values = _classes(labels), self._values(frame)
        passes, truth = passes_over(len(labels), self.passes), _truth(labels, classes)
        self._learn(self._new_encoder(values), values, truth, classes, passes, None, _name(y))
        self._early = None
        return self

    @memory_guard
    def partial_fit(self, X: Any, y: Any, classes: Any = None) -> Self:
        """Show the perceptron more rows, once each.

        The columns' ranks come from the rows of `fit`, or else from the calls that bring the
        first 512 rows. Categories may be new at any time.

        Args:
            X: (rows, columns) values, as for `fit`.
            y: (rows,) classes.
            classes: All classes that will ever occur. The first call needs them.

        Returns:
            The estimator.

        Raises:
            ValueError: As for `fit`, or `classes` is missing at first, changes, or lacks one of y.
        """
        first = not self.__sklearn_is_fitted__()
        if first and classes is None:
            raise BadValueError("classes must be passed on the first call to partial_fit.")
        frame, labels = self._frame(X, reset=first), self._labels(X, y)
        known = _classes(classes) if first else self.classes_
        if classes is not None and not np.array_equal(np.unique(classes), known):
            raise BadValueError(f"classes must stay {known.tolist()}. Use fit to start again.")
        truth, early = _truth(labels, known), None if first else self._early
        if first or early is not None:
            values = self._values(frame)
            if early is not None:
                values = [
                    _joined(old, new, frame, n)
                    for n, (old, new) in enumerate(zip(early[0], values, strict=True))
                ]
                truth = np.concatenate([early[1], truth])
            self._learn(self._new_encoder(values), values, truth, known, 1, None, _name(y))
            self._early = (values, truth) if len(truth) < ROUND else None
            return self
        old, columns, values = self.classifier_._encoder, [], [np.zeros(0)] * frame.shape[1]
        for column, key in zip(old.columns, old.keys, strict=True):
            place = int(key) - 1
            values[place] = frame.words(place) if column.categories else frame.numbers(place)
            if column.categories:
                new = sorted({*values[place]} - {"", *column.categories})
                column = replace(column, categories=(*column.categories, *new))
            columns.append(column)
        encoder, label = Encoder(columns, old.like, old.keys), self.classifier_.label
        self._learn(encoder, values, truth, known, 1, copy.copy(self._perceptron), label)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Classify rows in spikes.

        Args:
            X: (rows, columns) values, with the columns of training.

        Returns:
            (rows,) values from `classes_`.

        Raises:
            ValueError: The estimator is not fitted, or the columns are not those of training.
            QfhrrError: The spikes differ from the integer reference.
        """
        check_is_fitted(self)
        found = self.classifier_.classify(self._frame(X, reset=False), engine=self.engine)
        return self.classes_[found._sure_winners()]

    def save(self, path: StrPath) -> None:
        """Write the trained classifier, without pickle, for `load_classifier` and the commands.

        Args:
            path: The file, whose name ends in .npz.

        Raises:
            ValueError: The estimator is not fitted.
            QfhrrError: The file cannot be written.
        """
        check_is_fitted(self)
        self.classifier_.save(path)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "classifier_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = tags.input_tags.sparse = True
        return tags

    def _frame(self, X: Any, reset: bool) -> Frame:
        rows = X
        if not (hasattr(X, "iloc") and X.ndim == 2 and X.size) and not np.ma.isMaskedArray(X):
            kind = object if isinstance(X, list | tuple) else None  # or a NaN becomes a word
            rows = check_array(X, ["csr"], dtype=kind, ensure_all_finite=False, estimator=self)
        frame = Frame(rows)
        validate_data(self, X, reset=reset, skip_check_array=True)
        return frame

    def _labels(self, X: Any, y: Any) -> np.ndarray:
        if y is None:
            raise BadValueError(
                "SpikingClassifier requires y to be passed, but the target y is None."
            )
        labels = column_or_1d(y, warn=True)
        check_consistent_length(X, labels)
        if (gaps := np.flatnonzero(Frame(labels[:, None]).words(0) == "")).size:
            raise BadValueError(f"y is NaN, None or empty at index {gaps[0]}. Drop such rows.")
        check_classification_targets(labels)
        return labels

    def _features(self) -> tuple[str, ...]:
        names = tuple(getattr(self, "feature_names_in_", ()))
        return names if len({*names}) == self.n_features_in_ else numbered(self.n_features_in_)

    def _values(self, frame: Frame) -> list[np.ndarray]:
        """Return each column as floats, or as words if it holds categories."""
        features, places = self._features(), set()
        for name in column_list(self.categorical):
            if not isinstance(name, str):
                places.add(whole_number("an index in categorical", name, 0, len(features) - 1))
            elif name in features:
                places.add(features.index(name))
            else:
                raise unknown("column", name, features, "categorical")
        values = [frame.words(n) if n in places else frame.values(n) for n in range(len(features))]
        for place, cells in enumerate(values):
            if place not in places and mostly_occur_once(cells):
                warn(
                    f"column {features[place]!r} is read as categories, such as "
                    f"{max(cells)!r:.40}, but most occur only once. Drop it, or make it numbers."
                )
        return values

    def _new_encoder(self, values: list[np.ndarray]) -> Encoder:
        """Key the columns by position, so that a DataFrame and its array learn the same."""
        like = Circuit(self.dimensions, self.slots, self.alpha, self.seed)
        features = self._features()
        fitted = zip(numbered(len(values)), map(Column.fit, features, values), strict=True)
        columns = {key: column for key, column in fitted if column is not None}
        if not columns:  # nothing varies, so one constant column lets the largest class win
            words = values[0].dtype == object
            columns = {"1": Column(features[0], (values[0][0] or "?",) if words else None)}
        return Encoder(list(columns.values()), like, list(columns))

    def _learn(
        self,
        encoder: Encoder,
        values: list[np.ndarray],
        truth: np.ndarray,
        classes: np.ndarray,
        passes: int,
        earlier: Perceptron | None,
        label: str | None,
    ) -> None:
        pairs = zip(encoder.columns, encoder.keys, strict=True)
        codes = np.stack(
            [column.codes(values[int(key) - 1], Counter()) for column, key in pairs], 1
        )
        runner, features = SpikeRunner(self.engine), self._features()
        rule = SpikeRule(encoder.like, len(classes), runner)
        learnt = learn(encoder, rule, codes, truth, passes, earlier=earlier)
        runner.require_agreement()
        label = None if label in features else label
        trained = TrainedClassifier(encoder, classes.tolist(), learnt.vectors, features, label)
        self.classes_, self.classifier_, self.circuit_ = classes, trained, trained.circuit
        self._perceptron = learnt.perceptron


def _classes(labels: Any) -> np.ndarray:
    classes = np.unique(labels)
    if len(classes) < 2:
        raise BadValueError(
            f"there is only one class or none: {classes.tolist()}. Give two or more."
        )
    return classes


def _truth(labels: np.ndarray, classes: np.ndarray) -> np.ndarray:
    places = {value: place for place, value in enumerate(classes.tolist())}
    try:
        return np.array([places[label] for label in labels.tolist()], np.int32)
    except KeyError as error:
        raise BadValueError(
            f"y has the class {error}, which is not in {classes.tolist()}. Name all classes in the "
            "first call to partial_fit."
        ) from None


def _name(y: Any) -> str | None:
    return name if isinstance(name := getattr(y, "name", None), str) else None


def _joined(old: np.ndarray, new: np.ndarray, frame: Frame, place: int) -> np.ndarray:
    """Append a frame's column to its earlier values. If either has words, all become words."""
    if object in (old.dtype, new.dtype):
        old, new = Frame(old[:, None]).words(0), frame.words(place)
    return np.concatenate([old, new])
