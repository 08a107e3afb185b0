"""Warnings about figures that may be right, but seldom are."""

import re

import numpy as np
from stdnum import lei

from riskgap.intake.findings import Severity
from riskgap.intake.policy import Policy
from riskgap.intake.rules.ledger import Ledger
from riskgap.intake.sums import sums_by
from riskgap.intake.words import counted, listed
from riskgap.risk.arrays import Floats, Mask

# A bank's totals may include banks outside the market, so its loans may well fall a little short.
LEAST_COVER, MOST_COVER = 0.75, 1.05
# All loans over their lenders' equity. Real markets lie between about 0.1 and 10.
LEAST_LENDING, MOST_LENDING = 1e-4, 1e3
FAR_ABOVE = 1.5  # all loans over all totals
_TOTALS = {"interbank_assets": "lent", "interbank_liabilities": "borrowed"}
# Twenty digits alone are as likely to be a national code.
_LEI_SHAPE = re.compile(r"(?=.*[A-Z])[0-9A-Z]{18}[0-9]{2}")
MANY_DUPLICATES = 0.5  # of the volume


def warn_of_implausible(ledger: Ledger) -> None:
    sheets = (ledger.sheets.get(party) for party in ledger.parties)
    assets = np.array(
        [np.inf if s is None or s.total_assets is None else s.total_assets for s in sheets]
    )
    if (over := ledger.amount > assets[ledger.lender]).any():
        count, who = int(over.sum()), listed(ledger.names(ledger.lender[over]))
        message = f"{counted(count, 'loan')} above the lender's total assets, from {who}"
        message += ". Are the loans in another unit?"
        ledger.find("exposure_above_assets", "warning", message, count, ledger.amount[over].sum())
    _warn_of_small_assets(ledger)
    _warn_of_two_units(ledger)
    mistyped = [p for p in ledger.parties if _LEI_SHAPE.fullmatch(p) and not lei.is_valid(p)]
    if mistyped:
        message = f"shaped like an LEI, but the checksum fails: {listed(mistyped)}"
        ledger.find("lei_checksum", "warning", message, len(mistyped))


def compare_with_totals(ledger: Ledger) -> None:
    """Call it before loans are left out. A head's totals may be its group's, so it is not tried."""
    if ledger.totals_only:
        return
    heads = {sheet.group for bank, sheet in ledger.sheets.items() if sheet.group != bank}
    sheets = [None if party in heads else ledger.sheets.get(party) for party in ledger.parties]
    sides = [sums_by(end, ledger.amount, len(sheets)) for end in (ledger.lender, ledger.borrower)]
    for side, (name, verb) in enumerate(_TOTALS.items()):
        stated = np.array([sheet and getattr(sheet, name) for sheet in sheets], dtype=float)
        loans, given = sides[side], ~np.isnan(stated)
        if not (off := _far_from(loans, stated)).any():
            continue
        overall = f"{loans[given].sum():,.6g} against {stated[given].sum():,.6g} in all"
        swapped = off.sum() > 1 and not _far_from(sides[1 - side], stated).any()
        question = (
            "Are lender and borrower swapped?"
            if swapped
            else "Are loans missing, counted twice, or in another unit?"
        )
        message = (
            f"what {counted(int(off.sum()), 'bank')} {verb} is far from their {name} "
            f"({overall}): {listed(ledger.names(np.flatnonzero(off)))}. {question}"
        )
        # Loans that fall short are what a market within a larger one looks like.
        exceed = swapped or loans[given].sum() > FAR_ABOVE * stated[given].sum()
        code = "loans_exceed_totals" if exceed else "loans_differ_from_totals"
        ledger.find(code, "warning", message, int(off.sum()))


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


def _warn_of_small_assets(ledger: Ledger) -> None:
    """Total assets are at least each of their parts, and at least what finances them."""
    for name in ("equity", "interbank_assets"):
        banks = sorted(
            bank
            for bank, sheet in ledger.sheets.items()
            if sheet.total_assets is not None and sheet.total_assets < (getattr(sheet, name) or 0)
        )
        if banks:
            message = (
                f"total_assets is below {name} at {counted(len(banks), 'bank')}: {listed(banks)}. "
                "Does one of the columns hold something else, or is it in another unit?"
            )
            totals = (ledger.sheets[bank].interbank_assets or 0 for bank in banks)
            loans = ledger.amount[ledger.loans_of(set(banks))]
            volume = sum(totals) if ledger.totals_only else loans.sum()
            ledger.find("assets_too_small", "warning", message, len(banks), volume)
            return


def _warn_of_two_units(ledger: Ledger) -> None:
    lending = {bank: lent for bank, lent in ledger.lending().items() if bank in ledger.sheets}
    equity = sum(abs(ledger.sheets[bank].equity) for bank, lent in lending.items() if lent)
    if equity and not LEAST_LENDING < (ratio := sum(lending.values()) / equity) < MOST_LENDING:
        message = (
            f"the loans come to {ratio:.2g} times their lenders' equity, so the two cannot be in "
            "one unit. Convert one, as with --scale amount=FACTOR"
        )
        ledger.find("units_unclear", "warning", message, 1)


def _far_from(loans: Floats, stated: Floats) -> Mask:
    return (loans < LEAST_COVER * stated) | (loans > MOST_COVER * stated)
