"""`qfhrr-snn classify`, and the handwritten digits."""

import csv
import json
import runpy
import subprocess
import sys

import pytest
from support import ROOT, require

import qfhrr_snn as qs
from qfhrr_snn.classification import classify, classify_table
from qfhrr_snn.cli import main


@pytest.fixture
def report(capsys):
    def report(path, *flags, status=0):
        words = [
            "classify",
            str(path),
            "--label",
            "fruit",
            "--dimensions",
            "64",
            "--passes",
            "2",
            "--json",
        ]
        assert main([*words, *map(str, flags)]) == status
        return json.loads(capsys.readouterr().out)

    return report


def test_the_report_and_the_files(report, saved, fruit, tmp_path):
    printed = report(saved(fruit.replace("pear", "=pear()")), "--out", tmp_path / "out")
    assert (printed["ok"], printed["mismatches"], printed["engine"]) == (True, 0, "event")
    assert printed["missing_cells"] == fruit.count(",,")
    assert printed["cost"]["samples"] == 18
    assert json.loads((tmp_path / "out/report.json").read_text(encoding="utf-8")) == printed
    with (tmp_path / "out/predictions.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["label"] for row in rows} == {"apple", "'=pear()", "pêche"}
    assert printed["accuracy"] == sum(row["label"] == row["predicted"] for row in rows) / 18 > 0.6
    assert (tmp_path / "out/classes.png").read_bytes().startswith(b"\x89PNG")


def test_a_spreadsheets_export_gives_the_same_result(report, saved, fruit):
    header, body = fruit.replace(",", ";").replace(".", ",").split("\n", 1)
    messy = f"Harvest;;;\n;;;\n{header.upper()}\n{body};;;\n".replace("\n", "\r\n")
    clean = report(saved(fruit))
    for codec in ("utf-16", "cp1252"):
        found = report(saved(messy, codec=codec))
        for key in ("accuracy", "fhrr_accuracy", "cost", "training_cost", "classes"):
            assert found[key] == clean[key]


def test_rows_without_labels_are_predicted(report, saved, fruit, tmp_path):
    test = saved("colour,sugar,mass\nred,13,90\ndoré,8,160\n", "test.csv")
    assert report(saved(fruit), "--test", test, "--out", tmp_path)["accuracy"] is None
    lines = (tmp_path / "predictions.csv").read_text(encoding="utf-8").splitlines()
    assert lines[1:] == ["2,,apple,apple", "3,,pêche,pêche"]


def test_the_summary(saved, fruit, capsys):
    assert main(["classify", str(saved(fruit)), "--label", "FRUIT", "--ignore", "mass"]) == 0
    printed = capsys.readouterr().out
    for part in ("numbers: sugar", "(ignored): mass", "in complex FHRR", "check: all", "cost: "):
        assert part in printed


def test_other_spikes_on_brian2_fail_the_command(report, saved, fruit, monkeypatch):
    def jittered(network, inputs, engine, **options):
        faults = qs.Faults(jitter=0.1) if engine == "brian2" else None
        return qs.simulate(network, inputs, "event", faults=faults, **options)

    monkeypatch.setattr(classify_table, "simulate", jittered)
    printed = report(saved(fruit), "--brian2-rows", 2, status=1)
    assert printed["brian2"]["differing"] > 0
    assert not printed["ok"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--label", "friut"], "Did you mean 'fruit'"),
        (["--slots", "1"], "slots (K) must be"),
        (["--engine", "evnt"], "Did you mean 'event'"),
        (["--passes", "-1"], "passes must be"),
        (["--lean"], "lean (--lean) needs a chip"),
        (["--chips", "1"], "chips (--chips) needs a chip"),
        (["--chip", "lohi"], "Did you mean 'loihi'"),
        (["--save", "train.csv"], "ends in .npz"),
        (["--test", "nowhere.csv"], "no such file"),
    ],
)
def test_bad_input(saved, fruit, capsys, flags, message):
    assert main(["classify", str(saved(fruit)), "--label", "fruit", *flags]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_the_digits(tmp_path):
    require("sklearn")
    table = runpy.run_path(ROOT / "experiments/digits.py")["write_digits"](tmp_path / "digits.csv")
    result = classify(table, "digit", dimensions=1024, slots=16, brian2_rows=2)
    assert result.accuracy >= 0.95
    assert result.fhrr_accuracy >= 0.95
    assert result.mismatches == 0
    assert (result.brian2.rows, result.brian2.differing) == (2, 0)
    assert result.brian2.spikes > 2 * 2 * 61 * 1024  # each cell's input and its binding


@pytest.mark.slow
def test_the_digits_experiment(tmp_path):
    require("sklearn")
    command = [sys.executable, ROOT / "experiments/digits.py", "--quick", "--out", tmp_path]
    subprocess.run(command, check=True)
    assert len((tmp_path / "accuracy.csv").read_text().splitlines()) == 3


@pytest.mark.slow
def test_the_tables_experiment(saved, fruit, tmp_path):
    require("sklearn")
    data, out = saved(fruit.replace("fruit", "y")).parent, tmp_path / "out"
    script = ROOT / "experiments/tables.py"
    subprocess.run([sys.executable, script, "--quick", "--data", data, "--out", out], check=True)
    with (out / "tables.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["table"] for row in rows] == ["iris", "train"]
    assert all(float(row[name]) > 0.7 for row in rows for name in ("spikes", "logistic"))
