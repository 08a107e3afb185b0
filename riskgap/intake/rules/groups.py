"""Consolidation of banks to their group head."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from riskgap.intake.policy import Policy
from riskgap.intake.rules.ledger import Ledger, Sheet, counted

_SUMMED = ("total_assets", "total_liabilities", "interbank_assets", "interbank_liabilities")


def consolidate(ledger: Ledger, policy: Policy) -> None:
    heads = {bank: _head(ledger, bank) for bank in ledger.parties}
    members = defaultdict(list)
    for bank in sorted(ledger.sheets):
        members[heads[bank]].append(bank)
    merged = sum(heads[bank] != bank for bank in ledger.sheets)
    if not merged:
        return
    position = {party: index for index, party in enumerate(ledger.parties)}
    head_of = np.array([position[heads[party]] for party in ledger.parties])
    inside = head_of[ledger.lender] == head_of[ledger.borrower]
    internal = np.bincount(head_of[ledger.lender[inside]], ledger.amount[inside], len(head_of))
    volume = ledger.drop(inside)
    if policy.head_consolidates == "everything":
        lenders_head = head_of[ledger.lender]
        covered = (lenders_head != ledger.lender) & np.isin(lenders_head, ledger.lender)
        volume += ledger.drop(covered)
    ledger.lender, ledger.borrower = head_of[ledger.lender], head_of[ledger.borrower]

    sheets = {}
    for head, banks in members.items():
        own = ledger.sheets.get(head)
        if own and (len(banks) == 1 or policy.head_consolidates != "nothing"):
            sheets[head] = own
        else:
            parts = [ledger.sheets[bank] for bank in banks]
            summed = _summed(ledger, head, parts, float(internal[position[head]]))
            sheets[head] = replace(summed, name=own.name if own else None)
    ledger.sheets = sheets
    message = (
        f"consolidated {counted(merged, 'bank')} into their groups; loans within groups, "
        f"or counted by the head already, are {ledger.share(volume):.1%} of volume"
    )
    ledger.find("consolidated", "note", message, merged, volume)


def _head(ledger: Ledger, bank: str) -> str:
    chain = [bank]
    while (sheet := ledger.sheets.get(chain[-1])) and sheet.group and sheet.group != chain[-1]:
        if sheet.group in chain:
            circle = " → ".join(map(repr, [*chain, sheet.group]))
            ledger.find("group_cycle", "refused", f"the groups form a circle: {circle}", 1)
        chain.append(sheet.group)
    return chain[-1]


def _summed(ledger: Ledger, head: str, parts: list[Sheet], internal: float) -> Sheet:
    sheet = Sheet(sum(part.equity for part in parts))
    for name in _SUMMED:
        figures = [getattr(part, name) for part in parts]
        if None not in figures:
            setattr(sheet, name, max(sum(figures) - internal, 0.0))
    risks = [part.credit_risk for part in parts if part.credit_risk is not None]
    if len(risks) == len(parts):
        sizes = [part.total_assets or 0.0 for part in parts]
        sheet.credit_risk = float(np.average(risks, weights=sizes if all(sizes) else None))
    elif sheet.total_assets is None:
        message = f"the banks of group {head!r} must all report total_assets, or all credit_risk"
        ledger.find("bad_balance_sheet", "refused", message, 1)
    return sheet
