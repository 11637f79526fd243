"""A phasor network laid out in flat arrays for the kernel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qfhrr_snn.engines.event import records
from qfhrr_snn.engines.event.kernel import DOUBT_UNIT, GUESS_ERROR
from qfhrr_snn.engines.event.links import Links
from qfhrr_snn.engines.event.shuffles import BIAS, PADDING
from qfhrr_snn.network import Network


class Plan:
    """All that a run needs and does not change. It serves any number of samples.

    The populations from `count` on are the `Lanes`. `machine` is a record with the plan's part
    filled in; each buffer of a thread has its offset there, within `state_bytes` for them all.
    """

    def __init__(self, network: Network, links: Links, recorded: Sequence[int], count: int) -> None:
        self.populations = table = _populations(network, links.table)
        table["recorded"][list(recorded)] = 1
        sizes, cells = table["neurons"], table["rows"] * table["width"]
        graded, kept = table["model"] == records.READOUT, table["recorded"] * sizes
        remembers = table["model"] == records.CONTENDER
        remembers |= table["model"] == records.ACCUMULATOR

        def place(field: str, lengths: np.ndarray) -> int:
            table[field] = np.cumsum(lengths) - lengths
            return int(lengths.sum())

        self.recorded_neurons = place("grid", kept)
        self.recorded_payloads = place("kept_payloads", kept * graded)
        self.widest = int(sizes.max())
        place("lane", sizes * (np.arange(len(table)) >= count))
        lengths = {
            "history": place("history", cells) + PADDING,
            "stamps": place("stamps", table["rows"]),
            "payloads": place("payloads", cells * graded),
            "kept": place("kept", 3 * sizes * remembers),
            "tree": 2 * count,
            "until": count,
            "counts": place("first", sizes),
            "full_rows": len(table),
            "feeds": count,
        } | dict.fromkeys(records.SCRATCH, self.widest + PADDING)

        self._arrays = links.arrays | _tables(network)  # the record has only their addresses
        self._arrays |= {"populations": table, "links": links.table}
        self._arrays["outgoing"] = np.argsort(links.table["source"], kind="stable")
        fields = {name: array.ctypes.data for name, array in self._arrays.items()}
        fields |= {"slots": network.slots, "interval": network.interval, "count": count}
        fields |= {"lanes_end": len(table), "narrow": links.narrow, "doubt": _doubt(network)}
        self.buffers, self.state_bytes = dict[str, slice](), 0
        for name, kind in (records.STATE | records.SCRATCH).items():
            fields[name], size = self.state_bytes, lengths[name] * np.dtype(kind).itemsize
            self.buffers[name] = slice(self.state_bytes, self.state_bytes + size)
            self.state_bytes += size + -size % 64
        self.machine = np.array([fields.get(name, 0) for name in records.MACHINE.names or ()])

        # A network without loops has forgotten its past after so many cycles.
        operations = [population.operation for population in network.populations]
        self.forgets = not {"state", "accumulate"} & set(operations)
        self.warm_up = int(table["depth"].max() + table["rows"].max())
        self.warm_up += network.interval * operations.count("previous")
        self.synapses, self.first_duration = network.synapses, network.duration(1)


def _populations(network: Network, links: np.ndarray) -> np.ndarray:
    count = len(network.populations)
    table = np.zeros(count, records.POPULATION)
    table["model"] = [records.MODELS.index(p.model) for p in network.populations]
    table["neurons"] = sizes = np.array([p.size for p in network.populations])
    table["width"] = sizes + -sizes % 32  # whole cache lines
    table["depth"] = [p.offset // network.slots for p in network.populations]
    for number, population in enumerate(network.populations):
        for name, value in population.all_parameters.items():
            table[name][number] = value
    bounds = np.searchsorted(links["target"], np.arange(count + 1))
    table["first_link"], table["last_link"] = bounds[:-1], bounds[1:]
    bounds = np.searchsorted(np.sort(links["source"]), np.arange(count + 1))
    table["first_out"], table["last_out"] = bounds[:-1], bounds[1:]
    rows = np.ones(count, np.int64)
    np.maximum.at(rows, links["source"], links["farthest"] + 1)
    table["rows"] = 1 << np.frexp(rows - 1)[1].astype(np.int64)  # a power of 2, for masks

    adds = (links["layout"] == records.IN_STEP) & (np.abs(links["factor"]) <= 1)
    gates = (links["layout"] == records.BROADCAST) & (links["factor"] == 0)
    gates &= links["nearest"] == links["farthest"]
    table["plain"] = (table["model"] == records.COUNTDOWN) & (table["divisor"] == 1)
    table["plain"][links["target"][~(adds | gates)]] = 0
    return table


def _tables(network: Network) -> dict[str, np.ndarray]:
    """Return the currents of two turns after a 0 for silence, as bytes too, and the boundaries."""
    cos, sin = (np.tile(t, 2).astype(np.int32) for t in (network.tables.cos, network.tables.sin))
    edges = np.asarray(network.tables.boundaries, np.int64)

    def as_bytes(values: np.ndarray, bias: int = 0) -> np.ndarray:
        table = np.zeros(256, np.int32)
        table[: len(values)] = values[:256]
        return (table + bias).astype(np.uint8)

    return {
        "cos": np.concatenate([[0], cos], dtype=np.int32),
        "sin": np.concatenate([[0], sin], dtype=np.int32),
        "cos_bytes": as_bytes(cos[: network.slots]),
        "sin_bytes": as_bytes(sin[: network.slots]),
        "match_bytes": as_bytes(cos[:-1], BIAS),
        "edges": np.ascontiguousarray(np.concatenate([edges[-1:], edges])),
    }


def _doubt(network: Network) -> int:
    """Return how near to an even division of the circle a guessed angle has to be tested."""
    slots, (x, y) = network.slots, np.asarray(network.tables.boundaries, float).T
    turns = np.arctan2(y, x) / (2 * np.pi) - (np.arange(slots) + 0.5) / slots
    error = np.where((x == 0) & (y == 0), 1, np.abs(turns - np.rint(turns))).max()
    return int((error + GUESS_ERROR) * slots / DOUBT_UNIT) + 1
