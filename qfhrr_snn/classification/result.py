"""The outcome of a classification: its summary, its report and its files."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qfhrr_snn.classification.classifier import Classifier
from qfhrr_snn.classification.dataset import COUNTS
from qfhrr_snn.classification.on_chip import ChipResult
from qfhrr_snn.classification.prediction import class_names, some
from qfhrr_snn.classification.runners import SpikeRunner
from qfhrr_snn.files.atomic import StrPath, replacing_results, write_json
from qfhrr_snn.files.table import write_table
from qfhrr_snn.limits import memory_guard
from qfhrr_snn.simulation.cost import Cost

if TYPE_CHECKING:
    from matplotlib.axes import Axes

REPORT_VERSION = 1

_INCHES = (6.4, 5.4)


@dataclass(frozen=True)
class Repeat:
    """The first test `rows` run again on Brian2: its `spikes`, and how many of them differ."""

    rows: int
    spikes: int
    differing: int


@dataclass(frozen=True, eq=False, repr=False)
class Classification:
    """What `classify` found. Print it for a summary.

    Attributes:
        classifier: The trained classifier, with its `circuit` and `dataset`.
        testing: The `engine`, `mismatches` and `cost` of the test runs.
        winners: (test rows,) indices into `classes`, chosen in spikes.
        fhrr_winners: The same, chosen by complex FHRR.
        brian2: The `rows`, `spikes` and `differing` spikes of the repeat on Brian2, if any.
        chip: The test rows on the network fitted to a chip, if one was named.
    """

    classifier: Classifier
    testing: SpikeRunner
    winners: np.ndarray
    fhrr_winners: np.ndarray
    brian2: Repeat | None
    chip: ChipResult | None = None

    @property
    def classes(self) -> tuple[str, ...]:
        """The classes, in the order that winners index."""
        return self.classifier.dataset.classes

    @property
    def predictions(self) -> list[str]:
        """The class that the spikes chose for each test row."""
        return self._names(self.winners)

    @property
    def accuracy(self) -> float | None:
        """The share of labelled test rows that the spikes got right; None if none has a label."""
        return self.classifier.dataset.accuracy(self.winners)

    @property
    def balanced_accuracy(self) -> float | None:
        """The mean recall of the test rows' classes, in spikes; None if no row has a label."""
        return self.classifier.dataset.balanced_accuracy(self.winners)

    @property
    def baseline_accuracy(self) -> float | None:
        """The accuracy of always guessing the class with the most training rows."""
        return self.classifier.dataset.baseline_accuracy

    @property
    def below_baseline(self) -> bool:
        """Whether `accuracy` is below `baseline_accuracy`."""
        return (self.accuracy or 0) < (self.baseline_accuracy or 0)

    @property
    def fhrr_accuracy(self) -> float | None:
        """The accuracy of complex FHRR, trained and tested on the same rows."""
        return self.classifier.dataset.accuracy(self.fhrr_winners)

    @property
    def mismatches(self) -> int:
        """The values, in training and in testing, where spikes and integer reference differ."""
        return self.classifier.training.mismatches + self.testing.mismatches

    @property
    def ok(self) -> bool:
        """Whether all spikes agree with the reference, and with Brian2 where it was run."""
        differs = (self.brian2 and self.brian2.differing) or (self.chip and not self.chip.ok)
        return not (self.mismatches or differs)

    @property
    def cost(self) -> Cost:
        """The cost of classifying the test rows. Training's is `classifier.training.cost`."""
        return self.testing.cost

    def as_dict(self) -> dict[str, Any]:
        """Gather the report.

        Returns:
            The JSON data that `--json` prints.
        """
        classifier, dataset = self.classifier, self.classifier.dataset
        circuit = classifier.circuit
        return {
            "version": REPORT_VERSION,
            "ok": self.ok,
            "mismatches": self.mismatches,
            "compared": self._compared,
            "first_mismatch": self._first_mismatch,
            "accuracy": self.accuracy,
            "fhrr_accuracy": self.fhrr_accuracy,
            "balanced_accuracy": self.balanced_accuracy,
            "baseline_accuracy": self.baseline_accuracy,
            "largest_class": dataset.largest_class,
            "cost": self.cost.as_dict(),
            "training_cost": classifier.training.cost.as_dict(),
            "engine": self.testing.engine,
            **{name: getattr(circuit, name) for name in ("dimensions", "slots", "alpha", "seed")},
            "passes": classifier.passes,
            "best_pass": classifier.prototypes.best_pass,
            "brian2": self.brian2 and vars(self.brian2),
            "chip": self.chip and self.chip.as_dict(),
            "training_rows": len(dataset.train),
            "test_rows": len(dataset.test),
            "label": dataset.label,
            "classes": list(self.classes),
            "numeric_columns": self._columns(numeric=True),
            "categorical_columns": self._columns(numeric=False),
            "left_out": dataset.left_out,
            **dataset.counts,
        }

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the confusion matrix, or the classes' counts if no test row has a label.

        Args:
            ax: The Matplotlib axes to draw on; by default new ones.

        Returns:
            The axes.
        """
        from qfhrr_snn.classification.confusion import draw_confusion, draw_counts
        from qfhrr_snn.plots.style import axes_or_new

        ax, circuit = axes_or_new(ax, _INCHES), self.classifier.circuit
        title = f"D = {circuit.dimensions}, K = {circuit.slots}"
        if self.accuracy is None:
            draw_counts(ax, self.classes, self.winners)
        else:
            draw_confusion(ax, self.classes, self.classifier.dataset.test.truth, self.winners)
            title += f": {self._accuracies}\n{self._context}"
        ax.set_title(title, fontsize=10)
        return ax

    @memory_guard
    def save(self, folder: StrPath) -> None:
        """Write predictions.csv, report.json and classes.png: all of them, or none.

        Args:
            folder: Where to write. The files of an earlier result there are replaced.

        Raises:
            QfhrrError: The folder cannot be written.
        """
        from qfhrr_snn.plots import save_figure

        test = self.classifier.dataset.test
        columns = {"line": test.lines, "label": test.labels, "predicted": self.predictions}
        columns["fhrr_predicted"] = self._names(self.fhrr_winners)
        if self.chip:
            columns["fitted_predicted"] = self._names(self.chip.winners)
        with replacing_results(folder) as fresh:
            write_table(fresh / "predictions.csv", [*columns], zip(*columns.values(), strict=True))
            write_json(fresh / "report.json", self.as_dict())
            save_figure(fresh / "classes.png", self.plot, _INCHES)

    def __repr__(self) -> str:
        dataset, circuit = self.classifier.dataset, self.classifier.circuit
        lines = [
            f"{Path(dataset.train.path).stem}: D = {circuit.dimensions}, K = {circuit.slots}, "
            f"{len(self.classes):,} classes, {len(dataset.train):,} training rows, "
            f"{len(dataset.test):,} test rows, engine {self.testing.engine}"
        ]
        groups = {"numbers": self._columns(True), "categories": self._columns(False)}
        for name, reason in dataset.left_out.items():
            groups.setdefault(f"left out ({reason})", []).append(name)
        lines += [f"  {kind}: {some(names)}" for kind, names in groups.items() if names]
        lines += [f"  {COUNTS[name]}: {n:,}" for name, n in dataset.counts.items() if n]
        if self.accuracy is None:
            lines.append(f"predicted: {some(self.predictions)}")
            lines.append(f"accuracy: unknown, as no test row has a value for {dataset.label!r}")
        else:
            lines.append(f"accuracy: {self._accuracies}")
            lines.append(f"  {self._context}")
        if first := self._first_mismatch:
            place = ", ".join(f"{key} {value!r}" for key, value in first.items())
            lines.append(
                f"check: {self.mismatches:,} of {self._compared:,} values differ from the integer "
                f"reference, first in {place}"
            )
        else:
            lines.append(f"check: all {self._compared:,} values equal the integer reference")
        if repeat := self.brian2:
            verdict = f"{repeat.differing:,} differ" if repeat.differing else "all the same"
            lines.append(f"Brian2: {repeat.spikes:,} spikes of {repeat.rows:,} rows, {verdict}")
        return "\n".join(lines + [str(self.chip)] * bool(self.chip))

    @property
    def _accuracies(self) -> str:
        return f"{self.accuracy:.1%} in spikes, {self.fhrr_accuracy:.1%} in complex FHRR"

    @property
    def _context(self) -> str:
        return (
            f"balanced accuracy {self.balanced_accuracy:.1%}; "
            f"largest-class baseline {self.baseline_accuracy:.1%}"
        )

    @property
    def _compared(self) -> int:
        return self.classifier.training.compared + self.testing.compared

    @property
    def _first_mismatch(self) -> dict[str, Any] | None:
        for stage, runner in (("training", self.classifier.training), ("test", self.testing)):
            if runner.first:
                return {"stage": stage, **runner.first._asdict()}
        return None

    def _columns(self, numeric: bool) -> list[str]:
        columns = self.classifier.dataset.columns
        return [column.name for column in columns if (column.categories is None) == numeric]

    def _names(self, winners: np.ndarray) -> list[str]:
        return class_names(self.classes, winners)
