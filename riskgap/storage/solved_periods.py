"""A stored market's periods and solutions, as the steps of a solve ask for them."""

from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa

from riskgap.assessment.record import Solved
from riskgap.intake.rules.decisions import Decisions
from riskgap.risk.gap import Objective
from riskgap.risk.market import Market
from riskgap.storage import decisions, neighbour_checks, periods, records
from riskgap.storage.periods import NearSolution


@dataclass(frozen=True)
class StoredPeriods:
    connection: sa.Connection
    market: str
    within_limits: bool = False

    def decisions(self) -> Decisions:
        return decisions.in_force(self.connection, self.market)

    def between(self, after: date, before: date) -> list[date]:
        return periods.between(self.connection, self.market, after, before)

    def nearest(self, period: date, objective: Objective) -> NearSolution | None:
        return periods.nearest_solution(
            self.connection, self.market, period, objective, self.within_limits
        )

    def neighbours(self, period: date) -> list[NearSolution]:
        return neighbour_checks.neighbours(self.connection, self.market, period)

    def searched(self, solution: int) -> int:
        return neighbour_checks.searched(self.connection, solution)

    def record(self, solution: int) -> Solved:
        return records.solved_record(self.connection, solution)

    def benchmark(self, solution: int) -> Market:
        return records.load_benchmark(self.connection, solution)
