"""How a market's untidy reports are treated, and which banks are in scope."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from riskgap.common.names import names_of
from riskgap.intake.findings import DOUBTS
from riskgap.intake.tables.periods import parse_period
from riskgap.risk.arrays import Floats

Frequency = Literal["daily", "weekly", "monthly", "quarterly"]


class Policy(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    # With "banks" they are left out too, and are known to count in the interbank totals.
    unknown_counterparties: Literal["exclude", "refuse", "banks"] = "exclude"
    self_loans: Literal["exclude", "refuse"] = "exclude"
    repeated_pairs: Literal["sum", "largest", "refuse"] = "sum"
    failed_banks: Literal["floor", "exclude", "refuse"] = "floor"
    equity_floor: float = Field(0.001, gt=0, le=1)  # of a failed bank's total assets
    incomplete_share: float = Field(0.25, gt=0, le=1)
    head_consolidates: Literal["balance_sheet", "everything", "nothing"] = "balance_sheet"
    top: int | None = Field(None, ge=2)
    # These are not dumped while they have their defaults, so that older summaries stay the same.
    bad_rows: Literal["refuse", "exclude"] = Field("refuse", exclude_if=lambda v: v == "refuse")
    total_rows: Literal["detect", "exclude", "keep"] = Field(
        "detect", exclude_if=lambda v: v == "detect"
    )
    incomplete_effect: float = Field(0.03, gt=0, exclude_if=lambda v: v == 0.03)
    estimated_links: bool = Field(False, exclude_if=lambda v: not v)
    # Loans under this share of the lender's equity need not be listed, and are estimated.
    reporting_threshold: float | None = Field(None, gt=0, le=1, exclude_if=lambda v: v is None)
    reporting_threshold_amount: float | None = Field(None, gt=0, exclude_if=lambda v: v is None)
    estimate_seed: int = Field(0, ge=0, lt=2**32, exclude_if=lambda v: not v)
    balance_sheet_days: int = Field(200, ge=0, lt=100_000, exclude_if=lambda v: v == 200)
    # Of a market of deals. The first period is kept as text, so that every dump is plain JSON.
    frequency: Frequency = Field("daily", exclude_if=lambda v: v == "daily")
    first_period: str | None = Field(None, exclude_if=lambda v: v is None)
    accepted_doubts: tuple[str, ...] = Field((), exclude_if=lambda v: not v)

    @field_validator("accepted_doubts", mode="before")
    @classmethod
    def _are_doubts(cls, given: object) -> tuple[str, ...]:
        if not set(DOUBTS).issuperset(codes := names_of(given)):
            raise ValueError(f"each must be one of {', '.join(sorted(DOUBTS))}")
        return codes

    @field_validator("first_period", mode="before")
    @classmethod
    def _is_a_day(cls, given: object) -> str | None:
        return None if given is None else str(parse_period(str(given)))

    @field_validator("reporting_threshold_amount")
    @classmethod
    def _has_a_share(cls, amount: float | None, others: ValidationInfo) -> float | None:
        if amount and not others.data.get("reporting_threshold"):
            raise ValueError("needs a reporting_threshold")
        return amount

    def largest_unlisted(self, equity: Floats) -> Floats:
        """The largest loan that a lender with this equity need not list."""
        assert self.reporting_threshold
        return np.minimum(
            self.reporting_threshold * equity, self.reporting_threshold_amount or np.inf
        )

    @property
    def threshold_in_words(self) -> str:
        amount = self.reporting_threshold_amount
        share = f"{100 * (self.reporting_threshold or 0):g}% of the lender's equity"
        return f"{share}, and under {amount:,.12g}" if amount else share
