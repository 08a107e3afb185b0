"""Before rows are added up: does a column that was not read tell them apart?"""

import re
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskgap.errors import InputError
from riskgap.intake.formats.grid import Column, combined_codes
from riskgap.intake.tables.headers import KEYS
from riskgap.intake.tables.periods import date_order, is_period, languages_of, parse_period
from riskgap.intake.tables.reading import QUERY, Reading
from riskgap.intake.tables.tidying.period_parts import part_named
from riskgap.intake.words import flag, is_total, listed, words_of
from riskgap.risk.arrays import Indices, Mask

MOST_DATES = 5_000
# Values of these are alternatives to each other, never parts of a whole.
_ALTERNATIVES = re.compile(
    r"\b(measure|metric|indicator|variable|scenario|szenario|escenario|cenario|version|revision|"
    r"vintage|submission|consolidation|konsolidierung|valuation|kennzahl|mesure|medida|misura|"
    r"simulation|draw|iteration)\b"
)
_DATE = re.compile(r"date|datum|fecha|^data\b|stichtag|period|time|^dt\b|\bdt$|дата|日")
# Such dates belong to a loan, and loans of any dates add up.
_LOAN_DATE = re.compile(
    r"matur|trade|deal|start|\bend\b|due|expir|settle|value|issue|origin|begin|fallig|faellig|"
    r"laufzeit|echeance|venc|scaden|creat|updat|modif|load|found"
)
# Nor do these tell kinds of rows apart: each loan has its own.
_LOANS_OWN = re.compile(
    r"\b(rate|interest|zins\w*|taux|tasa|tasso|spread|coupon|yield|price|tenor|term|days|note|notes|"
    r"comments?|remarks?|description|amount|value|principal|nominal|accrued)\b"
)
_LOANS_NUMBER = re.compile(
    r"^((loan|deal|trade|contract|transaction) ?)?(id|no|nr|number|ref|uti)$"
)
_SOURCE = re.compile(r"report|source|filer|filed|sender|submit|quelle|melder|fuente|snapshot|time")
_REPORTING = re.compile(r"period|quarter|month|year|report|stichtag|as ?of")


class Doubt(NamedTuple):
    rows: Mask
    message: str


def check_dimensions(reading: Reading, days: pa.Array) -> Doubt | None:
    """Refuses rows that surely do not add up. Returns a doubt for those that may not."""
    options, unread = reading.options, reading.unsettled
    if "period" not in reading.found:
        for column in unread:
            _check_dates(reading, column)
    # Times of one day, or a year and its last quarter, fall on one period.
    if not reading.has_deals:
        unread += [c for c in reading.columns("period") if c.variety > len(days.unique())]
    if not (unread or reading.breaks):
        return None
    day = days.dictionary_encode().indices.to_numpy().astype(np.int64)
    owner = combined_codes(reading.columns(*KEYS[reading.kind], "layer"), len(day))
    slot = pa.array(day * len(day) + owner).dictionary_encode()
    if len(slot.dictionary) == len(day):
        return None
    group = slot.indices.to_numpy()
    firsts = np.empty(len(slot.dictionary), dtype=np.int64)
    firsts[group[::-1]] = np.arange(len(day))[::-1]
    first = firsts[group]
    telling = [(c, apart) for c in unread if (apart := c.codes != c.codes[first]).any()]
    if reading.kind != "exposures":
        return _doubt_of_banks(reading, telling, first)
    if options.period:
        chosen = pc.equal(days, options.period).to_numpy(zero_copy_only=False)
        telling = [(column, apart & chosen) for column, apart in telling if (apart & chosen).any()]
    numbers = [column for column in unread if _numbers_the_loans(column, day)]
    if reading.has_deals:  # a later row with the same id replaces the earlier
        return _doubt_of_loans(reading, telling, first, numbers + reading.columns("id"))
    return (
        _doubt_of_loans(reading, telling, first, numbers)
        or _doubt_of_numbers(reading, numbers, group)
        or _doubt_of_parts(reading, first)
    )


def _check_dates(reading: Reading, column: Column) -> None:
    """`--period` dates every row, so the file must not hold other periods as well."""
    header, grid, wanted = words_of(column.header), reading.grid, reading.options.period
    if _is_a_loans_date(header) or not (days := _dates(column)):
        return
    named = _DATE.search(header) or part_named(column.header)
    # Bare numbers could be anything, unless they are a few and one of them is the period.
    bare = all(cell.replace(".", "").isdecimal() for cell in column.distinct)
    few = 2 * len(days) <= len(grid.rows) and len({*map(len, column.distinct)} - {0}) == 1
    if bare and not named and not (few and wanted in days):
        return
    way_out = (
        f"If it is the period, give {flag('map', 'period', column.header)}; "
        f"if not, {flag('ignore', column.header)}"
    )
    values = listed([cell for cell in column.distinct if cell], 3)
    fault = f"{grid.source}: column {column.header!r} holds {values}, but is not read, and --period"
    ends = _are_reference_dates(days)
    if len(days) > 1 and ends:
        raise InputError(f"{fault} would put all these rows into {wanted}. {way_out}")
    of_year = part_named(column.header) == "year" and wanted and days == {date(wanted.year, 12, 31)}
    if days != {wanted} and not of_year:
        raise InputError(f"{fault} dates every row {wanted}. {way_out}")


def _is_a_loans_date(header: str) -> bool:
    return bool(_LOAN_DATE.search(header)) and ("matur" in header or not _REPORTING.search(header))


def _are_reference_dates(days: set[date]) -> bool:
    """One for each month: its first day, or its last day of business."""
    monthly = len({(day.year, day.month) for day in days}) == len(days)
    return monthly and (all(day.day >= 26 for day in days) or all(day.day == 1 for day in days))


def _dates(column: Column) -> set[date]:
    """Nothing, unless every cell is a date."""
    try:
        if len(column.text) and column.cell(0) and not is_period(column.cell(0)):
            return set()
        cells = [cell for cell in column.distinct[:MOST_DATES] if cell]
        order = date_order(cells) or "dmy"
        epoch = "sas" if all(len(cell) == 5 and cell < "3" for cell in cells) else None
        languages = languages_of(cells)
        return {parse_period(cell, order, epoch, "UTC", languages) for cell in cells}  # type: ignore[arg-type]
    except ValueError:
        return set()


def _doubt_of_banks(
    reading: Reading, telling: list[tuple[Column, Mask]], first: Indices
) -> Doubt | None:
    """The rules refuse two balance sheets of one bank. This adds the way out."""
    differ = np.logical_or.reduce(
        [c.codes != c.codes[first] for c in reading.columns(*reading.figures)]
    )
    if not (telling := [(c, apart & differ) for c, apart in telling if (apart & differ).any()]):
        return None
    column, apart = min(telling, key=lambda one: one[0].variety)
    return Doubt(apart, f"{_told_apart(reading, column, apart, first)}. {_choose(reading, column)}")


def _numbers_the_loans(column: Column, day: Indices) -> bool:
    """Whether it is headed like a loan's number, and most loans of a period have their own."""
    if not _LOANS_NUMBER.search(words_of(column.header)):
        return False
    return 2 * len(np.unique(day * column.variety + column.codes)) > len(day)


def _doubt_of_loans(
    reading: Reading, telling: list[tuple[Column, Mask]], first: Indices, numbers: list[Column]
) -> Doubt | None:
    amounts = combined_codes(reading.columns("amount"), len(first))

    def tells_kinds(column: Column, apart: Mask) -> bool:
        header = words_of(column.header)
        if column in reading.columns("period") or _is_fatal(column):
            return True
        if column in numbers or _LOANS_OWN.search(header) or _is_a_loans_date(header):
            return False
        if column.variety == len(first) > 3:  # whatever its header, it is each row's own
            return False
        # Numbered loans are separate ones, unless they look like two reports of the same.
        mirrored = 2 * (amounts == amounts[first])[apart].sum() > apart.sum()
        return not numbers or mirrored or bool(_SOURCE.search(header))

    if not (kinds := [one for one in telling if tells_kinds(*one)]):
        if telling:
            names = listed([column.header for column, _ in telling])
            reading.account.notes.append(
                f"repeated pairs differ in {names}, and count as separate loans"
            )
        return None
    column, apart = min(kinds, key=lambda one: (not _is_fatal(one[0]), one[0].variety))
    message = f"{_told_apart(reading, column, apart, first)}. {_choose(reading, column)}"
    if column in reading.columns("period"):
        return Doubt(apart, message)
    message += (
        f"; if they add up, say so with {flag('ignore', column.header)} or "
        f"{flag('map', 'layer', column.header)}"
    )
    if _is_fatal(column):
        raise InputError(message)
    return Doubt(apart, message)


def _doubt_of_numbers(reading: Reading, numbers: list[Column], pair: Indices) -> Doubt | None:
    """A loan that is listed again under its number has been amended, and is no second loan."""
    for column in numbers:
        loan = pair.astype(np.int64) * column.variety + column.codes
        _, firsts, same = np.unique(loan, return_index=True, return_inverse=True)
        if (again := column.filled & (firsts[same] != np.arange(len(loan)))).any():
            way_out = f"Keep one row; if they add up, give {flag('ignore', column.header)}"
            fault = reading.grid.fault(column, int(again.argmax()), f"is listed again. {way_out}")
            return Doubt(again, str(fault))
    return None


def _doubt_of_parts(reading: Reading, first: Indices) -> Doubt | None:
    """Files that were joined end to end may be of different periods or versions."""
    grid = reading.grid
    part = np.searchsorted(reading.breaks, grid.rows)
    if not (apart := part != part[first]).any():
        return None
    later = int(apart.argmax())
    message = (
        f"{grid.source}, rows {grid.rows[first[later]]} and {grid.rows[later]}: the same pair is "
        "listed again under a repeated header. If the parts do not add up, split the file"
    )
    return Doubt(apart, message)


def _is_fatal(column: Column) -> bool:
    header = words_of(column.header)
    if _ALTERNATIVES.search(header) or part_named(column.header) in ("year", "quarter", "month"):
        return True
    if column.variety > MOST_DATES:
        return False
    if any(map(is_total, column.distinct)):
        return True
    days = set() if _is_a_loans_date(header) else _dates(column)
    return bool(days) and bool(_DATE.search(header)) and _are_reference_dates(days)


def _told_apart(reading: Reading, column: Column, apart: Mask, first: Indices) -> str:
    """An answer to a query has no order, so no row of it is named."""
    grid, later = reading.grid, int(apart.argmax())
    rows = f", rows {grid.rows[first[later]]} and {grid.rows[later]}" * (grid.format != QUERY)
    what = "pair" if reading.kind == "exposures" else "bank"
    how = ", which is not read, tells the rows apart"
    if column in reading.columns("period"):
        how = " has several values that fall on one period"
    return (
        f"{grid.source}{rows}: the same {what} is listed again, and column {column.header!r}{how} "
        f"({listed(_values(column, apart, first))})"
    )


def _values(column: Column, apart: Mask, first: Indices) -> list[str]:
    codes = np.union1d(column.codes[apart], column.codes[first[apart]])
    return sorted(column.distinct[code] for code in codes)


def _choose(reading: Reading, column: Column) -> str:
    keep = f"Keep one kind, as with {flag('where', column.header, column.cell(0))}"
    if column in reading.unread and _dates(column):
        return f"{keep}, or read it with {flag('map', 'period', column.header)}"
    return keep
