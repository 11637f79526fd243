"""Speaker recognition in spikes on Japanese Vowels, against K and against the bandwidth.

The data are from Kudo, Toyama and Shimbo (1999), by way of the UCI archive. The aeon package ships
JapaneseVowels_TRAIN.ts and JapaneseVowels_TEST.ts; give the folder that holds them as --data.
"""

from pathlib import Path

import numpy as np
from common import parser
from measuring import column, slots_axis, write_rows

from qfhrr_snn import plots
from qfhrr_snn.workloads import SeriesClassifier

FOLDS = 5


def read_series(path):
    """Return the (channels, time) arrays and the labels of a .ts file."""
    if not path.exists():
        raise SystemExit(f"there is no {path}. See --help.")
    lines = [line.split(":") for line in path.read_text().partition("@data")[2].split()]
    series = [np.array([channel.split(",") for channel in line[:-1]], float) for line in lines]
    return series, np.array([line[-1] for line in lines])


def cross_validated(model, series, labels):
    """Return the accuracy on training series that were held out, a fifth at a time."""
    folds, right = np.arange(len(series)) % FOLDS, 0
    for fold in range(FOLDS):
        kept, held = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        model.fit([series[n] for n in kept], labels[kept])
        right += np.sum(model.predict([series[n] for n in held]) == labels[held])
    return right / len(series)


def draw(ax, rows, x, color):
    """Draw each seed's accuracy and their mean."""
    places = sorted(set(column(rows, x)))
    means = [100 * np.mean(column(rows, "accuracy", **{x: place})) for place in places]
    ax.plot(places, means, color=color, label="mean")
    points = column(rows, x), 100 * np.array(column(rows, "accuracy"))
    ax.plot(*points, "o", color=color, fillstyle="none", label="one seed")
    slots_axis(ax, places)
    ax.set_ylabel("speakers right (%)")
    ax.legend(frameon=False, loc="lower center")
    return places


def main():
    flags = parser(__doc__)
    flags.add_argument("--data", type=Path, required=True, help="the folder with the .ts files")
    options = flags.parse_args()
    train, test = (read_series(options.data / f"JapaneseVowels_{x}.ts") for x in ("TRAIN", "TEST"))
    all_slots, parts, seeds = (
        ((16,), (3,), 1) if options.quick else ((2, 4, 8, 16, 64), (1, 2, 3, 4, 6), 5)
    )
    tested, held_out = [], []
    for seed in range(seeds):
        for slots in all_slots:
            accuracy = SeriesClassifier(slots=slots, seed=seed).fit(*train).score(*test)
            tested.append({"slots": slots, "seed": seed, "accuracy": accuracy})
        for part in parts if seed < 3 else ():
            accuracy = cross_validated(SeriesClassifier(bandwidth=1 / part, seed=seed), *train)
            held_out.append({"bandwidth": 1 / part, "seed": seed, "accuracy": accuracy})
    write_rows(options.out / "japanese_vowels.csv", tested)
    write_rows(options.out / "japanese_vowels_bandwidth.csv", held_out)

    figure, (left, right) = plots.new_figure(1, 2, size=(9.5, 3.4))
    draw(left, tested, "slots", plots.COLORS[0])
    left.set_title("The test set, at D = 1024")
    widths = draw(right, held_out, "bandwidth", plots.COLORS[1])
    right.set_xticks(widths, [f"1/{1 / width:.0f}".removesuffix("/1") for width in widths])
    right.set(title="Cross-validation on the training set, at K = 16", xlabel="bandwidth")
    plots.write_figure(options.out / "japanese_vowels.png", figure, dpi=90)


if __name__ == "__main__":
    main()
