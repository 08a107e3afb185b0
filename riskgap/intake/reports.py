"""Reported rows in the one shape that files, the store and warehouses all deliver."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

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


@dataclass(frozen=True)
class Reports:
    """Rows of any number of periods, before any rule is applied. What is not reported is null."""

    banks: pa.Table
    exposures: pa.Table
    sources: Mapping[str, str] = field(default_factory=dict)  # by table, where it is a file
    findings: tuple[Finding, ...] = ()  # from reading the files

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
        return sha.hexdigest()

    def of_period(self, period: date) -> Reports:
        banks, exposures = (rows_of(table, period) for table in (self.banks, self.exposures))
        return replace(self, banks=banks, exposures=exposures)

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
                ),
            )

    def place(self, table: str, index: int) -> str:
        """Where a user finds one row of "banks" or "exposures"."""
        row = getattr(self, table).slice(index, 1).to_pylist()[0]
        if table == "banks":
            what = f"bank {row['bank']!r}"
        else:
            what = f"the loan from {row['lender']!r} to {row['borrower']!r}"
        return f"{self.sources[table]}, row {row['row']} ({what})" if row.get("row") else what


def periods_of(table: pa.Table) -> list[date]:
    return table["period"].unique().to_pylist()


def rows_of(table: pa.Table, period: date) -> pa.Table:
    return table.filter(pc.equal(table["period"], period))


def _split(table: pa.Table) -> dict[date, pa.Table]:
    if len(periods := periods_of(table)) == 1:
        return {periods[0]: table}
    table, parts, start = table.sort_by("period"), {}, 0
    for run in table["period"].value_counts().to_pylist():
        parts[run["values"]] = table.slice(start, run["counts"])
        start += run["counts"]
    return parts
