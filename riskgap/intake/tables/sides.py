"""`--borrowing` and `--cancelled`, and the further columns of a table of deals."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskgap.errors import InputError
from riskgap.intake.tables import cells
from riskgap.intake.tables.checks.meanings import means
from riskgap.intake.tables.headers import places_of
from riskgap.intake.tables.reading import Reading
from riskgap.intake.tables.tidying.selection import chosen_cells
from riskgap.intake.words import listed
from riskgap.risk.arrays import Mask


def as_lent(reading: Reading, loans: pa.Table) -> pa.Table:
    """`loans` are the reading's rows. Each comes back with its true lender and amount."""
    options = reading.options
    if reading.has_deals:
        loans = _with_terms(reading, loans)
    if (cancelled := _rows_with(reading, "cancelled", options.cancelled)).any():
        loans = _where(cancelled, loans, amount=0.0, fault=pa.scalar(None, pa.string()))
    if options.borrowing or reading.has_deals:
        borrowed = _rows_with(reading, "borrowing", options.borrowing)
        loans = _where(borrowed, loans, lender=loans["borrower"], borrower=loans["lender"])
        loans = loans.append_column("by_borrower", pa.array(borrowed))
    return loans


def _with_terms(reading: Reading, loans: pa.Table) -> pa.Table:
    (column,), grid = reading.columns("end"), reading.grid
    ends = cells.dates(reading, column, may_be_open=True)
    if pc.any(early := pc.less(ends, loans["period"])).as_py():
        place = pc.index(early, True).as_py()
        start, count = loans["period"][place].as_py(), pc.sum(early).as_py()
        more = f", as in {count:,} rows in all" * (count > 1)
        raise grid.fault(column, place, f"ends the deal before its start on {start}{more}")
    ids = [cells.texts(grid, one, "id") for one in reading.columns("id")]
    ids = ids or [pa.nulls(len(loans), pa.string())]
    return loans.append_column("end", ends).append_column("id", ids[0])


def _rows_with(reading: Reading, flag: str, values: Mapping[str, Sequence[str]]) -> Mask:
    """A mistyped value must not leave the rows as they are, unnoticed."""
    grid, rows = reading.grid, np.zeros(len(reading.grid.rows), dtype=bool)
    for name, wanted in values.items():
        if not (places := places_of(grid.header, name)):
            raise InputError(f"--{flag} {name}: no such column in {grid.source}")
        column = grid.columns[places[0]]
        rows |= (chosen := chosen_cells(column, wanted))[column.codes]
        others = [
            cell for cell, is_chosen in zip(column.distinct, chosen, strict=True) if not is_chosen
        ]
        if missed := [cell for cell in others if means(flag, cell)]:
            raise InputError(
                f"{grid.source}: column {column.header!r} also has {listed(missed)}, which "
                f"--{flag} does not name. Name it too, or leave those rows out with --where"
            )
    return rows


def _where(rows: Mask, table: pa.Table, **values: object) -> pa.Table:
    for name in values.keys() & table.column_names if rows.any() else ():
        column = pc.if_else(pa.array(rows), values[name], table[name])
        table = table.set_column(table.column_names.index(name), name, column)
    return table
