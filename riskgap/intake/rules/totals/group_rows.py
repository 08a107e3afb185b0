"""A lender's row for a group of connected clients, beside its rows for the group's members."""

import numpy as np

from riskgap.intake.policy import Policy
from riskgap.intake.rules.groups import head_of
from riskgap.intake.rules.ledger import Ledger
from riskgap.intake.sums import LABELLED, UNLABELLED, agrees, is_telling, rounding_step, sums_by
from riskgap.intake.words import counted, listed
from riskgap.risk.arrays import Mask

ADVICE = "Give the members' rows (C 29.00) with --members, and not as --exposures"


def treat_group_rows(ledger: Ledger, policy: Policy) -> None:
    """Under a reporting threshold, a clear one is left out. Otherwise it is a doubt."""
    if policy.total_rows == "keep" or not any(sheet.group for sheet in ledger.sheets.values()):
        return None
    position = {party: index for index, party in enumerate(ledger.parties)}
    head = np.array([position[head_of(ledger, party)] for party in ledger.parties])
    group, size = head[ledger.borrower], len(head)
    book = np.unique((ledger.layer * size + ledger.lender) * size + group, return_inverse=True)[1]
    real = (ledger.amount > 0) & (head[ledger.lender] != group)
    to_members = sums_by(book, real & (ledger.borrower != group))[book] > 0
    suspect = real & to_members & (ledger.borrower == group)
    others = sums_by(book, ledger.amount * real)[book] - ledger.amount
    parts, step = sums_by(book, real)[book] - 1, rounding_step(ledger.amount[:10_000])
    # A head with no balance sheet is only a code for the group, so it borrows nothing itself.
    only_a_code = ~ledger.among(ledger.sheets)[group]
    slack = np.where(only_a_code, LABELLED, UNLABELLED)
    sums = suspect & agrees(ledger.amount, others, parts, step, slack)
    telling = sums.copy()
    telling[sums] = [is_telling(amount) for amount in ledger.amount[sums]]
    if policy.reporting_threshold is None:  # outside the returns, round loans add up by chance
        return _warn(ledger, telling | (sums & only_a_code))
    clear = telling | (sums & (only_a_code | (parts > 1)))
    clear |= sums & (policy.total_rows == "exclude")
    _warn(ledger, (sums | (suspect & only_a_code)) & ~np.isin(book, book[clear]))
    if clear.any():
        message = f"left out {_described(ledger, clear)}, as sums of those. {ADVICE}"
        count, volume = int(clear.sum()), ledger.drop(clear)
        ledger.reported_volume = ledger.volume()
        ledger.find("group_and_members", "treated", message, count, volume)
    return None


def _warn(ledger: Ledger, rows: Mask) -> None:
    if rows.any():
        message = f"{_described(ledger, rows)} may count the same loans twice. {ADVICE}"
        volume = float(ledger.amount[rows].sum())
        ledger.find("group_and_members", "warning", message, int(rows.sum()), volume)


def _described(ledger: Ledger, rows: Mask) -> str:
    groups, lenders = (listed(ledger.names(end[rows])) for end in (ledger.borrower, ledger.lender))
    return (
        f"{counted(int(rows.sum()), 'row')} for a group ({groups}) beside the same lender's rows "
        f"for its members (lenders {lenders})"
    )
