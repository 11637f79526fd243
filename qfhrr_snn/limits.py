"""The sizes past which a request is refused, and the checks that refuse it."""

from __future__ import annotations

import contextlib
import errno
import functools
import operator
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from qfhrr_snn.errors import BadValueError, QfhrrError

MAX_DIMENSIONS = 10_000_000
MAX_SLOTS = 4096
MAX_ALPHA = 32767
MAX_OPERANDS = 100_000  # of one bundle, or candidates of one cleanup
MAX_SAMPLES = 100_000_000
MAX_NESTING = 100  # brackets within one expression
MAX_DELAY = 2**30
MAX_CIRCUIT_BYTES = 16 * 2**20
MAX_TABLE_BYTES = 2**30
# A resonator's cross product is at most 8 * reach**2 even when faults double its input.
MAX_REACH = 2**29

MEMORY_REMEDY = (
    "Lower D or the number of samples, or raise the memory limit (ulimit -v, or that of the job)."
)

_ROOT = Path("/")  # of /proc and /sys
_P = ParamSpec("_P")
_R = TypeVar("_R")


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int, or refuse it unless it is an integer in low..high."""
    try:
        number = None if isinstance(value, bool) else operator.index(value)
    except TypeError:
        number = None
    if number is None or not low <= number <= high:
        raise BadValueError(f"{name} must be an integer from {low:,} to {high:,}, not {value!r}.")
    return number


def readable_version(found: Any, newest: int, what: object) -> int:
    """Return a file's format version, or refuse one that is later than this release knows."""
    version = whole_number(f"the format version of {what}", found, 1, 2**63)
    if version > newest:
        raise BadValueError(
            f"{what} has format version {version}, and this release reads up to {newest}. "
            "Upgrade qfhrr-snn."
        )
    return version


def require_reach(reach: int, what: str) -> None:
    """Refuse a bundle whose sums could overflow 64-bit arithmetic."""
    if reach > MAX_REACH:
        raise BadValueError(
            f"{what} would overflow: alpha times the total weight is {reach:,}, and the limit is "
            f"{MAX_REACH:,}. Lower alpha, the weights or the number of operands."
        )


def machine_memory() -> int:
    """Return the bytes that this process may use: the least of RAM, cgroup limits and ulimits."""
    total = 16 * 2**30  # where the system cannot be asked
    with contextlib.suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min([total, *_cgroup_limits(), *_room_under_ulimits()])


def _cgroup_limits() -> Iterator[int]:
    """Yield the limits of this process's cgroup and of its ancestors, in versions 2 and 1."""
    groups = {"": "/", "memory": "/"}
    with contextlib.suppress(OSError, ValueError):
        for line in (_ROOT / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), path)
    for controller, file in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = Path(groups[controller].lstrip("/"))
        for group in (own, *own.parents):
            with contextlib.suppress(OSError, ValueError):  # no such group, or "max"
                yield int((_ROOT / "sys/fs/cgroup" / controller / group / file).read_text())


def _room_under_ulimits() -> Iterator[int]:
    """Yield what `ulimit -v` and `ulimit -d` leave. Libraries alone map hundreds of MiB."""
    try:
        import resource
    except ImportError:  # Windows
        return
    for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        cap, pages = resource.getrlimit(kind)[0], 0
        if cap != resource.RLIM_INFINITY:
            with contextlib.suppress(OSError):
                pages = int((_ROOT / "proc/self/statm").read_text().split()[field])
            yield max(cap - pages * resource.getpagesize(), 0)


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Refuse work that is predicted to need more than three quarters of the memory."""
    if needed > 2**26 and needed > 0.75 * (total := machine_memory()):
        raise BadValueError(
            f"{what} would need about {needed / 2**30:,.2f} GiB of memory, and this process may "
            f"take three quarters of {total / 2**30:,.2f} GiB. {remedy}"
        )


def require_address_space(needed: int, what: str) -> None:
    """Refuse to load native libraries under a ulimit at which they would hang or abort."""
    for room in _room_under_ulimits():
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # it maps a buffer for each thread
        if room < needed:
            raise BadValueError(
                f"{what} needs {needed >> 20} MiB of address space for its libraries, and the "
                f"memory limit leaves {room >> 20} MiB. Raise it (ulimit -v, ulimit -d)."
            )


def is_out_of_memory(error: BaseException | None) -> bool:
    """Tell whether an error comes from a lack of memory, for an array, a library or a thread."""
    while error is not None and not isinstance(error, QfhrrError):
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        signs = ("failed to map segment", "cannot allocate memory", "can't start new thread")
        if any(sign in str(error).lower() for sign in signs):
            return True
        error = error.__cause__ or error.__context__
    return False


def memory_guard(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Make a public call refuse by name when it runs out of memory in spite of the predictions."""

    @functools.wraps(function)
    def guarded(*arguments: _P.args, **options: _P.kwargs) -> _R:
        try:
            return function(*arguments, **options)
        except Exception as error:
            if not is_out_of_memory(error):
                raise
            cause = f" ({error!s:.100})" if str(error) else ""
        # Raised out here, so that the failed call's arrays are freed first.
        raise BadValueError(f"{function.__qualname__} ran out of memory{cause}. {MEMORY_REMEDY}")

    return guarded


def usable_cores() -> int:
    """Return the number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
