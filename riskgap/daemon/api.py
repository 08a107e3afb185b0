"""The read-only JSON API. Names go in the query, where any text is safe."""

from datetime import date
from typing import Literal

import sqlalchemy as sa
from fastapi import APIRouter
from pydantic import BaseModel

from riskgap.daemon.state import DaemonState
from riskgap.daemon.stress_route import stress_routes
from riskgap.daemon.workload import Workload
from riskgap.report.explanation import Explanation
from riskgap.report.stored import stored_explanation
from riskgap.report.summary import Summary, summary
from riskgap.storage import history
from riskgap.storage.connection import snapshot
from riskgap.storage.status import MarketStatus


class Link(BaseModel):
    lender: str
    borrower: str
    layer: str
    amount: float


class Links(BaseModel):
    period: date
    estimated: bool
    links: list[Link]


def api_routes(engine: sa.Engine, state: DaemonState, workload: Workload) -> APIRouter:
    routes = APIRouter(prefix="/api/v1")

    @routes.get("/markets")
    def markets() -> list[MarketStatus]:
        """The latest figures and the state of each market."""
        return list(state.markets.values())

    @routes.get("/history")
    def market_history(market: str | None = None) -> history.MarketHistory:
        """A market's periods, every assessment of them, and its threshold crossings."""
        with snapshot(engine) as connection:
            return history.market_history(connection, history.one_market(connection, market))

    @routes.get("/assessment", response_model=Summary, response_model_exclude_unset=True)
    def assessment(
        market: str | None = None, period: date | None = None, id: int | None = None
    ) -> dict:
        """One assessment in full: by `id`, by `period`, or the latest."""
        with snapshot(engine) as connection:
            return summary(history.find(connection, market, period, id).assessment)

    @routes.get("/explanation")
    def explanation(
        market: str | None = None, period: date | None = None, since: date | None = None
    ) -> Explanation:
        """Who carries the gap, what would help, and the change `since` the period before."""
        with snapshot(engine) as connection:
            return stored_explanation(connection, history.find(connection, market, period), since)

    @routes.get("/network")
    def network(
        name: Literal["actual", "benchmark", "milp", "maximum", "least_peak"] = "benchmark",
        market: str | None = None,
        period: date | None = None,
        id: int | None = None,
    ) -> Links:
        """The links of one of an assessment's networks."""
        with snapshot(engine) as connection:
            found = history.find(connection, market, period, id).assessment
        if name not in found.networks:
            cause = "has no such network" if found.solution else "is not solved yet"
            raise history.NotFoundError(f"the period {cause}")
        links = [Link(**link) for link in found.links(name)]
        return Links(
            period=found.input.period, estimated=found.input.quality.estimated, links=links
        )

    routes.include_router(stress_routes(workload))
    return routes
