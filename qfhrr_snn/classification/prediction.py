"""What a trained classifier made of new rows: the summary, the report and the files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.classification.dataset import COUNTS, Rows
from qfhrr_snn.classification.on_chip import ChipResult
from qfhrr_snn.classification.runners import SpikeRunner
from qfhrr_snn.errors import counted
from qfhrr_snn.files.atomic import StrPath, replacing_results, write_json
from qfhrr_snn.files.table import write_table
from qfhrr_snn.limits import memory_guard
from qfhrr_snn.simulation.cost import Cost

REPORT_VERSION = 1

_NAMED = 8  # columns or classes in a line of a summary


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """What `TrainedClassifier.classify` found. Print it for a summary.

    Attributes:
        circuit: The classifier's circuit.
        classes: The classes as text, in the order that winners index.
        rows: The rows' `lines` in their file, and their `labels`.
        counts: How many cells or rows were irregular in each way.
        testing: The `engine`, `mismatches` and `cost` of the runs.
        winners: (rows,) indices into `classes`, chosen in spikes.
        chip: The rows on the network fitted to a chip, if one was named.
    """

    circuit: Circuit
    classes: tuple[str, ...]
    rows: Rows
    counts: dict[str, int]
    testing: SpikeRunner
    winners: np.ndarray
    chip: ChipResult | None

    @property
    def predictions(self) -> list[str]:
        """The class that the spikes chose for each row, as text."""
        return class_names(self.classes, self.winners)

    @property
    def accuracy(self) -> float | None:
        """The share of labelled rows that the spikes got right; None if none has a label."""
        return self.rows.accuracy(self.winners)

    @property
    def ok(self) -> bool:
        """Whether all spikes agree with the integer reference."""
        return not self.testing.mismatches and (self.chip is None or self.chip.ok)

    @property
    def cost(self) -> Cost:
        """The cost of classifying the rows on the exact network."""
        return self.testing.cost

    def as_dict(self) -> dict[str, Any]:
        """Gather the report.

        Returns:
            The JSON data that `--json` prints.
        """
        sizes = ("dimensions", "slots", "alpha", "seed")
        fitted = self.chip and {
            **self.chip.as_dict(),
            "predictions": class_names(self.classes, self.chip.winners),
        }
        return {
            "version": REPORT_VERSION,
            "ok": self.ok,
            "mismatches": self.testing.mismatches,
            "compared": self.testing.compared,
            "first_mismatch": self.testing.first and self.testing.first._asdict(),
            "accuracy": self.accuracy,
            "cost": self.cost.as_dict(),
            "engine": self.testing.engine,
            **{name: getattr(self.circuit, name) for name in sizes},
            "chip": fitted,
            "rows": len(self.rows),
            "classes": list(self.classes),
            **self.counts,
            "predictions": self.predictions,
        }

    @memory_guard
    def save(self, folder: StrPath) -> None:
        """Write predictions.csv and report.json: both, or neither.

        Args:
            folder: Where to write. The files of an earlier result there are replaced.

        Raises:
            QfhrrError: The folder cannot be written.
        """
        columns = {
            "line": self.rows.lines,
            "label": self.rows.labels,
            "predicted": self.predictions,
        }
        if self.chip:
            columns["fitted_predicted"] = class_names(self.classes, self.chip.winners)
        with replacing_results(folder) as fresh:
            write_table(fresh / "predictions.csv", [*columns], zip(*columns.values(), strict=True))
            write_json(fresh / "report.json", self.as_dict())

    def __repr__(self) -> str:
        lines = [
            f"{Path(self.rows.path).stem}: D = {self.circuit.dimensions}, "
            f"K = {self.circuit.slots}, {len(self.classes):,} classes, "
            f"{counted(len(self.rows), 'row')}, engine {self.testing.engine}",
            *(f"  {COUNTS[name]}: {n:,}" for name, n in self.counts.items() if n),
            f"predicted: {some(self.predictions)}",
        ]
        if self.accuracy is not None:
            lines.append(f"accuracy: {self.accuracy:.1%} in spikes")
        lines.append(f"check: {self.testing.verdict()}")
        return "\n".join(lines + [str(self.chip)] * bool(self.chip))


def class_names(classes: Sequence[str], winners: np.ndarray) -> list[str]:
    """Return each winner's class, or "" for none."""
    return [classes[winner] if winner >= 0 else "" for winner in winners]


def some(names: list[str]) -> str:
    """Return the first few names, and the number of the others."""
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
