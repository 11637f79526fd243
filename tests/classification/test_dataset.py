"""From tables to training and test rows."""

import numpy as np
import pytest

from qfhrr_snn.classification import load_dataset
from qfhrr_snn.errors import BadValueError, QfhrrWarning

pytestmark = pytest.mark.filterwarnings("error")


def test_a_seeded_quarter_of_each_class_is_held_out(saved):
    labels = ["a"] * 40 + ["b"] * 8 + ["c"]
    path = saved("x,y\n" + "".join(f"{n * 7 % 5},{label}\n" for n, label in enumerate(labels)))
    dataset = load_dataset(path, "y")
    assert np.bincount(dataset.test.truth, minlength=3).tolist() == [10, 2, 0]
    assert sorted([*dataset.train.lines, *dataset.test.lines]) == list(range(2, 51))
    assert load_dataset(path, "y").test.lines.tolist() == dataset.test.lines.tolist()
    assert load_dataset(path, "y", seed=1).test.lines.tolist() != dataset.test.lines.tolist()


def test_held_out_rows_do_not_set_the_range(saved):
    rows = [f"{n},{'ab'[n % 2]}" for n in range(5, 13)]
    held = load_dataset(saved("\n".join(["x,y", *rows])), "y").test.lines[0] - 2
    rows[held] = "999" + rows[held][-2:]
    dataset = load_dataset(saved("\n".join(["x,y", *rows])), "y")
    assert dataset.columns[0].high < 13
    assert dataset.test.codes[0, 0] == 1000


def test_irregular_cells_are_handled_and_counted(saved):
    train = saved("x,same,c,y\n10,1,u,a\n20,1,v,b\n,1,u,b\n15,1,,a\n99,1,w,\n")
    test = saved("Y;C;X\na;u;12,5\nb;w;25\nz;v;-1\n;v;10\na;;\n", "test.csv")
    dataset = load_dataset(train, "y", test)
    assert dataset.left_out == {"same": "constant"}
    assert dataset.train.codes.tolist() == [[0, 0], [1000, 1], [-1, 0], [500, -1]]
    assert dataset.test.codes.tolist() == [[250, 0], [1000, -1], [0, 1], [0, 1], [-1, -1]]
    assert dataset.counts == {
        "missing_cells": 4,
        "unseen_categories": 1,
        "out_of_range": 2,
        "unlabelled_rows": 2,
        "unseen_classes": 1,
        "silent_rows": 1,
    }
    assert dataset.accuracy(np.array([0, 1, -1, 0, 1])) == 2 / 4


def test_a_column_of_ticks_and_gaps_is_not_constant(saved):
    path = saved("flag,one,y\nx,1,a\n,,b\n")
    assert load_dataset(path, "y", path).train.codes.tolist() == [[0, 0], [-1, -1]]


def test_numbered_classes(saved):
    path = saved("x,y\n1,10\n5,2.0\n3,2\n4,NA\n")
    dataset = load_dataset(path, "y", path)
    assert dataset.classes == ("2", "10")
    assert dataset.train.truth.tolist() == [1, 0, 0]


def test_a_number_is_coded_by_its_rank(saved):
    train = saved("x,y\n1,a\n2,a\n2,a\n4,b\n600,b\n")
    dataset = load_dataset(train, "y", saved("x,y\n3,a\n302,b\n", "test.csv"))
    assert dataset.train.codes[:, 0].tolist() == [0, 375, 375, 750, 1000]
    assert dataset.test.codes[:, 0].tolist() == [562, 875]


@pytest.mark.parametrize(
    "rows",
    [
        "1,1.000,0.50\n2,-2.000,7.0",
        "1,1.000000000000000000e+00,5.000000000000000000e-01\n2,-2.000000000000000000e+00,7e0",
        "1,+1,.5\n2,−2,007",
        '1,"1,0","0,5"\n2,"-2,00",7',
    ],
)
def test_equal_numbers_are_equal_labels_and_categories(saved, rows):
    train, test = saved("x,y,c\n1,1,0.5\n2,-2,7\n"), saved(f"x,y,c\n{rows}\n", "test.csv")
    for one, other in ((train, test), (test, train)):
        dataset = load_dataset(one, "y", other, categorical="c")
        assert dataset.test.labels.tolist() == dataset.train.labels.tolist()
        assert dataset.test.codes.tolist() == dataset.train.codes.tolist()


def test_long_numbers_stay_different_labels(saved):
    path = saved("x,y\n1,90071992547409921\n2,90071992547409922\n")
    assert load_dataset(path, "y", path).classes == ("90071992547409921", "90071992547409922")


@pytest.mark.parametrize("word", ["NA", "?", "NaN"])
def test_a_class_that_may_mean_no_label_gets_a_warning(saved, word):
    with pytest.warns(QfhrrWarning, match="counts as a class"):
        load_dataset(saved(f"x,y\n1,a\n2,a\n3,b\n4,{word}\n"), "y")


def test_without_a_header_the_test_table_must_line_up(saved):
    with pytest.raises(BadValueError, match="cannot be matched"):
        load_dataset(saved("a,1,2\nb,3,4\n"), "1", saved("1,2\n", "test.csv"), header=False)


def test_the_widest_range_of_floats(saved):
    path = saved("x,y\n-1e308,a\n0,a\n1e308,b\n")
    assert load_dataset(path, "y", path).train.codes[:, 0].tolist() == [0, 500, 1000]


def test_a_stray_word_is_refused_unless_the_column_is_declared(saved):
    path = saved("doors,x,y\n2,1,a\n4,5,b\n5more,2,b\n")
    with pytest.raises(BadValueError, match=r"line 4, column 'doors': '5more'.*--categorical"):
        load_dataset(path, "y", path)
    declared = load_dataset(path, "y", path, categorical=["Doors"])
    assert declared.columns[0].categories == ("2", "4", "5more")
    assert load_dataset(path, "y", path, ignore="doors").left_out == {"doors": "ignored"}


def test_an_index_without_a_name_is_left_out(saved):
    path = saved(",x,y\n0,5,a\n1,3,b\n")
    assert [column.name for column in load_dataset(path, "y", path).columns] == ["x"]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (str, "just numbers the rows"),
        (lambda n: f"{n} kg", "most occur only once"),
        (lambda n: ["Red", "red"][n % 2], "'Red' and 'red' count as different"),
    ],
)
def test_doubtful_columns_get_a_warning(saved, cell, message):
    path = saved("x,y\n" + "".join(f"{cell(n)},{'ab'[n // 12]}\n" for n in range(24)))
    with pytest.warns(QfhrrWarning, match=message):
        load_dataset(path, "y")


@pytest.mark.parametrize(
    ("train", "test", "message"),
    [
        ("x,labels\n1,a\n2,b\n", None, "Did you mean 'labels'"),
        ("x,label\n1,a\n2,a\n", None, "at least two classes"),
        ("x,label\n1,a\n2,b\n", None, "no row can be held out"),
        ("x,label\n1,a\n1,a\n1,b\n", None, "nothing to classify by"),
        ("x,label\n1,a\n2,b\n", "x,label\n1,a.\n2,b.\n", "no test class occurs in training"),
        ("x,label\n1,a\n2,b\n", "z,label\n1,a\n", r"test\.csv, line 1: unknown column 'x'"),
        ("x,label\n1,a\n2,b\n", "x,label\nbig,a\n", r"test\.csv, line 2.*'big'"),
    ],
)
def test_refusals(saved, train, test, message):
    with pytest.raises(BadValueError, match=message):
        load_dataset(saved(train), "label", test and saved(test, "test.csv"))
