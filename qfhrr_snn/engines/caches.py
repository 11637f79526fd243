"""Where compiled code is kept. With nowhere to keep it, it is compiled anew in each process."""

from __future__ import annotations

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

COMPILING = "qfhrr-snn: compiling for this machine on first use, which takes some seconds."


def cached_jit(function: Callable[..., Any], signature: Any = None) -> Any:
    """Compile a function with Numba, cached on disk if Numba finds a folder that it can write.

    With a `signature` it is compiled at once, and only once, whatever kinds of array it is given.
    """
    import numba

    _announce_compiling()
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(signature, cache=True, **options)(function)
    except RuntimeError:  # "no locator available"
        return numba.njit(signature, **options)(function)


def inner_jit(**options: Any) -> Any:
    """Return a decorator for the functions that only compiled code calls, and that make no arrays.

    They need no wrappers, which are slow to compile, and no reference counts, which would cost more
    than their loops.
    """
    import numba

    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", **options)


@cache
def _announce_compiling() -> None:
    """Have stderr told, once, when Numba finds one of this package's functions in no cache."""
    from numba.core import event

    class Notice(event.Listener):
        given = False

        def on_start(self, started: Any) -> None:
            ours = started.data["dispatcher"].py_func.__module__.startswith("qfhrr_snn.")
            if ours and not self.given and sys.stderr is not None:
                self.given = True
                print(COMPILING, file=sys.stderr, flush=True)

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Notice())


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
