"""Compiling with Numba, which is imported only when it is needed."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

COMPILING = "qfhrr-snn: compiling for this machine on first use, which takes some seconds."


def cached_jit(function: Callable[..., Any], signature: Any = None) -> Any:
    """Compile a function with Numba, cached on disk if Numba finds a folder that it can write.

    With a `signature` it is compiled at once, and only once, whatever kinds of array it is given.
    It may use code and constants of the files in its own folder.
    """
    import numba

    _announce_compiling()
    # Numba notices a change only in the function's own file, but it files the code by this name.
    folder = Path(function.__code__.co_filename).parent
    function.__qualname__ = f"{function.__name__}_{_digest(folder)}"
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
def _digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:12]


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
