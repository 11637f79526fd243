"""Tables as people save them, and as we write them."""

import csv

import numpy as np
import pytest

import qfhrr_snn as qs
from qfhrr_snn.errors import BadValueError
from qfhrr_snn.files.table import read_table, write_table

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "size,mass,kind\n1.5,1200,café\n-0.25,,b c\n3,3400.5,NA\n"
EUROPEAN = "size;mass;kind\n1,5;1200;café\n-0,25;;b c\n3;3400,5;NA\n"
FORMS = {
    "clean": CLEAN,
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "quoted decimal commas": 'size,mass,kind\n"1,5",1200,café\n"-0,25",,b c\n3,"3400,5",NA\n',
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace("3400.5", '"3,400.5"'),
    "thousands points": EUROPEAN.replace("1200", "1.200").replace("3400", "3.400"),
    "thousands spaces": EUROPEAN.replace("1200", "1\xa0200").replace("3400", "3\u202f400"),
    "thousands apostrophes": CLEAN.replace("1200", "1'200"),
    "sep line": "sep=;\n" + EUROPEAN,
    "all quoted": "".join('"' + row.replace(",", '" , "') + '"\n' for row in CLEAN.splitlines()),
    "stray spaces": CLEAN.replace(",", " ,\xa0").replace("\n", " \n "),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "title": "Field notes\n" + CLEAN,
    "padded title": "Field notes,,\n,,\n" + CLEAN,
    "title with a comma": "Field notes, 2024\n\n" + CLEAN,
    "title that is a year": "2024\n\n" + CLEAN,
    "title with quotes": '"Big" survey\n' + CLEAN,
    "title above semicolons": "Notes, spring, 2024\n" + EUROPEAN,
    "padded details": "Site,North,\nYear,2024,\n,,\n" + CLEAN,
    "comments": "# Exported: today\n# By: a, b, c, d\n" + CLEAN,
    "savetxt header": "# " + CLEAN,
    "code fence": f"```csv\n{CLEAN}```\n",
    "trailing columns": CLEAN.replace("\n", ",,\n"),
    "trailing delimiter on rows only": CLEAN.replace("\n", ",\n").replace("kind,", "kind"),
    "leading column": "".join(f",{row}\n" for row in CLEAN.splitlines()),
    "letter case": CLEAN.replace("size,mass,kind", "SIZE,Mass,Kind"),
    "exponents": CLEAN.replace("1200", "1.2E+03"),
    "typographic minus": CLEAN.replace("-", "−"),
    "accountants' minus": CLEAN.replace("-0.25", "(0.25)"),
    "trailing minus": CLEAN.replace("-0.25", "0.25-"),
    "percent": CLEAN.replace("1.5", "150%"),
    "full-width digits": CLEAN.replace("1200", "\uff11\uff12\uff10\uff10"),
    "marked as missing": CLEAN.replace(",,", ",N/A,"),
}


@pytest.fixture
def read(tmp_path):
    def read(text, codec="utf-8", **options):
        (tmp_path / "t.csv").write_bytes(text.encode(codec))
        return read_table(tmp_path / "t.csv", **options)

    return read


@pytest.mark.parametrize(("codec", "end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(read, form, codec, end):
    table = read(FORMS[form].replace("\n", end), codec)
    assert [name.lower() for name in table.names] == ["size", "mass", "kind"]
    assert [table.is_numeric(name) for name in table.names] == [True, True, False]
    np.testing.assert_array_equal(table.numbers("size"), [1.5, -0.25, 3])
    np.testing.assert_array_equal(table.numbers("mass"), [1200, np.nan, 3400.5])
    assert table.texts("kind") == ["café", "b c", "NA"]


def test_quoted_cells_and_their_line_numbers(read):
    table = read('sep=,\na,b\n"x, ""y""\nz",1\n\n5" nail,2\n')
    assert table.texts("a") == ['x, "y"\nz', '5" nail']
    assert table.lines.tolist() == [3, 6]


def test_group_names_above_the_header_are_skipped(read):
    assert read("Sepal,,Petal,\na,b,c,d\n1,2,3,4\n").names == ("a", "b", "c", "d")


def test_a_blank_row_below_the_header_does_not_make_it_a_title(read):
    assert read("a,b\n\nx,y\nz,w\n").texts("a") == ["x", "z"]


def test_an_unnamed_column_is_kept(read):
    table = read(",a\n0,x\n1,y\n")
    assert (table.names, table.unnamed) == (("column 1", "a"), ("column 1",))


def test_column_lookup(read):
    table = read("Größe,ab,AB\n1,2,3\n")
    assert table.find(" GRÖSSE ") == "Größe"
    assert table.texts("AB") == ["3"]
    with pytest.raises(BadValueError, match="could be the column 'ab' or 'AB'"):
        table.find("Ab")
    with pytest.raises(BadValueError, match=r"t\.csv, line 1.*Did you mean 'Größe'"):
        table.find("Grösze")


@pytest.mark.parametrize("stray", ["oops", "#DIV/0!", "about 3", "inf", "1_0", "2+3j", "$4"])
def test_a_stray_word_among_numbers_is_refused(read, stray):
    table = read(f"a,b\n1,x\n{stray},y\n3,z\n")
    assert table.is_numeric("a")
    with pytest.raises(BadValueError, match=r"t\.csv, line 3, column 'a'.* is not a") as error:
        table.numbers("a")
    assert stray in str(error.value)


def test_a_few_numbers_among_words_are_categories(read):
    assert not read("a,b\nlow,x\nhigh,y\n0,z\n").is_numeric("a")


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [("a;b\n1.200;x\n", 1.2, 1200), ('a,b\n"1,200",x\n', 1200, 1.2), ("a\tb\n1,200\tx", 1200, 1.2)],
)
def test_an_ambiguous_number_needs_the_decimal_option(read, text, point, comma):
    with pytest.raises(BadValueError, match=r"line 2, column 'a': '1.200' is .*--decimal"):
        read(text).numbers("a")
    assert read(text, decimal=".").numbers("a") == [point]
    assert read(text, decimal=",").numbers("a") == [comma]


def test_another_column_settles_the_decimal_mark(read):
    assert read("a;b\n1.200;0,5\n").numbers("a") == [1200]
    assert read("a,b\n1.200,x\n").numbers("a") == [1.2]


def test_an_ambiguous_delimiter_needs_the_option(read):
    with pytest.raises(BadValueError, match=r"line 1.*equally well.*--delimiter"):
        read("a,b;c\nx,y;z\n")
    assert read("a,b;c\nx,y;z\n", delimiter="semicolon").names == ("a,b", "c")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("a,b\n", {}, "line 1.*no rows"),
        ("a,b\n1,2\n3\n4,5\n", {}, "line 3.*1 cell"),
        ("a,b\n1,2\n3,5,4\n6,7\n", {}, "line 3.*3 cell.*quotes"),
        ("a,b\n1,5,x\n2,5,y\n", {}, "line 2.*3 cell"),
        ('a,b\n1,"x\n2,y\n', {}, "line 2.*quote"),
        ('a,b\n1,"x\n2,"y\n3,z\n', {}, "line 2.*quote"),
        ("a,a\n1,2\n", {}, "two columns are named 'a'"),
        ("a;b\n1,5;x\n2.5;y\n", {}, "line 3.*decimal comma, as in '1,5' on line 2"),
        ("a;b\n1.5;x\n", {"decimal": ","}, "line 2.*as the decimal option says"),
        ("a,b\n1e999,x\n", {}, "line 2.*too large"),
        ("a,b\n1,2\n", {"decimal": ";"}, "decimal must be"),
        ("a,b\n1,2\n", {"delimiter": "ab"}, "delimiter must be"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(BadValueError, match=message):
        read(text, **options).numbers("a")


def test_written_text_stays_text(tmp_path):
    formulas = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1"]
    others = ["-1.5", 'é, "x"\ny', "a;=1", -3, np.float32(-0.5), True, None]
    write_table(tmp_path / "t.csv", ["=h", "n"], [[value, 0] for value in formulas + others])
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        cells = [row[0] for row in csv.reader(file)]
    assert cells[:7] == ["'" + text for text in ["=h", *formulas]]
    assert cells[7:] == ["-1.5", 'é, "x"\ny', "a;=1", "-3", "-0.5", "True", ""]
    assert '"a;=1"' in (tmp_path / "t.csv").read_text(encoding="utf-8")


def test_a_failed_write_leaves_the_earlier_table(tmp_path):
    write_table(tmp_path / "t.csv", ["a"], [[1]])
    with pytest.raises(BadValueError, match="row 2 has 2 values"):
        write_table(tmp_path / "t.csv", ["a"], [[2], [3, 4]])
    assert [file.read_text() for file in tmp_path.iterdir()] == ["a\n1\n"]


@pytest.mark.parametrize("function", ["classify", "sweep", "read_vectors"])
def test_a_misspelt_argument_names_the_function_and_the_remedy(function):
    with pytest.raises(TypeError, match=f"{function}: .* 'encodng'. Did you mean 'encoding'"):
        getattr(qs, function)("absent.csv", encodng="utf-8")
