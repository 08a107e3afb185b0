"""What each period hands on for the next one to be compared with."""

from collections import defaultdict
from datetime import date, timedelta
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from riskgap.intake.policy import Policy
from riskgap.intake.rules.continuity.loans import LoanSample, sample_of
from riskgap.intake.rules.continuity.returns import unlisted_lending
from riskgap.intake.rules.decisions import Decisions, Shortfall
from riskgap.intake.rules.ledger import Ledger

FAR_APART = timedelta(days=400)  # yearly reports are still neighbours
FUTURE_DAYS = 100  # the quarter under way may be reported under its last day


class Filer(NamedTuple):
    """A bank in one period. A figure that it has not filed is None."""

    equity: float | None = None
    total_assets: float | None = None
    lending: float | None = None  # in its listed loans
    interbank_assets: float | None = None
    # In how many complete periods in a row it has filed each, up to `filers.REGULAR`.
    sheets: int = 0
    loans: int = 0  # or new deals
    is_carried: bool = False  # its balance sheet
    has_dealt: bool | None = None  # None where there are no deals
    last_dealt: date | None = None  # then `lending` is of that period


class Roll(BaseModel):
    """Who lent how much in a complete period."""

    model_config = ConfigDict(frozen=True)

    period: date
    lending: dict[str, float]

    def lenders(self, period: date, decisions: Decisions) -> dict[str, float]:
        """Who is expected to lend in `period`, with the volume that each stands for."""
        expected: dict[str, float] = defaultdict(float)
        for bank, successor in decisions.successors(self.lending, self.period, period).items():
            if successor and self.lending[bank]:
                expected[successor] += self.lending[bank]
        return expected


class Filling(BaseModel, frozen=True):
    """Who an incomplete period still waits for."""

    filed: tuple[str, ...]
    awaited: tuple[str, ...]
    provisional_peak_debtrank: float | None  # with the last filings of the banks in doubt
    has_fault: bool  # something else is wrong too, which waiting will not mend


class Profile(Roll):
    """What the next period is compared with. An incomplete period hands on an earlier one's."""

    excluded_share: float
    observed: bool = False  # it had loans, not just totals
    loans: LoanSample | None = None
    # Under a reporting threshold, the part of `lending` that is known only from totals.
    unlisted: dict[str, float] = Field({}, exclude_if=lambda unlisted: not unlisted)
    fuller: Roll | None = None  # from before it lost lenders, so that small losses add up
    filers: dict[str, Filer] = {}
    complete_periods: int = 1  # up to `REGULAR`
    digest: str = ""  # of its filings, which may stand in for the next period's
    # The rest is of the period that hands the profile on.
    handed_on_by: date | None = None
    shortfall: Shortfall = Shortfall()
    outstanding: tuple[str, ...] = ()  # the lenders that it lacks, and that sent nothing
    left_out: tuple[str, ...] = ()  # those whose loans the data rules have all left out
    filling: Filling | None = None

    def reaches(self, period: date) -> bool:
        return are_near(self.handed_on_by or self.period, period)


def are_near(earlier: date, later: date) -> bool:
    """Only such periods are compared, in their reports or their figures."""
    return later - earlier <= FAR_APART


def profile_of(ledger: Ledger, period: date, policy: Policy) -> Profile:
    lending, unlisted = ledger.lending(), {}
    # A bank with no large loan has reported all the same.
    if policy.reporting_threshold is not None and not ledger.totals_only:
        unlisted = unlisted_lending(ledger)
        lending = dict.fromkeys(ledger.sheets, 0.0) | lending
        lending = {bank: lent + unlisted.get(bank, 0) for bank, lent in lending.items()}
    return Profile(
        period=period,
        lending=lending,
        excluded_share=ledger.share(ledger.excluded_volume),
        observed=not ledger.totals_only,
        loans=sample_of(ledger),
        unlisted=unlisted,
        digest=ledger.digest,
        handed_on_by=period,
    )
