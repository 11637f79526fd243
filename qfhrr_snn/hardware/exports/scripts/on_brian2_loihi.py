"""Run this folder's network of threshold neurons on the brian2-loihi emulator: python run.py

It needs brian2-loihi (pip install brian2-loihi), which models Loihi's weights and delays. It does
not wrap sums; the network was fitted so that none can pass Loihi's range.
export.json says how the ports are driven and read.
To try other inputs, replace stimulus.npy. The spikes go to spikes.csv. One tick is one step.
"""

import brian2
import brian2_loihi as loihi
import numpy as np

from .driver import main

FORGETS = 4096  # the decay that clears a variable in one step
SIGN_MODES = {1: 2, -1: 3}  # a group of mixed signs would lose its weights' lowest bit
LARGEST = 255


def simulate(network: dict, stimulus: np.ndarray, ticks: int) -> tuple[np.ndarray, dict]:
    """Return every spike as a (tick, neuron) row, and no estimates."""
    brian2.prefs.codegen.target = "numpy"  # needs no compiler
    threshold, size = network["threshold"], len(network["threshold"])
    cells = loihi.LoihiNeuronGroup(
        size, refractory=1, threshold_v_mant=0, decay_v=FORGETS, decay_I=FORGETS
    )
    # A group has one threshold, so all fire above 0. One more generator fires in every step, and
    # takes each neuron's own threshold, less 1, away.
    every_step = np.column_stack([np.arange(ticks), np.full(ticks, size)])
    steps, senders = np.concatenate([stimulus, every_step]).T
    host = loihi.LoihiSpikeGeneratorGroup(size + 1, senders, steps)
    monitor = loihi.LoihiSpikeMonitor(cells)
    parts = [cells, host, monitor]

    def connect(
        group: object, pre: np.ndarray, post: np.ndarray, weight: np.ndarray, delay: int
    ) -> None:
        for sign, mode in SIGN_MODES.items():
            if (own := np.sign(weight) == sign).any():
                synapses = loihi.LoihiSynapses(group, cells, delay=delay, sign_mode=mode)
                synapses.connect(i=pre[own], j=post[own])
                synapses.w = weight[own]
                parts.append(synapses)

    # A generator's spike lands in its own step, so a source's cell fires when the source does.
    sources = np.flatnonzero(threshold == 0)
    connect(host, sources, sources, np.ones_like(sources), 0)
    whole, rest = np.divmod(np.maximum(threshold - 1, 0), LARGEST)
    post = np.concatenate([np.repeat(np.arange(size), whole), np.arange(size)])
    connect(
        host, np.full_like(post, size), post, -np.append(np.full(whole.sum(), LARGEST), rest), 0
    )
    for delay in np.unique(network["delay"]).tolist():  # a cell's spike takes a step by itself
        own = network["delay"] == delay
        connect(cells, network["pre"][own], network["post"][own], network["weight"][own], delay - 1)

    loihi.LoihiNetwork(*parts).run(ticks, namespace={})
    # The monitor's own `t` truncates, so the times are taken in seconds.
    return np.column_stack([np.rint(monitor.t_[:] * 1000), monitor.i[:]]).astype(np.int64), {}


if __name__ == "__main__":
    main(simulate)
