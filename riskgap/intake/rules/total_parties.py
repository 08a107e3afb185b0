"""A "bank" that is the sum of the others, in the balance sheets or as a counterparty."""

import math

import numpy as np

from riskgap.intake.policy import Policy
from riskgap.intake.rules.ledger import Ledger, Sheet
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
            'total, leave it out with total_rows = "exclude"'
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


def _summed_figures(sheet: Sheet, others: list[Sheet], slack: float) -> list[float]:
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
    real = ledger.amount > 0
    rows = np.flatnonzero(real & (suspects[ledger.lender] | suspects[ledger.borrower]))
    if not len(rows):
        return set(), set()
    labelled = np.zeros(len(suspects), dtype=bool)
    labelled[suspects] = [mentions_total(ledger.parties[n]) for n in np.flatnonzero(suspects)]
    lender, borrower, amount = ledger.lender[rows], ledger.borrower[rows], ledger.amount[rows]
    slack = np.where(labelled[lender] | labelled[borrower], LABELLED, UNLABELLED)
    step, everyone = rounding_step(ledger.amount[:10_000]), np.zeros_like(ledger.lender)
    inner = real & ~suspects[ledger.lender] & ~suspects[ledger.borrower]
    unlabelled = real & ~labelled[ledger.lender] & ~labelled[ledger.borrower]

    def parts(owner: Indices) -> Indices:
        """How many of the same owner's rows each row adds up, within its layer or over all."""
        most = np.zeros(len(rows), dtype=np.int64)
        layered = (
            np.unique(owner * len(ledger.layers) + ledger.layer, return_inverse=True)[1]
            if len(ledger.layers) > 1
            else None
        )
        for group in (owner,) if layered is None else (owner, layered):
            for among in (inner, unlabelled, real):
                added = (
                    np.bincount(group, ledger.amount * among)[group[rows]] - amount * among[rows]
                )
                count = np.bincount(group, among)[group[rows]].astype(np.int64) - among[rows]
                most = np.maximum(most, count * agrees(amount, added, count, step, slack))
        return most

    # A subtotal may carry its lender's code in a label, as in "101 Total".
    lent = np.bincount(ledger.lender, ledger.amount * unlabelled)
    grand = np.maximum(
        parts(everyone),
        (slack == LABELLED)
        & suspects[lender]
        & suspects[borrower]
        & np.isin(amount.round(6), lent.round(6)),
    )
    both = suspects[lender] & suspects[borrower]
    counts = np.concatenate(
        [np.maximum(parts(end), grand * both) for end in (ledger.borrower, ledger.lender)]
    )
    party, size = np.concatenate([lender, borrower]), len(suspects)
    failures, strong = np.bincount(party, counts == 0, size), np.bincount(party, counts > 1, size)
    whole = np.tile(both & (grand > 2), 2)
    whole[whole] = [is_telling(value) for value in np.tile(amount, 2)[whole]]
    evident = (
        labelled | (strong > 1 + ledger.among(with_sheets)) | (np.bincount(party, whole, size) > 0)
    )
    named = suspects & (np.bincount(party, minlength=size) > 0)
    totals = named & (failures == 0) & evident
    return set(ledger.names(np.flatnonzero(totals))), set(ledger.names(np.flatnonzero(named)))
