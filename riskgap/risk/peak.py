"""The peak DebtRank.

DebtRank is discontinuous: a tiny loan makes a bank distressed early, so it is inactive when the
real shock arrives. The peak is the greatest DebtRank as ever larger loans are left out, so tiny
loans cannot lower it.
"""

from collections.abc import Sequence

import numpy as np

from riskgap.risk.arrays import Floats
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank_among
from riskgap.risk.network import Network

CUTS = (0.0, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)  # of the lender's equity
TOP_CUT = 0.15  # up to which no choice of cut may flatter a network that a search has made
MOST_CUTS = 10**7  # times banks squared; a large market is measured at a sample of its cuts


def peak_debtrank(market: Market) -> float:
    return peak_among(market, market.network)


def peak_among(market: Market, links: Network) -> float:
    """The peak if losses pass only through `links`, while banks keep their weights."""
    return float(debtrank_by_cut(market, links).max())


def debtrank_by_cut(market: Market, links: Network, cuts: Sequence[float] = CUTS) -> Floats:
    """The market's DebtRank without the loans under each share of their lender's equity."""
    links = links.summed()
    equity, by_count = market.equity[links.lender], {}
    risks = np.zeros(len(cuts))
    for place, cut in enumerate(cuts):
        kept = links.amount >= cut * equity
        # Cuts that keep equally many loans keep the same ones.
        if (count := np.count_nonzero(kept)) not in by_count:
            by_count[count] = debtrank_among(market, links.select(kept)).sum()
        risks[place] = by_count[count]
    return risks


def debtrank_at_worst_cut(market: Market) -> float:
    """Between and beyond the peak's own cuts too, so a loan placed at one of those gains nothing.

    DebtRank changes only at the size of a loan, so those sizes are all the cuts there are.
    """
    links = market.network.summed()
    sizes = np.sort(links.amount / market.equity[links.lender]) * (1 + 1e-9)
    sizes = sizes[sizes < TOP_CUT]
    every = 1 + len(sizes) * market.size**2 // MOST_CUTS
    return float(debtrank_by_cut(market, links, [*CUTS, *sizes[::-every]]).max())
