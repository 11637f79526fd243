"""A file as rows of cells: its delimiter, its quotes, and the titles above the rows."""

from __future__ import annotations

import contextlib
import csv
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qfhrr_snn import limits
from qfhrr_snn.errors import BadValueError
from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.files.numerals import is_blank, is_number

_LINE = re.compile(r".*\n|.+")
_QUOTED = r'(?:[^"]|"(?:[^"]|"")*+"(?= *(?:{}|$)))*+'  # every quote closes at the end of a cell
_TITLE_ABOVE_TABS = re.compile(r"\A(?:[^,;|\t\n]*\n){1,8}\n(?=.*\t)")
_HEAD_ROWS, _HEAD_CELLS, _BLOCK_CELLS = 200, 100_000, 200_000
_SETTLE = 'such as delimiter=";" (--delimiter ";")'


class Row(NamedTuple):
    """The cells that start on one line, without quotes or the spaces around them."""

    line: int
    cells: list[str]

    @property
    def used(self) -> int:
        """The number of cells up to the last one that is not empty."""
        count = len(self.cells)
        while count and not self.cells[count - 1]:
            count -= 1
        return count

    @property
    def has_numbers(self) -> bool:
        """Whether any cell is a number."""
        return any(map(is_number, self.cells))

    @property
    def is_comment(self) -> bool:
        """Whether the row starts with a # that stands alone."""
        return self.cells[0] == "#" or self.cells[0].startswith("# ")


@dataclass(frozen=True)
class Sheet:
    """Delimited `text`, or the `rows` of another format. Iterating skips rows with nothing in them.

    `decimal` is the decimal mark and `header` whether a row names the columns, if they are known.
    ARFF and matrices are `untitled`, and ARFF declares which of its columns are `nominal`.
    """

    path: StrPath
    text: str
    delimiter: str
    decimal: str | None = None
    header: bool | None = None
    rows: Sequence[Row] | None = None
    untitled: bool = False
    nominal: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        path: StrPath,
        rows: Iterable[tuple[int, Any]],
        decimal: str | None,
        header: bool | None,
        **known: Any,
    ) -> Sheet:
        """Return the sheet of typed (line, values) rows, as if they had been saved as CSV."""
        typed = list(rows)
        fractions = (isinstance(v, float) and v % 1 for _, values in typed for v in values)
        mark = decimal or ("." if any(fractions) else None)  # or else numbers kept as text decide

        def cell(value: Any) -> str:
            if isinstance(value, float):
                return repr(value).removesuffix(".0").replace(".", mark or ".")
            return "" if value is None else unicodedata.normalize("NFC", str(value)).strip()

        cells = [Row(line, list(map(cell, values))) for line, values in typed]
        return cls(path, "", ",", mark, header, cells, **known)

    def __iter__(self) -> Iterator[Row]:
        return (row for row in self.every_row() if any(row.cells))

    def every_row(self) -> Iterator[Row]:
        """Yield all rows, the empty ones too."""
        if self.rows is not None:
            yield from self.rows
            return
        lines = enumerate((match[0] for match in _LINE.finditer(self.text)), 1)
        for line, text in lines:
            if '"' in text:
                cells = self._split_quoted(line, text, (more for _, more in lines))
            else:
                cells = text.split(None if self.delimiter == " " else self.delimiter)
            if self.delimiter == " " and cells[:1] == ["#"]:
                cells[:2] = [" ".join(cells[:2])]
            yield Row(line, list(map(str.strip, cells)))

    def _split_quoted(self, line: int, text: str, below: Iterator[str]) -> list[str]:
        """Return the cells of a row with quotes, which may go on in the lines `below`."""
        gap = "[ ]+" if self.delimiter == "\t" else "[ \t]+"
        edge = re.escape(self.delimiter)
        if '\\"' in text and not re.fullmatch(_QUOTED.format(edge), text):
            escaped = text.replace('\\"', '""')  # as R's write.table puts a quote in a cell
            text = escaped if re.fullmatch(_QUOTED.format(edge), escaped) else text
        if self.delimiter == " ":
            text = re.sub(r'("[^"]*"?)|\t', lambda match: match[1] or " ", text)
        elif "\t" in text:  # the csv module skips spaces before a quote, but not tabs
            text = re.sub(rf'("[^"]*"?)|(?<![^{edge}]){gap}(?=")', r"\1", text)
        if self.delimiter == " " and text.count('"') % 2 == 0:
            text = text.strip()
        style: dict[str, Any] = {"delimiter": self.delimiter, "skipinitialspace": True}
        source, taken = itertools.tee(itertools.chain([text], below, ["\n"]))
        try:
            reader = csv.reader(source, **style)
            cells = next(reader)
            # The lenient reader, which allows spaces after a quote, runs on past one left open.
            if reader.line_num > 1:
                whole = "".join(itertools.islice(taken, reader.line_num))
                whole = re.sub(rf'"{gap}(?={edge}|\n)', '"', whole)
                next(csv.reader([whole], strict=True, **style))
        except csv.Error:
            raise BadValueError(
                f"{self.path}, line {line}: a quote in {text.strip()!r:.40} does not close at the "
                'end of a cell. Close it, and write a quote in a cell as "".'
            ) from None
        return cells

    def head(self) -> list[Row]:
        """Return enough of the first rows to tell the file's layout."""
        rows: list[Row] = []
        cells = 0
        for row in itertools.islice(self, _HEAD_ROWS):
            rows.append(row)
            cells += len(row.cells)
            if cells > _HEAD_CELLS and len(rows) > 4:
                break
        return rows

    def body(self, header: bool = True) -> Iterator[Row]:
        """Yield the rows from the header on, or from the first row of values if there is none.

        Unless there may be a `header`, no row that is as wide as the values counts as a title.
        """
        head = self.head()
        if not head:
            raise BadValueError(f"{self.path} is empty. Check that it was saved whole.")
        if self.untitled:
            return iter(self)
        plain = _uncommented(head)
        length = _usual_length(plain)
        width = max(row.used for row in plain if len(row.cells) == length)
        if header and self._names_rows(plain, length):
            names = Row(plain[0].line, ["", *plain[0].cells])
            return itertools.chain([names], (row for row in self if row.line > names.line))
        titles = _title_block(head, width)
        for row, below in itertools.pairwise(head[titles:]):
            recurs = row.cells[0] in (other.cells[0] for other in plain if other.line > row.line)
            if len(row.cells) == length and recurs and row.used == 1:
                break  # a row of values, all but one of them missing
            if header or len(row.cells) != length or below.line > row.line + 1:
                if not _is_title(row, below, width):
                    break
            elif not row.is_comment:
                break
            titles += 1
        while not header and head[titles].is_comment and titles + 1 < len(head):
            titles += 1
        first, above = head[titles], head[titles - 1]
        rest = itertools.islice(self, titles, None)
        numeric = is_number(plain[-1].cells[0])  # so "# " starts a note, however wide it is
        rows = (r for r in rest if r == first or not _is_note(r, length, numeric))
        if header and titles and above.is_comment and all(map(is_number, first.cells)):
            # numpy.savetxt writes its header as it was given, whatever the delimiter.
            words = " ".join(above.cells)[1:].replace(",", " ").replace(";", " ").split()
            if len(words) == length > 1 and not any(map(is_number, words)):
                return itertools.chain([Row(above.line, words)], rows)
        return rows

    def _names_rows(self, head: list[Row], length: int) -> bool:
        """Tell whether each row starts with a name that the header lacks, as R writes tables."""
        top, *rows = head
        names = [row.cells[0] for row in rows]
        if not rows or top.used != length - 1 or len(top.cells) != length - 1:
            return False
        if rows[0].line != top.line + 1 or len(set(names)) < len(names):
            return False
        if all(re.search(rf'^"{re.escape(r.cells[0])}"', self.text, re.M) for r in (top, rows[0])):
            return True
        counted = len(names) > 1 and names == [str(n + 1) for n in range(len(names))]
        worded = length > 2 and not any(map(is_number, names)) and rows[0].has_numbers
        return self.delimiter in " \t" and not top.has_numbers and (counted or worded)

    def grid(self, rows: Iterable[Row], first: Row) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows' line numbers and a 2-D array of their cells, as wide as `first`."""
        width, least = len(first.cells), first.used
        text = np.dtypes.StringDType()
        blocks: list[np.ndarray] = []
        block: list[str] = []
        lines = []
        for row in rows:
            if len(row.cells) != width:
                if len(row.cells) < least or row.used > width:
                    raise self._ragged(row, first)
                row.cells[:] = (row.cells + [""] * width)[:width]
            lines.append(row.line)
            block += row.cells
            if len(block) >= _BLOCK_CELLS:
                blocks.append(np.array(block, dtype=text))
                block = []
                limits.require_memory(
                    32 * width * len(lines), f"reading {self.path}", "Use fewer rows."
                )
        blocks.append(np.array(block, dtype=text))
        return np.array(lines, dtype=np.int64), np.concatenate(blocks).reshape(-1, width)

    def _ragged(self, row: Row, first: Row) -> BadValueError:
        shown = self.delimiter.join(row.cells[:20])
        if len(row.cells) > len(first.cells):
            remedy = f"Put quotes around a value that holds {self.delimiter!r}"
        else:
            remedy = "Complete the row (a missing value is an empty cell) or remove it"
        return BadValueError(
            f"{self.path}, line {row.line}: {shown!r:.60} has {len(row.cells)} cell(s) between "
            f"{self.delimiter!r} delimiters, but line {first.line} has {len(first.cells)}. "
            f"{remedy}, or name another delimiter, {_SETTLE}."
        )


def _uncommented(rows: list[Row]) -> list[Row]:
    return [row for row in rows if not row.is_comment] or rows


def _is_note(row: Row, length: int, among_numbers: bool) -> bool:
    """Tell whether a row that starts with a # is a comment, among rows of `length` cells."""
    return row.is_comment and (len(row.cells) != length or (among_numbers and row.cells[0] != "#"))


def _usual_length(rows: list[Row]) -> int:
    """Return the row length that holds the most cells."""
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda length: (length > 1, length * counts[length]))


def _title_block(head: list[Row], width: int) -> int:
    """Count the narrow rows that a blank row sets apart from a full header, if there are such."""
    count = next(index for index, row in enumerate(head) if row.used >= width)
    header = head[count]
    apart = count > 0 and header.line > head[count - 1].line + 1
    named = not header.has_numbers and not any(map(is_blank, header.cells[1:width]))
    return count if apart and named and count + 1 < len(head) else 0


def _is_title(row: Row, below: Row, width: int) -> bool:
    """Tell whether a row above a table of `width` columns is a title, a note or group names."""
    filled = [cell for cell in row.cells if cell]
    if is_number(filled[0]) or all(map(is_blank, filled)):
        return False
    if not row.used <= width <= len(row.cells):
        if filled[0].startswith("#") or below.line > row.line + 1:
            return True
        if row.has_numbers:
            return not is_number(below.cells[-1]) and 2 * len(filled) <= width
        return 2 * len(filled) <= width
    if row.has_numbers and below.has_numbers:
        return False
    if width > 1 and row.used == 1:
        return True
    if filled[0].startswith("# ") and below.cells[0].startswith("#"):
        return True
    sparse = 2 * len(filled) <= width + 1 and len(filled) < width
    return sparse and all(below.cells[1:width]) and not below.has_numbers and width > 3


def _fit(sheet: Sheet) -> tuple[float, float]:
    """Score a delimiter by the rows that it splits alike, then by the numbers that it finds."""
    head: list[Row] = []
    with contextlib.suppress(BadValueError):
        head = sheet.head()
    if not head:  # a broken quote: the lines still show the delimiter
        head = Sheet(sheet.path, sheet.text[: 2**20].replace('"', ""), sheet.delimiter).head()
    head = _uncommented(head)
    if not head or (length := _usual_length(head)) == 1:
        return 0, 0
    alike = [row for row in head if len(row.cells) == length]
    cells = [cell for row in alike[-5:] for cell in row.cells[:100]]
    misfits = sum(row.line > alike[0].line for row in head) + 1 - len(alike)
    return max(len(alike) - misfits, 0.5) / len(head), sum(map(is_number, cells)) / len(cells)


def find_delimiter(path: StrPath, text: str) -> str:
    """Return the delimiter that fits a text best, and refuse a tie."""
    # A title could have as many words as the rows have cells, and a tab passes for a space.
    text = _TITLE_ABOVE_TABS.sub(lambda title: "\n" * title[0].count("\n"), text)
    fits = {mark: _fit(Sheet(path, text, mark)) for mark in ",;\t|" if mark in text}
    best = max(fits.values(), default=(0, 0))
    if best[0] <= 0.5:
        spaces = _fit(Sheet(path, text, " "))
        quoted = spaces[0] > 0 and '" "' in text  # words, as R writes them
        if spaces[0] >= best[0] and (spaces[1] > best[1] or quoted):
            return " "
    if best[0] and fits.get("\t") == best:  # columns lined up with runs of tabs or spaces
        spaces = _fit(Sheet(path, text, " "))
        padded = spaces[1] > best[1] and re.search(r"\d  +\d", text[:1000])
        if spaces[0] == 1 and spaces[1] > 0.5 and (best[0] < 1 or padded):
            return " "
    if best[0] == 0:
        return ","
    winners = [mark for mark, fit in fits.items() if fit == best]
    if len(winners) > 1:
        line = text.count("\n", 0, text.index(winners[0])) + 1
        shown = text.split("\n", line)[line - 1]
        raise BadValueError(
            f"{path}, line {line}: {shown!r:.60} and the other rows split equally well at "
            f"{winners[0]!r} and at {winners[1]!r}. Name the delimiter, {_SETTLE}."
        )
    return winners[0]
