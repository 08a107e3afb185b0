"""The loans that a list of deals leaves outstanding on a day."""

from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskgap.intake.findings import Finding
from riskgap.intake.policy import Policy
from riskgap.intake.reports import DEAL_SCHEMA, EXPOSURE_SCHEMA, Reports
from riskgap.intake.rules.bad_rows import screened
from riskgap.intake.rules.doubts import weighed
from riskgap.intake.rules.refusals import check_lengths
from riskgap.intake.words import counted


def usable_deals(reports: Reports, policy: Policy) -> tuple[pa.Table, tuple[Finding, ...]]:
    """Each deal in its last version, with the findings. Raises UnusablePeriodError for bad rows."""
    check_lengths(kept := screened(reports, policy))
    found = list(reports.findings)
    of_deals = [remark for remark in kept.remarks if remark.table == "exposures"]
    if doubts := [one.message for one in of_deals if one.code == "unread_column"]:
        found.append(Finding(code="unread_column", severity="warning", message=doubts[0]))
    if bad := [one.message for one in of_deals if one.code == "bad_amount"]:
        message = f"left out {counted(len(bad), 'bad deal')}, such as {bad[0]}"
        found.append(
            Finding(code="bad_amount", severity="treated", message=message, count=len(bad))
        )
    return last_versions(kept.exposures.select(DEAL_SCHEMA.names)), weighed(found, policy)


def filers_of(loans: pa.Table) -> pa.ChunkedArray:
    return pc.if_else(pc.fill_null(loans["by_borrower"], False), loans["borrower"], loans["lender"])


def last_versions(deals: pa.Table) -> pa.Table:
    """A later row with the same filer and id replaces the earlier."""
    keys = pa.table({"filer": filers_of(deals), "id": deals["id"], "at": np.arange(len(deals))})
    is_last = pc.is_null(deals["id"]).to_numpy().copy()
    is_last[keys.group_by(["filer", "id"]).aggregate([("at", "max")])["at_max"].to_numpy()] = True
    return deals if is_last.all() else deals.filter(is_last)


def without_mirrors(loans: pa.Table) -> pa.Table:
    """A borrower's report of a loan counts only if the lender files nothing for that date."""
    by_borrower = pc.fill_null(loans["by_borrower"], False)
    if not pc.any(by_borrower).as_py():
        return loans
    day = pc.cast(loans["period"], pa.string())
    filed, lent = (
        pc.binary_join_element_wise(day, pc.utf8_lower(bank), " ")
        for bank in (filers_of(loans), loans["lender"])
    )
    return loans.filter(pc.invert(pc.and_(by_borrower, pc.is_in(lent, filed.unique()))))


def loans_on(deals: pa.Table, day: date, since: date) -> tuple[pa.Table, frozenset[str]]:
    """The outstanding loans, and the lenders of the deals that have begun after `since`.

    `deals` are last versions, without mirrors.
    """
    deals = deals.filter(pc.less_equal(deals["period"], day))
    dealing = deals["lender"].filter(pc.greater(deals["period"], since)).unique()
    is_running = pc.fill_null(pc.greater(deals["end"], day), True)
    deals = deals.filter(pc.and_(is_running, pc.greater(deals["amount"], 0)))
    # In one order, so that the sums repeat to the last bit.
    links = deals.sort_by("amount").group_by(["lender", "borrower", "layer"], use_threads=False)
    sums = links.aggregate([("amount", "sum")]).rename_columns({"amount_sum": "amount"})
    sums = sums.append_column("period", pa.repeat(pa.scalar(day), len(sums)))
    return sums.select(EXPOSURE_SCHEMA.names).cast(EXPOSURE_SCHEMA), frozenset(dealing.to_pylist())
