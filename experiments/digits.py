"""Classify the UCI handwritten digits in spikes, beside complex FHRR and fitted to Loihi.

The data are the 1,797 images of 8 x 8 pixels that scikit-learn ships: the test part of "Optical
Recognition of Handwritten Digits", by E. Alpaydin and C. Kaynak, UCI Machine Learning Repository.
"""

from __future__ import annotations

import statistics
from pathlib import Path

from qfhrr_snn.errors import import_extra
from qfhrr_snn.files.table import write_table

LABEL = "digit"


def write_digits(path: Path, rows: int | None = None) -> Path:
    """Write the first `rows` images (default: all) as a CSV with the label column "digit"."""
    digits = import_extra("sklearn.datasets", "sklearn").load_digits()
    images = zip(digits.data[:rows].astype(int), digits.target[:rows], strict=True)
    write_table(path, [*digits.feature_names, LABEL], ([*pixels, y] for pixels, y in images))
    return path


def main() -> int:
    from common import arguments, machine

    from qfhrr_snn.classification import classify

    given = arguments(__doc__)
    table = write_digits(given.out / "digits.csv", 200 if given.quick else None)
    dimensions, seeds, repeated = (128, 1, 1) if given.quick else (1024, 10, 8)
    print(f"{machine()}\nD = {dimensions}, K = 16")
    rows = []
    for passes in (None, 0):
        for seed in range(seeds):
            result = classify(
                table,
                LABEL,
                dimensions=dimensions,
                seed=seed,
                passes=passes,
                brian2_rows=0 if rows else repeated,
                progress=True,
                chip=None if rows else "loihi",
                lean=not rows,
            )
            if not rows:
                print(result)
                result.save(given.out)
            made = result.classifier.passes
            rows.append((made, seed, result.accuracy, result.fhrr_accuracy, result.mismatches))
        spikes, fhrr = ([row[column] for row in rows[-seeds:]] for column in (2, 3))
        print(f"{made} passes, {seeds} seeds: spikes {spread(spikes)}, FHRR {spread(fhrr)}")
    header = ["passes", "seed", "accuracy", "fhrr_accuracy", "mismatches"]
    write_table(given.out / "accuracy.csv", header, rows)
    print(f"wrote {given.out}")
    return int(any(row[-1] for row in rows))


def spread(values: list[float]) -> str:
    return f"{statistics.mean(values):.1%} ({min(values):.1%} to {max(values):.1%})"


if __name__ == "__main__":
    raise SystemExit(main())
