"""The constraints that every linear model of a market shares: borrowing, lending, credit risk.

Each variable is a share of its own upper bound and each row is divided by its bank's total, so
the model is the same in any currency unit, and a small bank is solved as exactly as a large one.
"""

from dataclasses import dataclass

import numpy as np

from riskgap.benchmark.exact.linear_model import LinearModel
from riskgap.benchmark.problem import Problem
from riskgap.risk.arrays import Floats, Indices


@dataclass(frozen=True)
class Flows:
    """One variable for each of some links."""

    ids: Indices
    cells: tuple[Indices, ...]  # layer, borrower, lender
    scale: Floats  # the amount when the variable is 1


class NetworkModel(LinearModel):
    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self.problem = problem
        self._flows: list[Flows] = []
        borrows, lends = (problem.borrowing > 0).ravel(), (problem.lending > 0).ravel()
        shape = problem.lending.shape
        self._borrowing = self.add_rows(borrows.size, borrows, borrows).reshape(shape)
        self._lending = self.add_rows(lends.size, lends, lends).reshape(shape)
        self._credit_risk = self.add_rows(lends.size, 0, 0).reshape(shape)

    def add_flows(self, upper: Floats, unit_cost: Floats) -> Flows:
        """Add a variable for each link with a positive `upper`; `unit_cost` is by lender."""
        layer, borrower, lender = cells = np.nonzero(upper > 0)
        scale = upper[cells]
        ids = self.add_variables(unit_cost[lender] * scale)
        of_book = scale / self.problem.lending[layer, lender]
        of_debt = scale / self.problem.borrowing[layer, borrower]
        self.add_terms(self._borrowing[layer, borrower], ids, of_debt)
        self.add_terms(self._lending[layer, lender], ids, of_book)
        self.add_terms(self._credit_risk[layer, lender], ids, of_book * self.problem.tilt[cells])
        self._flows.append(Flows(ids, cells, scale))
        return self._flows[-1]

    def limit_pairs(self, flows: Flows, limit: Floats, upper: float = 1) -> Indices:
        """For pairs with a positive `limit`: their flows over all layers / limit <= upper.

        Returns the rows, in the order of `np.nonzero(limit)`.
        """
        rows = np.full(limit.shape, -1)
        rows[limit > 0] = self.add_rows(int(np.count_nonzero(limit)), upper=upper)
        row, most = rows[flows.cells[1:]], limit[flows.cells[1:]]
        limited = row >= 0
        self.add_terms(row[limited], flows.ids[limited], flows.scale[limited] / most[limited])
        return rows[limit > 0]

    def flow(self, values: Floats) -> Floats:
        flow = np.zeros_like(self.problem.reported)
        for flows in self._flows:
            shares = values[flows.ids]
            flow[flows.cells] += np.where(shares > 1e-9, shares, 0) * flows.scale
        return flow

    def prices(self, duals: Floats) -> Floats:
        """What the rows' duals pay for one unit on each link."""
        problem = self.problem
        owed = np.where(problem.borrowing, problem.borrowing, 1)
        lent = np.where(problem.lending, problem.lending, 1)
        return (
            (duals[self._borrowing] / owed)[:, :, None]
            + (duals[self._lending] / lent)[:, None, :]
            + (duals[self._credit_risk] / lent)[:, None, :] * problem.tilt
        )
