"""`export`: choose the network that a format takes and a stimulus, and hand them to the format."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qfhrr_snn.circuit.circuit import Circuit
from qfhrr_snn.errors import BadValueError, import_extra, unknown, warn
from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.graph import Graph
from qfhrr_snn.hardware.chips import Chip, load_chip
from qfhrr_snn.hardware.chips.fit import fit_delays, fit_weights
from qfhrr_snn.hardware.exports import folder, json_file, nir_file, sanafe
from qfhrr_snn.hardware.exports.contents import Contents
from qfhrr_snn.hardware.fitting import split_delays
from qfhrr_snn.hardware.lowering import lower
from qfhrr_snn.limits import MAX_TABLE_BYTES
from qfhrr_snn.network import SILENT, Network
from qfhrr_snn.reference.circuits import slot_inputs, with_samples
from qfhrr_snn.simulation.simulate import checked_network

FORMATS = ("json", *folder.TOOLS, "nir")
_RANDOM_SAMPLES = 4
_EXACT_SUM = 2**49  # leaves room for PyNN, which scales weights to other units and back


def export(
    network: Network | Circuit,
    path: StrPath,
    format: str = "json",
    inputs: Mapping[str, Any] | None = None,
    *,
    samples: int | None = None,
    chip: Chip | StrPath | None = None,
    lowered: bool = False,
) -> Network:
    """Write a network for another simulator, and return the network that was written.

    "json" and "nir" write one file. "brian2", "nest", "pynn" and "sanafe" write a folder with a
    script. Every format but "json" lowers the network to stock neurons, and `lowered` makes that
    one do so too. With a `chip`, the network is also fitted to that chip's delays and weights.

    `inputs` and `samples` are those of `simulate`, and become the export's stimulus. An input
    that neither they nor the circuit's own samples give gets seeded random slots.
    """
    if not isinstance(format, str) or format not in FORMATS:
        raise unknown("format", format, FORMATS)
    destination = _destination(path, format)
    chip = None if chip is None else load_chip(chip)
    circuit = network if isinstance(network, Circuit) else None
    written = checked_network(network)
    stimulus = _stimulus(written, circuit, inputs, samples)

    if format != "json" or lowered or chip is not None:
        written = lower(written)
    if format == "sanafe":
        longest = (chip and chip.longest_delay) or sanafe.LONGEST_DELAY
        written = split_delays(written, min(longest, sanafe.LONGEST_DELAY))
    if chip is not None:
        written = _fitted(written, chip)
    if format != "json":
        _warn_if_inexact(written)

    contents = Contents(written, stimulus)
    match format:
        case "json":
            json_file.write(contents, destination)
        case "nir":
            nir_file.write(contents, destination)
        case "sanafe":
            sanafe.write(contents, destination)
        case _:
            folder.write(contents, destination, format)
    return written


def checked_path(path: StrPath) -> Path:
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise BadValueError(f"expected the path of an export, not {path!r:.80}.")
    return Path(path)


def _destination(path: StrPath, format: str) -> Path:
    """Refuse, before any work is done, what would stop the export at its end."""
    destination = checked_path(path)
    if format in folder.TOOLS:
        folder.replaced_files(destination, format)
    elif destination.is_dir():
        raise BadValueError(f"{path} is a folder, and a {format} export is one file. Name a file.")
    if format == "nir":
        import_extra("nir", "nir")
    return destination


def _fitted(lowered: Network, chip: Chip) -> Network:
    exact = fit_delays(lowered, chip)
    rounded = fit_weights(exact, chip)
    if rounded is not exact:
        warn(
            f"weights were rounded for {chip.name}, so results may differ from the reference. "
            "verify counts the differences."
        )
    return rounded


def _warn_if_inexact(network: Network) -> None:
    totals = [np.zeros(population.size) for population in network.populations]
    for p in network.projections:
        totals[p.target] += np.bincount(p.post, np.abs(p.weight), len(totals[p.target]))
    if (largest := max(total.max() for total in totals)) > _EXACT_SUM:
        warn(
            f"one neuron's weights add up to {largest:.1e}, which a simulator's 64-bit floats may "
            "round. Verify the export, or lower alpha."
        )


def _stimulus(
    network: Network, circuit: Circuit | None, inputs: Any, samples: int | None
) -> np.ndarray:
    given = inputs if circuit is None else with_samples(circuit, inputs)
    steps, drawn = None if circuit is None else circuit.steps, []
    if isinstance(given, Mapping | None):
        named = {unicodedata.normalize("NFC", str(name)) for name in given or ()}
        drawn = [name for name in network.inputs if name not in named]
        steps = steps or (None if named else _RANDOM_SAMPLES)
        # A stand-in for each drawn input lets the others settle the number of samples.
        given = dict.fromkeys(drawn, np.zeros(network.dimensions, np.int16)) | dict(given or {})
    checked, count = slot_inputs(Graph.behind(network), given, samples, steps)

    shape = (len(network.inputs), count, network.dimensions)
    if 2 * shape[0] * shape[1] * shape[2] > MAX_TABLE_BYTES - 2**10:
        raise BadValueError(
            f"a stimulus of {count:,} samples would pass {MAX_TABLE_BYTES / 2**20:,.0f} MiB. "
            "Export fewer samples."
        )
    stimulus = np.empty(shape, np.int16)
    generator = np.random.default_rng(0 if circuit is None else circuit.seed)
    for rows, name in zip(stimulus, network.inputs, strict=True):
        if name in drawn:
            rows[:] = generator.integers(network.slots, size=rows.shape, dtype=np.int16)
        else:
            rows[:] = np.ma.filled(checked[name].astype(np.int16), SILENT)
    return stimulus
