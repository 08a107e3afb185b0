"""A bank with loans and no balance sheet uses its latest one."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta

import pyarrow as pa
import pyarrow.compute as pc

from riskgap.intake.policy import Policy
from riskgap.intake.reports import Reports
from riskgap.intake.words import code_key

SheetsSince = Callable[[date], pa.Table]  # those from that day on, and before the period


def with_carried_sheets(rows: Reports, day: date, policy: Policy, earlier: SheetsSince) -> Reports:
    """`rows` are of the period `day`."""
    if not (policy.balance_sheet_days and (lacking := without_sheet(rows))):
        return rows
    sheets = earlier(day - timedelta(days=policy.balance_sheet_days))
    sheets = sheets.sort_by([("period", "descending")])
    sheets = sheets.take(pc.index_in(sheets["bank"].unique(), sheets["bank"].combine_chunks()))
    latest: dict[str, date] = {}
    known = sheets.select(["period", "bank", "group"]).to_pylist()
    for sheet in known:  # under whichever spelling its code had last
        latest.setdefault(code_key(sheet["bank"]), sheet["period"])
    wanted = _with_their_groups(lacking, known) - _with_sheet(rows)
    chosen = [
        (key := code_key(one["bank"])) in wanted and one["period"] == latest[key] for one in known
    ]
    if not any(chosen):
        return rows
    sheets = sheets.filter(pa.array(chosen))
    carried = dict(zip(sheets["bank"].to_pylist(), sheets["period"].to_pylist(), strict=True))
    sheets = sheets.set_column(0, "period", pa.repeat(pa.scalar(day), len(sheets)))
    if policy.reporting_threshold is None:  # an old total says nothing of today's loans
        sheets = sheets.drop_columns(["interbank_assets", "interbank_liabilities"])
    banks = pa.concat_tables([rows.banks, sheets], promote_options="default")
    return replace(rows, banks=banks, carried=carried)


def without_sheet(rows: Reports) -> set[str]:
    """The keys of the parties to its loans that have filed no balance sheet, not even a bad one."""
    named = (
        code for end in ("lender", "borrower") for code in rows.exposures[end].unique().to_pylist()
    )
    return {*map(code_key, named)} - _with_sheet(rows)


def _with_sheet(rows: Reports) -> set[str]:
    bad = (remark.owner for remark in rows.remarks if remark.code == "bad_balance_sheet")
    return {*map(code_key, (*rows.banks["bank"].to_pylist(), *bad))}


def _with_their_groups(banks: set[str], sheets: list[dict]) -> set[str]:
    """A group's equity may be the sum of members that have no loan today."""
    ties = [{code_key(one["bank"]), code_key(one["group"])} for one in sheets if one["group"]]
    while more := {bank for tie in ties if tie & banks for bank in tie} - banks:
        banks = banks | more
    return banks
