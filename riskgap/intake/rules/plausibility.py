"""Warnings about figures that may be right, but seldom are."""

import re

import numpy as np
from stdnum import lei

from riskgap.intake.rules.ledger import Ledger, counted, listed

# Twenty digits alone are as likely to be a national code.
_LEI_SHAPE = re.compile(r"(?=.*[A-Z])[0-9A-Z]{18}[0-9]{2}")


def warn_of_implausible(ledger: Ledger) -> None:
    sheets = (ledger.sheets.get(party) for party in ledger.parties)
    assets = np.array(
        [np.inf if s is None or s.total_assets is None else s.total_assets for s in sheets]
    )
    if (over := ledger.amount > assets[ledger.lender]).any():
        count, who = int(over.sum()), listed(ledger.names(ledger.lender[over]))
        message = f"{counted(count, 'loan')} above the lender's total assets, from {who}"
        ledger.find("exposure_above_assets", "warning", message, count, ledger.amount[over].sum())
    mistyped = [p for p in ledger.parties if _LEI_SHAPE.fullmatch(p) and not lei.is_valid(p)]
    if mistyped:
        message = f"shaped like an LEI, but the checksum fails: {listed(mistyped)}"
        ledger.find("lei_checksum", "warning", message, len(mistyped))
