"""DebtRank and DebtRank2 from any first losses, with every bank's loss kept.

A bank's distress is the share of its equity that it has lost, and it fails when that reaches 1.
"""

from itertools import count

import numpy as np
from scipy import sparse

from riskgap.risk.arrays import Floats, Mask
from riskgap.risk.market import Market
from riskgap.risk.resting import RestingLosses
from riskgap.stress.contagion import STANDING, Spread, claims, first_round, product

PRECISION = 1e-13
PATIENCE = 500  # rounds of DebtRank2 before a slow run is solved for instead


class Distress:
    """What the two models share."""

    def __init__(self, market: Market, direct: Floats, *, distress: float) -> None:
        self.hits = claims(market)
        self._equity, self._weights = market.equity, market.weights
        self._direct, self._distress = direct, distress

    def first_distress(self, named: Mask) -> Floats:
        return np.minimum((self._direct / self._equity)[:, None] + self._distress * named, 1)

    def debtranks(self, named: Mask, spread: Spread) -> Floats:
        """Each run's distress beyond the first, weighted by lending."""
        added = spread.loss / self._equity[:, None] - self.first_distress(named)
        return self._weights @ np.maximum(added, 0)

    def _over_equity(self) -> sparse.csr_array:
        shares = self.hits.copy()
        shares.data /= np.repeat(self._equity, np.diff(shares.indptr))
        return shares


class DebtRank(Distress):
    """A distressed bank passes its loss on once, then is inactive (the paper's definition 1)."""

    def __init__(self, market: Market, direct: Floats, *, distress: float) -> None:
        super().__init__(market, direct, distress=distress)
        lenders_equity = np.repeat(market.equity, np.diff(self.hits.indptr))
        self.hits.data = np.minimum(self.hits.data, lenders_equity)
        self._impact = self._over_equity()

    def spread(self, named: Mask) -> Spread:
        distress = sent = self.first_distress(named)
        rounds, passed = first_round(distress >= 1), np.zeros(named.shape)
        for number in count(1):
            if not sent.any():
                break
            passed += sent
            before, distress = distress, np.minimum(distress + product(self._impact, sent), 1)
            sent = np.where(before == 0, distress, 0)
            rounds[(distress >= 1) & (rounds == STANDING)] = number
        return Spread(distress * self._equity[:, None], rounds, passed)


class DebtRank2(Distress):
    """Every increment of loss travels on, to convergence (Bardoscia et al. 2015)."""

    def __init__(self, market: Market, direct: Floats, *, distress: float) -> None:
        super().__init__(market, direct, distress=distress)
        self._leverage = self._over_equity()
        self._resting = RestingLosses(self._leverage)

    def spread(self, named: Mask) -> Spread:
        first = self.first_distress(named)
        distress, rounds = first.copy(), first_round(first >= 1)
        runs, start, now = np.arange(named.shape[1]), first, first
        for number in range(1, PATIENCE):
            before, now = now, np.minimum(start + product(self._leverage, now), 1)
            banks, columns = np.divmod(np.flatnonzero((now >= 1) & (before < 1)), len(runs))
            rounds[banks, runs[columns]] = number
            # The test is relative: a tiny loss may still be growing round a loop.
            moving = (now - before > PRECISION * before).any(axis=0)
            if not moving.all():
                distress[:, runs] = now
                runs, start, now = runs[moving], start[:, moving], now[:, moving]
            if not len(runs):
                break
        if len(runs):
            distress[:, runs] = self._resting.of(start, now)
        rounds[(distress >= 1) & (rounds == STANDING)] = PATIENCE
        return Spread(distress * self._equity[:, None], rounds, distress)
