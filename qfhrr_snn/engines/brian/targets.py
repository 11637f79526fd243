"""Runs a model on one of Brian2's targets, and leaves Brian2's global settings as they were."""

from __future__ import annotations

import contextlib
import gc
import itertools
import os
import shutil
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import brian2
import filelock
import numpy as np
import platformdirs
from brian2.codegen.runtime.cython_rt.extension_manager import get_cython_cache_dir
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice
from brian2.devices.device import all_devices, reset_device

from qfhrr_snn.engines import Job
from qfhrr_snn.engines.brian.model import TICK, Model
from qfhrr_snn.engines.caches import writable_folder
from qfhrr_snn.errors import QfhrrError
from qfhrr_snn.network import Activity

_ONE_AT_A_TIME = threading.Lock()  # Brian2's settings are global


def run_numpy(job: Job) -> Activity:
    return run_built(build(job), "numpy")


def run_cython(job: Job) -> Activity:
    return run_built(build(job), "cython")


def build(job: Job) -> Model:
    """Build a model for a runtime target, "numpy" or "cython"."""
    with _settings(all_devices["runtime"], {"codegen.target": "numpy"}):
        return Model(job)


def run_built(model: Model, target: str) -> Activity:
    preferences = {"codegen.target": target}
    if target == "cython":
        _require_compiler("brian2-cython")
        preferences["codegen.runtime.cython.cache_dir"] = str(
            writable_folder(get_cython_cache_dir())
        )
    job = model.job
    duration = job.network.duration(job.stimulus.samples)
    with _settings(all_devices["runtime"], preferences):
        model.objects.run(
            duration * TICK,
            namespace={},
            report=lambda _elapsed, done, _start, _duration: job.progress(done),
            report_period=0.2 * brian2.second,
        )
        if round(model.objects.t / TICK) < duration:  # Brian2 takes Ctrl-C as "stop early"
            raise KeyboardInterrupt
        return model.activity()


def run_standalone(job: Job) -> Activity:
    _require_compiler("brian2-cpp")
    # Brian2 numbers a code object if an earlier one of that name is alive, and new names would
    # rebuild everything.
    gc.collect()
    device = CPPStandaloneDevice()
    preferences = {
        "devices.cpp_standalone.extra_make_args_unix": [f"-j{job.threads}"],
        "devices.cpp_standalone.openmp_threads": 0,
    }
    with _build_folder() as folder, _settings(device, preferences):
        model = Model(job)
        model.objects.run(job.network.duration(job.stimulus.samples) * TICK, namespace={})
        try:
            device.build(directory=str(folder), with_output=False)
            return model.activity()
        finally:
            for data in ("results", "static_arrays"):
                shutil.rmtree(folder / data, ignore_errors=True)


@contextlib.contextmanager
def _settings(device: Any, preferences: dict[str, Any]) -> Iterator[None]:
    # Brian2 gives the temporaries of generated code the default integer type.
    preferences = {**preferences, "core.default_integer_dtype": np.int64}
    with _ONE_AT_A_TIME:
        before = {name: brian2.prefs[name] for name in preferences}
        brian2.set_device(device, build_on_run=False)
        try:
            brian2.prefs.update(preferences)
            yield
        finally:
            brian2.prefs.update(before)
            reset_device()


@contextlib.contextmanager
def _build_folder() -> Iterator[Path]:
    """Lock the first standalone folder that is free, so that builds are reused but not shared."""
    cache = os.environ.get("QFHRR_CACHE") or writable_folder(
        platformdirs.user_cache_dir("qfhrr-snn")
    )
    root = Path(cache) / f"standalone-{brian2.__version__}"
    for number in itertools.count():
        lock = filelock.FileLock(root / f"{number}.lock")
        try:
            root.mkdir(parents=True, exist_ok=True)
            lock.acquire(blocking=False)
        except filelock.Timeout:
            continue
        except OSError as error:
            raise QfhrrError(
                f"cannot build in {root}: {error.strerror}. Set QFHRR_CACHE to a writable folder."
            ) from error
        try:
            yield root / str(number)
        finally:
            lock.release()
        return


def _require_compiler(engine: str) -> None:
    compilers = os.environ.get("CXX", "").split()[:1] or ["g++", "c++", "clang++"]
    if sys.platform != "win32" and not any(map(shutil.which, compilers)):
        raise QfhrrError(
            f"the {engine} engine needs a C++ compiler, and {compilers[0]} was not found. "
            "Install one, or use the brian2 or event engine."
        )
