import csv
import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from support import FIXTURES, ROOT

from qfhrr_snn import load_circuit, load_network
from qfhrr_snn.cli import main
from qfhrr_snn.hardware.lowering import lower

SMALL = ["map", "dollar_of_mexico", "--dimensions", "128", "--slots", "8"]


def test_the_plain_command_reports_each_cost(capsys):
    assert main(["map", "dollar_of_mexico", "--chip", "loihi"]) == 0
    text = capsys.readouterr().out
    assert re.match(r"dollar_of_mexico on Loihi: \d+ cores on \d+ chips?, D = 1024, K = 16", text)
    for words in ("output axons", "added", "rounding:", "between cores", "estimate", "not run on"):
        assert words in text


def test_json_is_the_saved_report(tmp_path, capsys):
    assert main([*SMALL, "--chip", "SpiNNaker-2", "--json", "--out", str(tmp_path)]) == 0
    report = json.loads(capsys.readouterr().out)
    assert {"ok", "mismatches", "cost"} <= report.keys()
    assert (report["dimensions"], report["slots"]) == (128, 8)
    assert len(report["use"]["neurons"]) == report["cores"]
    assert report == json.loads((tmp_path / "report.json").read_bytes())
    files = {"network.npz", "placement.json", "placement.png", "report.json"}
    assert {path.name for path in tmp_path.iterdir()} == files


def test_the_suggested_sizes_fit_as_typed(capsys):
    command = [*SMALL, "--chip", "spinnaker", "--chips", "1"]
    command[3] = "256"
    assert main(command) == 2
    error = capsys.readouterr().err
    assert "chips_per_system" in error and "Traceback" not in error
    sizes = re.findall(r"at ([DK]) = (\d+)", error)
    assert sizes
    for letter, value in sizes:
        assert main([*command, "--dimensions" if letter == "D" else "--slots", value]) == 0


@pytest.fixture
def bundle(tmp_path):
    path = tmp_path / "sum.toml"
    path.write_text('dimensions = 8\nslots = 8\ninputs = ["a", "b", "c"]\noutputs.y = "a + b + c"')
    return str(path)


def test_a_users_chip_and_inputs(bundle, tmp_path, capsys):
    np.save(tmp_path / "a.npy", np.ones((5, 8), int))
    chip = str(FIXTURES / "chip-v1.toml")
    assert main(["map", bundle, "--chip", chip, "--input", f"a={tmp_path / 'a.npy'}"]) == 0
    text = capsys.readouterr().out
    assert "on Toy" in text and "5 samples, from the given inputs and seeded random" in text


def test_rounding_is_reported_and_is_no_failure(bundle, tmp_path, capsys):
    (tmp_path / "coarse.toml").write_text("neurons_per_core = 64\nlargest_weight = 1")
    assert main(["map", bundle, "--chip", str(tmp_path / "coarse.toml"), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert not report["ok"] and report["exact_before_rounding"]
    assert report["rounding"]["slots_wrong"] == report["mismatches"] > 0


def test_a_damaged_network_fails(bundle, tmp_path, capsys):
    network = lower(load_circuit(bundle))
    replace(network, projections=network.projections[:-1]).save(tmp_path / "cut.npz")
    assert main(["map", str(tmp_path / "cut.npz"), "--chip", "loihi"]) == 1
    assert "differ from the integer reference" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([*SMALL, "--chip", "lohi"], "Did you mean 'loihi'"),
        ([*SMALL, "--chip", "loihi", "--chips", "0"], "chips must be"),
    ],
)
def test_bad_input_is_refused(words, message, capsys):
    assert main(words) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_the_experiment_runs(tmp_path):
    command = [sys.executable, ROOT / "experiments/chips.py", "--quick", "--out", tmp_path]
    subprocess.run(command, check=True, capture_output=True)
    with (tmp_path / "chips.csv").open(encoding="utf-8-sig") as file:
        exact, lean, native, *_ = csv.DictReader(file)
    assert int(exact["cores"]) > int(lean["cores"]) > int(native["cores"])
    assert int(lean["slots_changed"]) > int(exact["slots_changed"]) == 0


def test_export_reads_a_chip_file_in_the_encoding_given(tmp_path):
    chip, out = tmp_path / "chip.toml", str(tmp_path / "net.json")
    chip.write_bytes('name = "Чип"\nneurons_per_core = 64\nlongest_delay = 5\n'.encode("utf-16-le"))
    command = [
        "export",
        *SMALL[1:],
        "--format=json",
        "--out",
        out,
        "--encoding=utf-16-le",
        "--chip",
    ]
    assert main([*command, "loihi"]) == 0  # a shipped file is always UTF-8
    assert main([*command, str(chip)]) == 0
    assert max(p.delay.max() for p in load_network(out).projections) == 5
