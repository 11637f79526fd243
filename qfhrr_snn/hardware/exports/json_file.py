"""The `json` format: the whole network in one file, as network.schema.json describes it."""

from __future__ import annotations

from importlib.metadata import version
from pathlib import Path

import numpy as np

from qfhrr_snn.hardware.exports import envelope
from qfhrr_snn.hardware.exports.envelope import Contents, Outcome
from qfhrr_snn.network.json_file import read_document, write_document
from qfhrr_snn.network.reader import rebuild
from qfhrr_snn.network.writer import describe
from qfhrr_snn.simulation.simulate import simulate


def write(contents: Contents, path: Path) -> None:
    network = contents.network
    header = envelope.make_header(network, "json")
    header["checksum"] = envelope.network_checksum(header, network)
    body = describe(network, lambda array: array)
    stimulus = {
        "samples": contents.samples,
        "inputs": dict(zip(network.inputs, contents.stimulus, strict=True)),
    }
    start = {name: body[name] for name in ("format", "version")}
    write_document(path, {**start, "export": header, **body, "stimulus": stimulus})


def run(path: Path) -> Outcome:
    """Load the file and run it on the Brian2 engine: no outside tool reads this format."""
    document = read_document(path)
    header = envelope.checked_header(document.get("export"), path)
    network = rebuild(document, np.asarray, path)
    with envelope.refusing_damage(path):
        given = document["stimulus"]["inputs"]
        if network.inputs:
            stimulus = np.array([given[name] for name in network.inputs])
        else:
            stimulus = np.zeros((0, document["stimulus"]["samples"], network.dimensions), int)
    del document
    contents = envelope.checked_contents(network, stimulus, path)
    spikes = simulate(network, contents.inputs, "brian2", samples=contents.samples).spike_table()
    intact = header.get("checksum") == envelope.network_checksum(header, network)
    return Outcome("json", f"Brian2 {version('brian2')}", contents, spikes, intact)
