"""A cause as it is stored and shown. This module loads no numerical code."""

from datetime import date
from typing import Literal

from pydantic import BaseModel, ConfigDict

from riskgap.assessment.wording import MEASURE_NAMES, bank_named, joined

Measure = Literal["peak_debtrank", "debtrank", "debtrank2"]
Role = Literal["borrower", "lender"]

PART_NAMES = {
    "equity": "equity",
    "volumes": "volumes",
    "credit_risk": "lenders' credit risk",
    "network_structure": "network structure",
    "entries_and_exits": "banks that entered or left",
    "search": "the search",
}
NAMED_LOANS = 2  # in a sentence
MOST = 0.5  # of the rise


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class BankCause(_Record):
    """Amounts of the baseline are its means, in the unit of the current period."""

    bank: str
    name: str | None
    role: Role
    effect: float  # the share by which the actual risk would be lower, were it as in the baseline
    volume: float  # what it borrows or lends, by its role
    baseline_volume: float
    largest_share: float  # of that volume, with one counterparty
    baseline_largest_share: float
    equity: float
    baseline_equity: float | None  # None if it is new


class LoanCause(_Record):
    """Layers are added up."""

    lender: str
    borrower: str
    lender_name: str | None = None
    borrower_name: str | None = None
    effect: float
    amount: float
    baseline_amount: float
    baseline_estimated: bool = False  # it was under the reporting threshold in some periods
    share_of_equity: float  # the lender's


class Cause(_Record):
    signal: Literal["gap", "risk"]
    measure: Measure
    period: date
    since: date
    rise: float  # of the signal over its baseline: 0.25 is a quarter more
    parts: dict[str, float]  # by the keys of PART_NAMES; they sum to `rise`
    risk_rise: float  # of the actual risk alone
    compared_with: tuple[date, ...]  # the periods of the baseline that were examined
    banks: tuple[BankCause, ...]  # greatest effect first
    loans: tuple[LoanCause, ...]
    main_banks: int  # how many of the first banks the sentence names
    main_effect: float  # of those together

    @property
    def benchmark_rise(self) -> float:
        """Of the signal `gap`: what its rise leaves unexplained by that of the actual risk."""
        return (1 + self.risk_rise) / (1 + self.rise) - 1

    @property
    def main_share(self) -> float:
        """How much of the actual risk's rise the main banks account for."""
        return share_of_rise(self.main_effect, self.risk_rise)

    def details_sentence(self) -> str:
        """For an alert's text, after it has said since when and by how much."""
        said = self.parts_sentence(), self.banks_sentence(), self.loans_sentence()
        return " ".join(filter(None, said))

    def parts_sentence(self) -> str:
        return parts_sentence(self.parts)

    def banks_sentence(self) -> str:
        measure = MEASURE_NAMES[self.measure]
        if self.signal == "gap" and self.risk_rise < MOST * self.rise:
            return (
                f"The benchmark has fallen by {-self.benchmark_rise:.1%}, "
                f"while the actual {measure} has moved by {self.risk_rise:+z.1%}."
            )
        if not (main := self.banks[: self.main_banks]):
            return "No single bank stands out."
        named = joined([bank_named(one.bank, one.name, one.role) for one in main])
        opening = "Most of it lies with" if self.main_share > MOST else "It is spread wide, led by"
        return (
            f"{opening} {named}: with {'them' if main[1:] else 'it'} as in the baseline, "
            f"the {measure} would be {self.main_effect:.1%} lower."
        )

    def loans_sentence(self) -> str:
        loans = [
            f"from {one.lender_name or one.lender} to {one.borrower_name or one.borrower}"
            for one in self.loans[:NAMED_LOANS]
        ]
        opening = "The loans that add most are" if loans[1:] else "The loan that adds most is"
        return f"{opening} {joined(loans)}." if loans else ""


def shown_parts(parts: dict[str, float]) -> dict[str, float]:
    """By their names in words, greatest first. The rare ones show only if they matter."""
    return {
        PART_NAMES[part]: size
        for part, size in sorted(parts.items(), key=lambda item: -item[1])
        if part not in ("entries_and_exits", "search") or round(size, 3)
    }


def parts_sentence(parts: dict[str, float]) -> str:
    said = ", ".join(f"{name} {100 * size:+z.1f}" for name, size in shown_parts(parts).items())
    return f"In percentage points: {said}."


def share_of_rise(effect: float, rise: float) -> float:
    """A fall by a fifth undoes the whole of a rise by a quarter."""
    return effect * (1 + rise) / rise if rise > 0 else 0.0
