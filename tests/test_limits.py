"""Memory limits, a read-only install, and what the exit status means."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

import qfhrr_snn as qs
from qfhrr_snn import limits
from qfhrr_snn.cli import main, run

COMMAND = [sys.executable, "-m", "qfhrr_snn"]
linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's limits and devices")

UNDER_A_CAP = """
import resource
import numpy as np
import qfhrr_snn as qs

circuit = qs.Circuit(1024, 16)
circuit.output("y", circuit.input("x") * circuit.symbol("b"))
x = {"x": np.zeros(1024, int)}
qs.simulate(circuit, x, "event")
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 2**29,) * 2)
for call in (
    lambda: qs.simulate(circuit, x, "event", samples=10**6),
    lambda: qs.simulate(circuit, x, "event", samples=10**6, faults=qs.Faults(jitter=0.1)),
    lambda: qs.reference.evaluate(circuit, x, samples=10**6),
    lambda: qs.reference.evaluate_fhrr(circuit, x, samples=10**6),
    lambda: qs.simulate(circuit, x, "event", samples=20000).spike_table(),
    lambda: qs.reference.bind(np.zeros((10**5, 1, 1), int), np.zeros((10**5, 1), int), 16),
):
    try:
        call()
    except qs.QfhrrError as error:
        print(error)
"""


@pytest.mark.parametrize(
    ("membership", "file"),
    [
        ("0::/", "memory.max"),
        ("0::/job/step", "job/memory.max"),
        ("5:cpu:/other\n4:memory:/job/step", "memory/job/step/memory.limit_in_bytes"),
        ("4:cpu,memory:/docker/unmounted", "memory/memory.limit_in_bytes"),
    ],
)
def test_both_versions_of_cgroups_limit_the_memory(tmp_path, monkeypatch, membership, file):
    files = {"proc/self/cgroup": membership, "sys/fs/cgroup/job/step/memory.max": "max\n"}
    for name, text in (files | {f"sys/fs/cgroup/{file}": f"{2**27}\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(limits, "_ROOT", tmp_path)
    assert limits.machine_memory() == 2**27
    with pytest.raises(qs.QfhrrError, match="this would need"):
        limits.require_memory(2**27, "this", "")


@linux
def test_under_a_cap_work_is_refused_by_name():
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    predicted = ["would need" in line for line in done.stdout.splitlines()]
    assert len(predicted) == 6 and all(predicted[:4])


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [
        (KeyError("x"), 70, "Traceback"),
        (SystemExit(1), 70, "unexpected"),
        (MemoryError(), 2, "out of memory"),
        (ImportError("x.so: failed to map segment from shared object"), 2, "out of memory"),
        (PermissionError(13, "denied"), 2, "denied"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_no_failure_passes_for_a_mismatch(monkeypatch, capsys, failure, status, message):
    def failing(_):
        raise failure

    monkeypatch.setattr(run, "execute", failing)
    assert main(["run", "dollar_of_mexico"]) == status
    assert message in capsys.readouterr().err


@linux
@pytest.mark.parametrize(
    ("words", "status"),
    [("list >/dev/full", 2), ("run nowhere.toml 2>/dev/full", 2), ("list >&-", 0)],
)
def test_an_output_that_fails_is_no_mismatch(words, status):
    assert subprocess.run(["bash", "-c", f'"$@" {words}', "-", *COMMAND]).returncode == status


@linux
@pytest.mark.parametrize("kilobytes", [100_000, 500_000])
def test_a_cap_too_low_for_the_libraries_is_refused(kilobytes):
    script = f'ulimit -v {kilobytes}; "$@" run dollar_of_mexico --engine event'
    done = subprocess.run(["bash", "-c", script, "-", *COMMAND], capture_output=True, timeout=60)
    assert done.returncode == 2 and b"ulimit -v" in done.stderr


def test_a_broken_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "list"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@linux
@pytest.mark.slow
@pytest.mark.parametrize("words", ["run --engine event", "run", "map --chip loihi"])
def test_an_install_with_nowhere_to_cache_runs(tmp_path, words):
    for name in ("qfhrr_snn", "networks"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(tmp_path.rglob("__init__.py")):
        (package.parent / "__pycache__").touch()  # a file in its place stops root too
    small = ["dollar_of_mexico", "--dimensions", "64", "--slots", "4", "--out", "out"]
    environment = {"PATH": os.environ["PATH"], "HOME": os.devnull}
    done = subprocess.run(
        [*COMMAND, *words.split(), *small], cwd=tmp_path, env=environment, capture_output=True
    )
    assert done.returncode == 0, done.stderr
