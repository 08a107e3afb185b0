"""A grid's columns of text and of periods, typed."""

import re
import unicodedata
from collections.abc import Callable
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from riskgap.common.writing import unguarded
from riskgap.errors import InputError
from riskgap.intake import limits
from riskgap.intake.formats.grid import NEVER_CALCULATED, UNCALCULATED, Column, Grid
from riskgap.intake.tables.periods import (
    MAY_BE_A_WEEK,
    date_separator,
    is_day_number,
    languages_of,
    parse_period,
)
from riskgap.intake.tables.reading import Reading
from riskgap.intake.words import is_placeholder, words_of

IDENTIFIERS = ("bank", "lender", "borrower")
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_INVISIBLE = re.compile("^[\ufeff\u200b\u200e\u200f]+|[\ufeff\u200b\u200e\u200f]+$")
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')  # how exports stop Excel from dropping leading zeros
_OPEN = re.compile(r"|open|on demand|(.*\D)?9999(\D.*)?|99991231", re.IGNORECASE)  # an end
_WEEK_HEADER = re.compile(r"week|woche|\b(kw|cw|wk|semaine|semana|settimana|vecka|tydzien)\b")
_YEAR_AND_NUMBER = re.compile(r"\d{4}\D?\d\d?(\.0)?|\d\d?\D\d{4}")


def periods(reading: Reading) -> pa.Array:
    grid, options = reading.grid, reading.options
    if not (columns := reading.columns("period")):
        if options.period is None:
            raise InputError(
                f"{grid.source}: no period column. Give --period, or --map period=COLUMN"
            )
        reading.account.notes.append(f"no period column, so every row is dated {options.period}")
        return pa.repeat(pa.scalar(options.period, pa.date32()), len(grid.rows))
    return dates(reading, columns[0])


def dates(reading: Reading, column: Column, may_be_open: bool = False) -> pa.Array:
    grid, options = reading.grid, reading.options
    order = options.date_order or reading.load.date_order(column.distinct)
    languages = languages_of(column.distinct)

    of_weeks = _WEEK_HEADER.search(words_of(column.header))

    def parse(text: str) -> date | None:
        if may_be_open and (is_placeholder(text) or _OPEN.fullmatch(text)):
            return None
        if of_weeks and _YEAR_AND_NUMBER.fullmatch(text):
            raise ValueError(MAY_BE_A_WEEK)
        return parse_period(text, order, options.epoch, options.time_zone, languages)

    days = _each_distinct(grid, column, parse, pa.date32())
    _refuse_half_swapped(grid, column, parse)
    if not options.epoch and (number := next(filter(is_day_number, column.distinct), None)):
        reading.account.notes.append(f"{number} is taken as Excel's number for {parse(number)}")
    return days


def _refuse_half_swapped(grid: Grid, column: Column, parse: Callable[[str], date | None]) -> None:
    """A spreadsheet that expects the other order converts days up to 12, and leaves the rest."""
    days = {cell: day for cell in column.distinct if (day := parse(cell))}
    as_text = [cell for cell in days if date_separator(cell)]
    if not as_text or any(days[cell].day <= 12 for cell in as_text):
        return
    converted = {cell: day for cell, day in days.items() if not date_separator(cell)}
    swapped = [cell for cell, day in converted.items() if day.day != day.month]
    if swapped and all(day.day <= 12 for day in converted.values()):
        raise grid.fault(
            column,
            int(column.where(swapped[0].__eq__).argmax()),
            f"stands beside {as_text[0]!r}, so a spreadsheet may have swapped its day and month. "
            "Write every date like 2024-12-31",
        )


def texts(grid: Grid, column: Column, field: str) -> pa.Array:
    def clean(text: str) -> str | None:
        if text == UNCALCULATED:
            raise ValueError(NEVER_CALCULATED)
        text = plain_text(text)
        if field in IDENTIFIERS and not text:
            raise ValueError(f"is empty; every row needs a {field}. Fill it in, or remove the row")
        if "\0" in text or (field != "name" and _CONTROL.search(text)):
            raise ValueError("holds a line break or another control character. Remove that")
        if field != "name" and len(text) > limits.MOST_IDENTIFIER_LENGTH:
            raise ValueError(f"is longer than {limits.MOST_IDENTIFIER_LENGTH} characters. Cut it")
        return text or None

    return _each_distinct(grid, column, clean, pa.string())


def plain_text(text: str) -> str:
    if not text.isascii():
        text = _INVISIBLE.sub("", unicodedata.normalize("NFC", text))
    if text.startswith("=") and (found := _KEPT_AS_TEXT.fullmatch(text)):
        return found[1]
    return unguarded(text)


def _each_distinct(
    grid: Grid, column: Column, convert: Callable[[str], Any], kind: pa.DataType
) -> pa.Array:
    converted, causes = [], {}
    for code, text in enumerate(column.distinct):
        try:
            converted.append(convert(text))
        except ValueError as error:
            causes[code] = str(error)
    if causes:
        first, *others = np.flatnonzero(np.isin(column.codes, list(causes)))
        rows = ", ".join(map(str, grid.rows[others[:10]])) + ", …" * (len(others) > 10)
        more = f" ({len(others):,} more cannot be read: row {rows})" * bool(others)
        raise grid.fault(column, int(first), causes[column.codes[first]] + more)
    return pa.array(converted, kind).take(column.codes)
