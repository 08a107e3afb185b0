"""Pages and explanations of what is in the store."""

from datetime import date

import sqlalchemy as sa

from riskgap.assessment import Assessment
from riskgap.config import Thresholds
from riskgap.report import page
from riskgap.report.explanation import Explanation, explain
from riskgap.storage import history
from riskgap.storage.history import NotFoundError, PeriodFigures, Stored
from riskgap.storage.status import stored_thresholds

MOST_BANKS_COMPARED = 2_000  # on the page; splitting a change takes ten DebtRanks


def stored_explanation(
    connection: sa.Connection, stored: Stored, since: date | None
) -> Explanation:
    if since:
        return explain(stored.assessment, history.find(connection, stored.market, since).assessment)
    series = history.period_figures(connection, stored.market)
    period = stored.assessment.input.period
    return explain(stored.assessment, _before(connection, stored.market, series, period))


def served_page(connection: sa.Connection, market: str | None, period: date | None) -> str:
    choices = history.periods_by_market(connection)
    if not choices:
        return page.notice_page("No reports have been measured yet. This page reloads by itself.")
    market = next(iter(choices)) if market is None else market
    return page.live_page(_views(connection, market, period, count=1)[0], choices)


def report_page(
    connection: sa.Connection, market: str | None, period: date | None, count: int
) -> str:
    """The last `count` periods of one market, or of all; it opens on `period`."""
    markets = [market] if market else list(history.periods_by_market(connection))
    if period or not markets:
        markets = [history.one_market(connection, market)]
    return page.file_page([v for name in markets for v in _views(connection, name, period, count)])


def exported_page(connection: sa.Connection, stored: Stored) -> str:
    thresholds = _thresholds(connection, stored.market)
    return page.single_page(stored.assessment, stored.market, thresholds)


def _views(
    connection: sa.Connection, market: str, period: date | None, count: int
) -> list[page.View]:
    series = history.period_figures(connection, history.one_market(connection, market))
    first = history.headline([p for p in series if period in (None, p.period)], solved_first=False)
    if first is None:
        raise NotFoundError(f"market {market!r} has no reports{f' for {period}' if period else ''}")
    thresholds, views = _thresholds(connection, market), []
    for shown in [first, *(p for p in reversed(series) if p is not first)][:count]:
        assessment = before = None
        if shown.actual is not None:
            assessment = history.find(connection, market, shown.period).assessment
            if assessment.input.market.size <= MOST_BANKS_COMPARED:
                before = _before(connection, market, series, shown.period)
        view = page.View(
            market, shown.period, series, thresholds, assessment, shown.assessment_id, before
        )
        views.append(view)
    return views


def _before(
    connection: sa.Connection, market: str, series: list[PeriodFigures], period: date
) -> Assessment | None:
    earlier = [p for p in series if p.period < period and p.actual is not None and not p.incomplete]
    return history.find(connection, market, earlier[-1].period).assessment if earlier else None


def _thresholds(connection: sa.Connection, market: str) -> Thresholds:
    return stored_thresholds(connection, market) or Thresholds()
