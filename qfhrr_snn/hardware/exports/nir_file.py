"""The `nir` format: one NIR file, with the header and the stimulus in its metadata."""

from __future__ import annotations

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from qfhrr_snn.errors import BadValueError, import_extra
from qfhrr_snn.files.atomic import replacing
from qfhrr_snn.hardware.exports import envelope, flat_network
from qfhrr_snn.hardware.exports.envelope import Contents, Outcome
from qfhrr_snn.hardware.exports.nir_executor import execute
from qfhrr_snn.network import Stimulus

SIGNATURE = b"\x89HDF\r\n\x1a\n"


def write(contents: Contents, path: Path) -> None:
    nir = import_extra("nir", "nir")
    from qfhrr_snn.hardware.exports.nir_graph import GraphBuilder

    network = contents.network
    arrays = flat_network.flat_arrays(network)
    built = GraphBuilder(network, arrays)
    graph = nir.NIRGraph(built.nodes, built.edges)
    header = envelope.make_header(network, "nir")
    header |= {"nodes": built.ports, "network": flat_network.outline(network)}
    header["checksum"] = _checksum(header, graph, arrays)
    # The synapse list is for counting costs, and for importers that would rather have it sparse.
    graph.metadata = {"export": json.dumps(header), "stimulus": contents.stimulus, "flat": arrays}
    with replacing(path) as scratch:
        nir.write(scratch, graph, compression_opts=1)


def run(path: Path) -> Outcome:
    """Read the file with NIR, type check included, and execute its nodes."""
    nir = import_extra("nir", "nir")
    try:
        graph = nir.read(path)
    except MemoryError:
        raise
    except Exception as error:  # h5py's errors and NIR's assertions share no base class
        raise BadValueError(f"NIR cannot read {path} ({error!s:.200}). Export it again.") from error
    with envelope.refusing_damage(path):
        header = envelope.checked_header(json.loads(graph.metadata.get("export", "null")), path)
        arrays = graph.metadata["flat"]
        network = flat_network.stock_network(header["network"], arrays, path)
        contents = envelope.checked_contents(network, graph.metadata["stimulus"], path)
        intact = header.get("checksum") == _checksum(header, graph, arrays)
        spikes = _spikes(graph, contents, header["tick_ms"])
    tool = f"our executor, as read by NIR {nir.version}"
    return Outcome("nir", tool, contents, spikes, intact)


def _spikes(graph: Any, contents: Contents, tick_ms: float) -> np.ndarray:
    network = contents.network
    numbers = {n: v.metadata["neurons"] for n, v in graph.nodes.items() if "neurons" in v.metadata}
    sources = [name for name in graph.inputs if name in numbers]
    events = Stimulus.of(network, contents.inputs, contents.samples).events(network)
    firing: dict[int, Any] = defaultdict(list)
    firing |= {int(events[own[0], 0]): events[own, 1] for own in flat_network.grouped(events[:, 0])}

    def drive(tick: int) -> dict[str, np.ndarray]:
        return {name: np.isin(numbers[name], firing[tick]).astype(float) for name in sources}

    rows = [np.empty((0, 2), np.int64)]
    for tick, values in enumerate(
        execute(graph, drive, network.duration(contents.samples), tick_ms)
    ):
        for name in values.keys() & numbers.keys():
            fired = numbers[name][values[name] != 0]
            rows.append(np.column_stack([np.full(len(fired), tick), fired]))
    return np.concatenate(rows)


def _checksum(header: dict[str, Any], graph: Any, arrays: dict[str, np.ndarray]) -> str:
    values = [arrays[name] for name in sorted(arrays)]
    kinds = {name: type(node).__name__ for name, node in graph.nodes.items()}
    for name in sorted(kinds):
        fields = vars(graph.nodes[name]) | graph.nodes[name].metadata
        values += [fields[key] for key in sorted(fields) if not isinstance(fields[key], dict)]
    return envelope.checksum({**header, "kinds": kinds, "edges": sorted(graph.edges)}, values)
