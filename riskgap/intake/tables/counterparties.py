"""`--counterparties`: the borrowers' sectors, by which loans to non-banks are skipped."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import pyarrow as pa

from riskgap.errors import InputError
from riskgap.intake.account import ColumnRead, FileAccount
from riskgap.intake.findings import MATTERS, Finding
from riskgap.intake.formats.grid import Grid
from riskgap.intake.tables.cells import plain_text
from riskgap.intake.tables.headers import Layout
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.intake.tables.reading import Reading
from riskgap.intake.tables.tidying.selection import chosen_cells
from riskgap.intake.words import code_key, is_placeholder, listed, named_briefly

SECTOR = "sector"


@dataclass(frozen=True)
class Counterparties:
    non_banks: frozenset[str]  # by their code_key
    placed: frozenset[str]  # all that have a sector
    accounts: list[FileAccount]
    headings: list[str]


def without_sector(options: ReadOptions) -> ReadOptions:
    """For the other tables, in which the sector's column code means something else."""
    if not options.counterparties:
        return options
    return replace(options, where={k: v for k, v in options.where.items() if k != SECTOR})


def read_counterparties(grids: Sequence[Grid], options: ReadOptions) -> Counterparties:
    """A borrower is a non-bank if it has a sector, and no row gives it one of those wanted."""
    wanted, layout = options.where.get(SECTOR, ()), Layout("counterparties", options)
    banks: set[str] = set()
    others: set[str] = set()
    sectors: set[str] = set()
    accounts = []
    for grid in grids:
        reading = Reading("counterparties", grid, options, frozenset())
        reading.found = layout.locate(grid.source, grid.header)
        reading.grid.refuse_ragged()
        code, sector = (reading.columns(field)[0] for field in layout.fields)
        kinds = zip(sector.distinct, chosen_cells(sector, wanted), strict=True)
        is_bank = {cell: chosen for cell, chosen in kinds if chosen or not is_placeholder(cell)}
        for borrower, cell in zip(code.text.to_pylist(), sector.text.to_pylist(), strict=True):
            if cell in is_bank:
                (banks if is_bank[cell] else others).add(code_key(plain_text(borrower)))
        sectors.update(is_bank)
        reading.account.rows = len(reading.grid.rows)
        reading.account.read = [
            ColumnRead(field=field, columns=[column.header], by=reading.found[field].by)
            for field, column in zip(layout.fields, (code, sector), strict=True)
        ]
        accounts.append(reading.account)
    if grids and not banks:
        sources = named_briefly([grid.source for grid in grids])
        fault = f"no row has the sector {listed(list(wanted))}" if wanted else "which are banks?"
        raise InputError(
            f"{sources}: {fault}{'.' * bool(wanted)} Give --where sector=VALUE, "
            f"from {listed(sorted(sectors), 12) or 'a column that is filled in'}"
        )
    headings = [name for grid in grids for name in grid.header]
    return Counterparties(frozenset(others - banks), frozenset(others | banks), accounts, headings)


def unplaced_borrowers(loans: pa.Table, placed: frozenset[str]) -> Iterator[Finding]:
    """They might be firms, banks abroad, or banks of the market under their group's code."""
    sums = loans.group_by(["period", "borrower"]).aggregate([("amount", "sum")]).to_pylist()
    whole: dict[date, float] = defaultdict(float)
    unplaced: dict[date, dict[str, float]] = defaultdict(dict)
    for row in sums:
        whole[row["period"]] += (amount := row["amount_sum"] or 0.0)
        if code_key(row["borrower"]) not in placed:
            unplaced[row["period"]][row["borrower"]] = amount
    for period, owed in sorted(unplaced.items()):
        if (share := sum(owed.values()) / (whole[period] or 1)) > MATTERS:
            message = (
                f"{share:.0%} of the listed volume of {period} is lent to borrowers with neither a "
                f"balance sheet nor a sector: {listed(sorted(owed))}. If they are groups of "
                "clients, give C 29.00 with --members; otherwise give each its sector"
            )
            yield Finding(code="unplaced_borrowers", severity="warning", message=message)
            return
