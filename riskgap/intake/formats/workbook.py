"""Excel workbooks (xlsx)."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl

from riskgap.errors import InputError
from riskgap.intake import limits
from riskgap.intake.formats.grid import (
    HEADER_ROWS,
    Column,
    Grid,
    HeaderScore,
    best_header,
    cell_text,
)

MOST_SHEET_ROWS = 1_048_576  # Excel's own limit
MOST_PACKING = 200  # real sheets shrink about tenfold
# A formula with no stored result would read as an empty cell.
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>'
)


def read_workbook(path: Path, score: HeaderScore, sheet: str | None, flag: str) -> Grid:
    """`flag` is the option with which the user names the sheet."""
    try:
        _inspect(path)
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            with closing(book):
                return _read_sheet(path, _choose(path, book, score, sheet, flag), score)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in any of a dozen ways
        raise InputError(f"{path}: not a readable xlsx workbook ({error})") from None


def _inspect(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
        most = min(
            limits.MOST_UNPACKED_WORKBOOK_BYTES, 20_000_000 + MOST_PACKING * path.stat().st_size
        )
        limits.enforce(str(path), unpacked, most, "bytes when unpacked")
        for name in archive.namelist():
            if "worksheets/" in name and (found := _UNCALCULATED.search(archive.read(name))):
                raise InputError(
                    f"{path}, cell {found[1].decode()}: a formula has no stored result. "
                    "Open the workbook in a spreadsheet and save it again"
                )


def _choose(path: Path, book: Any, score: HeaderScore, name: str | None, flag: str) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name is not None:
        if name not in sheets:
            raise InputError(f"{path}: no sheet {name!r}; it has {', '.join(map(repr, sheets))}")
        return sheets[name]
    visible = [sheet for sheet in sheets.values() if sheet.sheet_state == "visible"]
    scores = {sheet.title: _header(sheet, score)[0] for sheet in visible}
    fitting = [title for title, fit in scores.items() if fit >= 1]
    if len(fitting) > 1:
        raise InputError(
            f"{path}: sheets {', '.join(map(repr, fitting))} all fit. Name one with {flag}"
        )
    return sheets[max(scores, key=scores.__getitem__)]


def _header(sheet: Any, score: HeaderScore) -> tuple[float, int]:
    rows = [list(map(cell_text, row)) for row in islice(_rows(sheet), HEADER_ROWS)]
    return best_header(rows, score)


def _read_sheet(path: Path, sheet: Any, score: HeaderScore) -> Grid:
    source, top = f"{path} (sheet {sheet.title!r})", _header(sheet, score)[1]
    header: list[object] = []
    body, numbers = [], []
    for number, row in enumerate(_rows(sheet), start=1):
        limits.enforce(source, number, MOST_SHEET_ROWS, "rows")
        if number == top + 1:
            header = row
        elif number > top + 1 and any(cell is not None for cell in row):
            body.append(row[: len(header)] + [None] * (len(header) - len(row)))
            numbers.append(number)
            limits.enforce(source, len(body) * len(header), limits.MOST_CELLS // 10, "cells")
    columns = [
        Column.of_values(cell_text(name), [row[index] for row in body])
        for index, name in enumerate(header)
    ]
    return Grid(source, columns, np.array(numbers, dtype=np.int64), point_is_decimal=False)


def _rows(sheet: Any) -> Iterator[list[object]]:
    sheet.reset_dimensions()  # writers often state them wrongly
    for row in sheet.iter_rows():
        yield [_shown(cell) for cell in row]


def _shown(cell: Any) -> object:
    """An identifier such as 007 may be stored as 7, with a format that pads it."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value
