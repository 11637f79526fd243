"""Run this folder's network of threshold neurons on PyNN: python run.py

It needs PyNN and NEST (pip install pynn nest-simulator). With PYNN_BACKEND=spiNNaker it goes to
sPyNNaker instead, and to the board that your spynnaker.cfg names. Export with --chip spinnaker
for that. Only a virtual board has been tried, which maps the network and does not simulate it.
export.json says how the ports are driven and read.
To try other inputs, replace stimulus.npy. The spikes go to spikes.csv. One tick is 1 ms.
"""

import importlib
import os
import sys

import numpy as np

from .driver import main, spike_trains

sim = importlib.import_module(f"pyNN.{os.environ.get('PYNN_BACKEND', 'nest')}")
ON_SPINNAKER = hasattr(sim, "set_number_of_neurons_per_core")
LEAD = 2  # PyNN's time at tick 0: on NEST, no source can fire before 2 ms
BRIEF = 1e-3  # ms: the membrane forgets within a tick, its initial value too


def simulate(network: dict, stimulus: np.ndarray, ticks: int) -> tuple[np.ndarray, dict]:
    """Return every spike as a (tick, neuron) row, and no estimates."""
    # sPyNNaker miscounts the length of its rows unless a list of synapses is sorted.
    threshold, order = network["threshold"], np.lexsort((network["post"], network["pre"]))
    pre, post, weight, delay = (network[key][order] for key in ("pre", "post", "weight", "delay"))
    sources, cells = np.flatnonzero(threshold == 0), np.flatnonzero(threshold)
    index = np.empty(len(threshold), np.int64)  # each neuron's place in its population
    index[sources], index[cells] = np.arange(len(sources)), np.arange(len(cells))
    trains = [train + float(LEAD) for train in spike_trains(stimulus, sources)]
    if ON_SPINNAKER:
        sim.setup(timestep=1.0, min_delay=1.0)
        times = [train.tolist() for train in trains]
        # These sums make it store weights as whole numbers, in ring buffers that reach 65,535.
        extra = {"max_expected_summed_weight": [2**15 - 1] * 2}
    else:
        longest = float(delay.max(initial=1))
        sim.setup(timestep=1.0, min_delay=1.0, max_delay=longest, spike_precision="on_grid")
        times, extra = [sim.Sequence(train) for train in trains], {}

    groups = [(sources, sim.Population(len(sources), sim.SpikeSourceArray(spike_times=times)))]
    if len(cells):
        # v_thresh lies half a unit below the integer. With cm = tau_m a weight is a step in mV
        # also where the input is taken as a current.
        rest = {"v_rest": 0.0, "v_reset": 0.0, "tau_m": BRIEF, "cm": BRIEF, "tau_refrac": 0.0}
        model = sim.IF_curr_delta(v_thresh=threshold[cells] - 0.5, **rest)
        groups.append((cells, sim.Population(len(cells), model, **extra)))

    # Some back ends merge synapses that join the same pair, so each gets its own projection.
    layer = repeats(pre * len(threshold) + post)
    for neurons, population in groups:
        population.record("spikes")
        sent = np.isin(pre, neurons)
        for receptor, signed in (("excitatory", weight > 0), ("inhibitory", weight < 0)):
            for number in np.unique(layer[sent & signed]):
                own = sent & signed & (layer == number)
                size = np.abs(weight[own]) if ON_SPINNAKER else weight[own]
                rows = np.column_stack([index[pre[own]], index[post[own]], size, delay[own]])
                connector = sim.FromListConnector(rows.astype(float))
                sim.Projection(population, groups[-1][1], connector, receptor_type=receptor)

    sim.run(float(LEAD + ticks))
    if ON_SPINNAKER and is_virtual():
        sim.end()
        print("sPyNNaker mapped the network onto a virtual board, which does not simulate.")
        sys.exit(0)
    spikes = []
    for neurons, population in groups:
        if ON_SPINNAKER:
            places, fired = population.spinnaker_get_data("spikes").T
        else:
            ids, fired = population.get_data("spikes").segments[0].spiketrains.multiplexed
            places = np.asarray(ids, np.int64) - int(population.first_id)
        own = neurons[np.asarray(places, np.int64)]
        spikes.append(np.column_stack([np.rint(np.asarray(fired)) - LEAD, own]))
    sim.end()
    return np.concatenate(spikes).astype(np.int64), {}


def is_virtual() -> bool:
    settings = importlib.import_module("spinn_utilities.config_holder")
    return settings.get_config_bool("Machine", "virtual_board")


def repeats(keys: np.ndarray) -> np.ndarray:
    """Return how many times each key has occurred before."""
    order = np.argsort(keys, kind="stable")
    counts = np.empty(len(keys), np.int64)
    counts[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return counts


if __name__ == "__main__":
    main(simulate)
