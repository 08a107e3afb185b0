"""A market as the optimiser sees it: dense arrays in units of the market's volume."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskgap.risk.arrays import Floats, Mask
from riskgap.risk.feasibility import faults
from riskgap.risk.limits import Limits
from riskgap.risk.market import Market
from riskgap.risk.network import Network


@dataclass(frozen=True, eq=False)
class Problem:
    """A *flow* is a candidate network as an array `[layer, borrower, lender]` in these units."""

    market: Market
    credit_risk_constraint: bool
    limits: Limits | None
    unit: float
    equity: Floats
    reported: Floats
    lending: Floats  # [layer, bank]
    borrowing: Floats  # [layer, bank]
    # How far a borrower's credit risk lies from the mean of a lender's book, as a share of that
    # mean. The credit-risk constraint is `sum over borrowers of tilt * flow == 0`.
    tilt: Floats
    capacity: Floats  # the most that any feasible flow carries on each link
    pair_capacity: Floats  # the same for the sum over layers, [borrower, lender]
    pools: int = 0  # so many of the last banks each stand for many small ones

    @classmethod
    def of(
        cls,
        market: Market,
        credit_risk_constraint: bool = True,
        limits: Limits | None = None,
    ) -> Problem:
        # A power of two, so that converting back and forth loses nothing.
        unit = float(2.0 ** np.round(np.log2(market.network.volume or 1)))
        reported = to_flow(market.network, len(market.layers), unit)
        lending, borrowing = reported.sum(axis=1), reported.sum(axis=2)
        tilt = np.zeros_like(reported)
        if credit_risk_constraint:
            mean_risk = (market.credit_risk @ reported / np.where(lending, lending, 1))[:, None]
            tilt = (market.credit_risk[:, None] - mean_risk) / np.where(mean_risk, mean_risk, 1)
            tilt[np.abs(tilt) < 1e-12] = 0
        allowed = limits.allowed(market) / unit if limits else np.full(reported.shape[1:], np.inf)
        np.fill_diagonal(allowed, 0)
        capacity = np.minimum(np.minimum(borrowing[:, :, None], lending[:, None, :]), allowed)
        if credit_risk_constraint:
            for layer, lender in np.argwhere(lending):
                column = np.s_[layer, :, lender]
                capacity[column] = _tightened(
                    capacity[column], tilt[column], lending[layer, lender]
                )
        capacity = np.maximum(capacity, reported)
        return cls(
            market,
            credit_risk_constraint,
            limits,
            unit,
            market.equity / unit,
            reported,
            lending,
            borrowing,
            tilt,
            capacity,
            np.minimum(capacity.sum(axis=0), allowed),
        )

    @property
    def weights(self) -> Floats:
        return self.market.weights

    @cached_property
    def estimated(self) -> Mask:
        """The pairs whose loan is an estimate, `[borrower, lender]`. No advice changes those."""
        links = self.market.network.select(self.market.is_estimated(self.market.network))
        return links.matrix() > 0

    def network(self, flow: Floats) -> Network:
        return Network.from_matrix(flow * self.unit)

    def flow(self, network: Network) -> Floats:
        return to_flow(network, len(self.reported), self.unit)

    def is_feasible(self, flow: Floats) -> bool:
        return not faults(
            self.market,
            self.network(flow),
            credit_risk_constraint=self.credit_risk_constraint,
            limits=self.limits,
        )

    def merged(self) -> Problem:
        """The same market with its layers added up: a relaxation, so its bounds hold here."""
        if len(self.market.layers) == 1:
            return self
        market = replace(self.market, network=self.market.network.summed(), layers=("",))
        merged = Problem.of(market, self.credit_risk_constraint, self.limits)
        most = np.minimum(merged.pair_capacity, self.pair_capacity * (self.unit / merged.unit))
        return replace(merged, capacity=most[None], pair_capacity=most)

    def direct_impact(self, flow: Floats) -> float:
        return float(np.minimum(flow.sum(axis=0) / self.equity, 1).sum(axis=0) @ self.weights)


def to_flow(network: Network, layers: int, unit: float) -> Floats:
    flow = np.zeros((layers, network.size, network.size))
    flow[network.layer, network.borrower, network.lender] = network.amount / unit
    return flow


def _tightened(capacity: Floats, tilt: Floats, lending: float) -> Floats:
    """The most one lender can place with each borrower and still keep its mean credit risk.

    A loan `x` to a risky borrower must be offset by the rest of the book, which at best fills the
    safest borrowers first. That fill is convex in its size, so each of its segments bounds `x`.
    The same holds, mirrored, for a safe borrower.
    """
    for side in (tilt, -tilt):
        order = np.argsort(side)
        order = order[capacity[order] > 0]
        filled = np.cumsum(capacity[order]) - capacity[order]
        order, filled = order[filled <= lending], filled[filled <= lending]
        slope, piece = side[order], side[order] * capacity[order]
        room = -(np.cumsum(piece) - piece) - slope * (lending - filled)
        room = np.maximum(room, 0) + 1e-12 * lending  # rounding must never cut off a flow
        risky = np.flatnonzero(side > 0)
        rise = side[risky, None] - slope
        most = np.divide(room, rise, out=np.full(rise.shape, np.inf), where=rise > 0)
        capacity = capacity.copy()
        capacity[risky] = np.minimum(capacity[risky], most.min(axis=1, initial=np.inf))
    return capacity
