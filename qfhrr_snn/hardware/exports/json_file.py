"""The `json` format: the whole network in one file, as network.schema.json describes it."""

from __future__ import annotations

from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from qfhrr_snn.hardware.exports.contents import (
    Contents,
    Outcome,
    checked_contents,
    checked_header,
    checksum,
    make_header,
    refusing_damage,
)
from qfhrr_snn.network import Network
from qfhrr_snn.network.json_file import read_document, write_document
from qfhrr_snn.network.reader import rebuild
from qfhrr_snn.network.writer import describe
from qfhrr_snn.simulation.simulate import simulate


def write(contents: Contents, path: Path) -> None:
    network = contents.network
    header = make_header(network, "json")
    header["checksum"] = _checksum(header, network)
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
    header = checked_header(document.get("export"), path)
    network = rebuild(document, np.asarray, path)
    with refusing_damage(path):
        given = document["stimulus"]["inputs"]
        if network.inputs:
            stimulus = np.array([given[name] for name in network.inputs])
        else:
            stimulus = np.zeros((0, document["stimulus"]["samples"], network.dimensions), int)
    del document
    contents = checked_contents(network, stimulus, path)
    spikes = simulate(network, contents.inputs, "brian2", samples=contents.samples).spike_table()
    intact = header.get("checksum") == _checksum(header, network)
    return Outcome("json", f"Brian2 {version('brian2')}", contents, spikes, intact)


def _checksum(header: dict[str, Any], network: Network) -> str:
    arrays: list[np.ndarray] = []
    body = describe(network, arrays.append)
    return checksum({**header, "network": body}, arrays)
