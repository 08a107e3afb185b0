"""A matrix's cells as rows of loans."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from riskgap.errors import InputError
from riskgap.intake.formats.grid import Column, blame
from riskgap.intake.reports import EXPOSURE_SCHEMA
from riskgap.intake.tables.amounts import Numbers, nil_cells, parse_numbers
from riskgap.intake.tables.checks.same_unit import state_headings
from riskgap.intake.tables.lists import state_signs, with_faults
from riskgap.intake.tables.matrix.header import take_header
from riskgap.intake.tables.matrix.labels import bank_codes, no_matrix, without_margins
from riskgap.intake.tables.matrix.sides import take_side
from riskgap.intake.tables.reading import Reading
from riskgap.intake.words import code_key
from riskgap.risk.arrays import Floats, Indices, Mask


def matrix_table(reading: Reading, banks: Sequence[str]) -> pa.Table:
    """`banks` are those of the period, in the order of their file."""
    options, by_row = reading.options, reading.options.matrix == "lender-rows"
    if options.period is None:
        raise InputError(f"{reading.grid.source}: a matrix has no period of its own. Give --period")
    down, body = take_side(reading, take_header(reading, banks), banks)
    grid, across = reading.grid, Column.of_text("header", pa.array([c.header for c in body]))
    numbers = parse_numbers(grid, body, options.decimal, reading.load.decimal_marks)
    amounts = np.column_stack([one.values for one in numbers])
    rows = without_margins(reading, down, amounts, "row")
    columns = without_margins(reading, across, amounts[rows].T, "column")
    if not (len(rows) and len(columns)):
        raise no_matrix(grid)
    top = replace(grid, rows=np.full(len(columns), grid.rows[0] - 1))
    sides = [
        bank_codes(replace(grid, rows=grid.rows[rows]), down.take(rows), reading.known),
        bank_codes(top, across.take(columns), reading.known),
    ]
    codes = [np.array([code_key(code) for code in side.to_pylist()]) for side in sides]
    own, amounts = codes[0][:, None] == codes[1], amounts[np.ix_(rows, columns)]
    unknown = np.isnan(amounts) & ~own
    faults = _faults([(body[n], numbers[n]) for n in columns], rows, unknown)
    _warn_of_blanks(reading, unknown.sum() > len(faults))
    amounts = np.nan_to_num(amounts) * options.scale.get("amount", 1)
    for cell in faults:
        amounts[cell] = np.nan
    state_headings(reading, {"amount": [""]})
    for one in numbers:
        state_signs(reading, "amount", one)
    _account_for(reading, rows, np.delete(across.text.to_pylist(), columns).tolist(), amounts.shape)

    row, column = _loans(amounts, own, by_row)
    ends = [sides[0].take(row), sides[1].take(column)]
    period = pa.repeat(pa.scalar(options.period, pa.date32()), len(row))
    values = [
        period,
        *(ends if by_row else ends[::-1]),
        pa.array(amounts[row, column], from_pandas=True),
    ]
    table = pa.table([*values, pa.nulls(len(row), pa.string())], schema=EXPOSURE_SCHEMA)
    table = table.append_column("row", pa.array(grid.rows[rows][row]))
    bad = np.flatnonzero(np.isnan(amounts[row, column])).tolist()
    return with_faults(table, {n: faults[row[n], column[n]] for n in bad})


def _faults(
    body: list[tuple[Column, Numbers]], rows: Indices, unknown: Mask
) -> dict[tuple[int, int], str]:
    """Why each cell off the diagonal is neither an amount nor empty."""
    faults = {}
    for place, (column, numbers) in enumerate(body):
        blank = nil_cells(column)
        blank[list(numbers.faults)] = False
        for row in np.flatnonzero(unknown[:, place] & ~blank[rows]).tolist():
            missing = blame(column, rows[row], "is a missing amount; for no loan, write 0")
            faults[row, place] = numbers.faults.get(rows[row], missing)
    return faults


def _account_for(
    reading: Reading, rows: Indices, margins: list[str], shape: tuple[int, ...]
) -> None:
    options, account = reading.options, reading.account
    reading.skip(~np.isin(np.arange(len(reading.grid.rows)), rows), "a total of other rows")
    account.not_read += margins
    lenders = "rows" if options.matrix == "lender-rows" else "columns"
    factor = f", times {options.scale['amount']:g}" if "amount" in options.scale else ""
    account.notes.insert(
        0, f"a matrix of {shape[0]:,} by {shape[1]:,}, with lenders in {lenders}{factor}"
    )


def _warn_of_blanks(reading: Reading, has_blanks: bool) -> None:
    if has_blanks and not reading.grid.blanks_are_sure:
        message = (
            f"{reading.grid.source}: empty cells are read as no loan, and in this format an error "
            "such as #N/A looks empty too. If it has any, save it as xlsx"
        )
        reading.find("blank_cells", "warning", message)


def _loans(amounts: Floats, own: Mask, by_row: bool) -> tuple[Indices, ...]:
    """A lender with no loans keeps one zero, as the record that it reported."""
    loans, others = (amounts != 0, ~own) if by_row else (amounts.T != 0, ~own.T)
    idle = np.flatnonzero(~loans.any(axis=1) & others.any(axis=1))
    loans[idle, others[idle].argmax(axis=1)] = True
    return np.nonzero(loans if by_row else loans.T)
