"""Rows with a negative, missing or unreadable figure: refused together, or set aside."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskgap.intake.findings import Finding, refusal
from riskgap.intake.limits import LARGEST
from riskgap.intake.policy import Policy
from riskgap.intake.reports import OWNERS, Remark, Reports
from riskgap.intake.words import code_key, listed
from riskgap.risk.arrays import Mask

CODES = {"banks": "bad_balance_sheet", "exposures": "bad_amount"}
MOST_LISTED = 20
FIGURES = (
    "equity",
    "total_assets",
    "credit_risk",
    "total_liabilities",
    "interbank_assets",
    "interbank_liabilities",
)
WAY_OUT = 'or leave such rows out with bad_rows = "exclude" (--set bad_rows=exclude)'


def screened(reports: Reports, policy: Policy) -> Reports:
    """Rows that the store can hold. What else there is to know of them goes into `remarks`.

    Raises UnusablePeriodError for bad rows, unless the policy is to leave them out.
    """
    reports = _without_empty_sheets(reports)
    bad = _bad_rows(reports)
    if policy.bad_rows == "refuse":
        _refuse(reports, bad, WAY_OUT)
    remarks, tables = list(reports.remarks), {}
    for kind, rows in bad.items():
        table = getattr(reports, kind)
        if rows.any():
            remarks += _described(reports, kind, rows)
            left = table.filter(~rows)
            if emptied := set(table["period"].unique()) - set(left["period"].unique()):
                lost = pc.is_in(table["period"], pa.array(emptied)).to_numpy()
                _refuse(reports, {kind: lost}, "since no row of the period would be left")
            table = left
        remarks += _lifted(kind, table)
        extra = {"fault", "doubt", "estimated"}.intersection(table.column_names)
        tables[kind] = table.drop_columns(list(extra))
    return replace(
        reports, banks=tables["banks"], exposures=tables["exposures"], remarks=tuple(remarks)
    )


def refuse_bad_rows(reports: Reports) -> None:
    _refuse(reports, _bad_rows(reports), WAY_OUT)


def _without_empty_sheets(reports: Reports) -> Reports:
    """A panel keeps an empty row for a bank that has gone. With loans, such a row is a bad one."""
    banks = reports.banks
    empty = np.logical_and.reduce([pc.is_null(banks[name]).to_numpy() for name in FIGURES])
    if not (empty := empty & ~_faulty(banks)).any():
        return reports
    loans = reports.exposures.filter(
        pc.fill_null(pc.not_equal(reports.exposures["amount"], 0), True)
    )
    active = {
        (row["period"], code_key(row[end]))
        for end in ("lender", "borrower")
        for row in loans.group_by(["period", end], use_threads=False).aggregate([]).to_pylist()
    }
    rows = banks.filter(empty).to_pylist()
    idle = [(row["period"], code_key(row["bank"])) not in active for row in rows]
    empty[empty] = idle
    if not empty.any() or empty.all():
        return reports
    gone = sorted({row["bank"] for row, is_idle in zip(rows, idle, strict=True) if is_idle})
    message = f"left out for having neither figures nor loans: {listed(gone)}"
    note = Finding(code="empty_balance_sheet", severity="note", message=message, count=len(gone))
    return replace(reports, banks=banks.filter(~empty), findings=(*reports.findings, note))


def _faulty(table: pa.Table) -> Mask:
    if "fault" not in table.column_names:
        return np.zeros(len(table), dtype=bool)
    return pc.is_valid(table["fault"]).to_numpy()


def _bad_rows(reports: Reports) -> dict[str, Mask]:
    banks, amount = reports.banks, reports.exposures["amount"].to_numpy()
    given = {name: pc.is_valid(banks[name]).to_numpy() for name in FIGURES}
    sheets = ~(np.abs(banks["equity"].to_numpy()) < LARGEST) | _faulty(banks)
    sheets |= ~given["total_assets"] & ~given["credit_risk"]
    for name in FIGURES[1:]:
        values = banks[name].to_numpy()
        sheets |= given[name] & ~((values >= 0) & (values < LARGEST))
    return {"banks": sheets, "exposures": ~((amount >= 0) & (amount < LARGEST))}


def _refuse(reports: Reports, bad: dict[str, Mask], way_out: str) -> None:
    if not (count := sum(int(rows.sum()) for rows in bad.values())):
        return
    shown = [r for kind, rows in bad.items() for r in _described(reports, kind, rows, MOST_LISTED)]
    faults = "; ".join(remark.message for remark in shown[:MOST_LISTED])
    if count == 1:
        raise refusal(shown[0].code, f"{faults}. Correct it, {way_out}")
    more = f"; and {count - MOST_LISTED:,} more" * (count > MOST_LISTED)
    message = f"{count:,} bad rows: {faults}{more}. Correct them, {way_out}"
    raise refusal(shown[-1].code, message, count)


def _described(reports: Reports, kind: str, bad: Mask, most: int | None = None) -> list[Remark]:
    rows = getattr(reports, kind).filter(bad)
    if "row" not in rows.column_names:  # they came in no order
        rows = rows.sort_by([(name, "ascending") for name in rows.column_names])
    remarks = []
    for row in rows.slice(0, most).to_pylist():
        if (row.get("fault") or "").startswith("column"):  # which reads on from the row
            whose = f" (bank {row['bank']!r})" if kind == "banks" and row.get("row") else ""
            message = f"{reports.where(kind, row)}, {row['fault']}{whose}"
        else:
            cause = _sheet_fault(row) if kind == "banks" else f"the amount {_fault(row['amount'])}"
            message = f"{reports.describe(kind, row)}: {row.get('fault') or cause}"
        size = row.get("amount" if kind == "exposures" else "interbank_assets")
        volume = abs(size) if size is not None and abs(size) < LARGEST else None
        remarks.append(Remark(row["period"], kind, row[OWNERS[kind]], CODES[kind], message, volume))
    return remarks


def _lifted(kind: str, table: pa.Table) -> list[Remark]:
    remarks, owner = [], OWNERS[kind]
    if "doubt" in table.column_names:
        for row in table.filter(pc.is_valid(table["doubt"])).to_pylist():
            remarks.append(Remark(row["period"], kind, row[owner], "unread_column", row["doubt"]))
    if "estimated" in table.column_names:
        lenders = (
            table.filter(table["estimated"])
            .group_by(["period", owner], use_threads=False)
            .aggregate([])
        )
        remarks += [
            Remark(row["period"], kind, row[owner], "estimated") for row in lenders.to_pylist()
        ]
    return remarks


def _sheet_fault(row: dict[str, float | None]) -> str:
    if cause := _fault(row["equity"], signed=True):
        return f"equity {cause}"
    for name in FIGURES[1:]:
        if row[name] is not None and (cause := _fault(row[name])):
            return f"{name} {cause}"
    return "total_assets is missing, and there is no credit_risk in its place"


def _fault(value: float | None, signed: bool = False) -> str | None:
    if value is None:
        return "is missing"
    if not abs(value) < LARGEST:
        return f"is not a finite number under {LARGEST:g}"
    return f"is negative ({value:g})" if value < 0 and not signed else None
