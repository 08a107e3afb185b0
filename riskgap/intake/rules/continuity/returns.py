"""How much of the volume is in large-exposure returns, or totals, that have not come in.

A lender with no large loan lists nothing, and a loan that falls under the threshold leaves the
list. So only the part of a loan above the threshold is missed, and only if its lender or its
borrower is in no listed loan any more while that bank's total stands.
"""

from collections import defaultdict
from math import fsum

import numpy as np

from riskgap.intake.policy import Policy
from riskgap.intake.rules.continuity.loans import LoanSample, Successors, change_of_unit
from riskgap.intake.rules.ledger import Ledger


def unlisted_share(
    before: LoanSample, ledger: Ledger, successors: Successors, policy: Policy
) -> float:
    """Of the earlier period's listed volume."""
    unit = change_of_unit(before, ledger, successors)
    lenders, borrowers = (set(ledger.names(end)) for end in (ledger.lender, ledger.borrower))
    missed: dict[tuple[str, str], float] = defaultdict(float)  # by bank and total
    for (old_lender, old_borrower, _), amount in before.largest:
        lender, borrower = successors[old_lender] or "", successors[old_borrower] or ""
        if lender in ledger.sheets and borrower in ledger.sheets:
            cap = float(policy.largest_unlisted(np.array(ledger.sheets[lender].equity)))
            above = max(amount * unit - cap, 0)
            if lender not in lenders:
                missed[lender, "interbank_assets"] += above
            elif borrower not in borrowers:
                missed[borrower, "interbank_liabilities"] += above
    lost = fsum(
        min(amount, getattr(ledger.sheets[bank], total) or 0)
        for (bank, total), amount in missed.items()
    )
    return lost / unit / (fsum(amount for _, amount in before.largest) or 1)


def unlisted_lending(ledger: Ledger) -> dict[str, float]:
    """By bank that reports both totals, what its listed loans leave of its lending."""
    listed = {} if ledger.totals_only else ledger.lending()
    return {
        bank: max(sheet.interbank_assets - listed.get(bank, 0), 0)
        for bank, sheet in ledger.sheets.items()
        if sheet.interbank_assets is not None and sheet.interbank_liabilities is not None
    }
