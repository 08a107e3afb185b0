"""Workbooks of any kind: choosing the sheet, and its cells as a grid."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from riskgap.errors import InputError
from riskgap.intake import limits
from riskgap.intake.formats.grid import HEADER_ROWS, Column, Grid, Wanted, best_header, cell_text
from riskgap.intake.formats.sheets import Sheet, open_sheets
from riskgap.intake.words import counted, listed

MOST_SHEET_ROWS = 1_048_576  # Excel's own limit
EVERY_SHEET = "*"  # no sheet can have this name


def read_workbook(source: str, data: bytes, wanted: Wanted) -> list[Grid]:
    try:
        kind = _kind(source, data)
        with warnings.catch_warnings(action="ignore"):
            sheets = open_sheets(kind, data)
            chosen = _choose(source, sheets, wanted)
            others = [sheet.name for sheet in sheets if sheet not in chosen]
            return [_grid(source, kind, sheet, wanted, others) for sheet in chosen]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged workbook fails in a dozen ways, one a Rust panic
        raise InputError(
            f"{source}: not a readable workbook ({error}). Save it as xlsx, without a password"
        ) from None


def _kind(source: str, data: bytes) -> str:
    if not data.startswith(b"PK"):
        return "xls"
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
        most = min(
            limits.MOST_UNPACKED_WORKBOOK_BYTES, 20_000_000 + limits.MOST_PACKING * len(data)
        )
        limits.enforce(source, unpacked, most, "bytes when unpacked")
        if damaged := archive.testzip():  # which a part is that understates its size
            raise ValueError(f"{damaged} is damaged")
        names = archive.namelist()
    return "ods" if "content.xml" in names else "xlsb" if "xl/workbook.bin" in names else "xlsx"


def _choose(source: str, sheets: Sequence[Sheet], wanted: Wanted) -> list[Sheet]:
    if wanted.sheet not in (None, EVERY_SHEET):
        if named := [sheet for sheet in sheets if sheet.name == wanted.sheet]:
            return named
        names = listed([sheet.name for sheet in sheets], 30)
        raise InputError(f"{source}: no sheet {wanted.sheet!r}; it has {names}")
    scores = {s: best_header(_start(s), wanted.score)[0] for s in sheets if s.visible}
    fitting = [sheet for sheet, fit in scores.items() if fit >= 1]
    if wanted.headless:  # any numbers could be a matrix, but one with the banks' codes comes first
        fitting = [sheet for sheet in fitting if scores[sheet] >= 2] or fitting
    if len(fitting) > 1 and wanted.sheet is None:
        raise InputError(
            f"{source}: sheets {listed([sheet.name for sheet in fitting], 30)} all fit. "
            f"Name one with {wanted.sheet_flag}, or all of them with {wanted.sheet_flag} '*'"
        )
    return fitting or [max(scores, key=scores.__getitem__)]


def _start(sheet: Sheet) -> list[list[str]]:
    """The first rows. A heading that is merged over several rows stands in each."""
    rows = [list(map(cell_text, row)) for row in islice(sheet.rows(), HEADER_ROWS)]
    for top, left, bottom, _ in sheet.merged:
        if top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row += [""] * (left + 1 - len(row))
                row[left] = rows[top][left]
    return rows


def _grid(source: str, kind: str, sheet: Sheet, wanted: Wanted, others: list[str]) -> Grid:
    start = _start(sheet)
    top = -1 if wanted.headless else best_header(start, wanted.score)[1]
    header = start[top] if start and top >= 0 else [""] * max(map(len, start), default=0)
    body = dict(_body(source, sheet, top, len(header)))
    numbers = np.array(list(body), dtype=np.int64)
    covered = np.zeros((len(header), len(body)), dtype=bool)
    for first, left, last, right in sheet.merged:
        if first in body and left < len(header) and body[first][left] not in (None, ""):
            begin, end = np.searchsorted(numbers, [first, last + 1])
            covered[left : right + 1, begin:end] = True
            covered[left, begin] = False
            for number in numbers[begin:end]:
                body[number][left] = body[first][left]
    columns = [
        replace(
            Column.of_values(name, [row[place] for row in body.values()]), merged=covered[place]
        )
        for place, name in enumerate(header)
    ]
    notes = [f"sheets not read: {listed(others)}"] * bool(others)
    if hidden := len(sheet.hidden_rows & body.keys()):
        notes.append(f"{counted(hidden, 'hidden row')} read like any other")
    return Grid(
        source,
        kind,
        columns,
        numbers + 1,
        sheet.name,
        titles=start[: max(top, 0)],
        point_is_decimal=False,
        blanks_are_sure=sheet.blanks_are_sure,
        notes=tuple(notes),
    )


def _body(source: str, sheet: Sheet, top: int, width: int) -> Iterator[tuple[int, list[object]]]:
    """The rows under the header that hold anything, counted from 0."""
    count = 0
    for index, row in enumerate(sheet.rows()):
        limits.enforce(source, index + 1, MOST_SHEET_ROWS, "rows")
        if index > top and any(cell is not None and cell != "" for cell in row):
            count += 1
            limits.enforce(source, count * width, limits.MOST_CELLS // 10, "cells")
            yield index, row[:width] + [None] * (width - len(row))
