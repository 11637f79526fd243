"""ARFF files and Excel workbooks as (line, values) rows, the header among them."""

from __future__ import annotations

import contextlib
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from qfhrr_snn.errors import BadValueError, unknown, warn
from qfhrr_snn.files.arrays import refusing_damage, require_size
from qfhrr_snn.files.atomic import StrPath
from qfhrr_snn.files.text import opened

Rows = list[tuple[int, Any]]

_ARFF = re.compile(r"(?:\s|%.*+)*+@relation\s", re.IGNORECASE)
_ATTRIBUTE = re.compile(r"""\s*@attribute\s+('[^']*'|"[^"]*"|[^\s{]+)\s*(.*)""", re.IGNORECASE)


def is_arff(text: str) -> bool:
    """Tell whether a text starts as ARFF does."""
    return bool(_ARFF.match(text))


def read_arff(path: StrPath, text: str) -> tuple[Rows, list[str]]:
    """Return the rows of dense or sparse ARFF, and the names of its nominal attributes."""
    import arff

    line, shown = 0, ""

    def lines() -> Iterator[str]:
        nonlocal line, shown
        for shown in text.split("\n"):
            line += 1
            yield _plain_declaration(shown)

    try:
        found = arff.load(lines(), return_type=arff.DENSE_GEN)
        rows: Rows = [(line, [name for name, _ in found["attributes"]])]
        rows += [(line, values) for values in found["data"]]
    except (arff.ArffException, ValueError) as error:
        raise BadValueError(
            f"{path}, line {line}: {shown!r:.60} is not valid ARFF ({type(error).__name__}). "
            "Check it against the @attribute lines, or save the table as CSV."
        ) from None
    return rows, [name for name, kind in found["attributes"] if isinstance(kind, list)]


def _plain_declaration(line: str) -> str:
    """Respell what Weka takes and liac-arff refuses or truncates: tabs, dates, ranges, integers."""
    if line.lstrip().lower().startswith("@relation"):
        return "@relation table"
    if not (match := _ATTRIBUTE.match(line)):
        return line
    name, kind = match.groups()
    if kind.startswith("{"):
        kind = re.sub(r"\s+(?=[,}])", "", kind[: kind.rfind("}") + 1])
    elif kind.lower().startswith(("date", "string")):
        kind = "string"
    elif kind.lower().startswith(("integer", "real", "numeric")):
        kind = "numeric"
    return f"@attribute {name} {kind}"


def read_workbook(path: StrPath, sheet: str | None) -> Rows:
    """Return the rows of the sheet of that name, or else of the first one that holds anything."""
    import openpyxl

    with opened(path) as file, refusing_damage(path), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles, which we do not read
        require_size(sum(part.file_size for part in zipfile.ZipFile(file).infolist()), str(path))

        def cells(name: str, values: bool) -> Iterator[tuple[Any, ...]]:
            book = openpyxl.load_workbook(file, read_only=True, data_only=values)
            with contextlib.closing(book):
                book[name].reset_dimensions()  # some programs state them wrongly
                yield from book[name].iter_rows()

        pages = openpyxl.load_workbook(file, read_only=True).worksheets
        names = [page.title for page in pages]
        if sheet is None:
            filled = [p.title for p in pages if p.sheet_state == "visible" and any(p.values)]
            sheet = (filled or names)[0]
            if len(filled) > 1:
                warn(
                    f"{path} has {len(filled)} sheets, and the first, {sheet!r}, was read. "
                    "Name one with sheet= (--sheet)."
                )
        elif sheet not in names:
            raise unknown("sheet", sheet, names, str(path))
        rows = [list(row) for row in cells(sheet, True)]
        if any(cell.value is None for row in rows for cell in row):
            for row, formulas in zip(rows, cells(sheet, False), strict=True):
                for cell, formula in zip(row, formulas, strict=True):
                    if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                        raise BadValueError(
                            f"{path}, cell {formula.coordinate}: the formula has no stored value. "
                            "Open the workbook in a spreadsheet program, and save it."
                        )
    width = max(map(len, rows), default=0)
    return [
        (line, [cell.value for cell in row] + [None] * (width - len(row)))
        for line, row in enumerate(rows, 1)
    ]
