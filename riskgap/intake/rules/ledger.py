"""One period's banks and loans while the rules work on them."""

import hashlib
import math
from dataclasses import dataclass, field, replace

import numpy as np

from riskgap.intake.findings import Finding, Severity, UnusablePeriodError
from riskgap.risk.arrays import Floats, Indices, Mask


@dataclass
class BalanceSheet:
    """A balance sheet. None is a figure that was not reported."""

    equity: float
    total_assets: float | None = None
    credit_risk: float | None = None
    name: str | None = None
    total_liabilities: float | None = None
    group: str | None = None
    interbank_assets: float | None = None
    interbank_liabilities: float | None = None


@dataclass
class Ledger:
    sheets: dict[str, BalanceSheet]
    parties: list[str]  # everyone named anywhere, sorted; loans hold positions in this list
    layers: list[str]
    lender: Indices
    borrower: Indices
    layer: Indices
    amount: Floats
    row: Indices  # each loan's position among the reported rows
    reported_volume: float
    totals_only: bool
    excluded_volume: float = 0.0
    findings: list[Finding] = field(default_factory=list)

    @property
    def digest(self) -> str:
        sha = hashlib.sha256(ascii((sorted(self.sheets.items()), self.parties)).encode())
        for column in (self.lender, self.borrower, self.layer, self.amount):
            sha.update(column.tobytes())
        return sha.hexdigest()

    def copy(self) -> "Ledger":
        """The rules replace its arrays, and never change them."""
        sheets = {bank: replace(sheet) for bank, sheet in self.sheets.items()}
        return replace(self, sheets=sheets, findings=[*self.findings])

    def among(self, banks: set[str] | dict[str, BalanceSheet]) -> Mask:
        return np.array([party in banks for party in self.parties], dtype=bool)

    def loans_of(self, banks: set[str]) -> Mask:
        involved = self.among(banks)
        return involved[self.lender] | involved[self.borrower]

    def names(self, positions: Indices) -> list[str]:
        return [self.parties[position] for position in np.unique(positions)]

    def lending(self) -> dict[str, float]:
        """By bank, for those that report lending, even if it is nil."""
        if self.totals_only:
            return {bank: sheet.interbank_assets or 0.0 for bank, sheet in self.sheets.items()}
        lent = np.bincount(self.lender, self.amount, len(self.parties))
        return {self.parties[n]: float(lent[n]) for n in np.unique(self.lender)}

    def volume(self) -> float:
        totals = (sheet.interbank_assets or 0.0 for sheet in self.sheets.values())
        return math.fsum(totals if self.totals_only else self.amount.tolist())

    def drop(self, loans: Mask) -> float:
        """Remove loans, and return their volume."""
        if not loans.any():
            return 0.0
        volume, keep = float(self.amount[loans].sum()), ~loans
        self.lender, self.borrower = self.lender[keep], self.borrower[keep]
        self.layer, self.amount, self.row = self.layer[keep], self.amount[keep], self.row[keep]
        return volume

    def share(self, volume: float) -> float:
        return volume / self.reported_volume if self.reported_volume else 0.0

    def find(
        self, code: str, severity: Severity, message: str, count: int, volume: float | None = None
    ) -> None:
        share = None if volume is None else self.share(volume)
        self.findings.append(
            Finding(code=code, severity=severity, message=message, count=count, volume_share=share)
        )
        if severity == "refused":
            raise UnusablePeriodError(message, tuple(self.findings))
