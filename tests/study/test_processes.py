"""Real processes: workers, Ctrl-C, kills, and a Dask cluster on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import require

import qfhrr_snn as qs
from qfhrr_snn.cli import main
from qfhrr_snn.study import cluster, load_study, sweep

POINTS = 80
FLAGS = ["spatial_memory", "--slots", "8,16", "--seeds", "20", "--jitter", "0,0.1"]
FLAGS += ["--dimensions", "2048"]
posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    """The table of one process that was never interrupted."""
    out = tmp_path_factory.mktemp("whole")
    assert main(["sweep", *FLAGS, "--workers", "1", "--out", str(out)]) == 0
    return (out / "results.csv").read_bytes()


@pytest.fixture
def start():
    """Start Python in a process group of its own, as a shell would."""
    started = []

    def start(*words):
        started.append(
            subprocess.Popen(
                [sys.executable, *map(str, words)],
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
                start_new_session=True,
                # A test run in the background inherits an ignored SIGINT.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        )
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def saved(out):
    return {path.name: path.stat().st_mtime_ns for path in out.glob("points/0*.json")}


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def workers_of(process):
    children = require("psutil").Process(process.pid).children()
    return [child for child in children if "--process-name" in child.cmdline()]


def gone(process):
    psutil = require("psutil")
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "from qfhrr_snn.study import sweep\n"
        "print('once')\n"
        "options = dict(slots=[2, 4, 8], dimensions=32, repeats=0)\n"
        "apart, here = (sweep('dollar_of_mexico', workers=n, **options) for n in (2, 1))\n"
        "print(len(apart.rows), apart.rows == here.rows)\n"
    )
    output = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True)
    assert output.split() == ["once", "3", "True"]


@posix
@pytest.mark.slow
@pytest.mark.parametrize(("stop", "workers"), [("SIGINT", 2), ("SIGINT", 1), ("SIGKILL", 2)])
def test_a_stopped_sweep_resumes_to_the_same_table(tmp_path, start, expected, stop, workers):
    command = ["sweep", *FLAGS, "--out", str(tmp_path)]
    process = start("-m", "qfhrr_snn", *command, "--workers", workers)
    wait_for(lambda: len(saved(tmp_path)) >= 5)
    children = require("psutil").Process(process.pid).children()
    assert len(workers_of(process)) == (workers if workers > 1 else 0)
    os.killpg(process.pid, getattr(signal, stop))
    errors = process.communicate()[1]
    wait_for(lambda: all(map(gone, children)))
    assert "Traceback" not in errors
    if stop == "SIGINT":
        assert process.returncode == 130 and "the same command resumes" in errors

    before = saved(tmp_path)
    assert 0 < load_study(tmp_path).pending == POINTS - len(before)
    assert main(command) == 0
    assert (tmp_path / "results.csv").read_bytes() == expected
    assert before.items() <= saved(tmp_path).items()


@posix
@pytest.mark.slow
def test_a_killed_worker_loses_nothing_and_a_second_sweep_is_refused(tmp_path, start, expected):
    command = ["sweep", *FLAGS, "--out", str(tmp_path), "--workers", "2"]
    process = start("-m", "qfhrr_snn", *command)
    wait_for(lambda: len(saved(tmp_path)) >= 5)
    workers_of(process)[0].kill()
    process.send_signal(signal.SIGSTOP)
    assert main(command) == 2
    process.send_signal(signal.SIGCONT)
    process.communicate()
    assert process.returncode == 0
    assert (tmp_path / "results.csv").read_bytes() == expected


@pytest.fixture
def local_cluster():
    distributed = require("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=2, **options) as made:
        yield made


@posix
@pytest.mark.slow
def test_dask_gives_the_same_table_though_a_worker_is_killed(tmp_path, local_cluster, expected):
    def kill_one():
        wait_for(lambda: len(saved(tmp_path)) >= 5)
        os.kill(local_cluster.workers[0].pid, signal.SIGKILL)
        return len(saved(tmp_path))

    with ThreadPoolExecutor() as threads:
        killing = threads.submit(kill_one)
        address = local_cluster.scheduler_address
        assert main(["sweep", *FLAGS, "--scheduler", address, "--out", str(tmp_path)]) == 0
    assert killing.result() < POINTS
    assert (tmp_path / "results.csv").read_bytes() == expected


@posix
@pytest.mark.slow
def test_a_lost_scheduler_is_a_clear_error_and_the_sweep_resumes(
    tmp_path, start, local_cluster, expected
):
    command = ["sweep", *FLAGS, "--out", str(tmp_path)]
    process = start("-m", "qfhrr_snn", *command, "--scheduler", local_cluster.scheduler_address)
    wait_for(lambda: len(saved(tmp_path)) >= 5)
    local_cluster.close()
    errors = process.communicate(timeout=240)[1]
    assert process.returncode == 2 and "the same command then resumes" in errors
    assert "Traceback" not in errors
    assert main(command) == 0
    assert (tmp_path / "results.csv").read_bytes() == expected


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{}", "tpc://127.0.0.1:{}", "127.0.0.1:{}x"])
def test_an_unreachable_scheduler_is_a_clear_error(tmp_path, monkeypatch, form):
    require("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = form.format(closed.getsockname()[1])
        with pytest.raises(qs.QfhrrError, match=f"cannot reach a Dask scheduler at {address}"):
            sweep("dollar_of_mexico", 4, scheduler=address, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_without_dask_the_error_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(qs.QfhrrError, match=r"\.\[dask\]"):
        sweep("dollar_of_mexico", 4, scheduler=object())
