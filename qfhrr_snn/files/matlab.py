"""The numeric variables of MATLAB's .mat files and of Octave's text files."""

from __future__ import annotations

import math
import re

import numpy as np

from qfhrr_snn.errors import import_extra
from qfhrr_snn.files.arrays import refusing_damage, require_size
from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.files.text import opened

_NUMERIC = re.compile(r"double|single|u?int\d+")
_OCTAVE = re.compile(r"(?:#.*\n)?# name: .*\n# type: ")
_OCTAVE_NUMERIC = re.compile(r"(float |u?int\d+ )?(complex )?(matrix|scalar)|(double_)?range")


def read_mat(path: StrPath) -> dict[str, np.ndarray]:
    """Return the full numeric matrices of a .mat file. Version 7.3 needs the matlab extra."""
    from scipy.io import matlab

    with opened(path) as file, refusing_damage(path):
        if matlab.matfile_version(file)[0] == 2:
            return _read_hdf5(path)
        shapes = {n: shape for n, shape, kind in matlab.whosmat(file) if _NUMERIC.fullmatch(kind)}
        require_size(8 * sum(map(math.prod, shapes.values())), str(path))
        found = matlab.loadmat(file, variable_names=list(shapes))
        return {name: found[name] for name in shapes}


def _read_hdf5(path: StrPath) -> dict[str, np.ndarray]:
    h5py = import_extra("h5py", "matlab")
    with h5py.File(path) as file:
        stored = {
            name: item
            for name, item in file.items()
            if isinstance(item, h5py.Dataset)
            and _NUMERIC.fullmatch(np.asarray(item.attrs.get("MATLAB_class", ""), str).item())
            and "MATLAB_empty" not in item.attrs
        }
        require_size(sum(item.nbytes for item in stored.values()), str(path))
        found = {name: item[()].T for name, item in stored.items()}  # MATLAB stores by column
    return {n: a["real"] + 1j * a["imag"] if a.dtype.names else a for n, a in found.items()}


def is_octave(text: str) -> bool:
    """Tell whether a text starts as Octave's `save` does."""
    return bool(_OCTAVE.match(text))


def read_octave(path: StrPath, text: str) -> dict[str, np.ndarray]:
    """Return the numeric matrices and ranges in the text that Octave's `save` writes."""
    found = {}
    with refusing_damage(path):
        for part in re.split(r"^# name: ", text, flags=re.MULTILINE)[1:]:
            name, _, body = part.partition("\n")
            fields = dict(re.findall(r"^# (\w+): (?:global )?(.*\S)", body, re.MULTILINE))
            if name.startswith("<") or not _OCTAVE_NUMERIC.fullmatch(fields["type"]):
                continue  # "<cell-element>", or text
            words = re.sub(r"^#.*", "", body, flags=re.MULTILINE).replace("NA", "NaN")
            values = np.array(re.findall(r"[^\s(),]+", words), float)
            axes = int(fields.get("ndims", 0))
            shape, values = values[:axes].astype(int), values[axes:]
            if "complex" in fields["type"]:
                values = values[0::2] + 1j * values[1::2]
            if "range" in fields["type"]:
                first, last, step = values
                count = math.floor((last - first) / step + 1e-10) + 1
                require_size(8 * count, str(path))
                values = first + step * np.arange(count)
            rows = int(fields.get("rows", 1)), int(fields.get("columns", -1))
            found[name.strip()] = values.reshape(shape, order="F") if axes else values.reshape(rows)
    return found
