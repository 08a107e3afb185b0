"""Consolidation of banks to their group head."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from riskgap.intake.policy import Policy
from riskgap.intake.rules.codes import did_you_mean, means_no_head
from riskgap.intake.rules.ledger import BalanceSheet, Ledger
from riskgap.intake.words import counted, listed

_SUMMED = ("total_assets", "total_liabilities", "interbank_assets", "interbank_liabilities")


def consolidate(ledger: Ledger, policy: Policy) -> None:
    heads = {bank: head_of(ledger, bank) for bank in ledger.parties}
    members = defaultdict(list)
    for bank in sorted(ledger.sheets):
        members[heads[bank]].append(bank)
    merged = sum(heads[bank] != bank for bank in ledger.sheets)
    if not merged:
        return
    _warn_of_false_heads(ledger, members)
    summed_heads = sorted(members.keys() - ledger.sheets.keys())
    position = {party: index for index, party in enumerate(ledger.parties)}
    head_at = np.array([position[heads[party]] for party in ledger.parties])
    inside = head_at[ledger.lender] == head_at[ledger.borrower]
    internal = np.bincount(head_at[ledger.lender[inside]], ledger.amount[inside], len(head_at))
    volume = ledger.drop(inside)
    if policy.head_consolidates == "everything":
        lenders_head = head_at[ledger.lender]
        covered = (lenders_head != ledger.lender) & np.isin(lenders_head, ledger.lender)
        volume += ledger.drop(covered)
    ledger.lender, ledger.borrower = head_at[ledger.lender], head_at[ledger.borrower]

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
    if summed_heads:
        message += f". Heads with no row, summed from their members: {listed(summed_heads)}"
    ledger.find("consolidated", "note", message, merged, volume)


def _warn_of_false_heads(ledger: Ledger, members: dict[str, list[str]]) -> None:
    """A column of categories, or a code for "none", merges banks that have nothing in common."""
    groups = {head: banks for head, banks in members.items() if banks != [head]}
    dealing = set(ledger.names(np.concatenate([ledger.lender, ledger.borrower])))
    strangers = sorted(groups.keys() - ledger.sheets.keys() - dealing)
    merging = [head for head in strangers if len(groups[head]) > 1]
    # Holding companies have no reports either, but they do not own every bank, or a crowd each.
    if sum(len(groups[head]) for head in strangers) < 0.9 * len(ledger.sheets):
        merging = [head for head in merging if len(groups[head]) > max(2, len(ledger.sheets) / 4)]
    if merging:
        count = sum(len(groups[head]) for head in merging)
        message = (
            f"{counted(count, 'bank')} are merged under heads that have no balance sheet and no "
            f"loans: {listed(merging)}. If group holds categories, and not owners, leave it out "
            "with --ignore group"
        )
        ledger.find("doubtful_groups", "warning", message, count)
    names = {bank: sheet.name for bank, sheet in ledger.sheets.items() if not sheet.group}
    if strangers and (guess := did_you_mean(strangers, names)):
        message = f"in group, a head has no balance sheet, but nearly matches a bank{guess}"
        ledger.find("doubtful_groups", "warning", message, 1)
    if codes := sorted(head for head in groups if means_no_head(head)):
        message = (
            f"in group, {listed(codes)} is read as the bank of that code. If it stands for no "
            "group, leave those cells empty"
        )
        ledger.find("doubtful_groups", "warning", message, len(codes))


def head_of(ledger: Ledger, bank: str) -> str:
    chain = [bank]
    while (sheet := ledger.sheets.get(chain[-1])) and sheet.group and sheet.group != chain[-1]:
        if sheet.group in chain:
            circle = " → ".join(map(repr, [*chain, sheet.group]))
            ledger.find("group_cycle", "refused", f"the groups form a circle: {circle}", 1)
        chain.append(sheet.group)
    return chain[-1]


def _summed(ledger: Ledger, head: str, parts: list[BalanceSheet], internal: float) -> BalanceSheet:
    sheet = BalanceSheet(sum(part.equity for part in parts))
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
