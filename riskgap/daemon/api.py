"""The read-only JSON API. Names go in the query, where any text is safe."""

from datetime import date

import sqlalchemy as sa
from fastapi import APIRouter, Response
from pydantic import BaseModel

from riskgap.assessment.summary import Summary, summary
from riskgap.daemon.state import DaemonState
from riskgap.daemon.stress_route import NetworkName, stress_routes
from riskgap.daemon.workload import Workload
from riskgap.monitoring.alerts import Alert
from riskgap.monitoring.cause.gap_change import ExplanationSince, explain_since
from riskgap.monitoring.status import MarketStatus
from riskgap.storage.queries import history
from riskgap.web.from_store import compared_with


class Link(BaseModel):
    lender: str
    borrower: str
    layer: str
    amount: float
    estimated: bool | None = None  # only where some loans are reported and others are not


class NetworkLinks(BaseModel):
    period: date
    estimated: bool
    estimated_volume_share: float | None = None
    links: list[Link]


def api_routes(state: DaemonState, workload: Workload) -> APIRouter:
    routes = APIRouter(prefix="/api/v1")

    @routes.get("/markets")
    def markets() -> list[MarketStatus]:
        """The latest figures and the state of each market."""
        return list(state.markets.values())

    @routes.get("/alerts")
    def alerts(market: str | None = None) -> list[Alert]:
        """The alerts that hold now, critical ones first. Those on the store have no market."""
        if market is not None and market not in {*state.markets, *state.waiting_since}:
            raise history.NotFoundError(f"there is no market {market!r}")
        return [one for one in state.alerts() if market is None or one.market in (None, market)]

    @routes.get("/history", response_model=history.MarketHistory)
    async def market_history(market: str | None = None) -> Response:
        """A market's periods, every assessment of them, and its threshold crossings."""
        return _json(await workload.read(_history, market))

    @routes.get("/assessment", response_model=Summary)
    async def assessment(
        market: str | None = None, period: date | None = None, id: int | None = None
    ) -> Response:
        """One assessment in full: by `id`, by `period`, or the latest."""
        return _json(await workload.read(_assessment, market, period, id))

    @routes.get("/explanation", response_model=ExplanationSince)
    async def explanation(
        market: str | None = None, period: date | None = None, since: date | None = None
    ) -> Response:
        """Who carries the gap, what would help, and the change `since` the period before."""
        return _json(await workload.run(_explanation, market, period, since))

    @routes.get("/network", response_model=NetworkLinks)
    async def network(
        name: NetworkName = "benchmark",
        market: str | None = None,
        period: date | None = None,
        id: int | None = None,
    ) -> Response:
        """The links of one of an assessment's networks."""
        return _json(await workload.read(_network, name, market, period, id))

    routes.include_router(stress_routes(workload))
    return routes


def _json(body: str) -> Response:
    return Response(body, media_type="application/json")


def _history(connection: sa.Connection, market: str | None) -> str:
    found = history.market_history(connection, history.one_market(connection, market))
    return found.model_dump_json()


def _assessment(
    connection: sa.Connection, market: str | None, period: date | None, id: int | None
) -> str:
    document = summary(history.find(connection, market, period, id).assessment)
    return Summary.model_validate(document).model_dump_json(exclude_unset=True)


def _explanation(
    connection: sa.Connection, market: str | None, period: date | None, since: date | None
) -> str:
    stored = history.find(connection, market, period)
    return explain_since(
        stored.assessment, *compared_with(connection, stored, since)
    ).model_dump_json()


def _network(
    connection: sa.Connection, name: str, market: str | None, period: date | None, id: int | None
) -> str:
    found = history.with_network(connection, name, market, period, id)
    links = [Link(**link) for link in found.links(name)]
    quality = found.input.quality
    return NetworkLinks(
        period=found.input.period,
        estimated=quality.estimated,
        estimated_volume_share=quality.estimated_volume_share,
        links=links,
    ).model_dump_json(exclude_none=True)
