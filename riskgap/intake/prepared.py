"""A period after the data-quality and scope rules."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
)

from riskgap.intake.account import Account
from riskgap.intake.estimation.record import Estimate, Remainders
from riskgap.intake.findings import Finding
from riskgap.intake.policy import Policy
from riskgap.risk.market import Market

# Where a network comes from: all its loans are reported; it is our estimate from totals alone; it
# is marked as someone else's estimate; or its large loans are listed and the rest is our estimate.
Links = Literal["reported", "totals_only", "marked", "partly_estimated"]


class Quality(BaseModel):
    """How far the market can be taken for the whole of what happened."""

    model_config = ConfigDict(frozen=True)

    findings: tuple[Finding, ...] = ()
    estimated: bool = False  # some or all of the loans are
    links: Links = "reported"
    incomplete: bool = False  # much is missing that the period before had, such as lenders
    excluded_volume_share: float = 0.0  # reported volume left out by the data-quality rules
    asset_coverage: float | None = None  # share of total assets within `top`
    lending_coverage: float | None = None  # share of lending within `top`
    # The date of the oldest balance sheet, where some are carried forward.
    balance_sheets_from: date | None = Field(None, exclude_if=lambda day: day is None)
    # Only of figures that come straight from files.
    reading: Account | None = Field(None, exclude_if=lambda account: account is None)
    # These three are given only where `links` is "partly_estimated".
    estimated_volume_share: float | None = Field(None, exclude_if=lambda share: share is None)
    estimate: Estimate | None = Field(None, exclude_if=lambda estimate: estimate is None)
    remainders: Remainders | None = Field(None, exclude_if=lambda totals: totals is None)

    @property
    def wholly_estimated(self) -> bool:
        """No loan can be taken for a reported one."""
        return self.links in ("totals_only", "marked")


@dataclass(frozen=True)
class PreparedPeriod:
    period: date
    market: Market  # banks and layers are sorted by identifier
    names: tuple[str | None, ...]  # in the order of `market.banks`
    quality: Quality
    policy: Policy
    # In the order of `market.banks`, or empty where they were not stored. No gap depends on them.
    total_assets: tuple[float | None, ...] = ()

    @property
    def has_failed_banks(self) -> bool:
        """Whether any bank reported equity at or below zero, be it kept or left out."""
        return any(finding.code == "failed_bank" for finding in self.quality.findings)

    @property
    def lacks_reported_equity(self) -> bool:
        """Whether only the floor that such a bank was given has been stored."""
        floored = self.has_failed_banks and self.policy.failed_banks == "floor"
        return floored and self.market.unfloored_equity is None
