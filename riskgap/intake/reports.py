"""Reported rows in the one shape that files, the store and warehouses all deliver."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from riskgap.intake.account import Account
from riskgap.intake.findings import Finding

BANK_SCHEMA = pa.schema(
    [
        ("period", pa.date32()),
        ("bank", pa.string()),
        ("equity", pa.float64()),
        ("total_assets", pa.float64()),
        ("credit_risk", pa.float64()),
        ("name", pa.string()),
        ("total_liabilities", pa.float64()),
        ("group", pa.string()),
        ("interbank_assets", pa.float64()),
        ("interbank_liabilities", pa.float64()),
    ]
)
EXPOSURE_SCHEMA = pa.schema(
    [
        ("period", pa.date32()),
        ("lender", pa.string()),
        ("borrower", pa.string()),
        ("amount", pa.float64()),
        ("layer", pa.string()),
    ]
)
DEAL_SCHEMA = pa.schema(
    [*EXPOSURE_SCHEMA, ("end", pa.date32()), ("id", pa.string()), ("by_borrower", pa.bool_())]
)

SCHEMAS = {"banks": BANK_SCHEMA, "exposures": EXPOSURE_SCHEMA}
OWNERS = {"banks": "bank", "exposures": "lender"}  # who reports each row


class Remark(NamedTuple):
    """What the report tables cannot hold: a bad row that was left out, a doubt, or a mark."""

    period: date
    table: str
    owner: str  # it stands for as long as this bank's rows do
    code: str  # of the finding that it leads to
    message: str = ""
    volume: float | None = None


@dataclass(frozen=True)
class Reports:
    """Rows of any number of periods, before any rule is applied. What is not reported is null.

    A reader may add columns: `file` and `row` for a row's place; `fault` for why a figure is
    unreadable; `doubt` for a warning; and `estimated`. `screened` takes out the last three.
    Loans with the columns `end`, `id` and `by_borrower` are deals, whose `period` is their start.
    """

    banks: pa.Table
    exposures: pa.Table
    sources: Mapping[str, str] = field(default_factory=dict)  # by table, where it is a file
    findings: tuple[Finding, ...] = ()  # from reading the files
    remarks: tuple[Remark, ...] = ()
    account: Account | None = None
    # These two are of one period. By bank, the date of a balance sheet that is carried forward.
    carried: Mapping[str, date] = field(default_factory=dict)
    dealing: frozenset[str] | None = None  # where the loans come from deals: who made new ones

    @property
    def has_deals(self) -> bool:
        return "end" in self.exposures.column_names

    @property
    def periods(self) -> list[date]:
        return sorted({*periods_of(self.banks), *periods_of(self.exposures)})

    @property
    def lenders(self) -> list[str]:
        return self.exposures["lender"].unique().to_pylist()

    @property
    def digest(self) -> str:
        """A hash of the rows, whatever their order."""
        sha = hashlib.sha256()
        for table in (self.banks, self.exposures):
            text, order = pa.BufferOutputStream(), [(n, "ascending") for n in table.column_names]
            pa.csv.write_csv(table.sort_by(order), text)
            sha.update(text.getvalue())
        for remark in sorted(map(repr, self.remarks)):
            sha.update(remark.encode())
        return sha.hexdigest()

    def of_period(self, period: date) -> Reports:
        banks, exposures = (rows_of(table, period) for table in (self.banks, self.exposures))
        return replace(self, banks=banks, exposures=exposures, remarks=self._remarks_on(period))

    def between(self, first: date, last: date) -> Reports:
        within = (pc.field("period") >= first) & (pc.field("period") <= last)
        return Reports(self.banks.filter(within), self.exposures.filter(within))

    def by_period(self) -> Iterator[tuple[date, Reports]]:
        """Oldest first. Quicker than `of_period` for each."""
        banks, exposures = (_split(table) for table in (self.banks, self.exposures))
        for period in sorted({*banks, *exposures}):
            yield (
                period,
                replace(
                    self,
                    banks=banks.get(period, self.banks.slice(0, 0)),
                    exposures=exposures.get(period, self.exposures.slice(0, 0)),
                    remarks=self._remarks_on(period),
                ),
            )

    def place(self, table: str, index: int) -> str:
        """Where a user finds one row of "banks" or "exposures"."""
        return self.describe(table, getattr(self, table).slice(index, 1).to_pylist()[0])

    def describe(self, table: str, row: Mapping[str, Any]) -> str:
        return (
            f"{self.where(table, row)} ({_what(table, row)})"
            if row.get("row")
            else _what(table, row)
        )

    def where(self, table: str, row: Mapping[str, Any]) -> str:
        if not row.get("row"):
            return _what(table, row)
        return f"{row.get('file') or self.sources[table]}, row {row['row']}"

    def _remarks_on(self, period: date) -> tuple[Remark, ...]:
        return tuple(remark for remark in self.remarks if remark.period == period)


def _what(table: str, row: Mapping[str, Any]) -> str:
    if table == "banks":
        return f"bank {row['bank']!r}"
    return f"the loan from {row['lender']!r} to {row['borrower']!r}"


def periods_of(table: pa.Table) -> list[date]:
    return table["period"].unique().to_pylist()


def rows_of(table: pa.Table, period: date) -> pa.Table:
    chosen = pc.equal(table["period"], period)
    return table if pc.all(chosen).as_py() else table.filter(chosen)


def _split(table: pa.Table) -> dict[date, pa.Table]:
    if len(periods := periods_of(table)) == 1:
        return {periods[0]: table}
    table, parts, start = table.sort_by("period"), {}, 0
    for run in table["period"].value_counts().to_pylist():
        parts[run["values"]] = table.slice(start, run["counts"])
        start += run["counts"]
    return parts
