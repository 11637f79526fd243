"""Tables with named columns: reading them as people save them, and writing ours."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from qfhrr_snn.errors import BadValueError, unknown, warn
from qfhrr_snn.files.arrays import pick_array
from qfhrr_snn.files.atomic import StrPath, replacing
from qfhrr_snn.files.numerals import Notation, counts_up, is_blank, is_number, parse_plain
from qfhrr_snn.files.reading import Reading
from qfhrr_snn.files.sheet import Row, Sheet
from qfhrr_snn.limits import memory_guard

__all__ = ["Table", "read_table", "write_table"]

_CURRENCY = re.compile(r"[$€£¥₹]\s*|\s*[$€£¥₹]$")
_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@\uff0d\uff1d\uff0b\uff20]")
_SIGNED_NUMBER = re.compile(r"[-+](\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
# A spreadsheet set to another locale splits at semicolons and tabs too.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_NO_HEADER = (
    "If the table has no header, say header=False (--no-header); its columns are then 1, 2, ..."
)
_JUDGED_ROWS = 1000


class Table:
    """The columns of a file. Make one with `read_table`.

    Args:
        sheet: The file's rows.
        remedy: What to advise if the first row does not seem to name the columns.

    Attributes:
        names: The header's cells, or "1", "2", ... without a header.
        lines: Each row's line in the file, as (rows,) integers.
        unnamed: The columns that the header leaves without a name, which are called "column N".
    """

    def __init__(self, sheet: Sheet, remedy: str = "") -> None:
        rows = sheet.body(sheet.header is not False)
        first = next(rows)
        self.path, self._where = sheet.path, f"{sheet.path}, line {first.line}"
        self._delimiter, self._decimal = sheet.delimiter, sheet.decimal
        self._nominal = {" ".join(name.split()) for name in sheet.nominal}
        if sheet.header is False:
            self.lines, cells = sheet.grid(itertools.chain([first], rows), first)
            used = np.flatnonzero((cells != "").any(axis=0))[-1] + 1
            names = [str(n + 1) if n < used else "" for n in range(cells.shape[1])]
        else:
            self.lines, cells = sheet.grid(rows, first)
            if sheet.header is None:
                _doubt_header(first, cells, self._where, remedy)
            if not len(self.lines):
                raise BadValueError(f"{self._where}: the header has no rows below it. Add some.")
            if set(cells[0].tolist()) <= {"-", "--"}:
                warn(f"{self._where}: the dashes below were read as a row. Remove a rule or units.")
            names = [" ".join(name.split()) for name in first.cells]
            names[0] = names[0].removeprefix("# ")  # as numpy.savetxt writes a header
        self._columns: dict[str, np.ndarray] = {}
        self.unnamed: tuple[str, ...] = ()
        for position, (name, column) in enumerate(zip(names, cells.T, strict=True), 1):
            if not name:
                if (column == "").all():
                    continue
                name = f"column {position}"
                self.unnamed += (name,)
            if name in self._columns:
                raise BadValueError(
                    f"{self._where}: two columns are named {name!r}. Give each its own name. "
                    f"{_NO_HEADER}"
                )
            self._columns[name] = column
        self.names = tuple(self._columns)

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, name: str) -> bool:
        """Tell whether there is a column of some name.

        Args:
            name: The name, in any letter case and spacing.

        Returns:
            True if there is.
        """
        return folded(name) in map(folded, self.names)

    def find(self, name: str | int) -> str:
        """Look up a column.

        Args:
            name: Its name, in any letter case and spacing. An integer stands for its digits.

        Returns:
            The name as `names` spells it.

        Raises:
            QfhrrError: No column has the name, or two could be meant.
        """
        return find_column(name, self._columns, self._where)

    @memory_guard
    def texts(self, name: str) -> list[str]:
        """Return a column as text.

        Args:
            name: The column's name.

        Returns:
            Its cells as they are written, with "" for a missing one.

        Raises:
            QfhrrError: There is no such column.
        """
        return self._columns[self.find(name)].tolist()

    def is_numeric(self, name: str) -> bool:
        """Tell whether a column is meant as numbers: half its cells, or of its distinct ones, are.

        So a stray word does not turn numbers into categories; `numbers` refuses it.

        Args:
            name: The column's name.

        Returns:
            True if so, and if an ARFF file does not declare the column nominal.

        Raises:
            QfhrrError: There is no such column.
        """
        return self.find(name) not in self._nominal and _are_numbers(self.texts(name))

    @memory_guard
    def numbers(self, name: str, *, remedy: str = "") -> np.ndarray:
        """Return a column as numbers.

        Args:
            name: The column's name.
            remedy: A sentence to end the refusal of a word with.

        Returns:
            (rows,) floats, with NaN where a value is missing.

        Raises:
            QfhrrError: There is no such column, or a cell is no number or could be two.
        """
        name = self.find(name)
        return self._notation.convert(
            self.texts(name),
            lambda row: f"{self.path}, line {self.lines[row]}, column {name!r}",
            real=True,
            remedy=remedy,
        )

    @property
    def decimal(self) -> str | None:
        """The decimal mark, "." or ",", or None if nothing in the file shows it."""
        return self._notation.mark

    @cached_property
    def _notation(self) -> Notation:
        return Notation.find(self._marked_cells(), self._decimal, self._delimiter)

    def _marked_cells(self) -> Iterator[tuple[int, str]]:
        for name in self.names:
            cells = self.texts(name)
            joined = "".join(cells)
            if ("." in joined or "," in joined) and self.is_numeric(name):
                yield from zip(self.lines.tolist(), cells, strict=True)


def find_column(name: object, names: Collection[str], where: str) -> str:
    """Return the one of `names` that is meant, as `Table.find` does."""
    if isinstance(name, int | np.integer) and not isinstance(name, bool):
        name = str(name)
    if not isinstance(name, str):
        raise BadValueError(f"a column is named by a string, not by {name!r}.")
    if name in names:
        return name
    matches = [known for known in names if folded(known) == folded(name)]
    if len(matches) > 1:
        raise BadValueError(
            f"{where}: {name!r} could be the column {matches[0]!r} or {matches[1]!r}. "
            "Spell it exactly."
        )
    if not matches:
        error = unknown("column", name, names, where)
        raise BadValueError(f"{error} {_NO_HEADER}") if name.isdecimal() else error
    return matches[0]


def _are_numbers(cells: list[str]) -> bool:
    if parse_plain(cells, ".") is not None or parse_plain(cells, ",") is not None:
        return any(cells)
    counts = {cell: count for cell, count in Counter(cells).items() if not is_blank(cell)}
    numeric = [count for cell, count in counts.items() if is_number(_CURRENCY.sub("", cell))]
    return bool(numeric) and (
        2 * sum(numeric) >= sum(counts.values()) or 2 * len(numeric) > len(counts)
    )


def _doubt_header(first: Row, cells: np.ndarray, where: str, remedy: str) -> None:
    """Refuse a first row that looks like values, and warn of one that could be either.

    A word above numbers is a name. A number above numbers, or a word that recurs in its column,
    is a value. A word above a few recurring categories, and not one of them, is probably a name.
    """
    numbers, recurring, apart = [], 0, 0
    for top, column in zip(first.cells, cells.T, strict=True):
        below = column[:_JUDGED_ROWS].tolist()
        if _are_numbers(below) or not any(below):
            if is_number(top):
                numbers.append(top)
            elif not is_blank(top) and any(below) and not (column == top).any():
                return
        elif top and (column == top).any():
            recurring += 1
        elif top and 2 * len(set(below)) <= len(below):
            apart += 1
    if first.is_comment or (not numbers and recurring < max(apart, 1)):
        return
    values = parse_plain(numbers, ".")
    # Names can be numbers too: pandas' 0, 1, 2, or years or wavelengths beside a word.
    series = values is not None and len(numbers) > 1 and bool((np.diff(values) > 0).all())
    worded = len(numbers) < sum(map(bool, first.cells))
    named = series and not recurring and (worded or (len(numbers) > 2 and counts_up(numbers)))
    if named and (apart or not first.cells[0]):
        return
    shown = f"{where}: the first row ({', '.join(first.cells[:8]):.60})"
    if named or len(numbers) + recurring <= apart:
        warn(f"{shown} was taken as the header. {remedy or _NO_HEADER}")
    else:
        raise BadValueError(
            f"{shown} looks like values, not names. {remedy or _NO_HEADER} "
            "If these are the names, say header=True (--header)."
        )


@memory_guard
def read_table(
    path: StrPath,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
) -> Table:
    """Read a table. What is not given is worked out from the file.

    Args:
        path: Delimited text or ARFF, plain or gzipped; an .xlsx workbook; or a matrix that MATLAB
            or Octave saved.
        encoding: A codec's name, such as "cp1251".
        delimiter: The character between cells, or "comma", "semicolon", "tab", "pipe" or "space".
        decimal: The decimal mark, "." or ",".
        header: False if the first row holds values; the columns are then "1", "2", ... True if it
            holds names, even though they look like values.
        sheet: The workbook's sheet, or the MATLAB or Octave variable.

    Returns:
        The table.

    Raises:
        QfhrrError: The file cannot be read, or could be read in two ways. The message names the
            line and the option that settles it.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "fruit.csv")
        ...     _ = path.write_text("150;11,2;apple")
        ...     table = read_table(path, header=False)
        >>> table.names, table.numbers("2").tolist()
        (('1', '2', '3'), [11.2])
    """
    found = Reading(encoding, delimiter, decimal, header, sheet).cells(path)
    if isinstance(found, Sheet):
        return Table(found)
    if sheet is None and len(found) > 1:
        raise BadValueError(
            f"{path} holds the variables {', '.join(found):.200}. Name one with sheet= (--sheet)."
        )
    matrix = found[pick_array(list(found), sheet, path)]
    if matrix.ndim != 2:
        raise BadValueError(f"{path} has shape {matrix.shape}. A table is (rows, columns).")
    rows = enumerate(np.ma.masked_array(matrix, np.isnan(matrix)).tolist(), 1)
    return Table(Sheet.of(path, rows, None, False, untitled=True))


def write_table(path: StrPath, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a UTF-8 CSV atomically.

    Text that a spreadsheet would run as a formula gets an apostrophe in front; numbers do not.

    Args:
        path: The file to write.
        header: The columns' names.
        rows: One value for each column in each row. None and masked values become empty cells.

    Raises:
        QfhrrError: A row has the wrong length, or the file cannot be written.
    """
    with (
        replacing(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        file.write(",".join(map(_written, header)) + "\n")
        for number, row in enumerate(rows, 1):
            cells = list(map(_written, row))
            if len(cells) != len(header):
                raise BadValueError(
                    f"cannot write {path}: row {number} has {len(cells)} values for "
                    f"{len(header)} columns."
                )
            file.write((",".join(cells) or '""') + "\n")


def _written(value: object) -> str:
    if isinstance(value, int | float | np.number):
        return str(value)
    if value is None or value is np.ma.masked:
        return ""
    text = str(value)
    if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def folded(name: str) -> str:
    """Return a text without the differences of letter case, spacing and typography."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
