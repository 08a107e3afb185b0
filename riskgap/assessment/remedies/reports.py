"""Plans and placements as the commands, the page and the Python API all give them."""

from datetime import date

from pydantic import BaseModel, NonNegativeFloat

from riskgap.benchmark.solution import LinkChange, StopReason
from riskgap.policy.plans.plan import BankChange
from riskgap.risk.gap import Objective


class MarketRisk(BaseModel):
    """A market's risk. The cascade's figures are summed over every bank's default alone."""

    peak_debtrank: float
    debtrank: float
    debtrank2: float
    cascade_failures: int
    cascade_losses: float

    def risk(self, objective: Objective) -> float:
        """What the search lowers."""
        return self.debtrank2 if objective == "debtrank2" else self.peak_debtrank


class BankPlan(BankChange):
    name: str | None


class PlanOutcome(MarketRisk):
    turnover: float  # as it was asked
    turnover_used: float
    stop_reason: StopReason
    banks: list[BankPlan]  # those concerned
    changes: list[LinkChange]

    def largest_changes(self, count: int) -> list[LinkChange]:
        """They stay in order, so that each lender's cuts stand beside its additions."""
        by_size = sorted(self.changes, key=lambda loan: -abs(loan.after - loan.before))
        return sorted(by_size[:count], key=self.changes.index)


class BankCapital(BaseModel):
    bank: str
    name: str | None
    equity: float
    added: NonNegativeFloat


class CapitalOutcome(MarketRisk):
    budget: float
    budget_used: float
    # The peak on the loans that each cut keeps today, if that is higher; or DebtRank2.
    assured_risk: float
    stop_reason: StopReason
    banks: list[BankCapital]  # every bank, those that get most first

    @property
    def recipients(self) -> list[BankCapital]:
        return [bank for bank in self.banks if bank.added]


class ReportBasis(BaseModel):
    period: date
    input_digest: str
    estimated: bool
    estimated_volume_share: float | None
    incomplete: bool
    objective: Objective
    seed: int
    most_per_bank: float
    actual: MarketRisk
    headline: str = ""
    notes: list[str] = []


class CapitalReport(CapitalOutcome, ReportBasis):
    """One placement, whose figures stand at the top, beside the simple rules."""

    rules: dict[str, MarketRisk]


class PlanReport(ReportBasis):
    """Plans beside placements."""

    limits: dict[str, float | list[str] | None]
    plans: list[PlanOutcome]
    capital: list[CapitalOutcome]
    compared_turnover: float
    # The budget that does as much as that plan. None if no placement within the cap was found to.
    capital_equivalent: float | None

    @property
    def compared(self) -> PlanOutcome:
        return next(plan for plan in self.plans if plan.turnover == self.compared_turnover)


class Remedies(BaseModel):
    """The answer to a `RemedyQuestion`."""

    comparison: PlanReport
    rules: list[dict[str, MarketRisk]]  # beside each of its placements
