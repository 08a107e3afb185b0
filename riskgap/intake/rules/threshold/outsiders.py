"""Listed loans with parties outside the market: other banks, or clients that are no banks.

A loan to another bank is part of its lender's interbank total, and one to a firm is not.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from riskgap.intake.policy import Policy
from riskgap.intake.rules.codes import did_you_mean
from riskgap.intake.rules.groups import head_of
from riskgap.intake.rules.ledger import Ledger
from riskgap.intake.sums import sums_by
from riskgap.intake.words import code_key, counted, listed
from riskgap.risk.arrays import Floats, Indices, Mask


@dataclass(frozen=True)
class Outsiders:
    """Every listed loan, by group head, from before any was left out."""

    parties: list[str]
    lender: Indices
    borrower: Indices
    amount: Floats
    is_bank: Mask  # by party; the others may be banks too

    @classmethod
    def of(cls, ledger: Ledger, policy: Policy, with_bad_sheets: Collection[str]) -> "Outsiders":
        position = {party: index for index, party in enumerate(ledger.parties)}
        heads = np.array([position[head_of(ledger, party)] for party in ledger.parties])
        lender, borrower, own = heads[ledger.lender], heads[ledger.borrower], ledger.amount > 0
        if policy.head_consolidates == "everything":
            own &= (lender == ledger.lender) | ~np.isin(lender, ledger.lender)
        is_bank = _known(ledger) | (policy.unknown_counterparties == "banks")
        is_bank |= [code_key(party) in with_bad_sheets for party in ledger.parties]
        is_bank[lender] = True
        return cls(ledger.parties, lender[own], borrower[own], ledger.amount[own], is_bank)

    def with_banks(self, market: Sequence[str]) -> tuple[Floats, Floats]:
        """What each bank of the market lends to, and borrows from, parties known to be banks."""
        lender, borrower = self._places(market)
        lent = (lender >= 0) & (borrower < 0) & self.is_bank[self.borrower]
        owed = (lender < 0) & (borrower >= 0)
        return (
            sums_by(lender[lent], self.amount[lent], len(market)),
            sums_by(borrower[owed], self.amount[owed], len(market)),
        )

    def perhaps_to_banks(self, market: Sequence[str], left: Floats) -> Floats:
        """What each lends to the others, but for any that borrows more than a total has `left`."""
        lender, _ = self._places(market)
        lent = (lender >= 0) & ~self.is_bank[self.borrower]
        too_large = lent & (self.amount > 1.001 * left[lender])
        lent &= ~np.isin(self.borrower, self.borrower[too_large])
        return np.minimum(sums_by(lender[lent], self.amount[lent], len(market)), left)

    def doubt_clients(self, ledger: Ledger) -> None:
        """Call it if banks borrow more than is accounted for: they may be among the clients."""
        if (loans := ~self.is_bank[self.borrower]).any():
            clients = [self.parties[place] for place in np.unique(self.borrower[loans])]
            message = (
                "some banks borrow more than the listed loans and the small ones can explain, and "
                f"these borrowers match no bank: {listed(clients)}. If one is a group of banks, "
                "give C 29.00 with --members. If none is, give C 27.00 with --counterparties, and "
                'set unknown_counterparties = "banks"'
            )
            volume = float(self.amount[loans].sum())
            ledger.find("unplaced_borrowers", "warning", message, len(clients), volume)

    def _places(self, market: Sequence[str]) -> tuple[Indices, Indices]:
        position = {bank: index for index, bank in enumerate(market)}
        place = np.array([position.get(party, -1) for party in self.parties])
        return place[self.lender], place[self.borrower]


def leave_out_clients(ledger: Ledger, earlier_banks: Collection[str]) -> None:
    """Returns list clients of every kind, so a borrower with no balance sheet is no gap in them.

    One that lends, or was a bank of the market in the period before, is left to the other rules.
    """
    banks = _known(ledger) | ledger.among(set(earlier_banks))
    banks[ledger.lender] = True
    if not (loans := ~banks[ledger.borrower] & (ledger.amount > 0)).any():
        return
    count, clients = int(loans.sum()), ledger.names(ledger.borrower[loans])
    ledger.reported_volume = max(ledger.reported_volume - ledger.drop(loans), 0.0)
    guess = did_you_mean(clients, {bank: sheet.name for bank, sheet in ledger.sheets.items()})
    message = (
        f"left out {counted(count, 'loan')} to clients with no balance sheet, as outside the "
        f"market: {listed(clients)}{guess}"
    )
    ledger.find("unknown_counterparty", "treated" if guess else "note", message, count)


def _known(ledger: Ledger) -> Mask:
    return ledger.among({*ledger.sheets, *(s.group for s in ledger.sheets.values() if s.group)})
