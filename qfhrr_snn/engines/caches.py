"""Where compiled code is kept. With nowhere to keep it, it is compiled anew in each process."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path


def writable_folder(wanted: str | os.PathLike[str]) -> Path:
    """Return the folder `wanted` if it can be written, or else one that lasts for this process."""
    try:
        Path(wanted).mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=wanted):
            return Path(wanted)
    except OSError:
        return _scratch_folder()


@cache
def _scratch_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="qfhrr-snn-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
