"""A file's table of cells, before any column has a meaning."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from functools import cached_property, reduce
from numbers import Number

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskgap.errors import InputError
from riskgap.intake.limits import AMPLE_ROOM, Room
from riskgap.risk.arrays import Indices, Mask

HEADER_ROWS = 60  # how far down a header is looked for
UNCALCULATED = "=formula"  # stands in a cell whose formula has no result
NEVER_CALCULATED = (
    "is a formula that was never calculated. Recalculate the workbook in a spreadsheet and save it"
)
HeaderScore = Callable[[Sequence[str]], float]  # at least 1 for a row that is the wanted header


@dataclass(frozen=True)
class Wanted:
    """How to find the table in a file."""

    score: HeaderScore
    headless: bool = False  # every row is wanted as cells, since a matrix may have no header
    encoding: str | None = None
    sheet: str | None = None
    sheet_flag: str = ""


@dataclass(frozen=True, eq=False)
class Column:
    """Cells as trimmed text, and as numbers where the file stored them as such."""

    header: str
    text: pa.Array  # never null
    stored: pa.Array | None = None  # null where the cell is not a stored number
    merged: Mask | None = None  # cells that are covered by another
    origins: pa.Array | None = None  # each cell's header in the file, where columns were stacked

    @classmethod
    def of_text(cls, header: str, text: pa.Array, stored: pa.Array | None = None) -> Column:
        if isinstance(text, pa.ChunkedArray):
            text = text.combine_chunks()
        return cls(header.strip(), pc.utf8_trim_whitespace(pc.fill_null(text, "")), stored)

    @classmethod
    def of_values(cls, header: str, values: Sequence[object]) -> Column:
        stored = [float(value) if _is_number(value) else None for value in values]  # type: ignore[arg-type]
        text = pa.array(map(cell_text, values), pa.string(), size=len(values))
        return cls.of_text(header, text, pa.array(stored, pa.float64()))

    @classmethod
    def stacked(cls, header: str, parts: Sequence[Column]) -> Column:
        sizes = [len(part.text) for part in parts]
        stored = [
            pa.nulls(len(p.text), pa.float64()) if p.stored is None else p.stored for p in parts
        ]
        merged = [np.zeros(len(p.text), bool) if p.merged is None else p.merged for p in parts]
        origins = pa.DictionaryArray.from_arrays(
            np.repeat(np.arange(len(parts), dtype=np.int32), sizes), [p.header for p in parts]
        )
        text = pa.concat_arrays([part.text for part in parts])
        return cls(header, text, pa.concat_arrays(stored), np.concatenate(merged), origins)

    def take(self, places: Indices) -> Column:
        """A place of -1 gives an empty cell."""
        at = pa.array(places, pa.int64(), mask=places < 0)
        stored = None if self.stored is None else self.stored.take(at)
        merged = None if self.merged is None else self.merged[places] & (places >= 0)
        origins = None if self.origins is None else self.origins.take(at)
        return Column(self.header, pc.fill_null(self.text.take(at), ""), stored, merged, origins)

    def cell(self, index: int) -> str:
        return self.text[index].as_py()

    def header_of(self, index: int) -> str:
        """The header that the file has over this cell."""
        return self.header if self.origins is None else self.origins[index].as_py() or self.header

    @cached_property
    def filled(self) -> Mask:
        return pc.not_equal(self.text, "").to_numpy(zero_copy_only=False)

    @property
    def sizes(self) -> Indices:
        """Of each cell, in bytes."""
        return pc.binary_length(self.text).to_numpy().astype(np.int64)

    @cached_property
    def _encoded(self) -> pa.DictionaryArray:
        return self.text.dictionary_encode()

    @cached_property
    def distinct(self) -> list[str]:
        return self._encoded.dictionary.to_pylist()

    @property
    def variety(self) -> int:
        """How many distinct cells there are, without the cost of listing them."""
        return len(self._encoded.dictionary)

    @property
    def codes(self) -> Indices:
        """Each cell's place in `distinct`."""
        return self._encoded.indices.to_numpy()

    def where(self, test: Callable[[str], object]) -> Mask:
        return np.array([bool(test(text)) for text in self.distinct], dtype=bool)[self.codes]


@dataclass(frozen=True)
class Grid:
    file: str
    format: str
    columns: list[Column]
    rows: Indices  # as a spreadsheet would number them
    sheet: str | None = None
    encoding: str | None = None
    titles: Sequence[Sequence[str]] = ()  # the rows above the header
    ragged: Mapping[int, int] = field(default_factory=dict)  # rows of another width, with theirs
    point_is_decimal: bool = True  # False where `1.234` could well mean a thousand and more
    blanks_are_sure: bool = True  # False where an error or a merged cell would look empty
    notes: tuple[str, ...] = ()
    room: Room = AMPLE_ROOM

    @property
    def source(self) -> str:
        return self.file if self.sheet is None else f"{self.file} (sheet {self.sheet!r})"

    @property
    def header(self) -> list[str]:
        return [column.header for column in self.columns]

    def cells(self, index: int) -> list[str]:
        return [column.cell(index) for column in self.columns]

    def select(self, keep: Mask) -> Grid:
        if keep.all():
            return self
        places = np.flatnonzero(keep)
        return replace(self, columns=[c.take(places) for c in self.columns], rows=self.rows[keep])

    def without_empty_rows(self) -> Grid:
        nothing = np.zeros(len(self.rows), dtype=bool)
        return self.select(reduce(np.logical_or, (c.filled for c in self.columns), nothing))

    def refuse_ragged(self) -> None:
        if len(rows := self.rows[np.isin(self.rows, list(self.ragged))]):
            more = f" (and {len(rows) - 1:,} more such rows)" * (len(rows) > 1)
            raise InputError(
                f"{self.source}, row {rows[0]}: {self.ragged[rows[0]]} cells, but the header has "
                f"{len(self.columns)}{more}. Complete the row, and put quotes around a value "
                "that contains the separator"
            )

    def fault(self, column: Column, index: int, cause: str) -> InputError:
        return InputError(f"{self.source}, row {self.rows[index]}, {blame(column, index, cause)}")


def blame(column: Column, index: int, cause: str) -> str:
    value = column.cell(index)
    if value == UNCALCULATED:
        value, cause = "", NEVER_CALCULATED
    shown = repr(value[:60]) if value else "the cell"
    return f"column {column.header_of(index)!r}: {shown} {cause}"


def best_header(rows: Sequence[Sequence[str]], score: HeaderScore) -> tuple[float, int]:
    """The best score among the first rows, and the first row that has it."""
    scores = [score(row) for row in rows[:HEADER_ROWS]] or [0]
    return max(scores), scores.index(max(scores))


def combined_codes(columns: Sequence[Column], size: int) -> Indices:
    """One number for each combination of the columns' cells, in the order of first appearance."""
    codes = np.zeros(size, dtype=np.int64)
    for column in columns:
        if len(column.distinct) > 1:
            pairs = pa.array(codes * len(column.distinct) + column.codes)
            codes = pairs.dictionary_encode().indices.to_numpy().astype(np.int64)
    return codes


def cell_text(value: object) -> str:
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def _is_number(value: object) -> bool:
    return isinstance(value, Number) and not isinstance(value, bool | complex)
