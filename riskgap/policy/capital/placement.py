"""New equity by bank, the budget and cap that it keeps, and the simple rules that spread it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskgap.risk.arrays import Floats
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank
from riskgap.risk.peak import peak_debtrank

MOST_PER_BANK = 0.25  # of its own equity, by default
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Placement:
    market: Market  # as it is
    budget: float  # a share of all equity
    most_per_bank: float | None  # a share of the bank's equity. The simple rules have no cap
    added: Floats

    def __post_init__(self) -> None:
        equity = positive_equity(self.market)
        if not (np.isfinite(self.added) & (self.added >= 0)).all() or self.added[equity == 0].any():
            raise ValueError("equity can only be added, and only at banks that have some")
        if self.added.sum() > self.budget * equity.sum() * (1 + ROUNDING):
            raise ValueError("the placement exceeds its budget")
        if self.most_per_bank and (self.added > self.most_per_bank * equity * (1 + ROUNDING)).any():
            raise ValueError("the placement exceeds a bank's cap")

    @cached_property
    def after(self) -> Market:
        return with_capital(self.market, self.added)

    @cached_property
    def peak_debtrank(self) -> float:
        return peak_debtrank(self.after)


def positive_equity(market: Market) -> Floats:
    """What budgets and caps are shares of. A bank that reported none is not recapitalised."""
    return np.maximum(market.reported_equity, 0)


def with_capital(market: Market, added: Floats) -> Market:
    """The loans stay, and so do the banks' weights and credit risk."""
    unfloored = None if market.unfloored_equity is None else market.unfloored_equity + added
    return replace(market, equity=market.equity + added, unfloored_equity=unfloored)


def by_simple_rules(
    market: Market, total_assets: Sequence[float | None], budget: float
) -> dict[str, Placement]:
    """In proportion to `equity`, `total_assets` and `debtrank`, without a cap.

    A rule is left out if its figure is missing for some bank, or is zero for all.
    """
    equity, placements = positive_equity(market), {}
    figures = {
        "equity": equity,
        "total_assets": np.array(total_assets or [None] * market.size, dtype=float),
        "debtrank": debtrank(market),
    }
    for name, figure in figures.items():
        shares = np.where(equity > 0, figure, 0)
        if (shares >= 0).all() and shares.any():
            added = budget * equity.sum() * (shares / shares.sum())
            placements[name] = Placement(market, budget, None, added)
    return placements
