"""The formats that are a folder with a script: how it is written, replaced and run."""

from __future__ import annotations

import contextlib
import importlib.util
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from qfhrr_snn.errors import BadValueError, QfhrrError, missing_extra, unknown
from qfhrr_snn.files.arrays import read_npy, read_npz
from qfhrr_snn.files.atomic import replacing, replacing_folder, write_npz, write_text
from qfhrr_snn.hardware.exports import contents as parts
from qfhrr_snn.hardware.exports.contents import Contents, Outcome
from qfhrr_snn.network.json_file import read_document, write_document

MANIFEST = "export.json"
_FILES = (MANIFEST, "network.npz", "stimulus.npy", "run.py", "spikes.csv")
VERILOG = "verilog"  # a folder too, but of phasor neurons: see verilog_folder.py
_VERILOG_FILES = {*_FILES, "README.md", "stimulus.txt", "spikes.txt"}


@dataclass(frozen=True)
class Tool:
    """An outside simulator: the `modules` that its script imports, and its further files."""

    title: str
    distribution: str
    modules: tuple[str, ...]
    arrays: tuple[str, ...] = ()
    results: tuple[str, ...] = ()

    @property
    def files(self) -> set[str]:
        """The files of an export, with those that its script writes."""
        return {*_FILES, *(f"{name}.npy" for name in self.arrays), *self.results}


# A format's name is also that of its extra, and its script is scripts/on_NAME.py.
TOOLS = {
    "brian2": Tool("Brian2", "brian2", ("brian2",)),
    "brian2-loihi": Tool("brian2-loihi", "brian2-loihi", ("brian2_loihi",)),
    "nest": Tool("NEST", "nest-simulator", ("nest",)),
    "pynn": Tool("PyNN", "pynn", ("pyNN", "nest")),
    "sanafe": Tool("SANA-FE", "sanafe", ("sanafe",), ("mapping",), ("estimates.json",)),
}


def write(contents: Contents, path: Path, target: str, **further: np.ndarray) -> None:
    """Write a folder. Each `further` array gets an .npy file."""
    network = contents.network
    arrays = parts.flat_arrays(network)
    header = {**parts.make_header(network, target), "network": parts.outline(network)}
    header["checksum"] = _checksum(header, arrays | further)
    with replacing_folder(path, replaced_files(path, target), MANIFEST) as fresh:
        write_document(fresh / MANIFEST, header)
        write_npz(fresh / "network.npz", arrays)
        write_text(fresh / "run.py", script(target))
        for name, array in {"stimulus": contents.stimulus, **further}.items():
            with replacing(fresh / f"{name}.npy") as scratch:
                np.save(scratch, array)


def script(target: str) -> str:
    """Return a tool's script, with the shared driver in place of the line that imports it."""
    folder = resources.files("qfhrr_snn.hardware.exports.scripts")
    names = (f"on_{target.replace('-', '_')}.py", "driver.py")
    own, driver = ((folder / name).read_text(encoding="utf-8") for name in names)
    head, _, rest = own.partition("from .driver import ")
    docstring, _, imports = head.partition('"""\n\n')
    driver_imports, marker, driver_body = driver.partition("HERE = ")
    lines = {*imports.splitlines(), *driver_imports.splitlines()[1:]} - {""}
    lines_in_order = sorted(lines, key=lambda line: (line.startswith("from"), line))
    standard = [line for line in lines_in_order if _package(line) in sys.stdlib_module_names]
    others = [line for line in lines_in_order if line not in standard]
    return "\n\n".join(
        [
            docstring + '"""',
            "\n".join(standard),
            "\n".join(others),
            marker + driver_body,
            rest.partition("\n")[2].lstrip("\n"),
        ]
    )


def _package(import_line: str) -> str:
    return import_line.split()[1].partition(".")[0]


def export_files(path: Path) -> set[str]:
    """Return the names of the files that belong to an export in a folder, if it holds one."""
    with contextlib.suppress(QfhrrError, KeyError, TypeError):
        header = read_document(path / MANIFEST)
        if header["format"] == parts.FORMAT:
            if header["target"] == VERILOG:
                return _VERILOG_FILES | design_files(header)
            return TOOLS[header["target"]].files
    return set()


def design_files(header: Mapping[str, Any]) -> set[str]:
    """Return the Verilog and memory files that a header lists, if they are plain names."""
    return {name for name in header[VERILOG]["files"] if re.fullmatch(r"\w+\.(v|hex)", name)}


def replaced_files(path: Path, target: str, further: Iterable[str] = ()) -> set[str]:
    """Return the files of an earlier export at `path`; refuse if the user's own are in the way."""
    if path.exists() and not path.is_dir():
        raise BadValueError(f"{path} is a file, and a {target} export is a folder. Name a folder.")
    earlier = export_files(path)
    usual = _VERILOG_FILES if target == VERILOG else TOOLS[target].files
    for name in sorted({*usual, *further, *earlier}):
        if (path / name).is_dir() or (name not in earlier and (path / name).exists()):
            raise BadValueError(
                f"{path / name} is not part of an earlier export, and would be overwritten. "
                "Move it, or name another folder."
            )
    return earlier


def read_header(path: Path) -> dict[str, Any]:
    if not (path / MANIFEST).is_file():
        raise parts.foreign(path)
    return parts.checked_header(read_document(path / MANIFEST), path)


def run(path: Path, header: Mapping[str, Any], timeout: float | None) -> Outcome:
    """Run the folder's script in a new process, with its results going to a scratch folder."""
    target = str(header.get("target"))
    if target not in TOOLS:
        raise unknown("target", target, [*TOOLS, VERILOG], str(path / MANIFEST))
    tool = TOOLS[target]
    for module in tool.modules:
        spec = importlib.util.find_spec(module)
        if spec is None or spec.origin is None:  # a mere folder of that name has no origin
            raise missing_extra(module, target)

    arrays = read_npz(path / "network.npz", every=True, own=True)
    arrays |= {name: read_npy(path / f"{name}.npy") for name in tool.arrays}
    network = parts.stock_network(header.get("network"), arrays, path)
    contents = parts.checked_contents(network, read_npy(path / "stimulus.npy"), path)
    intact = header.get("checksum") == _checksum(header, arrays)
    del arrays
    with tempfile.TemporaryDirectory(prefix="qfhrr-snn-") as name:
        scratch = Path(name)
        run_script(path / "run.py", scratch / "spikes.npy", timeout)
        spikes = read_npy(scratch / "spikes.npy")
        estimates = read_document(scratch / tool.results[0]) if tool.results else {}
    return Outcome(target, _title(tool), contents, spikes, intact, estimates)


def run_script(file: Path, out: Path, timeout: float | None, *options: str) -> None:
    """Run a script in the folder of `out`, which also takes its temporary files."""
    if not file.is_file():
        raise BadValueError(f"{file} is missing. Export it again.")
    with subprocess.Popen(
        [sys.executable, file.resolve(), "--out", out, *options],
        cwd=out.parent,
        env=os.environ | {"TMPDIR": str(out.parent)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
    ) as done:
        try:
            errors = done.communicate(timeout=timeout)[1]
        except subprocess.TimeoutExpired:
            raise QfhrrError(
                f"{file} did not end within {timeout:g} s. Allow more time, or lower D."
            ) from None
        finally:
            if done.poll() is None:
                _end(done.pid)
    if done.returncode or not out.is_file():
        said = errors.decode(errors="replace").strip().splitlines()[-1:]
        cause = f"failed with status {done.returncode}" if done.returncode else "wrote no spikes"
        raise QfhrrError(
            f"{file} {cause}{''.join(f' ({line:.300})' for line in said)}. "
            "Run it by itself to see why, or export it again."
        )


def _end(script: int) -> None:
    """End a script, and the simulator that it may have started."""
    with contextlib.suppress(psutil.Error):
        for process in [own := psutil.Process(script), *own.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                process.kill()


def _title(tool: Tool) -> str:
    try:
        return f"{tool.title} {metadata.version(tool.distribution)}"
    except metadata.PackageNotFoundError:  # built from source, without pip
        return tool.title


def _checksum(header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> str:
    return parts.checksum(header, (arrays[name] for name in sorted(arrays)))
