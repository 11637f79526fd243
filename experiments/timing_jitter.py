"""What an input spike in the wrong cycle costs, beside the same error wrapped within the cycle."""

from dataclasses import replace

import numpy as np
from common import arguments
from measuring import write_rows

import qfhrr_snn as qs
from qfhrr_snn import plots, reference

SAMPLES, DIMENSIONS = 200, 256
LEVELS = (0.01, 0.02, 0.05, 0.1, 0.2)
CIRCUITS = {
    "bind with a symbol": lambda c: c.input("a") * c.symbol("b"),
    "bind of two inputs": lambda c: c.input("a") * c.input("b"),
    "bundle of five inputs": lambda c: qs.bundle(map(c.input, "abcde")),
}
CASES = {  # the fault, and the network that it strikes
    "jitter": ("jitter", lambda network: network),
    "timing jitter": ("timing_jitter", lambda network: network),
    "timing jitter, idle cycle": ("timing_jitter", lambda network: replace(network, interval=2)),
    "timing jitter, stock": ("timing_jitter", qs.lower),
}


def measure(title, slots, samples):
    """Yield the fidelity to the fault-free result, in which a silent dimension counts 0."""
    circuit = qs.Circuit(DIMENSIONS, slots)
    circuit.output("y", CIRCUITS[title](circuit))
    random = np.random.default_rng(0)
    inputs = {name: random.integers(slots, size=(samples, DIMENSIONS)) for name in circuit.inputs}
    right = reference.evaluate(circuit, inputs).outputs["y"]
    for case, (fault, build) in CASES.items():
        network = build(circuit.compile())
        for level in LEVELS:
            faults = qs.Faults(**{fault: level})
            found = qs.simulate(network, inputs, "event", record="outputs", faults=faults)
            silent = found.outputs["y"] < 0
            cosines = np.cos(2 * np.pi * (found.outputs["y"] - right) / slots)
            setting = {"circuit": title, "slots": slots, "case": case, "level": level}
            yield setting | {"fidelity": (cosines * ~silent).mean(), "silent": silent.mean()}


def main():
    options = arguments(__doc__)
    sizes, samples = ((16,), 4) if options.quick else ((4, 16, 64), SAMPLES)
    rows = [row for title in CIRCUITS for slots in sizes for row in measure(title, slots, samples)]
    figure, axes = plots.new_figure(1, 3, size=(11, 3.8), sharey=True)
    for ax, title in zip(axes, CIRCUITS, strict=True):
        for case, color, style in zip(CASES, plots.COLORS, ("o-", "s-", "D--", "^:"), strict=False):
            wanted = {"circuit": title, "slots": 16, "case": case}.items()
            values = [row["fidelity"] for row in rows if wanted <= row.items()]
            ax.plot(LEVELS, values, style, color=color, mfc="none", label=case)
        ax.set(title=f"{title}, K = 16", xlabel="standard deviation (cycles)", ylim=(0, 1.03))
    axes[0].set_ylabel("fidelity to the fault-free result")
    figure.legend(axes[0].lines, CASES, loc="outside lower center", ncols=4, frameon=False)
    write_rows(options.out / "timing_jitter.csv", rows)
    plots.write_figure(options.out / "timing_jitter.png", figure, dpi=90)


if __name__ == "__main__":
    main()
