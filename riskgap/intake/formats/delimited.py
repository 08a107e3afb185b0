"""CSV and TSV."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from riskgap.errors import InputError
from riskgap.intake import limits
from riskgap.intake.formats.decoding import to_utf8
from riskgap.intake.formats.grid import HEADER_ROWS, Column, Grid, HeaderScore, best_header

SEPARATORS = ",;\t|"
CHUNK = 100_000  # rows


def read_delimited(source: str, data: bytes, score: HeaderScore, encoding: str | None) -> Grid:
    data, findings = to_utf8(source, data, encoding)
    if not data.strip():
        raise InputError(f"{source}: the file is empty")
    lines = data.count(b"\n") or data.count(b"\r")
    limits.enforce(source, lines, limits.MOST_ROWS + HEADER_ROWS, "rows")
    starts = {separator: _first_rows(data, separator) for separator in SEPARATORS}
    separator = max(starts, key=lambda mark: best_header(starts[mark], score)[0])
    top = best_header(starts[separator], score)[1]
    header = starts[separator][top] if starts[separator] else []
    while header and not header[-1].strip():
        header.pop()
    limits.enforce(source, len(header), limits.MOST_COLUMNS, "columns")
    limits.enforce(source, lines * len(header), limits.MOST_CELLS, "cells")
    if score(header) < 1:  # the caller says what is missing
        cells = [pa.array([], pa.string()) for _ in header]
    else:
        cells = _regular_body(data, separator, top, len(header)) or _irregular_body(
            source, data, separator, top, len(header)
        )
    columns = [Column.of_text(name, text) for name, text in zip(header, cells, strict=True)]
    rows = top + 2 + np.arange(len(cells[0]) if cells else 0)
    return Grid(source, columns, rows, point_is_decimal=separator == ",", findings=findings)


def _records(data: bytes, separator: str, strict: bool) -> Iterator[list[str]]:
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    return csv.reader(text, delimiter=separator, skipinitialspace=True, strict=strict)


def _first_rows(data: bytes, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(islice(_records(data, separator, strict=False), HEADER_ROWS))
    except csv.Error:
        return rows
    return rows


def _regular_body(data: bytes, separator: str, top: int, width: int) -> list[pa.Array] | None:
    """The fast way, for a file with one full record on each line."""
    if data.count(b'"') % 2 or f'{separator} "'.encode() in data:
        return None
    names = [str(index) for index in range(width)]
    try:
        table = pa.csv.read_csv(
            pa.py_buffer(data),
            pa.csv.ReadOptions(column_names=names, skip_rows=top + 1),
            pa.csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            pa.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    lines = data.count(b"\n") + (not data.endswith(b"\n"))
    unbroken = all(len(row) < 2 or "\n" not in "".join(row) for row in _first_rows(data, separator))
    return table.columns if unbroken and len(table) == lines - top - 1 else None


def _irregular_body(
    source: str, data: bytes, separator: str, top: int, width: int
) -> list[pa.Array]:
    chunks: list[list[pa.Array]] = [[pa.array([], pa.string())] for _ in range(width)]
    records = _full_records(source, data, separator, top, width)
    while rows := list(islice(records, CHUNK)):
        for column, cells in zip(chunks, zip(*rows, strict=True), strict=True):
            column.append(pa.array(cells, pa.string()))
    return [pa.concat_arrays(column) for column in chunks]


def _full_records(
    source: str, data: bytes, separator: str, top: int, width: int
) -> Iterator[list[str]]:
    # Spaces after a closing quote are harmless, but a strict reader stops at them.
    data = re.sub(rb'" +(?=[\r\n]|\Z)', b'"', data)
    row = 0
    try:
        for row, cells in enumerate(_records(data, separator, strict=True), start=1):
            if row <= top + 1:
                continue
            filled = [index for index, cell in enumerate(cells) if cell.strip()]
            if not filled or (len(cells) < width and cells[0].lstrip().startswith("#")):
                yield [""] * width
            elif len(cells) < width or filled[-1] >= width:
                raise InputError(
                    f"{source}, row {row}: {len(cells)} cells, but the header has {width}. "
                    f"A value that contains {separator!r} needs quotes"
                )
            else:
                yield cells[:width]
    except csv.Error as error:
        raise InputError(f"{source}, row {row + 1}: broken quotes ({error})") from None
