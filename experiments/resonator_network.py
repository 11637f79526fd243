"""The resonator network on seeded problems, in spikes and in complex FHRR."""

import warnings

import numpy as np
from common import arguments
from measuring import write_rows

import qfhrr_snn as qs
from qfhrr_snn import plots, reference
from qfhrr_snn.workloads import Factorization

ITERATIONS = 20
SIZES = ((1024, 16), (1024, 4), (256, 16), (128, 16))  # D and K
LARGE = ((256, 16), (1024, 16), (10240, 16))  # for codebooks of 50; the first advises the last


def solve(symbols, dimensions, slots, seed):
    """Factor a random product of three new codebooks of so many symbols."""
    books = {book: [f"{book}{n}" for n in range(symbols)] for book in "abc"}
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", qs.QfhrrWarning)
        sizes = {"dimensions": dimensions, "slots": slots, "seed": seed}
        network = Factorization(books, iterations=ITERATIONS, **sizes)
    random = np.random.default_rng(seed)
    truth = [str(random.choice(book)) for book in books.values()]
    solution = network.solve(network.encode(truth))

    product = np.exp(1j * sum(map(network.circuit.angles, truth)))
    matched = reference.evaluate_fhrr(network.circuit, {"product": product}).outputs["match"] > 0.9
    return {
        "warned": bool(warned),
        "right": solution.solved and list(solution.factors.values()) == truth,
        "iterations": solution.iterations if solution.solved else np.inf,
        "spikes": solution.spikes if solution.solved else np.inf,
        "complex": matched.argmax() + 1 if matched.any() else np.inf,
    }


def mean_of_solved(values):
    return values[np.isfinite(values)].mean() if np.isfinite(values).any() else np.nan


def main():
    options = arguments(__doc__)
    sizes, problems = (SIZES[:1], 5) if options.quick else (SIZES, 200)
    figure, ax = plots.new_figure(size=(8, 3.8))
    rows, steps = [], np.arange(1, ITERATIONS + 1)
    settings = [(10, *size) for size in sizes] + [
        (50, *size) for size in LARGE if not options.quick
    ]
    for (symbols, dimensions, slots), color in zip(settings, plots.COLORS, strict=False):
        trials = [solve(symbols, dimensions, slots, seed) for seed in range(problems)]
        found = {key: np.array([trial[key] for trial in trials]) for key in trials[0]}
        rows.append(
            {
                "symbols": symbols,
                "dimensions": dimensions,
                "slots": slots,
                "problems": problems,
                "solved": np.isfinite(found["iterations"]).mean(),
                "right": found["right"].mean(),
                "mean_iterations": mean_of_solved(found["iterations"]),
                "mean_spikes": mean_of_solved(found["spikes"]),
                "complex_solved": np.isfinite(found["complex"]).mean(),
                "complex_mean_iterations": mean_of_solved(found["complex"]),
                "warned": found["warned"].any(),
            }
        )
        if symbols != 10:
            continue
        so_far = {key: (found[key][:, None] <= steps).mean(0) for key in ("iterations", "complex")}
        label = f"D = {dimensions}, K = {slots}"
        ax.plot(steps, so_far["iterations"], ".-", color=color, label=label)
        if slots == 16:  # complex FHRR does not depend on K
            ax.plot(steps, so_far["complex"], ":", color=color)
    ax.plot([], [], ":", color="0.3", label="complex FHRR")
    ax.set(xlabel="iterations", ylabel="share solved", xticks=[1, 5, 10, 15, 20], ylim=(0, 1.03))
    ax.set_title(f"Three codebooks of 10, {problems} problems")
    figure.legend(loc="outside right center", frameon=False)
    write_rows(options.out / "resonator_network.csv", rows)
    plots.write_figure(options.out / "resonator_network.png", figure, dpi=100)


if __name__ == "__main__":
    main()
