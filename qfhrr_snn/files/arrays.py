"""Numeric arrays from .npy and .npz files. Nothing is unpickled, and sizes are checked first."""

from __future__ import annotations

import contextlib
import math
import os
import unicodedata
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from qfhrr_snn import limits
from qfhrr_snn.errors import BadValueError, QfhrrError, unknown
from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.files.text import opened

_SAVE = "Save the vectors with numpy.save or numpy.savez (a tensor as tensor.numpy()), or as CSV."


class NotNumbersError(BadValueError):
    """The file holds something other than numeric arrays."""


class WhichArrayError(BadValueError):
    """The file holds several arrays, and none was named."""


def array_format(path: StrPath) -> str | None:
    """Return "npy", "npz", "xlsx" or "mat" by the file's content, or None if it may be text."""
    with contextlib.suppress(OSError, TypeError):  # `opened` gives the reason
        if Path(path).is_fifo():
            return None  # looking into a pipe would use it up
    with opened(path) as file:
        start = file.read(128)
        if start[:4] in (b"PK\x03\x04", b"PK\x05\x06"):
            with refusing_damage(path):
                return "xlsx" if "xl/workbook.xml" in zipfile.ZipFile(file).namelist() else "npz"
    if start.startswith(np.lib.format.MAGIC_PREFIX):
        return "npy"
    version_4 = Path(path).suffix.lower() == ".mat" and b"\0" in start[:4]  # it has no signature
    if version_4 or (start.startswith(b"MATLAB") and start[126:] in (b"IM", b"MI")):
        return "mat"
    if (suffix := Path(path).suffix.lower()) in (".npy", ".npz"):
        raise NotNumbersError(f"{path} is not a NumPy {suffix} file, despite its name. {_SAVE}")
    return None


def read_npy(path: StrPath) -> np.ndarray:
    """Return the array of an .npy file."""
    with opened(path) as file, refusing_damage(path):
        return _read_array(file, os.fstat(file.fileno()).st_size, str(path), own=False)


def read_npz(
    path: StrPath, key: str | None = None, *, every: bool, own: bool = False
) -> dict[str, np.ndarray]:
    """Return every array of an .npz file by name, or else just the one that `key` picks.

    A file of our `own` may be as large as memory allows, so that whatever was saved loads.
    """
    with opened(path) as file, refusing_damage(path), zipfile.ZipFile(file) as archive:
        members = {
            unicodedata.normalize("NFC", member.filename.removesuffix(".npy")): member
            for member in archive.infolist()
            if member.filename.endswith(".npy")
        }
        if not members:
            raise NotNumbersError(f"{path} is a zip archive with no NumPy arrays in it. {_SAVE}")
        names = list(members) if every else [pick_array(list(members), key, path)]
        require_size(sum(members[name].file_size for name in names), str(path), own)
        arrays = {}
        for name in names:
            with archive.open(members[name]) as stream:
                arrays[name] = _read_array(
                    stream, members[name].file_size, f"{path}[{name!r}]", own
                )
        return arrays


def pick_array(names: list[str], key: str | None, path: StrPath) -> str:
    """Return the name that `key` picks among a file's arrays, or the only one."""
    if not names:
        raise NotNumbersError(f"{path} holds no numeric matrix. Save one, not a cell or a struct.")
    if key is None and len(names) > 1:
        raise WhichArrayError(
            f"{path} holds {len(names)} arrays ({', '.join(map(repr, names[:12]))}). "
            f"Name one, such as key={names[0]!r}."
        )
    name = names[0] if key is None else unicodedata.normalize("NFC", str(key))
    if name not in names:
        raise unknown("array", key, names, str(path))
    return name


def _read_array(stream: IO[bytes], size: int, where: str, own: bool) -> np.ndarray:
    npy = np.lib.format
    major, minor = npy.read_magic(stream)
    if major > 3:
        raise NotNumbersError(f"{where} is in .npy format {major}.{minor}, a later one. {_SAVE}")
    read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise NotNumbersError(
            f"{where} holds pickled Python objects, which are never read. {_SAVE}"
        )
    if dtype.kind not in "iufc":
        raise NotNumbersError(f"{where} holds {dtype} values, not numbers. {_SAVE}")
    needed = math.prod(shape) * dtype.itemsize
    require_size(needed, where, own)
    if needed > size - stream.tell():
        raise BadValueError(
            f"{where} is truncated: shape {shape} needs {needed:,} bytes, and it has "
            f"{size - stream.tell():,}. Copy or save it again."
        )
    stream.seek(0)
    array = npy.read_array(stream, allow_pickle=False)
    if stream.read(1):  # reaching the end also makes a zip archive verify its checksum
        raise BadValueError(f"{where} has more bytes after its array. Save one array a file.")
    return array.astype(dtype.newbyteorder("="), copy=False)


def require_size(size: int, where: str, own: bool = False) -> None:
    """Refuse a file that unpacks to more bytes than the limit, or if it is our `own`, memory."""
    if own:
        limits.require_memory(2 * size, where, "Load it on a larger machine.")
    elif size > limits.MAX_TABLE_BYTES:
        raise BadValueError(
            f"{where} is too large: its arrays take {size / 2**20:,.0f} MiB, and the limit is "
            f"{limits.MAX_TABLE_BYTES / 2**20:,.0f} MiB. Split it, or pass arrays in Python."
        )


@contextlib.contextmanager
def refusing_damage(path: StrPath) -> Iterator[None]:
    """Turn whatever a library raises while it reads `path` into a refusal."""
    try:
        yield
    except (QfhrrError, MemoryError):
        raise
    except Exception as error:  # the libraries' errors share no base class
        raise BadValueError(
            f"{path} is truncated or damaged ({error!s:.80}). Copy or save it again."
        ) from error
