"""What `status`, the API and the metrics say of a market, and where it is kept."""

from datetime import date, datetime
from typing import Literal
from uuid import UUID, uuid4

import sqlalchemy as sa
from pydantic import BaseModel

from riskgap.benchmark.solution import Proof
from riskgap.config import Thresholds
from riskgap.intake.findings import Finding
from riskgap.intake.prepared import Quality
from riskgap.risk.measures import Totals
from riskgap.storage.connection import upsert
from riskgap.storage.tables import market_status

Level = Literal["ok", "warning", "critical"]
State = Literal["rejected", "measured", "assessed", "failed"]


class Latest(BaseModel):
    """The newest reported period, whatever became of it."""

    period: date
    state: State
    reason: str | None
    incomplete: bool
    estimated: bool
    excluded_volume_share: float | None
    findings: list[Finding]


class Problem(BaseModel):
    period: date
    state: Literal["rejected", "failed", "incomplete"]
    reason: str


class Crossing(BaseModel):
    period: date
    assessment_id: int
    from_level: Level
    to_level: Level
    gap_ratio: float
    created_at: datetime


class Source(BaseModel):
    """A market's warehouse."""

    read_at: datetime | None
    error: str | None


class BankFigure(BaseModel):
    bank: str
    debtrank: float
    benchmark_debtrank: float | None


class MarketStatus(BaseModel):
    """The figures are those of the newest complete period that has them."""

    market: str
    period: date | None = None
    estimated: bool = False
    actual: Totals | None = None
    quality: Quality | None = None
    gap_period: date | None = None
    # The gap belongs to an older input than `actual`, whose own solve is still to come.
    gap_stale: bool = False
    assessment_id: int | None = None
    assessed_at: datetime | None = None
    benchmark: Totals | None = None
    milp: Totals | None = None
    maximum: Totals | None = None
    gap: float | None = None
    gap_ratio: float | None = None
    reduction_factor: float | None = None
    lower_bound: float | None = None
    proof: Proof | None = None
    level: Level | None = None
    gap_ratio_change: float | None = None
    rising_periods: int | None = None
    thresholds: Thresholds
    latest: Latest | None = None
    periods: dict[str, int] = {}  # counts by state, and of the incomplete
    problems: list[Problem] = []
    crossings: list[Crossing] = []
    warehouse: Source | None = None
    banks: list[BankFigure] = []  # riskiest first


def save_status(connection: sa.Connection, status: MarketStatus) -> None:
    document = status.model_dump(mode="json")
    upsert(connection, market_status, market=status.market, revision=uuid4(), status=document)


def forget_status(connection: sa.Connection, market: str) -> None:
    connection.execute(market_status.delete().filter_by(market=market))


def revisions(connection: sa.Connection) -> dict[str, UUID]:
    rows = connection.execute(sa.select(*market_status.c["market", "revision"]))
    return {row.market: row.revision for row in rows}


def load_statuses(
    connection: sa.Connection, markets: list[str] | None = None
) -> list[MarketStatus]:
    query = sa.select(market_status.c.status).order_by(market_status.c.market)
    if markets is not None:
        query = query.where(market_status.c.market.in_(markets))
    return [MarketStatus.model_validate(status) for status in connection.scalars(query)]
