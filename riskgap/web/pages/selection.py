"""The market and the period that a page is about."""

import unicodedata
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import sqlalchemy as sa

from riskgap.assessment.estimate_wording import actual_name
from riskgap.assessment.period import Assessment
from riskgap.storage import changes, names
from riskgap.storage.queries import history
from riskgap.storage.queries.history import NotFoundError, PeriodFigures
from riskgap.storage.queries.watch import MarketWatch, read_watch
from riskgap.web.from_store import shown_period
from riskgap.web.markup.links import Banks, Links
from riskgap.web.pages.request import Answer, Request


@dataclass(frozen=True)
class Selection:
    connection: sa.Connection
    request: Request
    markets: list[str]
    watch: MarketWatch
    series: list[PeriodFigures]
    shown: PeriodFigures | None  # None if the market has no period

    @classmethod
    def of(cls, connection: sa.Connection, request: Request) -> "Selection":
        """A former name leads to the market, so that the links in old alerts keep working."""
        markets, market = known_markets(connection), request.get("market")
        if market not in markets:
            market = names.renames(connection).get(market, market)
        if not market and len(markets) == 1:
            market = markets[0]
        if market not in markets:
            raise NotFoundError(
                f"there is no market {market[:200]!r}" if market else "name a market"
            )
        watch = read_watch(connection, [market], request.health).of(market)
        series = history.period_figures(connection, market)
        shown = shown_period(market, series, request.period)
        return cls(connection, request, markets, watch, series, shown)

    @property
    def market(self) -> str:
        return self.watch.market

    @property
    def period(self) -> date | None:
        return self.shown.period if self.shown else None

    @property
    def links(self) -> Links:
        return Links(self.market, self.request.period)

    @cached_property
    def assessment(self) -> Assessment:
        return history.find(self.connection, self.market, self.period).assessment

    @cached_property
    def banks(self) -> Banks:
        return Banks(self.assessment.input, self.links)

    @property
    def networks(self) -> dict[str, str]:
        """The two that are shown side by side, or the one before a solve, with their headings."""
        actual = actual_name(self.assessment.input.quality)
        return {"actual": actual} | ({"benchmark": "Benchmark"} if self.assessment.solution else {})

    @property
    def marks(self) -> dict[str, Any]:
        """What each row of a download says about its period."""
        quality = self.assessment.input.quality
        marks = quality.model_dump(include={"estimated", "incomplete", "estimated_volume_share"})
        return {"period": self.period} | marks

    def at(self, period: date) -> "Selection":
        return replace(self, shown=shown_period(self.market, self.series, period))

    def matches(self, typed: str) -> list[str]:
        """The banks that it is part of the identifier or name of. An exact match stands alone."""
        return self._exactly(typed) or [
            bank for bank in self.banks.names if _folded(typed) in _folded(self.banks.text(bank))
        ]

    def identifier(self, typed: str) -> str:
        """A form takes a bank's whole name too. Anything else is left for its error."""
        found = self._exactly(typed)
        return found[0] if len(found) == 1 else typed.strip()

    def page(self, template: str, status: int = 200, /, **context: Any) -> Answer:
        return Answer.html(template, status, selection=self, **context)

    def _exactly(self, typed: str) -> list[str]:
        return [typed] if typed in self.banks.names else self._by_words.get(_folded(typed), [])

    @cached_property
    def _by_words(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for bank, name in self.banks.names.items():
            for words in {_folded(bank), _folded(name or bank)}:
                found.setdefault(words, []).append(bank)
        return found


def known_markets(connection: sa.Connection) -> list[str]:
    """With those whose first reports still wait, since an alert may link to them."""
    waiting = changes.markets(connection)
    return sorted(waiting.union(history.markets(connection)))


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip()).casefold()
