"""The Verilog format: a design, its bench and a script in one folder. See docs/fpga.md."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qfhrr_snn.errors import BadValueError, QfhrrError, unknown
from qfhrr_snn.files.arrays import read_npy
from qfhrr_snn.files.atomic import replacing, replacing_folder, write_text
from qfhrr_snn.hardware.exports import contents as parts
from qfhrr_snn.hardware.exports import folder
from qfhrr_snn.hardware.exports.contents import Contents, Outcome
from qfhrr_snn.hardware.exports.scripts import on_verilog
from qfhrr_snn.hardware.verilog.design import Design
from qfhrr_snn.network import Network
from qfhrr_snn.network.json_file import write_document
from qfhrr_snn.network.reader import read_network
from qfhrr_snn.network.writer import describe

_BENCH_SAMPLES = 8  # in stimulus.txt, for the bench alone; run.py feeds it all of stimulus.npy


def write(contents: Contents, path: Path, design: Design) -> None:
    """Write a folder. Its network.npz is an ordinary saved network, which only the check reads."""
    network, files = contents.network, design.files()
    hardware = sorted(files.keys() - {"README.md"})
    header = parts.make_header(network, folder.VERILOG)
    header[folder.VERILOG] = design.facts() | {
        "graded": bool(design.neurons.payloads),
        "inputs": design.inputs,
        "outputs": design.outputs,
        "files": hardware,
    }
    header["checksum"] = _checksum(header, network, {n: files[n].encode() for n in hardware})
    shown = contents.stimulus[:, :_BENCH_SAMPLES]
    files["stimulus.txt"] = on_verilog.bench_stimulus(shown, design.lanes)
    files["run.py"] = folder.script(folder.VERILOG)
    earlier = folder.replaced_files(path, folder.VERILOG, hardware)
    with replacing_folder(path, earlier, folder.MANIFEST) as fresh:
        write_document(fresh / folder.MANIFEST, header)
        network.save(fresh / "network.npz")
        for name, text in files.items():
            write_text(fresh / name, text)
        with replacing(fresh / "stimulus.npy") as scratch:
            np.save(scratch, contents.stimulus)


def run(
    path: Path, header: Mapping[str, Any], timeout: float | None, simulator: str | None
) -> Outcome:
    """Run the folder's script in a new process, on the chosen simulator or else the fastest."""
    known, found = on_verilog.SIMULATORS, on_verilog.installed()
    if simulator is not None and (not isinstance(simulator, str) or simulator not in known):
        raise unknown("simulator", simulator, known)
    if (chosen := simulator or next(iter(found), "")) not in found:
        missing = known[chosen][0] if chosen else "a Verilog simulator"
        raise QfhrrError(on_verilog.MISSING.format(missing))
    with parts.refusing_damage(path):
        names = sorted(folder.design_files(header))
    for name in names:
        if not (path / name).is_file():
            raise BadValueError(f"{path / name} is missing. Export it again.")
    network = read_network(path / "network.npz")
    contents = parts.checked_contents(network, read_npy(path / "stimulus.npy"), path)
    files = {name: (path / name).read_bytes() for name in names}
    intact = header.get("checksum") == _checksum(header, network, files)
    with tempfile.TemporaryDirectory(prefix="qfhrr-snn-") as scratch:
        out = Path(scratch) / "spikes.npy"
        folder.run_script(path / "run.py", out, timeout, "--simulator", chosen)
        return Outcome(folder.VERILOG, found[chosen], contents, read_npy(out), intact)


def _checksum(header: Mapping[str, Any], network: Network, files: Mapping[str, bytes]) -> str:
    """Cover the design's files too, whichever line ends a checkout has given them."""
    arrays = [np.frombuffer(files[name].replace(b"\r", b""), np.uint8) for name in sorted(files)]
    described = describe(network, arrays.append)
    return parts.checksum({**header, "network": described}, arrays)
