"""The exposures that add most risk: how far it falls without each, weights unchanged.

A first-order estimate picks the candidates, and every listed figure is then recomputed exactly.
"""

from typing import Any

import numpy as np

from riskgap.risk.arrays import Floats, Indices
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank_among
from riskgap.risk.network import Network
from riskgap.risk.peak import CUTS, debtrank_by_cut

LISTED, MOST_CANDIDATES = 10, 200
EFFORT = 1e9  # banks times links times DebtRanks: about a second


def riskiest_exposures(market: Market) -> list[dict[str, Any]]:
    """Ranked by what they add to the peak DebtRank. Estimates beside listed loans are left out."""
    links = market.network.summed()
    by_cut, shares = debtrank_by_cut(market, links), links.amount / market.equity[links.lender]
    # Without a loan, the peak is at least what is left at the cut where it lies now. So that
    # one cut bounds what the loan adds, and few loans need all the cuts.
    large = shares >= CUTS[by_cut.argmax()]
    kept, at_peak = np.flatnonzero(large), links.select(large)
    bounds = _debtrank_added(market, at_peak, debtrank_among(market, at_peak), 0.4 * EFFORT)
    all_cuts = market.size * sum(np.count_nonzero(shares >= cut) for cut in CUTS)
    found: list[dict[str, Any]] = []
    for bound, place in bounds[: max(LISTED, int(0.6 * EFFORT / (all_cuts + 1)))]:
        if len(found) >= LISTED and bound <= found[LISTED - 1]["peak_debtrank_added"]:
            break
        without = debtrank_by_cut(market, _without(links, kept[place]))
        exposure = _described(market, links, kept[place], float(by_cut[0] - without[0]))
        found.append(exposure | {"peak_debtrank_added": float(by_cut.max() - without.max())})
        found.sort(key=lambda exposure: -round(exposure["peak_debtrank_added"], 10))
    return found[:LISTED]


def exposures_by_debtrank(market: Market, by_bank: Floats) -> list[dict[str, Any]]:
    """Ranked by what they add to plain DebtRank."""
    links = market.network.summed()
    ranked = _debtrank_added(market, links, by_bank, EFFORT)[:LISTED]
    return [_described(market, links, link, added) for added, link in ranked]


def _debtrank_added(
    market: Market, links: Network, by_bank: Floats, effort: float
) -> list[tuple[float, int]]:
    """What each candidate adds to the DebtRank among `links`, with its place; greatest first."""
    count = int(np.clip(effort / (market.size * len(links) + 1), LISTED, MOST_CANDIDATES))
    candidates = _by_estimate(market, links, by_bank)
    found = [
        (float(by_bank.sum() - debtrank_among(market, _without(links, link)).sum()), int(link))
        for link in candidates[~market.is_estimated(links)[candidates]][:count]
    ]
    return sorted(found, key=lambda pair: -round(pair[0], 10))


def sensitivity(market: Market, links: Network, by_bank: Floats) -> tuple[Floats, Floats]:
    """A first-order estimate of what a loan adds, as a factor for each borrower and each lender.

    The estimate is the product of the two and the loan's impact.
    """
    passed_on = 1 + np.bincount(links.lender, _impact(market, links), market.size).astype(float)
    return passed_on, market.weights + by_bank


def _by_estimate(market: Market, links: Network, by_bank: Floats) -> Indices:
    passed_on, at_stake = sensitivity(market, links, by_bank)
    estimate = passed_on[links.borrower] * _impact(market, links) * at_stake[links.lender]
    return np.argsort(-estimate, kind="stable")


def _impact(market: Market, links: Network) -> Floats:
    return np.minimum(links.amount / market.equity[links.lender], 1)


def _without(links: Network, link: int) -> Network:
    return links.select(np.arange(len(links)) != link)


def _described(market: Market, links: Network, link: int, added: float) -> dict[str, Any]:
    return {
        "lender": market.banks[links.lender[link]],
        "borrower": market.banks[links.borrower[link]],
        "amount": float(links.amount[link]),
        "share_of_equity": float(links.amount[link] / market.equity[links.lender[link]]),
        "debtrank_added": added,
    }
