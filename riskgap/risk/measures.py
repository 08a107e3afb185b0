"""Direct impact, DebtRank and DebtRank2 of every bank's default.

Definitions are numbered as in Diem, Pichler and Thurner (2020). The compiled loops are imported
on use, so that a command which only shows stored figures need not load numba.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel

from riskgap.risk.arrays import Floats, Indices
from riskgap.risk.market import Market
from riskgap.risk.network import Network

DUST = 1e-3  # of the lender's equity


class Totals(BaseModel):
    """A market's figures, as they are published."""

    debtrank: float
    debtrank2: float
    direct_impact: float
    peak_debtrank: float | None = None  # method 1 has none


@dataclass(frozen=True, eq=False)
class Figures:
    """One network's risk, by bank. The market's figure is the sum over banks."""

    debtrank: Floats
    debtrank2: Floats
    direct_impact: Floats

    def totals(self) -> dict[str, float]:
        return {name: float(by_bank.sum()) for name, by_bank in vars(self).items()}


def figures(market: Market) -> Figures:
    return Figures(debtrank(market), debtrank2(market), direct_impact(market))


def direct_impact(market: Market) -> Floats:
    """The first-round loss that each bank's default causes (definition 2)."""
    links = market.network.summed()
    impact = np.minimum(links.amount / market.equity[links.lender], 1)
    losses = impact * market.weights[links.lender]
    return np.bincount(links.borrower, losses, market.size).astype(np.float64)


def debtrank(market: Market) -> Floats:
    """A distressed bank passes its loss on once, then is inactive (definition 1)."""
    return debtrank_among(market, market.network)


def debtrank2(market: Market) -> Floats:
    """Every increment of loss travels on, to convergence (Bardoscia et al. 2015)."""
    from riskgap.risk.propagation import propagate_to_rest

    return propagate_to_rest(*leverage_by_borrower(market), market.weights)


def debtrank_without_dust(market: Market, dust: float = DUST) -> Floats:
    """DebtRank once links under `dust` of the lender's equity are dropped."""
    links = market.network.summed()
    return debtrank_among(market, links.select(links.amount >= dust * market.equity[links.lender]))


def debtrank_among(market: Market, links: Network) -> Floats:
    """DebtRank if losses pass only through `links`, while banks keep their weights."""
    from riskgap.risk.propagation import propagate_once

    starts, lender, leverage = leverage_by_borrower(market.rewired(links))
    return propagate_once(starts, lender, np.minimum(leverage, 1), market.weights)


def leverage_by_borrower(market: Market) -> tuple[Indices, Indices, Floats]:
    """Compressed rows of `L[i, j] / e[j]`."""
    links = market.network.summed()
    starts = np.searchsorted(links.borrower, np.arange(market.size + 1))
    return starts, links.lender, links.amount / market.equity[links.lender]
