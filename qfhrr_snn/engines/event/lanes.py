"""Input spikes that come outside their windows, in the form that the kernel reads.

The kernel keeps one slot for each neuron and cycle. A source whose spikes come early or late can
fire in any cycle, and more than once. Its further spikes travel on lanes: copies of the source,
with the same synapses, of which the first carries each neuron's first such spike in a cycle, the
second its second, and so on.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qfhrr_snn.network import SILENT, Network, Stimulus


class Lanes:
    """`network` is the given one with the lanes after its own populations, `width` neurons more."""

    def __init__(self, network: Network, stimulus: Stimulus) -> None:
        populations, projections = list(network.populations), list(network.projections)
        self.width, parts = 0, [np.empty((0, 3), np.int64)]
        for number, events in stimulus.extra.items():
            source = network.populations[number]
            cycle, slot = np.divmod(events[:, 0], network.slots)
            cells = cycle * source.size + events[:, 1]
            order = np.argsort(cells)
            lane = np.empty_like(order)
            lane[order] = np.arange(len(order)) - np.searchsorted(cells[order], cells[order])
            column = self.width + lane * source.size + events[:, 1]
            parts.append(np.column_stack([cycle, column, slot]))
            leaving = [p for p in network.projections if p.source == number]
            for _ in range(lane.max(initial=-1) + 1):
                projections += [replace(p, source=len(populations)) for p in leaving]
                populations.append(source)
                self.width += source.size
        self.network = replace(
            network, populations=tuple(populations), projections=tuple(projections)
        )
        spikes = np.concatenate(parts)
        self._cycle, self._column, self._slot = spikes[np.argsort(spikes[:, 0])].T.copy()

    def rows(self, start: int, stop: int) -> np.ndarray:
        """Return the (cycles, width) slots of cycles start..stop-1, with -1 for silence."""
        rows = np.full((stop - start, self.width), SILENT, np.int16)
        if self.width:
            part = slice(*np.searchsorted(self._cycle, [start, stop]))
            rows[self._cycle[part] - start, self._column[part]] = self._slot[part]
        return rows
