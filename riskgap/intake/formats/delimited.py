"""CSV, TSV and other text with a table in it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from riskgap.errors import InputError
from riskgap.intake import limits
from riskgap.intake.arrow_memory import arrow_copy
from riskgap.intake.formats.aligned import aligned_records
from riskgap.intake.formats.archives import PIECE
from riskgap.intake.formats.grid import HEADER_ROWS, Column, Grid, Wanted, best_header
from riskgap.risk.arrays import Indices

FORMATS = {
    ",": "comma-separated",
    ";": "semicolon-separated",
    "\t": "tab-separated",
    "|": "bar-separated",
    " ": "space-separated",
}
_PARTED = "\x1f"  # what parts the cells of space-separated text, once they are found
_LINE = re.compile(rb"[^\r\n]*(?:\r\n?|\n)?")
Rows = list[list[str]]
Part = tuple[Indices, pa.Table]  # rows of one width, with their numbers


def read_delimited(
    source: str, data: bytes, wanted: Wanted, room: limits.Room = limits.AMPLE_ROOM
) -> Grid:
    """`data` is UTF-8."""
    if not data or data.isspace():
        raise InputError(f"{source}: the file is empty")
    lines = max(data.count(b"\n"), data.count(b"\r")) + (data[-1] not in b"\r\n")
    limits.enforce(source, lines, limits.MOST_ROWS + HEADER_ROWS, "rows")
    most_cells = min(room.cells, limits.MOST_CELLS)
    _refuse_long_lines(source, data)
    separator, start = _separator(source, data, wanted, most_cells)
    fit, top = best_header(start, wanted.score)
    limits.enforce(source, lines - top - 1, limits.MOST_ROWS, "rows")
    header = list(start[top]) if start else []
    below = start[top + 1] if top + 1 < len(start) else []
    continued = len(below) == len(header) > 1 and not below[0].strip() and below[-1].strip()
    while header and not header[-1].strip() and not continued:
        header.pop()
    if wanted.headless:
        widths = Counter(len(row) for row in start[top:] if any(row) and len(row) >= len(header))
        header, top = [""] * max(widths, key=lambda width: (widths[width], width), default=0), -1
    elif _has_row_names(data, separator, len(header), start[top + 1 :]):
        header.insert(0, "")
    width, ragged = len(header), dict[int, int]()
    limits.enforce(source, lines * width, most_cells, "cells")
    if fit < 1:  # the caller says what is missing
        cells = [pa.array([], pa.string()) for _ in header]
    else:
        usual = Counter(len(row) for row in start[top + 1 :] if any(row)).most_common(1)
        parts = _all_parts(source, data, separator, wanted, usual[0][0] if usual else width, lines)
        cells = _body(parts, top, width, ragged)
    columns = [Column.of_text(name, text) for name, text in zip(header, cells, strict=True)]
    return Grid(
        source,
        FORMATS[separator],
        columns,
        top + 2 + np.arange(len(cells[0]) if cells else 0),
        titles=start[: max(top, 0)],
        ragged=ragged,
        point_is_decimal=separator == "," or (separator == " " and b"," not in data),
    )


def _refuse_long_lines(source: str, data: bytes) -> None:
    step = limits.MOST_LINE_BYTES
    for start in range(0, len(data) - step, step):
        if all(data.find(end, start, start + step) < 0 for end in (b"\n", b"\r")):
            row = data.count(b"\n", 0, start) + 1
            limits.enforce(f"{source}, row {row}", step + 1, step, "or more bytes in a line")


def _refuse_many_words(source: str, data: bytes, most: int) -> None:
    """In text that spaces part, each word is looked at, even beyond the header's last column."""
    words = limits.Meter(source, most, "words")
    for start in range(0, len(data), PIECE):
        words.add(len(data[start : start + PIECE].split()))


def _separator(source: str, data: bytes, wanted: Wanted, most_cells: int) -> tuple[str, Rows]:
    """The separator that gives the best header, and the first rows."""
    starts = {mark: _first_rows(source, data, mark, wanted) for mark in FORMATS if mark != " "}
    fits = {mark: best_header(rows, wanted.score)[0] for mark, rows in starts.items()}
    best = max(fits, key=fits.__getitem__)
    if fits[best] < 1:
        _refuse_many_words(source, data, most_cells)
        spaced = _first_rows(source, data, " ", wanted)
        limits.enforce(source, max(map(len, spaced), default=0), limits.MOST_COLUMNS, "columns")
        # The words of a title are no header, so in doubt the marks are believed.
        single = all(len(row) < 2 for row in starts[best])
        if single or best_header(spaced, wanted.score)[0] >= 1:
            return " ", spaced
    return best, starts[best]


def _first_rows(source: str, data: bytes, separator: str, wanted: Wanted) -> Rows:
    last = list(islice(_LINE.finditer(data), 2 * HEADER_ROWS))[-1]  # a cell may have line breaks
    rows: dict[int, list[str]] = {}
    with suppress(pa.ArrowInvalid):
        head = data[: last.end()]
        if separator == " ":
            return list(islice(aligned_records(head, wanted.score, wanted.headless), HEADER_ROWS))
        head = _quoted_cells(separator).sub(rb"\1", head)
        for numbers, table in _parts(source, head, separator, 1):
            cells = zip(*(column.to_pylist() for column in table.columns), strict=True)
            rows |= dict(zip(numbers.tolist(), map(list, cells), strict=True))
    return [rows[number] for number in sorted(rows)[:HEADER_ROWS]]


def _has_row_names(data: bytes, separator: str, width: int, body: Rows) -> bool:
    """R and pandas number the rows, in a column that has no place in the header."""
    body = [row for row in body if any(row)]
    if not body or not all(len(row) == width + 1 and row[0].isdecimal() for row in body):
        return False
    rising = all(int(one[0][:18]) < int(other[0][:18]) for one, other in pairwise(body))
    # Otherwise a decimal comma or a stray separator could be the extra cell.
    quoted = f'\n"{body[0][0]}"{separator}'.encode() in data[:100_000]
    counting = separator == " " and body[0][0] in ("0", "1") and len(body) > 1
    return rising and (quoted or counting) and any(row[-1].strip() for row in body)


def _all_parts(
    source: str, data: bytes, separator: str, wanted: Wanted, width: int, lines: int
) -> list[Part]:
    if separator == " ":
        records = aligned_records(data, wanted.score, wanted.headless)
        text = b"".join(f"{_PARTED.join(cells)}\n".encode() for cells in records)
        return list(_parts(source, text, _PARTED, width))
    # Looking at each quote is slow, so that waits for a sign of a space or a line break at one.
    if not (data.count(b'"') % 2 or f'{separator} "'.encode() in data):
        with suppress(pa.ArrowInvalid):
            parts = list(_parts(source, data, separator, width))
            if sum(len(numbers) for numbers, _ in parts) == lines:
                return parts
    try:
        return list(_parts(source, _with_sound_quotes(source, data, separator), separator, width))
    except pa.ArrowInvalid:
        raise InputError(f"{source}: a cell in quotes is too long. Is a quote missing?") from None


def _quoted_cells(separator: str) -> re.Pattern[bytes]:
    """With the spaces around them. The second group is the closing quote."""
    return re.compile(rf'(?<![^\r\n{separator}]) *("[^"]*+(?:""[^"]*+)*+("?)) *'.encode())


def _with_sound_quotes(source: str, data: bytes, separator: str) -> bytes:
    """The parser would let an open quote swallow the rows below it."""

    def checked(cell: re.Match[bytes]) -> bytes:
        if not cell[2] or data[cell.end() : cell.end() + 1] not in f"\r\n{separator}".encode():
            row = data.count(b"\n", 0, cell.start()) + 1
            raise InputError(f"{source}, row {row}: broken quotes. Close the quote, or double it")
        return cell[1]

    return _quoted_cells(separator).sub(checked, data)


def _parts(source: str, data: bytes, separator: str, width: int) -> Iterator[Part]:
    """The rows of each width as a table. It is quickest if most rows have this `width`."""
    others: dict[int, dict[int, str]] = defaultdict(dict)

    def set_aside(row: pa.csv.InvalidRow) -> str:
        others[row.actual_columns][row.number] = row.text
        return "skip"

    def parsed(text: bytes, columns: int) -> pa.Table:
        limits.enforce(source, columns, limits.MOST_COLUMNS, "columns")
        names = [str(index) for index in range(columns)]
        return pa.csv.read_csv(
            arrow_copy(text if text.endswith((b"\n", b"\r")) else text + b"\n"),
            # With threads, the parser does not know the rows' numbers.
            pa.csv.ReadOptions(
                use_threads=False, block_size=4 * limits.MOST_LINE_BYTES, column_names=names
            ),
            pa.csv.ParseOptions(
                delimiter=separator,
                quote_char=separator != _PARTED and '"',
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pa.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )

    table = parsed(data, width)
    aside = np.array([number for rows in others.values() for number in rows], dtype=np.int64)
    yield np.delete(np.arange(1, len(table) + len(aside) + 1), aside - 1), table
    for columns, rows in list(others.items()):
        yield np.array(list(rows)), parsed("\n".join(rows.values()).encode(), columns)


def _body(parts: list[Part], top: int, width: int, ragged: dict[int, int]) -> list[pa.Array]:
    """A row of another width may be a note, so it is fitted in and entered in `ragged`."""
    tables, places = [], []
    for numbers, table in parts:
        above = int(np.searchsorted(numbers, top + 2))
        numbers, cells = numbers[above:], table.slice(above).columns
        misfit = np.full(len(numbers), len(cells) < width)
        if len(cells) > width:
            beyond = pc.utf8_trim_whitespace(pc.binary_join_element_wise(*cells[width:], ""))
            misfit = pc.not_equal(beyond, "").to_numpy()
            whole = pc.binary_join_element_wise(*cells[width - 1 :], ", ")
            cells[width - 1] = pc.if_else(misfit, whole, cells[width - 1])
        ragged |= dict.fromkeys(numbers[misfit].tolist(), len(cells))
        cells += [pa.repeat("", len(numbers))] * (width - len(cells)) if len(cells) < width else []
        tables.append(pa.table(cells[:width], names=list(map(str, range(width)))))
        places.append(numbers)
    body, numbers = pa.concat_tables(tables), np.concatenate(places)
    return (body.take(np.argsort(numbers)) if (np.diff(numbers) < 0).any() else body).columns
