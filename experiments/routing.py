"""A router of eight inputs: what passes under each command, and how noisy a command may be."""

import numpy as np
from common import arguments
from measuring import column, spiking, write_rows

from qfhrr_snn import plots
from qfhrr_snn.workloads import router


def route(circuit, chosen, spoiled, random):
    """Return (inputs, samples) shares of slots in which the output equals each random input."""
    vectors = random.integers(0, 16, (8, len(chosen), 1024))
    commands = np.array([circuit.vector(str(number)) for number in chosen])
    wrong = random.random(commands.shape) < spoiled
    commands = np.where(wrong, random.integers(0, 16, commands.shape), commands)
    inputs = {f"input {number}": vector for number, vector in enumerate(vectors)}
    routed = spiking(circuit, {"command": commands, **inputs}).outputs["routed"]
    return (routed == vectors).mean(axis=2)


def main():
    options = arguments(__doc__)
    circuit, random, rows = router(8), np.random.default_rng(0), []
    chosen = random.integers(0, 8, 16 if options.quick else 200)
    for spoiled in (0, 0.2, 0.4, 0.45, 0.5, 0.55, 0.6, 0.8):
        equal = route(circuit, chosen, spoiled, random)
        passed = equal[chosen, range(len(chosen))] == 1
        rows.append(
            {
                "spoiled": spoiled,
                "samples": len(chosen),
                "unchanged": passed.mean(),
                "silent": np.mean(~equal.any(axis=0)),
            }
        )
    write_rows(options.out / "routing.csv", rows)

    figure, (left, right) = plots.new_figure(1, 2, size=(10.5, 3.3), width_ratios=(3, 2))
    image = left.imshow(route(circuit, chosen[:16], 0, random), aspect="auto", vmin=0, vmax=1)
    figure.colorbar(image, label="share of slots equal to the output's")
    left.set_xticks(range(16), chosen[:16])
    left.set(title="New random inputs in every sample", xlabel="command", ylabel="input")
    for name, color, mark in zip(("unchanged", "silent"), plots.COLORS, "os", strict=False):
        shares = (100 * np.array(column(rows, key)) for key in ("spoiled", name))
        right.plot(*shares, f"{mark}-", color=color, label=name)
    right.set(title="Noisy commands", xlabel="slots redrawn (%)", ylabel="samples (%)")
    right.legend(frameon=False, loc="center left")
    plots.write_figure(options.out / "routing.png", figure, dpi=90)


if __name__ == "__main__":
    main()
