"""A "bank" that is the sum of the others, in the balance sheets or as a counterparty."""

import math
from itertools import product

import numpy as np

from riskgap.intake.policy import Policy
from riskgap.intake.rules.ledger import BalanceSheet, Ledger
from riskgap.intake.sums import LABELLED, UNLABELLED, agrees, is_telling, rounding_step
from riskgap.intake.words import counted, is_total, listed, mentions_total
from riskgap.risk.arrays import Indices, Mask

_ADDED = (
    "equity",
    "total_assets",
    "total_liabilities",
    "interbank_assets",
    "interbank_liabilities",
)


def drop_total_parties(ledger: Ledger, policy: Policy) -> None:
    """A bank with loans of its own is a bank, whatever its name and its figures."""
    if policy.total_rows == "keep":
        return
    heads = {sheet.group for sheet in ledger.sheets.values() if sheet.group}
    sums = _sum_sheets(ledger, heads)
    suspects = ~ledger.among({*ledger.sheets, *heads} - sums.keys())
    totals, active = _total_counterparties(ledger, suspects, set(sums))
    sure = policy.total_rows == "exclude"
    sheets = [b for b in sums if b in totals or (b not in active and (sums[b] or sure))]
    if unsure := sorted(sums.keys() - active - set(sheets)):
        message = (
            f"the balance sheet of {listed(unsure)} equals the sum of all others. If it is a "
            'total, leave it out with total_rows = "exclude"; if not, set total_rows = "keep"'
        )
        ledger.find("totals_row", "warning", message, len(unsure))
    if not (sheets or totals):
        return
    rows = ledger.loans_of({*totals, *sheets})
    what = [counted(len(sheets), "balance sheet")] * bool(sheets)
    what += [counted(int(rows.sum()), "row") + " of loans"] * bool(rows.any())
    ledger.drop(rows)
    for bank in sheets:
        del ledger.sheets[bank]
    ledger.reported_volume = ledger.volume()
    message = (
        f"left out {' and '.join(what)}, as totals of others: {listed(sorted({*totals, *sheets}))}"
    )
    ledger.find("totals_row", "treated", message, len(sheets) + int(rows.sum()))


def _sum_sheets(ledger: Ledger, heads: set[str]) -> dict[str, bool]:
    """The largest balance sheet if it may be a total, and whether that is beyond coincidence."""
    sheets, found = dict(ledger.sheets), {}
    while len(sheets) > 1:
        bank = max(sorted(sheets), key=lambda b: (sheets[b].total_assets or 0, sheets[b].equity))
        sheet = sheets.pop(bank)
        labels = [bank, sheet.name or ""]
        labelled = any(map(mentions_total, labels))
        if bank in heads or sheet.group:
            break
        figures = _summed_figures(
            sheet, list(sheets.values()), LABELLED if labelled else UNLABELLED
        )
        if figures and (labelled or len(sheets) > 1):
            found[bank] = labelled or (len(sheets) > 2 and sum(map(is_telling, figures)) > 1)
        elif is_total(bank) and len(bank) > 3:  # of a sector with more banks; ALL may be a code
            found[bank] = True
        else:
            break
    return found


def _summed_figures(sheet: BalanceSheet, others: list[BalanceSheet], slack: float) -> list[float]:
    """The sheet's figures if each is the sum of the others', and otherwise none."""
    figures = []
    for name in _ADDED:
        if (total := getattr(sheet, name)) is not None:
            parts = [getattr(other, name) or 0.0 for other in others]
            step = rounding_step(np.array([total, *parts]))
            if not agrees(total, math.fsum(parts), len(parts), step, slack):
                return []
            figures.append(total)
    return figures


def _total_counterparties(
    ledger: Ledger, suspects: Mask, with_sheets: set[str]
) -> tuple[set[str], set[str]]:
    """The suspects all of whose rows are sums of other rows, and all that have rows."""
    involved = (ledger.amount > 0) & (suspects[ledger.lender] | suspects[ledger.borrower])
    if not involved.any():
        return set(), set()
    rows, size = _SuspectRows(ledger, suspects, np.flatnonzero(involved)), len(suspects)
    grand = rows.parts_of_everything()
    # A total stands for all lenders of one borrower, or for all borrowers of one lender.
    party = np.concatenate([rows.lender, rows.borrower])
    parts = np.concatenate(
        [np.maximum(rows.parts(e), grand) for e in (ledger.borrower, ledger.lender)]
    )
    # With no label, it takes several true sums, or one grand total that is not round.
    evident = rows.labelled | (np.bincount(party, parts > 1, size) > 1 + ledger.among(with_sheets))
    for row in np.flatnonzero(grand > 2):
        evident[[rows.lender[row], rows.borrower[row]]] |= is_telling(rows.amount[row])
    named = suspects & (np.bincount(party, minlength=size) > 0)
    totals = named & evident & (np.bincount(party, parts == 0, size) == 0)
    return set(ledger.names(np.flatnonzero(totals))), set(ledger.names(np.flatnonzero(named)))


class _SuspectRows:
    """For each loan of a suspect, how many other loans it is the sum of; 0 if it is no sum."""

    def __init__(self, ledger: Ledger, suspects: Mask, rows: Indices) -> None:
        self.ledger, self.rows, self.amount = ledger, rows, ledger.amount[rows]
        self.lender, self.borrower = ledger.lender[rows], ledger.borrower[rows]
        self.labelled = np.array(
            [s and mentions_total(p) for s, p in zip(suspects, ledger.parties, strict=True)]
        )
        real, ends = ledger.amount > 0, np.stack([ledger.lender, ledger.borrower])
        self.unlabelled = real & ~self.labelled[ends].any(axis=0)
        # A total may or may not include the loans of other suspects.
        self.scopes = real & ~suspects[ends].any(axis=0), self.unlabelled, real
        self.between_suspects = suspects[self.lender] & suspects[self.borrower]
        self.slack = np.where(self.unlabelled[rows], UNLABELLED, LABELLED)
        self.step = rounding_step(ledger.amount[:10_000])

    def parts(self, owner: Indices) -> Indices:
        """Among the same owner's loans, within the row's layer or over all layers."""
        ledger, groupings = self.ledger, [owner]
        if len(ledger.layers) > 1:
            by_layer = owner * len(ledger.layers) + ledger.layer
            groupings.append(np.unique(by_layer, return_inverse=True)[1])
        most = np.zeros(len(self.rows), dtype=np.int64)
        for group, scope in product(groupings, self.scopes):
            own, itself = group[self.rows], scope[self.rows]
            added = np.bincount(group, ledger.amount * scope)[own] - self.amount * itself
            count = np.bincount(group, scope)[own].astype(np.int64) - itself
            most = np.maximum(
                most, count * agrees(self.amount, added, count, self.step, self.slack)
            )
        return most

    def parts_of_everything(self) -> Indices:
        """Of a row between two suspects. It may also be a lender's, labelled as in "101 Total"."""
        ledger = self.ledger
        lent = np.bincount(ledger.lender, ledger.amount * self.unlabelled)
        subtotal = ~self.unlabelled[self.rows] & np.isin(self.amount.round(6), lent.round(6))
        parts = np.maximum(self.parts(np.zeros_like(ledger.lender)), subtotal)
        return np.where(self.between_suspects, parts, 0)
