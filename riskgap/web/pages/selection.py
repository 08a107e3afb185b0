"""The market and the period that a page is about."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import sqlalchemy as sa

from riskgap.assessment.estimate_wording import actual_name
from riskgap.assessment.period import Assessment
from riskgap.errors import InputError
from riskgap.intake.words import without_accents
from riskgap.storage import changes, names, periods
from riskgap.storage.queries import history, versions
from riskgap.storage.queries.history import NotFoundError, PeriodFigures
from riskgap.storage.queries.versions import PeriodVersion
from riskgap.storage.queries.watch import MarketWatch, read_watch
from riskgap.web.from_store import shown_period
from riskgap.web.markup.links import Banks, Links
from riskgap.web.pages.request import Request, Served

LISTED_PERIODS, NEARBY_DAYS = 60, 31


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
        if request.get("version") and not request.period:
            raise InputError("an address with a version needs its period too")
        shown = shown_period(market, series, request.period)
        return cls(connection, request, markets, watch, series, shown)

    @property
    def market(self) -> str:
        return self.watch.market

    @property
    def period(self) -> date | None:
        return self.shown.period if self.shown else None

    @cached_property
    def present(self) -> PeriodVersion | None:
        return versions.present(self.connection, self.market, self.shown) if self.shown else None

    @cached_property
    def version(self) -> PeriodVersion:
        """The one that the address names, or else the present one."""
        if (name := self.request.get("version")) and self.period:
            return versions.named(self.connection, self.market, self.period, name)
        if not self.present:
            why = f"{self.period} was rejected: {self.shown.reason}" if self.shown else ""
            raise NotFoundError(why or f"market {self.market!r} has no reports")
        return self.present

    @property
    def outdated_by(self) -> str:
        """What has changed since the version that is shown. Empty if it is the present one."""
        if self.version == self.present:
            return ""
        is_same = self.present and self.present.input_digest == self.version.input_digest
        return "Its benchmark has" if is_same else "Its reports have"

    @cached_property
    def links(self) -> Links:
        asked = self.request.get("version")
        name = asked or (self.present and self.present.name)
        shown = (self.period, name) if self.period and name else None
        return Links(self.market, self.request.period, shown, bool(asked))

    def own_address(self, **changed: object) -> str:
        """With the period and the version, however the page was asked for."""
        names = dict.fromkeys(name for name, _ in self.request.query)
        kept = names.keys() - {"market", "period", "version", "page", "self"}
        query = {name: self.request.all(name) for name in names if name in kept}
        return self.links.to(self.request.page, **query | changed)

    @property
    def choices(self) -> list[PeriodFigures]:
        """Of years of days: the newest, those near the shown one, and the last of each month."""
        last = {(one.period.year, one.period.month): one.period for one in self.series}
        always = {*last.values(), *(one.period for one in self.series[-LISTED_PERIODS:])}
        return [
            one
            for one in self.series[::-1]
            if one.period in always
            or abs((one.period - (self.period or date.min)).days) <= NEARBY_DAYS
        ]

    @cached_property
    def assessment(self) -> Assessment:
        return versions.load(self.connection, self.market, self.version)

    @cached_property
    def awaited(self) -> set[str]:
        """The lenders that have not filed for this period."""
        profile = self.period and periods.profile_of(self.connection, self.market, self.period)
        is_own = profile and profile.handed_on_by == self.period and not self.outdated_by
        return set(profile.outstanding) if profile and is_own else set()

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

    def page(self, template: str, status: int = 200, /, **context: Any) -> Served:
        return Served.html(template, status, selection=self, **context)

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
    return without_accents(text.strip()).casefold()
