"""One period as a cause sees it, and an earlier one put in the current period's terms."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from statistics import median
from typing import TYPE_CHECKING

from riskgap.risk.market import Market
from riskgap.risk.network import Network

if TYPE_CHECKING:
    from riskgap.assessment.period import Assessment
    from riskgap.intake.rules.decisions import Decisions

NEW_UNIT = math.log(1.25)  # banks do not grow or shrink by this much in everything at once


@dataclass(frozen=True)
class ObservedMarket:
    market: Market
    benchmark: Network | None = None  # the best network found; the signal `gap` needs it
    # These two are in the order of `market.banks`, or empty.
    names: Sequence[str | None] = ()
    total_assets: Sequence[float | None] = ()
    # What its banks are called in the current period, where a decision has changed that.
    successors: Mapping[str, str | None] = field(default_factory=dict)
    wholly_estimated: bool = False  # none of its loans is reported

    @classmethod
    def of(
        cls, assessment: "Assessment", successors: Mapping[str, str | None] | None = None
    ) -> "ObservedMarket":
        prepared, best = assessment.input, assessment.networks.get(assessment.safest)
        sheets = prepared.names, prepared.total_assets
        return cls(
            prepared.market, best, *sheets, successors or {}, prepared.quality.wholly_estimated
        )

    @classmethod
    def before(cls, day: date, assessment: "Assessment", decided: "Decisions") -> "ObservedMarket":
        """With what its banks are called on that day."""
        prepared = assessment.input
        return cls.of(assessment, decided.successors(prepared.market.banks, prepared.period, day))

    def as_of(self, current: "ObservedMarket") -> "ObservedMarket":
        """Under the bank codes of `current`, and in its unit."""
        recoded = replace(self, market=replace(self.market, banks=self._present_codes()))
        factor, market = recoded._unit_factor(current), recoded.market
        return ObservedMarket(
            Market(
                market.banks,
                factor * market.equity,
                market.credit_risk,
                _scaled(market.network, factor),
                market.layers,
                listed=None if market.listed is None else _scaled(market.listed, factor),
            ),
            None if self.benchmark is None else _scaled(self.benchmark, factor),
        )

    def _present_codes(self) -> tuple[str, ...]:
        """Of banks that have merged, the one with most equity goes on, and the others have left."""
        banks, equity = self.market.banks, self.market.equity
        codes, taken = {}, set()
        by_claim = sorted(
            zip(banks, equity, strict=True),
            key=lambda one: (self.successors.get(one[0], one[0]) != one[0], -one[1]),
        )
        for bank, _ in by_claim:
            heir = self.successors.get(bank, bank)
            codes[bank] = heir if heir and heir not in taken else f"\0{bank}"  # which no bank has
            taken.add(codes[bank])
        return tuple(codes[bank] for bank in banks)

    def _unit_factor(self, current: "ObservedMarket") -> float:
        """Growth that equity, lending and total assets have in common changes no risk.

        It is taken for a change of unit, or it would show as two large parts that cancel.
        """
        growths = []
        for then, now in zip(self._sizes(), current._sizes(), strict=True):
            if by_bank := [math.log(now[bank] / then[bank]) for bank in then.keys() & now.keys()]:
                growths.append(median(by_bank))
        if len(growths) < 2 or min(growths) * max(growths) <= 0:
            return 1.0
        common = min(growths, key=abs)
        # Equity or lending may move along with a new unit. The two that agree then tell the unit.
        return math.exp(median(growths) if len(growths) > 2 and abs(common) > NEW_UNIT else common)

    def _sizes(self) -> list[dict[str, float]]:
        market = self.market
        return [
            {bank: size for bank, size in zip(market.banks, sizes, strict=False) if size}
            for sizes in (market.equity, market.network.lending, self.total_assets)
        ]


def _scaled(network: Network, factor: float) -> Network:
    return replace(network, amount=factor * network.amount)
