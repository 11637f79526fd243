"""Running points on this machine's cores, in loky's worker processes.

Each worker is an executor of its own, so one that dies takes only its own point with it.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from multiprocessing import resource_tracker

from qfhrr_snn.study.measure import Bench
from qfhrr_snn.study.points import Outcome, Point

Outcomes = Generator[tuple[Point, Outcome], None, None]

_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PYTHONSAFEPATH")
_DIED = {
    "error": "its worker process died, perhaps for lack of memory. Lower D or use fewer samples."
}
_STARTING = threading.Lock()
_bench: Bench  # in a worker


def run_here(bench: Bench, points: Sequence[Point]) -> Outcomes:
    """Measure the points in this process."""
    return ((point, bench.attempt(point)) for point in points)


def run_pooled(payload: bytes, points: Sequence[Point], workers: int) -> Outcomes:
    """Yield outcomes as they come. A point whose worker died gets a second try, on its own.

    `payload` is the pickled `Bench`.
    """
    lost = []
    with contextlib.closing(_round(payload, points, workers)) as outcomes:
        for point, outcome in outcomes:
            if outcome is _DIED:
                lost.append(point)
            else:
                yield point, outcome
    yield from _round(payload, lost, 1)


def _round(payload: bytes, points: Sequence[Point], count: int) -> Outcomes:
    """Give each worker a stretch of neighbouring points, which can share a training run.

    One that finishes its own takes from the far end of the longest that is left.
    """
    from loky import ProcessPoolExecutor

    count, total = min(count, len(points)), len(points)
    shares = [deque(points[n * total // count : (n + 1) * total // count]) for n in range(count)]
    workers: dict[int, ProcessPoolExecutor] = {}
    running: dict[Future[Outcome], tuple[int, Point]] = {}

    def employ(place: int) -> None:
        if not any(shares):
            return
        point = shares[place].popleft() if shares[place] else max(shares, key=len).pop()
        if place not in workers:
            start = {"initializer": _begin, "initargs": (payload, os.getpid())}
            workers[place] = ProcessPoolExecutor(1, env=dict.fromkeys(_SETTINGS, "1"), **start)
        try:
            with _starting():
                future = workers[place].submit(_attempt, point)
        except BrokenExecutor as error:  # it died between two points
            (future := Future()).set_exception(error)
        running[future] = place, point

    try:
        for place in range(count):
            employ(place)
        while running:  # on Windows, a wait without a timeout would not notice Ctrl-C
            for future in wait(running, 0.25, FIRST_COMPLETED).done:
                place, point = running.pop(future)
                if died := isinstance(future.exception(), BrokenExecutor):
                    workers.pop(place).shutdown()
                employ(place)
                yield point, _DIED if died else future.result()
    finally:
        for worker in workers.values():
            worker.shutdown(kill_workers=True)


@contextlib.contextmanager
def _starting() -> Iterator[None]:
    """Let a worker start with Ctrl-C held back, and from a daemon such as a Dask worker too."""
    with _STARTING, contextlib.ExitStack() as stack:
        if (process := multiprocessing.current_process()).daemon:
            process.daemon = False  # safe, since the worker watches its parent
            stack.callback(setattr, process, "daemon", True)
        if os.name == "posix":
            resource_tracker.ensure_running()  # starting it later would lift the mask
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _begin(payload: bytes, parent: int) -> None:
    global _bench
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # no library prints into the parent's JSON
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    _bench = pickle.loads(payload)


def _end_with(parent: int) -> None:
    """End this worker when its parent is killed, which loky's workers would outlive."""
    import psutil

    while psutil.pid_exists(parent) and (os.name != "posix" or os.getppid() == parent):
        time.sleep(0.2)
    os._exit(0)


def _attempt(point: Point) -> Outcome:
    return _bench.attempt(point)
