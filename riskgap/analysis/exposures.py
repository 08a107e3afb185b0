"""The exposures that add most DebtRank."""

from typing import Any

import numpy as np

from riskgap.risk.arrays import Floats
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank_among

LISTED = 10
EFFORT = 1e9  # banks times links times candidates: about a second


def riskiest_exposures(market: Market, by_bank: Floats) -> list[dict[str, Any]]:
    """How far DebtRank falls without each, weights unchanged.

    A first-order estimate picks the candidates, and each is then recomputed exactly.
    """
    links, size = market.network.summed(), market.size
    impact = np.minimum(links.amount / market.equity[links.lender], 1)
    passed_on = 1 + np.bincount(links.lender, impact, size)
    estimate = passed_on[links.borrower] * impact * (market.weights + by_bank)[links.lender]
    count = int(np.clip(EFFORT / (size * len(links) + 1), LISTED, 200))
    found = []
    for link in np.argsort(-estimate, kind="stable")[:count]:
        without = debtrank_among(market, links.select(np.arange(len(links)) != link))
        found.append((float(by_bank.sum() - without.sum()), link))
    return [
        {
            "lender": market.banks[links.lender[link]],
            "borrower": market.banks[links.borrower[link]],
            "amount": float(links.amount[link]),
            "share_of_equity": float(links.amount[link] / market.equity[links.lender[link]]),
            "debtrank_added": added,
        }
        for added, link in sorted(found, key=lambda pair: -round(pair[0], 10))[:LISTED]
    ]
