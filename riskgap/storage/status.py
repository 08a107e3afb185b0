"""Each market's stored status, and the settings that it was made with."""

from typing import Self
from uuid import UUID, uuid4

import sqlalchemy as sa
from pydantic import BaseModel

from riskgap.benchmark.options import SolveOptions
from riskgap.config import MarketSettings, Thresholds
from riskgap.config.scenarios import Scenarios
from riskgap.intake.policy import Policy
from riskgap.monitoring.detector import DETECTOR_VERSION
from riskgap.monitoring.episodes import SignalStatus
from riskgap.monitoring.status import MarketStatus
from riskgap.storage.server.connection import upsert
from riskgap.storage.tables import market_status


class StatusSettings(BaseModel):
    """The settings that a status depends on. They are stored beside it, and hold no secret."""

    options: SolveOptions = SolveOptions()
    policy: Policy = Policy()
    thresholds: Thresholds = Thresholds()
    bank_series: int = MarketSettings().bank_series
    scenarios: Scenarios = {}

    @classmethod
    def of(cls, settings: MarketSettings) -> Self:
        return cls.model_validate(settings, from_attributes=True)


def save_status(
    connection: sa.Connection,
    status: MarketStatus,
    settings: StatusSettings,
    detector_version: int = DETECTOR_VERSION,
) -> None:
    documents = {
        "status": status.model_dump(mode="json"),
        "settings": settings.model_dump(mode="json"),
        "detector_version": detector_version,
    }
    upsert(connection, market_status, market=status.market, revision=uuid4(), **documents)


def forget_status(connection: sa.Connection, market: str) -> None:
    connection.execute(market_status.delete().filter_by(market=market))


def stored_thresholds(connection: sa.Connection, market: str) -> Thresholds | None:
    query = sa.select(market_status.c.status["thresholds"]).where(market_status.c.market == market)
    stored = connection.scalar(query)
    return None if stored is None else Thresholds.model_validate(stored)


def stored_signals(connection: sa.Connection, market: str) -> list[SignalStatus]:
    query = sa.select(market_status.c.status["signals"]).where(market_status.c.market == market)
    return [SignalStatus.model_validate(one) for one in connection.scalar(query) or ()]


def stored_settings(connection: sa.Connection, market: str) -> StatusSettings | None:
    """None until a daemon has evaluated the market."""
    stored = connection.scalar(sa.select(market_status.c.settings).filter_by(market=market))
    return None if stored is None else StatusSettings.model_validate(stored)


def has_todays_verdicts(connection: sa.Connection, market: str) -> bool:
    query = sa.select(market_status.c.detector_version).filter_by(market=market)
    return connection.scalar(query) == DETECTOR_VERSION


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
