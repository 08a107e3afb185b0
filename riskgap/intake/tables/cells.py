"""A grid's columns as typed report columns."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from riskgap.errors import InputError
from riskgap.intake import limits
from riskgap.intake.formats.grid import Column, Grid
from riskgap.intake.tables.amounts import read_numbers
from riskgap.intake.tables.periods import date_order, parse_period
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.spreadsheet import unguarded

IDENTIFIERS = ("bank", "lender", "borrower")
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


def typed_table(
    grid: Grid, found: Mapping[str, Column], schema: pa.Schema, options: ReadOptions
) -> pa.Table:
    """A table in `schema`, plus each row's number in the file."""
    numeric = [f.name for f in schema if f.type == pa.float64() and f.name in found]
    numbers = read_numbers(grid, [found[name] for name in numeric], options.decimal)
    values = {n: pa.array(v, from_pandas=True) for n, v in zip(numeric, numbers, strict=True)}
    values["period"] = periods(grid, found.get("period"), options)
    for field in schema:
        if field.name not in found and field.name != "period":
            values[field.name] = pa.nulls(len(grid.rows), field.type)
        elif field.type == pa.string():
            values[field.name] = texts(grid, found[field.name], field.name)
    return pa.table([values[name] for name in schema.names], schema=schema).append_column(
        "row", pa.array(grid.rows)
    )


def periods(grid: Grid, column: Column | None, options: ReadOptions) -> pa.Array:
    if column is None:
        if options.period is None:
            raise InputError(
                f"{grid.source}: no period column. Give --period, or --map period=COLUMN"
            )
        return pa.repeat(pa.scalar(options.period, pa.date32()), len(grid.rows))
    order = options.date_order or date_order(column.text.unique().to_pylist())
    return _each_distinct(grid, column, lambda text: parse_period(text, order), pa.date32())


def texts(grid: Grid, column: Column, field: str) -> pa.Array:
    def clean(text: str) -> str | None:
        text = unguarded(unicodedata.normalize("NFC", text))
        if field in IDENTIFIERS and not text:
            raise ValueError(f"is empty; every row needs a {field}")
        if "\0" in text or (field != "name" and _CONTROL.search(text)):
            raise ValueError("holds a line break or another control character")
        if field != "name" and len(text) > limits.MOST_IDENTIFIER_LENGTH:
            raise ValueError(f"is longer than {limits.MOST_IDENTIFIER_LENGTH} characters")
        return text or None

    return _each_distinct(grid, column, clean, pa.string())


def _each_distinct(
    grid: Grid, column: Column, convert: Callable[[str], Any], kind: pa.DataType
) -> pa.Array:
    encoded, converted = column.text.dictionary_encode(), []
    for code, text in enumerate(encoded.dictionary.to_pylist()):
        try:
            converted.append(convert(text))
        except ValueError as error:
            first = int(np.argmax(encoded.indices.to_numpy() == code))
            raise grid.fault(column, first, str(error)) from None
    return pa.array(converted, kind).take(encoded.indices)
