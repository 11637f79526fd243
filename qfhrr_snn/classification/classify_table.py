"""The whole job: read a table, train, classify the test rows and compare with complex FHRR."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from qfhrr_snn.algebra.tables import DEFAULT_ALPHA
from qfhrr_snn.classification.classifier import MAX_PASSES, Classifier, train
from qfhrr_snn.classification.dataset import load_dataset
from qfhrr_snn.classification.prototypes import DEFAULT_PASSES, work
from qfhrr_snn.classification.result import Classification, Repeat
from qfhrr_snn.classification.runners import SpikeRunner
from qfhrr_snn.engines import check_engine
from qfhrr_snn.errors import warn
from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.limits import MAX_SAMPLES, memory_guard, whole_number
from qfhrr_snn.simulation.run import Run
from qfhrr_snn.simulation.simulate import simulate


@memory_guard
def classify(
    table: StrPath,
    label: str,
    test: StrPath | None = None,
    *,
    dimensions: int = 1024,
    slots: int = 16,
    alpha: int = DEFAULT_ALPHA,
    seed: int = 0,
    engine: str = "event",
    passes: int = DEFAULT_PASSES,
    brian2_rows: int = 0,
    categorical: Iterable[str] = (),
    ignore: Iterable[str] = (),
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    progress: bool = False,
) -> Classification:
    """Learn the column `label` of a table in spikes, and classify test rows in spikes.

    Every signal is checked against the integer reference, and complex FHRR runs beside it. There
    is a warning if the accuracy is below that of always guessing the largest class.

    Args:
        table: The file of rows to learn from, in any form that `read_table` takes.
        label: The name of the column of classes.
        test: The file of rows to classify. By default a quarter of each class is held out.
        dimensions: D, the neurons in a signal.
        slots: K, the slots in a cycle.
        alpha: The scale of the cosine and sine tables.
        seed: Picks the symbols, and the rows that are held out.
        engine: "event", "brian2", "brian2-cython" or "brian2-cpp".
        passes: How many times the training rows that are still missed gain weight, from 0 to 100.
        brian2_rows: How many test rows to run on both Brian2 and the event engine, to compare
            their spikes.
        categorical: Columns that hold categories, even if they look like numbers.
        ignore: Columns to leave out.
        encoding: A codec's name, such as "cp1251". It and the next two are detected by default.
        delimiter: The character between cells.
        decimal: The decimal mark, "." or ",".
        header: False if the first row holds values; the columns are then "1", "2", ... True if it
            holds names, even though they look like values.
        sheet: The workbook's sheet, or the MATLAB or Octave variable.
        progress: Show a bar on stderr if the work is long.

    Returns:
        The predictions, their accuracy and their cost.

    Raises:
        QfhrrError: `load_dataset` refuses the tables, or `train` the sizes.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "sizes.csv")
        ...     with path.open("w") as file:
        ...         print("size,kind", "1,low", "2,low", "8,high", "900,high", sep="\\n", file=file)
        ...     classify(path, "kind", test=path).predictions
        ['low', 'low', 'high', 'high']
    """
    from tqdm import tqdm

    check_engine(engine)
    passes = whole_number("passes", passes, 0, MAX_PASSES)
    brian2_rows = whole_number("brian2_rows", brian2_rows, 0, MAX_SAMPLES)
    dataset = load_dataset(
        table,
        label,
        test,
        seed=seed,
        categorical=categorical,
        ignore=ignore,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header=header,
        sheet=sheet,
    )
    columns = len(dataset.columns)
    each = work(len(dataset.train), columns, passes) + len(dataset.test) * columns
    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    with tqdm(
        total=2 * each,
        desc="classify",
        bar_format=layout,
        delay=1,
        leave=False,
        disable=not progress,
    ) as bar:
        classifier = train(
            dataset, dimensions, slots, alpha, seed, engine, passes=passes, advance=bar.update
        )
        testing = SpikeRunner(engine)
        winners = classifier.winners(testing)
        bar.update(each - bar.n)  # training ends early once it misses no row
        fhrr_winners = classifier.fhrr_winners()
        repeat = _repeat_on_brian2(classifier, brian2_rows, progress) if brian2_rows else None
    result = Classification(classifier, testing, winners, fhrr_winners, repeat)
    if result.below_baseline:
        warn(
            f"the accuracy, {result.accuracy:.1%}, is below the {result.baseline_accuracy:.1%} of "
            f"always guessing {dataset.largest_class!r}. Try more passes (--passes) or a larger D, "
            "or judge by the balanced accuracy if the rare classes are what matters."
        )
    return result


def _repeat_on_brian2(classifier: Classifier, rows: int, progress: bool) -> Repeat:
    network, rows = classifier.circuit.compile(), min(rows, len(classifier.dataset.test))
    done = spikes = differing = 0
    for block in classifier.blocks():
        inputs = {name: values[: rows - done] for name, values in block.items()}
        brian2 = simulate(network, inputs, "brian2", progress=progress)
        spikes += brian2.cost.spikes
        differing += _differing_spikes(brian2, simulate(network, inputs, "event"))
        if (done := done + brian2.samples) == rows:
            break
    return Repeat(rows, spikes, differing)


def _differing_spikes(one: Run, other: Run) -> int:
    """Count the spikes that only one of two runs of a network has."""
    count = 0
    for name in one.recorded:
        pairs = one.spikes(name), other.spikes(name)
        ours, theirs = (ticks * one.network.neurons + neurons for ticks, neurons in pairs)
        count += len(np.setxor1d(ours, theirs, assume_unique=True))
    return count
