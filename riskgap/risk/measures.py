"""Direct impact, DebtRank and DebtRank2 of every bank's default.

Equation numbers refer to Diem, Pichler and Thurner (2020).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskgap.risk.arrays import Floats, Indices
from riskgap.risk.market import Market
from riskgap.risk.network import Network
from riskgap.risk.propagation import propagate_once, propagate_to_rest

DUST = 1e-3  # of the lender's equity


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
    starts, lender, leverage = _by_borrower(market)
    return propagate_once(starts, lender, np.minimum(leverage, 1), market.weights)


def debtrank2(market: Market) -> Floats:
    """Every increment of loss travels on, to convergence (Bardoscia et al. 2015)."""
    return propagate_to_rest(*_by_borrower(market), market.weights)


def without_dust(market: Market) -> Network:
    """The network less its links under 0.1% of the lender's equity, judged on the layers' sum."""
    links = market.network.summed()
    return links.select(links.amount >= DUST * market.equity[links.lender])


def debtrank_without_dust(market: Market) -> Floats:
    """DebtRank once dust is dropped, with the weights of the whole network."""
    starts, lender, leverage = _by_borrower(market.rewired(without_dust(market)))
    return propagate_once(starts, lender, np.minimum(leverage, 1), market.weights)


def _by_borrower(market: Market) -> tuple[Indices, Indices, Floats]:
    """Compressed rows of `L[i, j] / e[j]`."""
    links = market.network.summed()
    starts = np.searchsorted(links.borrower, np.arange(market.size + 1))
    return starts, links.lender, links.amount / market.equity[links.lender]
