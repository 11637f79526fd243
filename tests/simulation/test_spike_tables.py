"""Spikes as other simulators record them."""

import gzip

import numpy as np
import pytest

import qfhrr_snn as qs
from qfhrr_snn.cli import main

NEST = "# NEST version: 3.10.0\n# Backend version: 2\nsender\ttime_ms\n1\t2.000\n2\t8.000\n"


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    """Check spikes of y = ~x at K = 4, where x in slot 1 makes y fire in tick 7."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.toml").write_text('dimensions = 1\nslots = 4\ninputs = ["x"]\noutputs.y = "~x"')

    def check(content, flags=""):
        if isinstance(content, dict):
            with (tmp_path / "spikes").open("wb") as file:
                np.savez(file, **content)
        else:
            (tmp_path / "spikes").write_bytes(gzip.compress(content.encode()))
        status = main(["check", "c.toml", "--spikes", "spikes", *flags.split()])
        return status, "".join(capsys.readouterr())

    return check


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("tick,neuron\n1,0\n7.000000000000001,1\n", ""),
        ("# tick neuron\n1 0\n7 1\n", ""),
        ("neuron,tick,time,name\n0,1,0.1,x\n1,7,0.7,y\n", ""),
        ({"tick": [1, 7], "neuron": [0, 1]}, ""),
        ({"t": np.float32([1e-4, 7e-4]), "i": [0, 1], "count": [1]}, "--time-step 1e-4"),
        ("i,t (ms)\n0,0.1\n1,0.7\n", "--time-step 0.1"),
        (NEST, "--time-step 1 --time-offset 1 --first-neuron 1"),
        ("1,0\n7,1\n", "--no-header"),
        ("1\t0.1\t\n2\t0.7\t\n", "--columns neuron,time --time-step 0.1 --first-neuron 1"),
    ],
)
def test_recordings(check, content, flags):
    status, printed = check(content, flags)
    assert status == 0 and "y: 1 x 1 slots, starting 3\n" in printed


@pytest.mark.parametrize(
    ("content", "flags", "named"),
    [
        (NEST, "", ["--time-step", "--time-offset", "--first-neuron"]),
        (NEST, "--time-step 1", ["--time-offset", "--first-neuron"]),
        ("1,0\n7,1\n", "", ["--no-header", "--columns", "--time-step"]),
        ("0,1\n1,7\n", "", ["--no-header", "--columns"]),
        ("t,i\n1,0\n7,1\n", "", ["--time-step"]),
        ("t,i\n0.001,0\n0.007,1\n", "--time-step 1", ["tick 0.001", "--time-step"]),
        ("t,i\n1,0\n", "--time-step 0", ["positive"]),
        ("tick,neuron\n1,0\n7.01,1\n", "", ["tick 7.01"]),
        ("tick,neuron\n1,0\n7,\n", "", ["spike 2"]),
        ("when,who\n1,0\n", "", ["--columns"]),
    ],
)
def test_what_is_unclear_is_refused_with_the_options(check, content, flags, named):
    status, printed = check(content, flags)
    assert status == 2 and all(part in printed for part in named), printed


def test_columns_in_memory_with_numpy_scalars():
    circuit = qs.Circuit(1, 4)
    circuit.output("y", ~circuit.input("x"))
    columns = np.array([1, 2]), np.array([100000.1, 100000.7])
    options = {"time_step": np.float32(0.1), "time_offset": np.int64(100000)}
    run = qs.decode(circuit, columns, columns="neuron,time", first_neuron=np.uint8(1), **options)
    assert run.outputs["y"].tolist() == [[3]]
