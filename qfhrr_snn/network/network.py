"""The spiking network that users hold."""

from __future__ import annotations

from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.jupyter import Displayed
from qfhrr_snn.limits import memory_guard
from qfhrr_snn.network.topology import Topology
from qfhrr_snn.network.writer import save_network


class Network(Topology, Displayed):
    """Neurons and synapses as plain data. `Circuit.compile` makes one, and `simulate` runs it.

    Derive a changed network with `dataclasses.replace`. Arrays may also be edited in place, and
    every run notices that.

    Args:
        dimensions: D, the neurons in a vector signal.
        slots: K, the ticks in a cycle.
        alpha: The scale of the integer cosine and sine tables.
        interval: The cycles from one sample to the next.
        populations: Groups of neurons, each with a `name`, `model`, `size` and `offset` in ticks.
        projections: The groups of synapses, each from a `source` to a `target` population, with the
            integer arrays `pre`, `post`, `delay` (in ticks) and `weight`.
        ports: Where each signal is read, by name.
        inputs: The names of the ports that are fed.
        outputs: The names of the ports that are the results.
        tables: The cosines, sines and slot boundaries that the neurons use.
        origin: The circuit that it came from, which only the check reads.
        arithmetic: How the chip that it was fitted to sums a tick's input, or None. Every engine
            follows it.

    Example:
        >>> import qfhrr_snn as qs
        >>> circuit = qs.Circuit(dimensions=64, slots=16)
        >>> _ = circuit.output("y", circuit.input("x") * circuit.symbol("role"))
        >>> network = circuit.compile()
        >>> network.neurons, network.synapses, network.latency_ticks
        (128, 64, 32)
    """

    @memory_guard
    def save(self, path: StrPath) -> None:
        """Write the network to a versioned NumPy archive, which `load_network` reads.

        Args:
            path: The file, usually ending in `.npz`. It is replaced whole or not at all.

        Raises:
            QfhrrError: If the network was edited against the rules, or the file cannot be written.
        """
        save_network(self, path)

    def __repr__(self) -> str:
        return (
            f"<Network of {self.neurons:,} {'stock' if self.is_stock else 'phasor'} neurons and "
            f"{self.synapses:,} synapses: D={self.dimensions}, K={self.slots}, "
            f"latency {self.latency_ticks} ticks, interval {self.interval}>"
        )
