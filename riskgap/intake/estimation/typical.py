"""The one network that carries a partly estimated market's assessment, and the range beside it.

Taking the median draw would swap every estimated loan whenever two draws changed places. So the
network is always the first draw, with its luck turned just far enough to have the median figures.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskgap.intake.estimation.luck import luck_of_draw
from riskgap.intake.estimation.model import PRIORS, LoanModel
from riskgap.intake.estimation.record import Estimate, Range, Remainders
from riskgap.intake.estimation.room import even_spread
from riskgap.intake.estimation.unlisted import Unlisted
from riskgap.intake.policy import Policy
from riskgap.risk.arrays import Floats
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank2
from riskgap.risk.network import Network
from riskgap.risk.peak import debtrank_by_cut

# Beside the first, draws come in twins of opposite luck, which steadies their median.
TWINS, TWINS_IF_LARGE, LARGE = 10, 5, 400  # the last in banks
NEAR = np.array([0.004, 0.015, 0.01])  # to the medians of the peak, DebtRank and DebtRank2
MOST_TURNS, WIDEST_TURN = 6, 0.7  # the last is a sine


class _Draw(NamedTuple):
    market: Market
    figures: Floats  # the peak, DebtRank and DebtRank2


def with_estimate(
    listed: Market, remainders: Remainders, policy: Policy
) -> tuple[Market, Estimate]:
    """Add the loans under the reporting threshold. The same input gives the same loans.

    Args:
        listed: The market with its listed loans alone. Its first layer takes the estimated ones.
        remainders: What those must add up to. There must be room for them.
        policy: Its threshold caps each loan, and its seed decides each pair's luck.
    """
    totals = np.array(remainders.lending), np.array(remainders.borrowing)
    unlisted = Unlisted(listed.network.matrix(), policy.largest_unlisted(listed.equity), *totals)
    model = LoanModel(unlisted)

    def drawn(luck: Floats) -> _Draw:
        market = _joined(listed, model.draw(luck) or Network.from_matrix(even_spread(unlisted)))
        by_cut = debtrank_by_cut(market, market.network)
        return _Draw(market, np.array([by_cut.max(), by_cut[0], debtrank2(market).sum()]))

    seed = policy.estimate_seed
    twins = TWINS if listed.size <= LARGE else TWINS_IF_LARGE
    luck = np.array([luck_of_draw(listed.banks, len(PRIORS), seed, n) for n in range(1 + twins)])
    first = drawn(luck[0])
    plus, minus = (np.array([drawn(sign * one).figures for one in luck[1:]]) for sign in (1, -1))
    figures = np.vstack([first.figures, plus, minus])
    medians = np.median(figures, axis=0)
    typical = _turned(first, (plus - minus) / 2, medians, lambda weights: drawn(weights @ luck))
    figures = np.vstack([figures, typical.figures])
    peak, plain, linear = (
        Range(low=values.min(), median=median, high=values.max())
        for values, median in zip(figures.T, medians, strict=True)
    )
    estimate = Estimate(draws=1 + 2 * twins, peak_debtrank=peak, debtrank=plain, debtrank2=linear)
    return typical.market, estimate


def _turned(
    first: _Draw, effects: Floats, medians: Floats, drawn: Callable[[Floats], _Draw]
) -> _Draw:
    """Mix into the first draw's luck a little of the others', whose `effects` are known.

    The weights' squares add up to 1, so the mix is standard normal, and a draw like any other.
    """
    unit = NEAR * medians

    def off(draw: _Draw) -> Floats:
        return (draw.figures - medians) / unit

    slopes = effects / unit
    # Ridge regression: a figure that luck hardly moves is left as it is.
    steering = slopes @ np.linalg.inv(slopes.T @ slopes + np.eye(len(unit)))
    best, last, weights = first, first, np.zeros(len(effects))
    for turn in range(MOST_TURNS):
        if np.abs(off(last)).max() <= 1:
            return last
        # DebtRank jumps as loans come and go, so the steps shrink as in stochastic approximation.
        weights -= steering @ off(last) / (1 + turn / 3)
        weights /= max(np.linalg.norm(weights) / WIDEST_TURN, 1)
        last = drawn(np.append(np.sqrt(1 - weights @ weights), weights))
        if np.linalg.norm(off(last)) < np.linalg.norm(off(best)) - 1e-3:
            best = last
    return best


def _joined(listed: Market, loans: Network) -> Market:
    layer, borrower, lender, amount = map(
        np.concatenate, zip(listed.network.columns, loans.columns, strict=True)
    )
    network = Network.from_links(listed.size, borrower, lender, amount, layer)
    return replace(listed, network=network, listed=listed.network)
