"""Unread columns by which some rows are no outstanding loans from the lender to the borrower."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskgap.errors import InputError
from riskgap.intake.formats.grid import Column
from riskgap.intake.tables.periods import is_month_end, parse_period
from riskgap.intake.tables.reading import Reading
from riskgap.intake.words import flag, listed, words_of
from riskgap.risk.arrays import Mask

MOST_CODES = 50  # in a column of statuses or directions


class _Kind(NamedTuple):
    headers: re.Pattern[str]  # under these, any two values are a doubt
    cells: re.Pattern[str]  # and these are one under any header
    says: str
    flag: str  # that reads such rows


_KINDS = (
    _Kind(
        re.compile(
            r"^(?!obs |conf |lender |borrower |counterparty ).*"
            r"(status|\bsts\b|statut|estado|\bstato\b|cancel|storn|delet|annul|anulad|revers)|"
            r"^(is |deal |loan |trade )?"
            r"(state|action( type)?|active|valid|void|live|repaid|closed)$"
        ),
        re.compile(
            r"canc|cancel(l?ed|lation)?|cancelad[oa]|storn(o|iert)|deleted?|geloscht|void(ed)?|"
            r"withdrawn|rejected|reversed|annulee?|anulad[oa]|annullat[oa]|repaid|redeemed|getilgt|"
            r"matured|terminated|expired|closed|inactive|superseded|amnd|amended"
        ),
        "some loans may no longer stand",
        "cancelled",
    ),
    _Kind(
        re.compile(r"direction|richtung|sentido|\b(side|sens|txtp|tx tp|buy sell|dr cr|d c)\b"),
        re.compile(
            r"borr|borrow(s|ed|ing|er)?|buy|taken|received?|liability|liabilities|payable|"
            r"(geld)?aufnahme|emprunt|tomad[oa]"
        ),
        "lender and borrower may be the other way round in some rows",
        "borrowing",
    ),
)
_END = re.compile(
    r"^(loan |deal |contract )?end( date)?$|"
    r"matur|\bdue\b|expir|repay|f(a|ae)llig|echeance|vencim|scaden"
)
_START = re.compile(r"^(loan |deal |contract )?(start|begin|settlement|value(?= ))( date)?$")


class Maturities(NamedTuple):
    where: str
    header: str
    loans: pa.Table  # period, lender, borrower and end


def refuse_other_meanings(reading: Reading, loans: pa.Table) -> Maturities | None:
    """`loans` are the reading's rows. Returns their maturities, if a column has them."""
    period, maturities = loans["period"].to_numpy(), None
    wanted = reading.options.period
    judged = period == np.datetime64(wanted) if wanted else np.ones(len(period), dtype=bool)
    for column in reading.unsettled:
        header = words_of(column.header)
        if column.variety <= MOST_CODES:
            _refuse_codes(reading, column, header)
        if reading.has_deals:
            continue
        if _END.search(header) and (end := _days(reading, column)) is not None:
            _refuse(reading, column, judged & (end <= period), "ends the loan by its period")
            ends = pa.array(end, from_pandas=True)
            table = loans.select(["period", "lender", "borrower"]).append_column("end", ends)
            maturities = Maturities(reading.grid.source, column.header, table)
        elif _START.search(header) and (start := _days(reading, column)) is not None:
            _refuse(reading, column, judged & (start > period), "starts the loan after its period")
    return maturities


def refuse_deals(tables: Sequence[Maturities]) -> None:
    """A stock lists a loan again in each period until it ends. A list of deals has it once."""
    if not tables:
        return
    loans = pa.concat_tables([one.loans for one in tables])
    periods = np.unique(loans["period"].to_numpy())
    following = np.append(periods[1:], np.datetime64("NaT"))
    later = following[np.searchsorted(periods, loans["period"].to_numpy())]
    running = loans.set_column(0, "period", pa.array(later, from_pandas=True))
    running = running.filter(pc.less(running["period"], running["end"]))
    # Between month ends, many loans are repaid early or rolled over, but their pairs remain.
    same = loans.column_names[: 3 if all(map(is_month_end, periods.tolist())) else 4]
    if 2 * len(gone := running.join(loans, same, join_type="left anti")) > len(running):
        header = tables[0].header
        raise InputError(
            f"{tables[0].where}: by column {header!r}, {len(gone):,} loans still run in the next "
            "period, which does not list them. If these are deals, read the period as their "
            f"start, with --map start=COLUMN and {flag('map', 'end', header)}. "
            f"If each period is whole, give {flag('ignore', header)}"
        )


def means(option: str, cell: str) -> bool:
    """Whether the cell plainly marks the rows that `--cancelled` or `--borrowing` is for."""
    words = words_of(cell)
    kind = next(kind for kind in _KINDS if kind.flag == option)
    return bool(kind.cells.fullmatch(words)) and words not in ("amnd", "amended")


def _refuse_codes(reading: Reading, column: Column, header: str) -> None:
    values = [cell for cell in column.distinct if cell]
    for kind in _KINDS:
        telling = [cell for cell in values if kind.cells.fullmatch(words_of(cell))]
        if telling or (kind.headers.search(header) and len({*map(words_of, column.distinct)}) > 1):
            odd = telling[0] if telling else column.distinct[1]
            usual = next((cell for cell in column.distinct if cell not in telling), odd)
            row = reading.grid.rows[column.where(odd.__eq__).argmax()]
            raise InputError(
                f"{reading.grid.source}, row {row}: column {column.header!r} is not read, but has "
                f"{listed(values)}, so {kind.says}. Say which, as with "
                f"{flag(kind.flag, column.header, odd)}, or keep the others with "
                f"{flag('where', column.header, usual)}; if all do, give "
                f"{flag('ignore', column.header)}"
            )


def _days(reading: Reading, column: Column) -> np.ndarray | None:
    """None if it holds no dates. A date that could be read in two ways is the later one."""
    options = reading.options
    order = options.date_order or reading.load.date_order(column.distinct)

    def day(cell: str) -> date | None:
        readings = []
        for one in [order] if order else ("dmy", "mdy"):
            with suppress(ValueError):
                readings.append(parse_period(cell, one, options.epoch, options.time_zone))
        # Four digits may as well count the days that are left.
        return max(readings) if readings and len(cell) > 4 else None

    days = np.array([day(cell) for cell in column.distinct], dtype="datetime64[D]")
    return None if np.isnat(days).all() else days[column.codes]


def _refuse(reading: Reading, column: Column, rows: Mask, cause: str) -> None:
    if rows.any():
        raise reading.grid.fault(
            column,
            int(rows.argmax()),
            f"{cause}, as in {rows.sum():,} of the rows. Remove the loans that are not "
            f"outstanding; if all count, give {flag('ignore', column.header)}",
        )
