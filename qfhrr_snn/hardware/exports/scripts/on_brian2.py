"""Run this folder's network of threshold neurons on Brian2: python run.py

It needs Brian2 (pip install brian2).
export.json says how the ports are driven and read.
To try other inputs, replace stimulus.npy. The spikes go to spikes.csv. One tick is 1 ms.
"""

import json

import brian2
import numpy as np

from .driver import HERE, main


def simulate(network: dict, stimulus: np.ndarray, ticks: int) -> tuple[np.ndarray, dict]:
    """Return every spike as a (tick, neuron) row, and no estimates."""
    brian2.prefs.codegen.target = "numpy"  # needs no compiler
    brian2.defaultclock.dt = tick = 1 * brian2.ms
    threshold = network["threshold"]
    is_source = threshold == 0

    # Both groups use the network's own numbers, so each has neurons that never fire.
    sources = brian2.SpikeGeneratorGroup(len(threshold), stimulus[:, 1], stimulus[:, 0] * tick)
    variables = "up : 1\ndown : 1\ntheta : 1 (constant)"  # the sums of each sign's weights
    cells = brian2.NeuronGroup(len(threshold), variables, threshold=f"{total()} >= theta", reset="")
    cells.theta = np.where(is_source, np.inf, threshold)
    cells.run_regularly(
        "up = 0; down = 0", when="after_thresholds"
    )  # before this tick's spikes land
    monitors = [brian2.SpikeMonitor(sources), brian2.SpikeMonitor(cells)]
    model = brian2.Network(sources, cells, *monitors)

    from_source = is_source[network["pre"]]
    for group, chosen in ((sources, from_source), (cells, ~from_source)):
        if chosen.any():
            landing = "up_post += w * int(w > 0); down_post -= w * int(w < 0)"
            synapses = brian2.Synapses(group, cells, "w : 1 (constant)", on_pre=landing)
            synapses.connect(i=network["pre"][chosen], j=network["post"][chosen])
            synapses.w = network["weight"][chosen]
            # A spike that lands in one tick is compared with the threshold in the next.
            synapses.delay = (network["delay"][chosen] - 1) * tick
            model.add(synapses)

    model.run(ticks * tick, namespace={})
    rows = [np.column_stack([np.rint(m.t[:] / tick), m.i[:]]) for m in monitors]
    return np.concatenate(rows).astype(np.int64), {}


def total() -> str:
    """Return a tick's sum, in the arithmetic of the chip if the network was fitted to one."""
    arithmetic = json.loads((HERE / "export.json").read_bytes())["network"].get("arithmetic")
    if arithmetic is None:
        return "up - down"
    most = int(arithmetic["largest_sum"])
    if arithmetic["overflow"] == "wrap":
        return f"(up - down + {most + 1}.0) % {2 * most + 2}.0 - {most + 1}.0"
    return f"clip(up, 0, {most}.0) - clip(down, 0, {most}.0)"


if __name__ == "__main__":
    main(simulate)
