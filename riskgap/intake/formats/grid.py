"""A file's table of cells, before any column has a meaning."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import reduce
from numbers import Number

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskgap.errors import InputError
from riskgap.intake.findings import Finding
from riskgap.risk.arrays import Indices, Mask

HEADER_ROWS = 60  # how far down a header is looked for
HeaderScore = Callable[[Sequence[str]], float]  # how much a row looks like the wanted header


@dataclass(frozen=True)
class Column:
    """Cells as trimmed text, and as numbers where the file stored them as such."""

    header: str
    text: pa.Array  # never null
    stored: pa.Array | None = None  # null where the cell is not a stored number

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

    def select(self, keep: Mask) -> Column:
        stored = None if self.stored is None else self.stored.filter(keep)
        return Column(self.header, self.text.filter(keep), stored)

    @property
    def filled(self) -> Mask:
        return pc.not_equal(self.text, "").to_numpy(zero_copy_only=False)


@dataclass(frozen=True)
class Grid:
    source: str  # the file, and the sheet if it has any
    columns: list[Column]
    rows: Indices  # as a spreadsheet would number them
    point_is_decimal: bool = True  # False where `1.234` could well mean a thousand and more
    findings: tuple[Finding, ...] = ()

    def select(self, keep: Mask) -> Grid:
        if keep.all():
            return self
        columns = [column.select(keep) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[keep])

    def without_empty_rows(self) -> Grid:
        nothing = np.zeros(len(self.rows), dtype=bool)
        return self.select(reduce(np.logical_or, (c.filled for c in self.columns), nothing))

    def fault(self, column: Column, index: int, cause: str) -> InputError:
        value = column.text[index].as_py()
        shown = f"{value[:60]!r} " if value else "the cell "
        return InputError(
            f"{self.source}, row {self.rows[index]}, column {column.header!r}: {shown}{cause}"
        )


def best_header(rows: Sequence[Sequence[str]], score: HeaderScore) -> tuple[float, int]:
    """The best score among the first rows, and the first row that has it."""
    scores = [score(row) for row in rows[:HEADER_ROWS]] or [0]
    return max(scores), scores.index(max(scores))


def cell_text(value: object) -> str:
    if isinstance(value, datetime):
        value = value.date()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def _is_number(value: object) -> bool:
    return isinstance(value, Number) and not isinstance(value, bool)
