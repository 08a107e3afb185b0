"""Every market, the worst first."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import sqlalchemy as sa

from riskgap.monitoring.status import MarketStatus
from riskgap.storage.queries import trends
from riskgap.storage.queries.watch import MarketWatch, Watch, read_watch
from riskgap.web.markup.links import Links
from riskgap.web.pages.request import Request, Served, table_text

TREND_PERIODS = 12
_FIGURES = ["period", "estimated", "objective", "gap", "gap_ratio", "gap_ratio_change", "gap_stale"]
_FIGURES += ["peak_gap", "peak_gap_ratio", "peak_gap_ratio_change", "assessed_at"]
_AVOIDABLE = ["measure", "avoidable_share"]
_LATER_FIGURES = ["peak_gap_ratio_within_limits", "limit_breaches", "estimated_volume_share"]


def overview_page(connection: sa.Connection, request: Request) -> Served:
    watch = read_watch(connection, health=request.health)
    if request.wants_csv:
        header = ["market", "standing", *_FIGURES, "next_due", "alerts", *_LATER_FIGURES]
        header += _AVOIDABLE
        return Served.csv(
            f"markets-{watch.as_of.date()}", table_text([*map(_row, watch.worst_first())], header)
        )
    return _page(watch, trends.avoidable_shares(connection, TREND_PERIODS))


def remembered_overview(watch: Watch) -> Served:
    """For when the store or the worker cannot be reached."""
    return _page(watch, {}, from_memory=True)


def limits_and_estimate(status: MarketStatus) -> dict[str, float | None]:
    """As further columns of a table of markets."""
    ratio = status.within_limits.peak_gap_ratio if status.within_limits else None
    share = status.quality.estimated_volume_share if status.quality else None
    return dict(zip(_LATER_FIGURES, (ratio, status.limit_breaches, share), strict=True))


def _page(
    watch: Watch, ratios: Mapping[str, Sequence[tuple[date, float]]], from_memory: bool = False
) -> Served:
    markets = [(one, Links(one.market)) for one in watch.worst_first()]
    return Served.html(
        "overview.html",
        503 if from_memory else 200,
        watch=watch,
        from_memory=from_memory,
        markets=markets,
        ratios=ratios,
    )


def _row(one: MarketWatch) -> dict[str, Any]:
    figures = (
        one.status.model_dump(mode="json", include={*_FIGURES, *_AVOIDABLE}) if one.status else {}
    )
    alerts = "; ".join(dict.fromkeys(alert.name for alert in one.alerts))
    return {
        "market": one.market,
        "standing": one.standing,
        "next_due": one.due,
        "alerts": alerts,
        **figures,
        **(limits_and_estimate(one.status) if one.status else {}),
    }
