"""Running an outside tool or an export's script, within a time limit."""

from __future__ import annotations

import contextlib
import numbers
import os
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import psutil

from qfhrr_snn.errors import BadValueError, QfhrrError


def checked_timeout(timeout: Any) -> float | None:
    if timeout is None:
        return None
    if not (isinstance(timeout, numbers.Real) and 0 < float(timeout) <= 1e6):
        raise BadValueError(f"timeout must be seconds, above 0 and up to 1e6, not {timeout!r}.")
    return float(timeout)


def run_process(
    name: object, command: Sequence[Any], folder: Path, timeout: float | None, remedy: str
) -> tuple[int, str, str]:
    """Return a command's status, stdout and stderr. `folder` also takes its temporary files.

    If it is too slow or is interrupted, it is ended with all that it has started.
    """
    with subprocess.Popen(
        command,
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        errors="replace",
    ) as done:
        try:
            printed, errors = done.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            raise QfhrrError(
                f"{name} did not end within {timeout:g} s. Allow more time, or {remedy}."
            ) from None
        finally:
            if done.poll() is None:
                _end(done.pid)
    return done.returncode, printed, errors


def _end(started: int) -> None:
    with contextlib.suppress(psutil.Error):
        for process in [own := psutil.Process(started), *own.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                process.kill()
