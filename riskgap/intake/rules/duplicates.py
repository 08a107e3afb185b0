"""Loans that are listed twice over, as when two writers load one period at once."""

import numpy as np

from riskgap.intake.findings import Severity
from riskgap.intake.policy import Policy
from riskgap.intake.rules.ledger import Ledger
from riskgap.intake.words import counted

MANY_DUPLICATES = 0.5  # of the volume


def warn_of_duplicates(ledger: Ledger, policy: Policy) -> None:
    """Call it while the loans are sorted by link and amount."""
    same = ledger.amount[1:] > 0
    for column in (ledger.layer, ledger.borrower, ledger.lender, ledger.amount):
        same &= column[1:] == column[:-1]
    if not same.any():
        return
    volume = float(ledger.amount[np.append(same, False) | np.append(False, same)].sum())
    if ledger.share(volume) > MANY_DUPLICATES:
        message = (
            f"{ledger.share(volume):.0%} of the volume is in rows that are exact duplicates "
            f"({counted(int(same.sum()), 'repeat')}): was the period loaded twice?"
        )
        # Under the other policies they inflate nothing.
        severity: Severity = "warning" if policy.repeated_pairs == "sum" else "note"
        ledger.find("duplicate_rows", severity, message, int(same.sum()), volume)
