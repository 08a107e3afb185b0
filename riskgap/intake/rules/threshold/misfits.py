"""Findings on totals that do not fit the listed loans, the threshold or each other."""

from dataclasses import dataclass

import numpy as np

from riskgap.intake.findings import Severity
from riskgap.intake.rules.ledger import Ledger
from riskgap.intake.words import listed
from riskgap.risk.arrays import Floats, Mask

ROUNDING = 1e-4  # of a bank's total: a smaller misfit is treated without a finding
TOTALS = ("interbank_assets", "interbank_liabilities")


@dataclass(frozen=True)
class Misfits:
    """Arrays have a row for lending and one for borrowing, and a column for each bank."""

    ledger: Ledger
    banks: list[str]
    totals: Floats  # NaN where none is reported

    def missing(self) -> None:
        lacking = np.isnan(self.totals)
        sides = [
            f"{name} is missing for {listed([self.banks[n] for n in np.flatnonzero(banks)])}"
            for name, banks in zip(TOTALS, lacking, strict=True)
            if banks.any()
        ]
        if sides:
            message = (
                f"{', and '.join(sides)}. Only their listed loans count there and none is "
                "estimated, so the figures may be off either way"
            )
            self.ledger.find("missing_totals", "warning", message, int(lacking.any(axis=0).sum()))

    def below_listed(self, over: Floats) -> None:
        outcome = (
            "The listed loans stand, and none is added there. Are loans counted twice, in another "
            "unit, or gross where the totals are net?"
        )
        self._find("totals_below_listed", "warning", over, "below the listed loans", outcome)

    def listed_outside(self, loans: Floats) -> None:
        outcome = "That is left out, and not spread over the market"
        what = "in listed loans with banks outside the market"
        self._find("outside_market", "note", loans, what, outcome)

    def without_counterpart(self, excess: Floats) -> None:
        outcome = "That is taken to be with banks outside the market, and left out"
        what = "more than the other banks' totals have a counterpart for"
        self._find("outside_market", "treated", excess, what, outcome)

    def beyond_room(self, unplaced: Floats, crowded: Mask, threshold: str) -> None:
        """The `crowded` lack room whatever others report. Others only lose a counterpart."""
        what = f"more than fits in loans under {threshold}"
        outcome = (
            "That is left out, on both sides. Is a large loan missing, or is the business with "
            "banks outside the market?"
        )
        named = unplaced * crowded if self._notable(unplaced * crowded).any() else unplaced
        self._find("totals_beyond_threshold", "warning", named, what, outcome)

    def _notable(self, amounts: Floats) -> Mask:
        return amounts > ROUNDING * self.totals

    def _find(
        self, code: str, severity: Severity, amounts: Floats, what: str, outcome: str
    ) -> None:
        notable = self._notable(amounts)
        amounts, sides = amounts * notable, []
        for name, by_bank, totals in zip(TOTALS, amounts, self.totals, strict=True):
            if len(places := np.flatnonzero(by_bank)):
                worst = places[np.argsort(-by_bank[places], kind="stable")]
                sides.append(
                    f"{name} of {listed([self.banks[n] for n in worst])}: "
                    f"{by_bank.sum():,.6g} {what}, against totals of {totals[places].sum():,.6g}"
                )
        if sides:
            count, volume = int(notable.any(axis=0).sum()), float(amounts.sum(axis=1).max())
            self.ledger.find(code, severity, f"{'; '.join(sides)}. {outcome}", count, volume)
