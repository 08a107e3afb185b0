"""The market's risk on given loans, and how fast it falls as each bank's equity grows.

A slope is the fall in risk for a rise of one in the logarithm of the bank's equity.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import sparse

from riskgap.common.compiling import compiled
from riskgap.risk.arrays import Floats, Indices
from riskgap.risk.market import Market
from riskgap.risk.measures import leverage_by_borrower
from riskgap.risk.network import Network
from riskgap.risk.propagation import BATCH, Increments, propagate_once, propagate_to_rest

PRICE_ROUNDS, PRICE_PRECISION = 40, 1e-4  # of DebtRank2's slopes, which only steer
OVERHEAD = 100_000  # steps, for the Python around one reading


class RiskAndSlopes(NamedTuple):
    risk: float
    slopes: Floats
    work: float  # in the steps that a `Budget` counts


class Measure(ABC):
    """Which loans pass losses on is fixed here, whatever equity the banks are then given."""

    def __init__(self, market: Market, links: Network) -> None:
        self._starts, self._lender, self._leverage = leverage_by_borrower(market.rewired(links))
        self._weights = market.weights

    @abstractmethod
    def risk(self, growth: Floats) -> float:
        """With each bank's equity raised by the share `growth`."""

    @abstractmethod
    def read(self, growth: Floats) -> RiskAndSlopes:
        """The same with its slopes, which cost several times as much."""

    def _links(self, growth: Floats) -> tuple[Indices, Indices, Floats]:
        return self._starts, self._lender, self._leverage / (1 + growth)[self._lender]


class DebtRankSlopes(Measure):
    def risk(self, growth: Floats) -> float:
        starts, lender, leverage = self._links(growth)
        return float(propagate_once(starts, lender, np.minimum(leverage, 1), self._weights).sum())

    def read(self, growth: Floats) -> RiskAndSlopes:
        risk, slopes, steps = _debtrank(*self._links(growth), self._weights)
        return RiskAndSlopes(risk, slopes, 8 * steps + OVERHEAD)


class DebtRank2Slopes(Measure):
    def risk(self, growth: Floats) -> float:
        return float(propagate_to_rest(*self._links(growth), self._weights).sum())

    def read(self, growth: Floats) -> RiskAndSlopes:
        starts, lender, leverage = links = self._links(growth)
        size, weights, defaults = len(growth), self._weights, np.flatnonzero(np.diff(starts))
        first = np.zeros((size, BATCH * (len(defaults) // BATCH + 1)))
        first[defaults, np.arange(len(defaults))] = 1
        increments, batches = Increments(*links), np.hsplit(first, first.shape[1] // BATCH)
        loss = np.hstack([increments.at_rest(np.ascontiguousarray(one)) for one in batches])
        # What a unit more of loss at a surviving bank costs: its weight, and its lenders' prices.
        owed = sparse.csr_array((leverage, lender, starts), shape=(size, size))
        survives = (loss > 0) & (loss < 1)
        price, rounds, rise = weights[:, None] * survives, 0, np.inf
        while rounds < PRICE_ROUNDS and rise > PRICE_PRECISION * price.sum():
            before, price = price.sum(), (weights[:, None] + owed @ price) * survives
            rounds, rise = rounds + 1, price.sum() - before
        work = (rounds + 2) * first.shape[1] * (len(lender) + 4 * size) + 5 * OVERHEAD
        return RiskAndSlopes(
            float((weights @ (loss - first)).sum()), (price * loss).sum(axis=1), work
        )


@compiled
def _debtrank(
    starts: Indices, lender: Indices, leverage: Floats, weights: Floats
) -> tuple[float, Floats, int]:
    """A bank passes on only what it loses in the first round that reaches it.

    That round does not depend on equity, so one pass out from each default gives the losses, and
    one pass back their prices.
    """
    size, risk, steps = len(weights), 0.0, 0
    reached, order = np.full(size, -1), np.full(size, -1)
    sent, loss, slopes = np.zeros(size), np.zeros(size), np.zeros(size)
    own_price, onward_price = np.zeros(size), np.zeros(size)
    for default in range(size):
        order[0], reached[default], sent[default], loss[default] = default, 0, 1.0, 1.0
        done, count = 0, 1
        while done < count:
            bank = order[done]
            passed, following = min(sent[bank], 1.0), reached[bank] + 1
            for link in range(starts[bank], starts[bank + 1]):
                target, hit = np.uint64(lender[link]), min(leverage[link], 1.0) * passed
                if reached[target] < 0:
                    order[count], reached[target], count = lender[link], following, count + 1
                loss[target] += hit
                sent[target] += hit * (reached[target] == following)
            done, steps = done + 1, steps + 4 + starts[bank + 1] - starts[bank]
        for place in range(1, count):
            bank = order[place]
            risk += weights[bank] * min(loss[bank], 1.0)
            own_price[bank] = weights[bank] * (loss[bank] < 1)
        for place in range(count - 1, -1, -1):
            bank = order[place]
            passed, following, price = min(sent[bank], 1.0), reached[bank] + 1, 0.0
            for link in range(starts[bank], starts[bank + 1]):
                target = np.uint64(lender[link])
                cost = own_price[target] + onward_price[target] * (reached[target] == following)
                cost *= min(leverage[link], 1.0)
                slopes[target] += cost * passed * (leverage[link] < 1)
                price += cost
            onward_price[bank] = price * (sent[bank] < 1)
        for place in range(count):
            bank = order[place]
            reached[bank], sent[bank], loss[bank], own_price[bank] = -1, 0.0, 0.0, 0.0
    return risk, slopes, steps
