"""Addresses of the served pages. They are relative, so that a proxy may add a path prefix."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from urllib.parse import quote, urlencode

from markupsafe import Markup

from riskgap.benchmark.solution import Move
from riskgap.intake.prepared import PreparedPeriod
from riskgap.risk.market import Market
from riskgap.stress.scenario import Scenario

RESULTS = ("stress", "what-if", "plan")
LONGEST_ADDRESS = 8_000  # characters; what proxies commonly take


def address(page: str, **query: object) -> str:
    """A list repeats its name, and None leaves it out."""
    given = {name: value for name, value in query.items() if value is not None}
    encoded = urlencode(given, doseq=True, quote_via=quote)
    return f"{page or './'}{'?' * bool(encoded)}{encoded}"


@dataclass(frozen=True)
class Links:
    """Within one market. With no `period` they follow the current one, except to a result."""

    market: str
    period: date | None = None
    shown: tuple[date, str] | None = None  # the period and the version on the page
    is_pinned: bool = False  # the page's own address names that version

    def to(self, page: str, **query: object) -> str:
        where: dict[str, object] = {"market": self.market, "period": self.period}
        is_fixed = page in RESULTS or "format" in query or (self.is_pinned and page)
        if self.shown and is_fixed and query.get("period", self.shown[0]) == self.shown[0]:
            where |= {"period": self.shown[0], "version": self.shown[1]}
        return address(page, **where | query)

    def to_stress(self, scenario: Scenario) -> str | None:
        """None if the scenario is too long for an address."""
        losses = [f"{bank}={loss!r}" for bank, loss in (scenario.losses or {}).items()]
        return _fitting(self.to("stress", **scenario.model_dump() | {"losses": losses}))

    def to_moves(self, market: Market, moves: Sequence[Move]) -> str | None:
        """The what-if of these moves together. A what-if has no layers, so they are added."""
        links, place = market.network, {bank: n for n, bank in enumerate(market.banks)}
        loans: dict[tuple[str, str], float] = {}
        existing = set()
        for change in (change for move in moves for change in move.changes):
            pair = change.lender, change.borrower
            if pair not in loans:
                between = (links.lender == place[pair[0]]) & (links.borrower == place[pair[1]])
                loans[pair] = float(links.amount[between].sum())
                existing.update([pair] * bool(between.any()))
            loans[pair] = max(loans[pair] - change.before + change.after, 0)
        loans = {pair: amount for pair, amount in loans.items() if amount or pair in existing}
        lenders, borrowers = zip(*loans, strict=True)
        amounts = [repr(amount) for amount in loans.values()]
        return _fitting(self.to("what-if", lender=lenders, borrower=borrowers, amount=amounts))


@dataclass(frozen=True)
class Banks:
    """How a period's banks are written: as links, unless the page is a file."""

    prepared: PreparedPeriod
    links: Links | None

    @cached_property
    def names(self) -> dict[str, str | None]:
        return dict(zip(self.prepared.market.banks, self.prepared.names, strict=True))

    def text(self, bank: str) -> str:
        return f"{bank} {name}" if (name := self.names.get(bank)) else bank

    def address(self, bank: str) -> str | None:
        return self._before_bank + quote(bank, safe="") if self.links else None

    def short(self, bank: str) -> Markup:
        """Its name, or its identifier if it has none. Both, if another bank has that name too."""
        if self._name_counts[name := self.names.get(bank)] > 1 and name:
            return self.full(bank)
        return self._written(bank, Markup("<bdi>{}</bdi>").format(name or bank))

    def full(self, bank: str) -> Markup:
        """Its identifier and its name."""
        both = Markup('<bdi class="code">{}</bdi> <bdi class="name">{}</bdi>')
        name = self.names.get(bank)
        return self._written(bank, both.format(bank, name)) if name else self.short(bank)

    def listed(self, banks: Sequence[str], most: int, count: int | None = None) -> Markup:
        """`count` is how many there are, if `banks` are only the first."""
        more = (count or len(banks)) - len(banks[:most])
        return Markup(", ").join(map(self.short, banks[:most])) + f" and {more:,} more" * bool(more)

    @cached_property
    def _name_counts(self) -> Counter[str | None]:
        return Counter(self.names.values())

    @cached_property
    def _before_bank(self) -> str:
        """A page has thousands of these addresses."""
        return self.links.to("bank", bank="") if self.links else ""

    def _written(self, bank: str, words: Markup) -> Markup:
        if not self.links:
            return Markup('<span class="bank" title="{}">{}</span>').format(self.text(bank), words)
        link = Markup('<a class="bank" href="{}" title="{}">{}</a>')
        return link.format(self.address(bank), self.text(bank), words)


def _fitting(link: str) -> str | None:
    return link if len(link) <= LONGEST_ADDRESS else None
