"""The data-quality rules, in the order in which they work on one period."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from riskgap.intake.policy import Policy
from riskgap.intake.reports import Remark, Reports
from riskgap.intake.rules.bad_rows import screened
from riskgap.intake.rules.groups import consolidate
from riskgap.intake.rules.ledger import Ledger
from riskgap.intake.rules.plausibility import (
    compare_with_totals,
    warn_of_duplicates,
    warn_of_implausible,
)
from riskgap.intake.rules.refusals import open_ledger
from riskgap.intake.rules.remarks import count_bad_rows, owners_of, repeat_doubts
from riskgap.intake.rules.threshold.outsiders import Outsiders, leave_out_clients
from riskgap.intake.rules.totals.group_rows import treat_group_rows
from riskgap.intake.rules.totals.layers import drop_total_layers
from riskgap.intake.rules.totals.parties import drop_total_parties
from riskgap.intake.rules.treatments import treat_failed_banks, treat_loans, treat_missing_totals


class Cleaned(NamedTuple):
    """A period's groups and the loans among them, before `top` and before any estimate."""

    ledger: Ledger
    remarks: tuple[Remark, ...]
    filed: Ledger  # before groups are consolidated. Periods are compared by this
    floored: dict[str, float]
    outsiders: Outsiders | None  # under a reporting threshold


def clean(
    reports: Reports, period: date, policy: Policy, earlier_banks: Collection[str]
) -> Cleaned:
    reports = screened(reports.of_period(period), policy)
    ledger, outsiders = open_ledger(reports, policy), None
    drop_total_layers(ledger, policy, owners_of(reports.remarks, "bad_amount"))
    drop_total_parties(ledger, policy)
    treat_group_rows(ledger, policy)
    if policy.reporting_threshold is None:
        compare_with_totals(ledger)
    else:
        outsiders = Outsiders.of(ledger, policy, owners_of(reports.remarks, "bad_balance_sheet"))
    count_bad_rows(ledger, reports.remarks)
    treat_missing_totals(ledger)
    warn_of_implausible(ledger)
    if outsiders and policy.unknown_counterparties != "refuse":
        leave_out_clients(ledger, earlier_banks)
    warn_of_duplicates(ledger, policy)
    treat_loans(ledger, reports, policy)
    repeat_doubts(ledger, reports.remarks, policy)
    filed = ledger.copy()
    consolidate(ledger, policy)
    floored = treat_failed_banks(ledger, policy)
    if not ledger.sheets or (ledger.excluded_volume and not any(ledger.lending().values())):
        why = "; ".join(f.message for f in ledger.findings if f.severity == "treated")
        ledger.find("nothing_left", "refused", f"no loan is left to measure: {why}", 1)
    return Cleaned(ledger, reports.remarks, filed, floored, outsiders)
