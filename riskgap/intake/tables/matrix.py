"""Exposures written as a matrix, with bank identifiers along the top and down the side."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskgap.errors import InputError
from riskgap.intake.formats.grid import Column, Grid, HeaderScore
from riskgap.intake.reports import EXPOSURE_SCHEMA
from riskgap.intake.tables.amounts import read_numbers
from riskgap.intake.tables.cells import texts
from riskgap.intake.tables.read_options import ReadOptions

NO_LOAN = pa.array(["", "-", "–", "—"])


def matrix_score(banks: set[str]) -> HeaderScore:
    """The header is the row that names most banks; with none known, the first of the widest."""

    def score(row: Sequence[str]) -> float:
        cells = [cell.strip() for cell in row[1:]]
        if banks:
            return len(banks.intersection(cells))
        labels = [cell for cell in cells if cell]
        return len(cells) if len(set(labels)) == len(labels) > 1 else 0

    return score


def matrix_table(grid: Grid, options: ReadOptions) -> pa.Table:
    if options.period is None:
        raise InputError(f"{grid.source}: a matrix has no period of its own. Give --period")
    columns = [column for column in grid.columns if column.header or column.filled.any()]
    # pandas puts the row labels of a Parquet file last.
    if columns and columns[-1].stored is None and columns[0].stored is not None:
        columns.insert(0, columns.pop())
    if len(columns) < 2 or not len(grid.rows):
        raise InputError(
            f"{grid.source}: found no matrix. Its header must spell banks as the banks file does"
        )
    side, *body = columns
    top = Column.of_text("header", pa.array([column.header for column in body]))
    down = texts(grid, side, "bank")
    across = texts(Grid(grid.source, [top], np.full(len(body), grid.rows[0] - 1)), top, "bank")
    for labels in (down, across):
        counts = pc.value_counts(labels).to_pylist()
        if twice := [entry["values"] for entry in counts if entry["counts"] > 1]:
            raise InputError(f"{grid.source}: the matrix lists bank {twice[0]!r} twice on one side")

    amounts = np.column_stack(read_numbers(grid, body, options.decimal))
    own = down.to_numpy(zero_copy_only=False)[:, None] == across.to_numpy(zero_copy_only=False)
    for index, column in enumerate(body):
        blank = pc.is_in(column.text, NO_LOAN).to_numpy(zero_copy_only=False)
        if (unknown := np.isnan(amounts[:, index]) & ~blank & ~own[:, index]).any():
            raise grid.fault(
                column, int(unknown.argmax()), "is a missing amount; for no loan, write 0"
            )
    amounts = np.nan_to_num(amounts)

    by_row = options.matrix == "lender-rows"
    # A lender with no loans keeps one zero, as the record that it reported.
    loans, others = (amounts != 0, ~own) if by_row else (amounts.T != 0, ~own.T)
    idle = np.flatnonzero(~loans.any(axis=1) & others.any(axis=1))
    loans[idle, others[idle].argmax(axis=1)] = True
    row, column_of = np.nonzero(loans if by_row else loans.T)
    ends = [down.take(row), across.take(column_of)]
    period = pa.repeat(pa.scalar(options.period, pa.date32()), len(row))
    values = [period, *(ends if by_row else ends[::-1]), amounts[row, column_of]]
    table = pa.table([*values, pa.nulls(len(row), pa.string())], schema=EXPOSURE_SCHEMA)
    return table.append_column("row", pa.array(grid.rows[row]))
